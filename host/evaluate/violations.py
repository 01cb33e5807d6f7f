"""The limits that a timed route breaks, each named with its truck and job."""

import math
from collections.abc import Iterator

from ..errors import InvalidPlanError
from ..model import terms
from ..model.instance import Instance
from ..model.terms import Duty
from .time import TOLERANCE, lasts
from .timeline import Timeline, Trip


def describe(instance: Instance, node: int) -> str:
    """A node in a message: by number, and by name if it has one."""
    text = f"{'depot' if node in instance.depots else 'customer'} {node}" if node else "the depot"
    return f"{text} ({instance.names[node]})" if instance.names else text


def broken(
    rule: str, cause: str, truck: int, number: int, verb: str, node: int
) -> InvalidPlanError:
    return InvalidPlanError(f"{rule}: {cause} (truck {truck}, job {number}: {verb} {node})")


def breaches(instance: Instance, times: Timeline) -> list[InvalidPlanError]:
    """Every missing road, empty battery, missed window and exceeded limit."""
    closes = terms.windows(instance)[1].tolist()
    return [error for trip in times.trips for error in trip_breaches(instance, closes, trip)]


def trip_breaches(instance: Instance, closes: list[float], trip: Trip) -> list[InvalidPlanError]:
    flights, here = {flight.sortie.customer: flight for flight in trip.flights}, trip.origin
    found: list[InvalidPlanError] = []
    if not trip.activities:
        return found
    duty = terms.duties(instance)[trip.truck]

    def note(rule: str, cause: str) -> None:
        found.append(broken(rule, cause, trip.truck + 1, number, verb, node))

    for number, (verb, node, start, _, end) in enumerate(trip.activities, 1):  # noqa: B007
        if verb == "drive":
            if math.isinf(end):
                ends = f"{describe(instance, here)} to {describe(instance, node)}"
                note("reach", f"the truck has no way from {ends}")
                return found
            here = node
        elif verb == "break":
            if duty.rest and _exceeds(start, duty.rest.closes):
                note("break", f"it starts {_time(instance, start - duty.rest.closes)} too late")
        elif verb == "recover":
            if not lasts(instance, (flight := flights[node]).battery):
                need = (
                    f"needs {flight.battery:.10g}, but the endurance is {instance.endurance:.10g}"
                )
                note("endurance", f"sortie {tuple(flight.sortie)} {need}")
        elif verb == "launch" and math.isinf(flights[node].landing):
            note(
                "reach", f"sortie {tuple(flights[node].sortie)} has a leg that the drone cannot fly"
            )
            return found
        elif instance.allowed is not None and not instance.allowed[node, trip.truck]:
            note("truck", f"{describe(instance, node)} is not for this truck")
        elif _exceeds(arrival := start if verb == "serve" else flights[node].arrival, closes[node]):
            late = _time(instance, arrival - closes[node])
            note("window", f"{describe(instance, node)} is reached {late} after it closes")
    if _exceeds(trip.load, duty.capacity):
        cause = f"carries {trip.load:.10g}, but the capacity is {duty.capacity:.10g}"
        found.append(InvalidPlanError(f"capacity: truck {trip.truck + 1} {cause}"))
    for rule, cause in _hours_broken(instance, duty, trip):
        note(rule, cause)
    return found


def _hours_broken(instance: Instance, duty: Duty, trip: Trip) -> Iterator[tuple[str, str]]:
    if _exceeds(duty.opens, trip.start):
        yield "shift", f"the truck leaves {_time(instance, duty.opens - trip.start)} before it may"
    elif _exceeds(trip.start, duty.opens) and not instance.late_start:
        yield "shift", "the truck leaves late, which --no-late-start forbids"
    if _exceeds(trip.end, limit := min(trip.start + duty.shift, duty.closes)):
        end_of_day = "its hours end" if instance.fleet else "the depot closes"
        end_of_day = end_of_day if limit == duty.closes else "its shift ends"
        yield "shift", f"the truck is back {_time(instance, trip.end - limit)} after {end_of_day}"
    is_out = duty.rest and _exceeds(duty.rest.closes, trip.start)
    is_out = is_out and duty.rest and _exceeds(trip.end, duty.rest.opens)
    if is_out and not any(activity.verb == "break" for activity in trip.activities):
        yield "break", "the truck is out during its break's window, and takes none"


def _exceeds(value: float, limit: float) -> bool:
    return value > limit + abs(limit) * TOLERANCE


def _time(instance: Instance, time: float) -> str:
    return f"{time:.6g} {instance.time_unit or ''}".strip()
