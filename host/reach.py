"""Naming the stops that missing roads cut off."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .errors import NoPlanError
from .instance import Instance
from .plan import Plan
from .timing import battery_used, flight_time, lasts
from .validator import describe


def check_reach(instance: Instance) -> None:
    """Raise NoPlanError if neither vehicle can serve some customer and get back."""
    roads = np.isfinite(instance.truck_times)
    if roads.all():
        return
    there, back = _reachable(roads), _reachable(roads.T)
    served = np.flatnonzero(there & back)
    for customer in np.flatnonzero(~(there & back)).tolist():
        launch = served[instance.drone_times[served, customer].argmin()]
        rendezvous = served[instance.drone_times[customer, served].argmin()]
        flight = flight_time(instance, launch, customer, rendezvous)
        flyable = np.isfinite(flight) and lasts(instance, battery_used(instance, 0, flight))
        if not (instance.eligible[customer] and flyable):
            way = "from it back to the depot" if there[customer] else "to it from the depot"
            raise NoPlanError(
                f"no plan exists: {describe(instance, customer)} is cut off. "
                f"No road leads {way}, and the drone cannot serve it"
            )


def dead_end(instance: Instance, attempt: Plan | None) -> NoPlanError:
    """The error for a search that found no plan; it blames the worst-connected stop at a gap."""
    roads = np.isfinite(instance.truck_times)
    legs = pairwise(attempt.truck_route) if attempt else []
    suspects = [node for leg in legs if not roads[leg] for node in leg if node]
    links = roads.sum(axis=0) + roads.sum(axis=1)
    stop = min(suspects or range(1, len(links)), key=lambda node: links[node])
    return NoPlanError(
        f"no plan was found: {describe(instance, stop)} is cut off, "
        "as no route through it was found that avoids the missing roads and visits each stop once"
    )


def _reachable(roads: NDArray[np.bool_]) -> NDArray[np.bool_]:
    reached = np.arange(len(roads)) == 0
    frontier = reached
    while frontier.any():
        frontier = roads[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return reached
