"""Saying why a fleet has no plan, or a stop is left out, and what would help."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import NoPlanError
from ..model import terms
from ..model.clock import moment, span
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.plan import Plan
from ..model.terms import Duty
from ..model.times import Times
from .time import TOLERANCE, air_times, lasts, road_times
from .timeline import replay
from .violations import breaches, describe

NAMED = 3  # stops or breaches in one message
LEAVE_OUT = "--leave-out plans the stops that fit"
REMEDIES = {
    "window": "another truck (--trucks), an earlier --start-time or wider windows",
    "shift": "another truck (--trucks), a longer working day or another --start-time",
    "capacity": "another truck (--trucks) or a larger --capacity",
    "endurance": "a longer --endurance",
    "reach": "more of the roads",
    "break": "a wider window for the break",
    "truck": "more trucks that may serve those stops",
}
Ways = Callable[[int, bool], Floats]  # from a depot to every node, or inward


class Obstacle(NamedTuple):
    """Why some truck can certainly not serve some stops."""

    stops: NDArray[np.bool_]
    cause: str  # goes before the stops' names
    remedy: str = ""


def check_limits(instance: Instance) -> None:
    """Raise NoPlanError where a load, a window or the shift rules out every plan."""
    needed = terms.stops(instance) & ~terms.optional(instance)
    for stops, cause, remedy in obstacles(instance) if needed.any() else ():
        if names := [describe(instance, node) for node in np.flatnonzero(stops & needed).tolist()]:
            advice = f"{remedy}; or {LEAVE_OUT}" if remedy else LEAVE_OUT
            raise NoPlanError(f"no plan exists: {cause} {_listed(names, ', ')}. {advice}")
    total = terms.loads(instance)[needed].sum()
    capacities = [duty.capacity * (1 + TOLERANCE) for duty in terms.duties(instance)]
    if (duties := terms.duties(instance))[-1].parked and math.isinf(capacities[-1]):
        total = terms.loads(instance)[needed & ~instance.eligible].sum()
        capacities = [c for c, duty in zip(capacities, duties, strict=True) if not duty.parked]
    if total > sum(capacities):
        cause = f"the trucks take {sum(capacities):g}"
        if not instance.fleet:
            cause = f"a truck takes {instance.capacity:g}. "
            cause += f"It needs --trucks {math.ceil(total / capacities[0])} or more"
        raise NoPlanError(
            f"no plan exists: the loads come to {total:g}, and {cause}; or {LEAVE_OUT}"
        )


def obstacles(instance: Instance) -> list[Obstacle]:
    """For the stops that no truck can serve, each under the cause of the one that comes nearest."""
    duties = terms.duties(instance)
    trucks: dict[Duty, list[int]] = {}
    for number, duty in enumerate(duties):
        trucks.setdefault(duty, []).append(number)
    for measure in (_direct, _shortest):  # Ways round are looked for only if need be.
        ways = cache(lambda depot, inward, measure=measure: measure(instance, depot, inward))
        each = [_obstacles(instance, duty, numbers, ways) for duty, numbers in trucks.items()]
        stuck = np.all([np.any([o.stops for o in own], axis=0) for own in each], axis=0)
        if not (stuck := stuck & terms.stops(instance)).any():
            return []
    # A truck that fails only at a later obstacle comes nearer.
    stages = np.array([np.argmax([o.stops for o in own], axis=0) for own in each])
    nearest, found = stages.argmax(axis=0), []
    for stage in range(len(each[0])):
        for number, own in enumerate(each):
            stops = stuck & (nearest == number) & (stages[number] == stage)
            found += [own[stage]._replace(stops=stops)] if stops.any() else []
    return found


def _obstacles(instance: Instance, duty: Duty, trucks: list[int], ways: Ways) -> list[Obstacle]:
    (opens, closes), nobody = terms.windows(instance), np.zeros(instance.customers + 1, bool)
    barred = nobody if instance.allowed is None else ~instance.allowed[:, trucks].any(axis=1)
    heavy = terms.loads(instance) > duty.capacity * (1 + TOLERANCE)
    found = [
        Obstacle(np.asarray(barred), "no truck may serve"),
        Obstacle(_beyond_drones(instance, duty) if duty.parked else nobody, "no drone can serve"),
        Obstacle(heavy, f"a truck's capacity of {duty.capacity:g} is too small for"),
    ]
    is_open_to_gaps = instance.fleet or instance.leave_out  # Else `check_reach` has looked.
    if math.isinf(min(duty.shift, duty.closes, closes.min())) and not is_open_to_gaps:
        return found
    flyable = terms.flyable(instance)
    service = np.where(flyable, instance.drone_service, np.inf).clip(max=instance.truck_service)
    there, back = ways(duty.start, False), 0.0 if duty.end is None else ways(duty.end, True)
    if duty.parked:
        there, back = (_legs(air_times(instance), duty.start, inward) for inward in (False, True))
    home = np.maximum(duty.opens + there, opens) + service + back
    alone = there + service + back  # if nobody waits
    start = f"with a start at {_at(instance, duty.opens)}, " * (
        terms.start_time(instance) is not None
    )
    no_time = "no time to go to and return from"
    shift = f"a shift of {span(instance, duty.shift)} leaves {no_time}"
    unit = ", with its unit as in 8h," * bool(instance.time_unit)
    waits_too_long = _exceeds(home - duty.opens, duty.shift) & (not instance.late_start)
    later = float(home.max(where=waits_too_long & np.isfinite(home), initial=0)) - duty.shift
    hours = f"{describe(instance, duty.end or 0)}, which closes"
    hours = "the truck's day, which ends" if instance.fleet else hours
    return [
        *found,
        Obstacle(np.isinf(alone), "no way leads to and from"),
        Obstacle(
            _exceeds(duty.opens + there, closes),
            f"{start}no vehicle is in time for",
            f"An earlier {'start or later window' if instance.fleet else '--start-time'} may help",
        ),
        Obstacle(_exceeds(alone, duty.shift), shift, f"A longer --shift{unit} would help"),
        Obstacle(
            _exceeds(home, duty.closes),
            f"{start}{hours} at {_at(instance, duty.closes)}, leaves {no_time}",
            "Longer hours would help"
            + ", or --depot if that is not the depot" * (not instance.fleet),
        ),
        Obstacle(
            waits_too_long,
            start + shift,
            f"A later --start-time, from about {_at(instance, later)}, may help",
        ),
    ]


def _beyond_drones(instance: Instance, duty: Duty) -> NDArray[np.bool_]:
    """The stops that no flight from a depot and back can serve."""
    out, back = (_legs(air_times(instance), duty.start, inward) for inward in (False, True))
    rules, battery, is_cut_off = instance.rules, terms.battery(instance), np.isinf(out + back)
    out, back = np.where(is_cut_off, 0, [out, back])
    drain = battery.fixed + battery.outward * out + battery.back * back
    drain += instance.launch_time * rules.counts_launch
    drain += instance.recovery_time * rules.counts_recovery
    return ~instance.eligible | is_cut_off | ~lasts(instance, drain)


def reasons(instance: Instance, unserved: list[int]) -> dict[int, str]:
    """Why each of some stops is left out."""
    prizes, found = terms.prizes(instance), obstacles(instance) if unserved else []
    given = {}
    for node in unserved:
        otherwise = "no room was found for it beside the other stops"
        if prizes[node] < math.inf:
            otherwise = f"no way was found to serve it for less than its prize of {prizes[node]:g}"
        given[node] = next((f"{o.cause} it" for o in found if o.stops[node]), otherwise)
    return given


def broken_limits(instance: Instance, attempt: Plan) -> NoPlanError:
    """The error for a search that found no plan, though none of the above rules one out."""
    found = [str(breach) for breach in breaches(instance, replay(instance, attempt))]
    if not found:
        return NoPlanError("the search ended before it had a plan that keeps the rules")
    commonest = Counter(text.partition(":")[0] for text in found).most_common(1)[0][0]
    start = f" from a start at {_at(instance, 0)}" if terms.start_time(instance) is not None else ""
    return NoPlanError(
        f"no plan was found that keeps every limit{start}. The best attempt breaks "
        f"{_listed(found, '; ')}. Try {REMEDIES[commonest]}, or a longer --time-limit; {LEAVE_OUT}"
    )


def _exceeds(values: Floats, limit: Floats | float) -> NDArray[np.bool_]:
    return np.asarray(values > limit + np.abs(limit) * TOLERANCE)


def _at(instance: Instance, time: float) -> str:
    return moment(instance, time) if math.isfinite(time) else "no time"


def _listed(items: list[str], separator: str) -> str:
    rest = [f"and {len(items) - NAMED} more"] if len(items) > NAMED else []
    return separator.join(items[:NAMED] + rest)


def _legs(times: Times, node: int, inward: bool) -> Floats:
    ends = np.array([node]), np.arange(len(times))
    return times[(ends[1], ends[0]) if inward else ends]


def _direct(instance: Instance, depot: int, inward: bool) -> Floats:
    return _legs(road_times(instance), depot, inward)


def _shortest(instance: Instance, depot: int, inward: bool) -> Floats:
    """Between a depot and every node, by road and air, with Dijkstra's method."""
    ways = [road_times(instance), *[air_times(instance)] * bool(terms.flyable(instance).any())]
    known, settled = np.full(len(ways[0]), np.inf), np.zeros(len(ways[0]), bool)
    known[depot] = 0
    for _ in range(len(known)):
        node = int(np.where(settled, np.inf, known).argmin())
        for times in ways:
            known = np.minimum(known, known[node] + _legs(times, node, inward))
        settled[node] = True
    return known
