"""Saying why a fleet has no plan, and what would help."""

import math
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from . import terms
from .clock import moment, span
from .errors import NoPlanError
from .geometry import Floats
from .instance import Instance
from .plan import Plan
from .timeline import replay
from .times import Times
from .timing import TOLERANCE, air_times, road_times
from .validator import breaches, describe

NAMED = 3  # stops or breaches in one message
REMEDIES = {
    "window": "another truck (--trucks), an earlier --start-time or wider windows",
    "shift": "another truck (--trucks), a longer working day or another --start-time",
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
    for ways in (_direct, _shortest):  # Ways round are looked for only if need be.
        there, back = ways(instance, False), ways(instance, True)
        late = there > closes + abs(closes) * TOLERANCE
        beyond = np.maximum(there, opens) + service + back > longest * (1 + TOLERANCE)
        if not (late | beyond).any():
            return
    start = (
        f"with a start at {_at(instance, 0)}, " if terms.start_time(instance) is not None else ""
    )
    _refuse(instance, late, f"{start}no vehicle is in time for", "An earlier --start-time may help")
    alone = there + service + back  # what the stop takes if nobody waits
    if instance.shift < closes[0]:
        limit = f"a shift of {span(instance, instance.shift)} leaves"
        too_short = (alone[beyond] > instance.shift).any()
        unit = ", with its unit as in 8h," * bool(instance.time_unit)
        remedy = f"A longer --shift{unit} would help"
        if not too_short:
            wait = (opens + service + back)[beyond].max() - instance.shift
            remedy = f"A later --start-time, from about {_at(instance, wait)}, may help"
    else:
        limit = f"{describe(instance, 0)}, which closes at {_at(instance, closes[0])}, leaves"
        remedy = "Longer hours there would help, or --depot if that is not the depot"
    _refuse(instance, beyond, f"{start}{limit} no time to go to and return from", remedy)


def _at(instance: Instance, time: float) -> str:
    if instance.time_unit is None:
        return f"{time + (terms.start_time(instance) or 0):g}"
    return moment(instance, time)


def broken_limits(instance: Instance, attempt: Plan) -> NoPlanError:
    """The error for a search that found no plan, though none of the above rules one out."""
    found = [str(breach) for breach in breaches(instance, replay(instance, attempt))]
    if not found:
        return NoPlanError("the search ended before it had a plan that keeps the rules")
    commonest = Counter(text.partition(":")[0] for text in found).most_common(1)[0][0]
    start = f" from a start at {_at(instance, 0)}" if terms.start_time(instance) is not None else ""
    return NoPlanError(
        f"no plan was found that keeps every limit{start}. The best attempt breaks "
        f"{_listed(found, '; ')}. Try {REMEDIES[commonest]}, or a longer --time-limit"
    )


def _refuse(instance: Instance, stops: ArrayLike, cause: str, remedy: str = "") -> None:
    if names := [describe(instance, node) for node in np.flatnonzero(stops).tolist() if node]:
        raise NoPlanError(f"no plan exists: {cause} {_listed(names, ', ')}. {remedy}".strip(". "))


def _listed(items: list[str], separator: str) -> str:
    rest = [f"and {len(items) - NAMED} more"] if len(items) > NAMED else []
    return separator.join(items[:NAMED] + rest)


def _legs(times: Times, node: int, inward: bool) -> Floats:
    ends = np.array([node]), np.arange(len(times))
    return times[(ends[1], ends[0]) if inward else ends]


def _direct(instance: Instance, inward: bool) -> Floats:
    return _legs(road_times(instance), 0, inward)


def _shortest(instance: Instance, inward: bool) -> Floats:
    """Between the depot and every node, by road and air, with Dijkstra's method."""
    ways = [road_times(instance), *[air_times(instance)] * bool(terms.flyable(instance).any())]
    known, settled = np.full(len(ways[0]), np.inf), np.zeros(len(ways[0]), bool)
    known[0] = 0
    for _ in range(len(known)):
        node = int(np.where(settled, np.inf, known).argmin())
        for times in ways:
            known = np.minimum(known, known[node] + _legs(times, node, inward))
        settled[node] = True
    return known
