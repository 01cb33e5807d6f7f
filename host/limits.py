"""Saying why a fleet has no plan, and what would help."""

import math
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from . import terms
from .errors import NoPlanError
from .geometry import Floats
from .instance import Instance
from .plan import Plan
from .timeline import replay
from .timing import TOLERANCE
from .validator import breaches, describe

NAMED = 3  # stops or breaches in one message
REMEDIES = {
    "window": "another truck (--trucks), an earlier --start-time or wider windows",
    "shift": "another truck (--trucks) or a longer working day",
    "capacity": "another truck (--trucks) or a larger --capacity",
    "endurance": "a longer --endurance",
    "reach": "more of the roads",
}


def check_limits(instance: Instance) -> None:
    """Raise NoPlanError where a load, a window or the shift rules out every plan."""
    loads, capacity = terms.loads(instance), instance.capacity * (1 + TOLERANCE)
    _refuse(
        instance, loads > capacity, f"a truck's capacity of {instance.capacity:g} is too small for"
    )
    if loads.sum() > instance.trucks * capacity:
        raise NoPlanError(
            f"no plan exists: the loads come to {loads.sum():g}, and a truck takes "
            f"{instance.capacity:g}. It needs --trucks {math.ceil(loads.sum() / capacity)} or more"
        )
    (opens, closes), longest = terms.windows(instance), terms.longest_route(instance)
    if math.isinf(longest) and np.isinf(closes).all():
        return
    flyable = terms.flyable(instance)
    service = np.where(flyable, instance.drone_service, np.inf).clip(max=instance.truck_service)
    times = instance.truck_times
    for exact in (False, True):  # Ways round are looked for only if the direct ones are too long.
        if exact and flyable.any():
            times = np.minimum(times, instance.drone_times)
        there, back = (_shortest(way) if exact else way[0] for way in (times, times.T))
        late = there > closes + abs(closes) * TOLERANCE
        beyond = np.maximum(there, opens) + service + back > longest * (1 + TOLERANCE)
        if not (late | beyond).any():
            return
    _refuse(instance, late, "no vehicle is in time for", "An earlier --start-time may help")
    cause = "the shift, or the depot's hours, leave no time to go to and return from"
    _refuse(instance, beyond, cause, "A longer working day would help")


def broken_limits(instance: Instance, attempt: Plan) -> NoPlanError:
    """The error for a search that found no plan, though none of the above rules one out."""
    found = [str(breach) for breach in breaches(instance, replay(instance, attempt))]
    if not found:
        return NoPlanError("the search ended before it had a plan that keeps the rules")
    commonest = Counter(text.partition(":")[0] for text in found).most_common(1)[0][0]
    return NoPlanError(
        f"no plan was found that keeps every limit. The best attempt breaks "
        f"{_listed(found, '; ')}. Try {REMEDIES[commonest]}, or a longer --time-limit"
    )


def _refuse(instance: Instance, stops: ArrayLike, cause: str, remedy: str = "") -> None:
    if names := [describe(instance, node) for node in np.flatnonzero(stops).tolist() if node]:
        raise NoPlanError(f"no plan exists: {cause} {_listed(names, ', ')}. {remedy}".strip(". "))


def _listed(items: list[str], separator: str) -> str:
    rest = [f"and {len(items) - NAMED} more"] if len(items) > NAMED else []
    return separator.join(items[:NAMED] + rest)


def _shortest(times: Floats) -> Floats:
    """From the depot to every node, by Dijkstra's method."""
    known, settled = times[0].copy(), np.zeros(len(times), bool)
    for _ in range(len(times)):
        node = np.where(settled, np.inf, known).argmin()
        known, settled[node] = np.minimum(known, known[node] + times[node]), True
    return known
