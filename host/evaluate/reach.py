"""Naming the stops that missing roads cut off."""

import math
import sys
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..errors import NoPlanError
from ..model import terms
from ..model.instance import Instance
from ..model.plan import Plan
from .time import flight_time, road_times, sortie_time
from .violations import describe


def check_reach(instance: Instance) -> None:
    """Raise NoPlanError if neither vehicle can serve some customer and get back."""
    if instance.fleet or terms.optional(instance).any():  # Those are for `check_limits`.
        return
    if math.isinf(road_times(instance).longest) and (
        found := cut_off(instance, sys.float_info.max)
    ):
        customer, way = found
        raise NoPlanError(
            f"no plan exists: {describe(instance, customer)} is cut off. "
            f"No road leads {way}, and the drone cannot serve it; --leave-out plans the others"
        )


def cut_off(instance: Instance, longest: float) -> tuple[int, str] | None:
    """A customer that no roads or sortie of up to some time can serve, and the way it lacks."""
    roads = instance.truck_times <= longest
    there, back = _reachable(roads), _reachable(roads.T)
    flyable = terms.flyable(instance)
    served = np.flatnonzero(there & back)
    for customer in np.flatnonzero(~(there & back)).tolist():
        launch = served[instance.drone_times[served, customer].argmin()]
        rendezvous = served[instance.drone_times[customer, served].argmin()]
        flight = flight_time(instance, launch, customer, rendezvous)
        if not (flyable[customer] and _takes(instance, launch, flight) <= longest):
            return customer, "from it back to the depot" if there[
                customer
            ] else "to it from the depot"
    return None


def dead_end(instance: Instance, attempt: Plan) -> NoPlanError:
    """The error for a search that found no plan, though no stop is cut off."""
    gaps = [leg for leg in pairwise(attempt.truck_route) if math.isinf(instance.truck_times[leg])]
    lacking = "".join(
        f" The best attempt lacks a road from {describe(instance, a)} to {describe(instance, b)}."
        for a, b in gaps[:1]
    )
    return NoPlanError(
        f"no plan was found that keeps to the given roads and visits each stop once.{lacking} "
        "Give more of the roads, or a longer --time-limit"
    )


def _takes(instance: Instance, launch: int, flight: float) -> float:
    """A battery model may allow any flight."""
    return flight if instance.battery else float(sortie_time(instance, launch, 0, flight))


def _reachable(roads: NDArray[np.bool_]) -> NDArray[np.bool_]:
    reached = np.arange(len(roads)) == 0
    frontier = reached
    while frontier.any():
        frontier = roads[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return reached
