"""Saying why there is no plan, or a stop is left out, and what would help."""

import math
import sys
from collections import Counter

import numpy as np

from ...host.errors import NoPlanError
from ...host.evaluate import load
from ...host.evaluate.obstacles import Cause, Obstacle, cut_off, obstacles
from ...host.evaluate.replay import replay, violations
from ...host.evaluate.timeline import TOLERANCE
from ...host.model.features import fleet_features
from ...host.model.instance import Instance
from ...host.model.plan import Plan
from .clock import moment, span
from .phrases import first_few, load_in_words

NAMED = 3  # stops or violations in one message
LEAVE_OUT = "--leave-out plans the stops that fit"
INTERRUPTED = "the search was interrupted before it had found a plan"
REMEDIES = {
    "window": "another truck (--trucks), an earlier --start-time or wider windows",
    "shift": "another truck (--trucks), a longer working day or another --start-time",
    "capacity": "another truck (--trucks), a larger --capacity or --reload",
    "pickup": "a truck that ends at a depot, or --reload",
    "payload": "a larger --max-payload",
    "loading": "longer hours for the depot",
    "endurance": "a longer --endurance",
    "reach": "more of the roads",
    "break": "a wider window for the break",
    "truck": "more trucks that may serve those stops",
}


def check_reach(instance: Instance) -> None:
    """Raise NoPlanError if neither vehicle can serve some customer and get back."""
    if instance.vehicles.fleet or instance.optional.any():  # Those are for `check_limits`.
        return
    if math.isinf(instance.roads.longest) and (found := cut_off(instance, sys.float_info.max)):
        customer, is_reached = found
        way = "from it back to the depot" if is_reached else "to it from the depot"
        raise NoPlanError(
            f"no plan exists: {instance.describe(customer)} is cut off. "
            f"No road leads {way}, and the drone cannot serve it; --leave-out plans the others"
        )


def check_limits(instance: Instance) -> None:
    """Raise NoPlanError where a load, a window or the shift rules out every plan."""
    if not (needed := instance.needed).any():
        return
    for obstacle in obstacles(instance):
        if nodes := np.flatnonzero(obstacle.stops & needed).tolist():
            cause, remedy = _in_words(instance, obstacle)
            names = first_few([instance.describe(node) for node in nodes], NAMED)
            advice = f"{remedy}; or {LEAVE_OUT}" if remedy else LEAVE_OUT
            raise NoPlanError(f"no plan exists: {cause} {names}. {advice}")
    if lacking := load.shortfall(instance):
        measure, total, capacity = lacking
        unit = (
            f" {instance.stops.load_units[measure]}".rstrip() if instance.stops.measures > 1 else ""
        )
        cause = f"the trucks take {capacity:g}"
        if not instance.vehicles.fleet:
            each = instance.vehicle(0).capacity[measure]
            trucks = math.ceil(total / each / (1 + TOLERANCE))
            cause = f"a truck takes {each:g}. It needs --trucks {trucks} or more, or --reload"
        raise NoPlanError(
            f"no plan exists: the loads come to {total:g}{unit}, and {cause}; or {LEAVE_OUT}"
        )


def _in_words(instance: Instance, obstacle: Obstacle) -> tuple[str, str]:
    """Its cause, which goes before the names of stops, and any remedy."""
    vehicle, has_fleet = obstacle.vehicle, instance.vehicles.fleet
    start = (
        "" if instance.day_start is None else f"with a start at {_at(instance, vehicle.opens)}, "
    )
    no_time = "no time to go to and return from"
    shift = f"a shift of {span(instance, vehicle.shift)} leaves {no_time}"
    match obstacle.cause:
        case Cause.BARRED:
            return "no truck may serve", ""
        case Cause.OUT_OF_RANGE:
            return "no drone can serve", ""
        case Cause.TOO_HEAVY:
            capacity = load_in_words(instance, vehicle.capacity)
            return f"a truck's capacity of {capacity} is too small for", ""
        case Cause.NO_RETURN:
            return "no truck comes back to a depot with the pickup from", "--reload would help"
        case Cause.UNAVAILABLE:
            return "the parcel is available too late for", ""
        case Cause.NO_WAY:
            return "no way leads to and from", ""
        case Cause.CLOSED:
            remedy = "start or later window" if has_fleet else "--start-time"
            return f"{start}no vehicle is in time for", f"An earlier {remedy} may help"
        case Cause.SHIFT:
            unit = ", with its unit as in 8h," if instance.day.time_unit else ""
            return shift, f"A longer --shift{unit} would help"
        case Cause.HOURS:
            end, remedy = "the truck's day, which ends", "Longer hours would help"
            if not has_fleet:
                end = f"{instance.describe(0)}, which closes"
                remedy += ", or --depot if that is not the depot"
            return f"{start}{end} at {_at(instance, vehicle.closes)}, leaves {no_time}", remedy
        case Cause.WAITING:
            later = _at(instance, obstacle.later_start)
            return start + shift, f"A later --start-time, from about {later}, may help"


def reasons(instance: Instance, unserved: list[int]) -> dict[int, str]:
    """Why each of some stops is left out."""
    found, given = obstacles(instance) if unserved else [], {}
    for node in unserved:
        if obstacle := next((each for each in found if each.stops[node]), None):
            given[node] = f"{_in_words(instance, obstacle)[0]} it"
        elif (prize := instance.penalties[node]) < math.inf:
            given[node] = f"no way was found to serve it for less than its prize of {prize:g}"
        else:
            given[node] = "no room was found for it beside the other stops"
    return given


def no_plan_found(instance: Instance, attempt: Plan) -> NoPlanError:
    """The error for a search that found no plan, though nothing rules one out."""
    found = list(violations(instance, replay(instance, attempt).journeys))
    if not found:
        return NoPlanError("the search ended before it had a plan that keeps the rules")
    if not fleet_features(instance):
        return NoPlanError(
            "no plan was found that keeps to the given roads and visits each stop once. In the "
            f"best attempt, {found[0].cause}. Give more of the roads, or a longer --time-limit"
        )
    broken = first_few([*map(str, found)], NAMED, "; ")
    remedy = REMEDIES[Counter(violation.rule for violation in found).most_common(1)[0][0]]
    start = "" if instance.day_start is None else f" from a start at {_at(instance, 0)}"
    return NoPlanError(
        f"no plan was found that keeps every limit{start}. The best attempt breaks "
        f"{broken}. Try {remedy}, or a longer --time-limit; {LEAVE_OUT}"
    )


def _at(instance: Instance, time: float) -> str:
    return moment(instance, time) if math.isfinite(time) else "no time"
