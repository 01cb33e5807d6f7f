"""The rule of time: how long each activity takes, and by when it has to start.

`follow` times any route. The functions before it state the same rule for numbers and arrays alike,
for code that tries many routes at once.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.plan import Route
from . import battery
from .timeline import Flight, Journey, TimedActivity, Violation, exceeds


def service_end(arrival: Any, opens: Any, service: Any) -> Any:
    """When a vehicle can leave a stop. In any one unit."""
    return np.maximum(arrival, opens) + service


def lateness(arrival: Any, opens: Any, closes: Any) -> Any:
    """By how much its service starts too late."""
    return np.maximum(np.maximum(arrival, opens) - closes, 0)


def time_bounds(steps: Floats, opens: Floats, closes: Floats) -> tuple[Floats, Floats, Floats]:
    """For each stop of a run, when its service starts: without any waiting, counted from the
    first; at the earliest; and at the latest. `steps` go from one such start to the next."""
    elapsed = np.append(0, np.cumsum(steps))
    earliest = elapsed + np.maximum.accumulate(opens - elapsed)
    latest = elapsed + np.minimum.accumulate((closes - elapsed)[::-1])[::-1]
    return elapsed, earliest, latest


def launch_time(instance: Instance, node: Any) -> Any:
    return instance.drone.launch_time * (instance.is_stop[node] | instance.rules.depot_launch)


def leg_time(instance: Instance, origin: Any, target: Any) -> Any:
    """The drive to a stop, and its service."""
    return instance.roads[origin, target] + instance.stops.truck_service[target]


def leg_times(instance: Instance) -> Floats:
    """The matrix of all legs."""
    return instance.truck_times + instance.stops.truck_service


def flight_time(instance: Instance, launch: Any, customer: Any, rendezvous: Any) -> Any:
    flights, service = instance.flights, instance.stops.drone_service[customer]
    return flights[launch, customer] + service + flights[customer, rendezvous]


def sortie_time(instance: Instance, launch: Any, drive: Any, flight: Any) -> Any:
    """One truck's, from the launch to the end of the recovery; infinite if the battery fails."""
    time = launch_time(instance, launch) + np.maximum(drive, flight) + instance.drone.recovery_time
    return np.where(battery.lasts_beside(instance, drive, flight), time, np.inf)


def follow(instance: Instance, route: Route, waits: bool = True) -> Journey:
    """Time a sound route that has its truck. Without `waits`, every window is always open."""
    if not route.jobs:
        return Journey(route.truck or 0, route.origin, 0.0)
    vehicle, stops, sorties = instance.vehicle(route.truck), route.truck_route, route.sorties
    drives = np.array(stops[:-1], int), np.array(stops[1:], int)
    launches, customers, rendezvous = np.array(sorties, int).reshape(-1, 3).T
    roads = instance.roads[drives].tolist()
    outward = instance.flights[launches, customers].tolist()
    homeward = instance.flights[customers, rendezvous].tolist()
    clock = vehicle.opens if route.start is None else route.start
    journey = Journey(route.truck or 0, route.origin, clock)
    journey.driving, journey.flying = sum(roads, 0.0), sum(outward, 0.0) + sum(homeward, 0.0)
    if instance.travel.truck_distances is not None:
        lengths = instance.travel.truck_distances[drives]
        journey.distance = float(lengths.sum(where=np.isfinite(lengths)))

    opens = instance.windows.opens.item if waits else lambda _: 0.0
    service, drop = instance.stops.truck_service.item, instance.stops.drone_service.item
    launching = launch_time(instance, launches).tolist()
    ahead, planned = iter(roads), zip(sorties, outward, homeward, launching, strict=True)
    # While a drone is away, its `wait` is negative: it is the time that it still has to fly. That
    # is kept for each flight, as a difference of two late clocks would lose digits.
    away: dict[int, Flight] = {}
    for verb, node in route.jobs:
        wait = 0.0
        if verb == "drive":
            work = next(ahead)
        elif verb == "serve":
            wait, work = max(0.0, opens(node) - clock), service(node)
        elif verb == "launch":
            sortie, out, back, work = next(planned)
            if vehicle.parked:  # A depot's drone waits for a window on the ground.
                wait = max(0.0, opens(node) - clock - work - out)
        elif verb == "break" and vehicle.rest:
            wait = max(0.0, vehicle.rest.opens - clock) if waits else 0.0
            work = vehicle.rest.duration
        else:
            flight = away.pop(node)
            wait, flight.wait = max(0.0, -flight.wait), max(0.0, flight.wait)
            work = instance.drone.recovery_time
        for other in away.values():
            other.wait += wait + work
        start, clock = clock, clock + wait + work
        journey.activities.append(TimedActivity(verb, node, start, wait, clock))
        if verb == "launch":
            drone = min({*range(1, len(away) + 2)} - {other.drone for other in away.values()})
            idle = max(0.0, opens(node) - clock - out)
            leaving = out + idle + drop(node)
            times = clock, clock + out, idle, clock + leaving, clock + leaving + back
            away[node] = Flight(sortie, drone, *times, (out, back), -(leaving + back))
            journey.flights.append(away[node])
    journey.end = clock
    return journey


def slack(instance: Instance, journey: Journey, closes: Floats, since: float = -math.inf) -> float:
    """By how much all that a journey does from some time on can be put off, for windows and break."""
    spare = [closes[node] - time for node, time in journey.arrivals.items() if time >= since]
    if rest := instance.vehicle(journey.truck).rest:
        breaks = [own for own in journey.activities if own.verb == "break" and own.start >= since]
        spare += [rest.closes - own.start for own in breaks]
    return float(min(spare, default=math.inf))


def leaves_late(instance: Instance) -> bool:
    """Whether there is any waiting that a later start could spare."""
    rests = any(vehicle.rest for vehicle in instance.vehicle_types)
    waits = rests or instance.windows.opens[instance.is_stop].any()
    return instance.goal.late_start and bool(waits)


def latest_return(instance: Instance) -> float:
    """No truck is back later."""
    if leaves_late(instance):
        return max(vehicle.closes for vehicle in instance.vehicle_types)
    return max(min(v.closes, v.opens + v.shift) for v in instance.vehicle_types)


def first_gap(instance: Instance, journey: Journey) -> Violation | None:
    """The first way that a journey takes though there is none. All later times are infinite."""
    if math.isfinite(journey.end):
        return None
    flights, here = {flight.sortie.customer: flight for flight in journey.flights}, journey.origin
    for number, (verb, node, _, _, end) in enumerate(journey.activities, 1):
        if verb == "drive" and math.isinf(end):
            ends = f"{instance.describe(here)} to {instance.describe(node)}"
            return Violation.at(journey, number, "reach", f"the truck has no way from {ends}")
        if verb == "launch" and math.isinf(flights[node].landing):
            cause = f"sortie {tuple(flights[node].sortie)} has a leg that the drone cannot fly"
            return Violation.at(journey, number, "reach", cause)
        here = node if verb == "drive" else here
    return None


def late_activities(instance: Instance, journey: Journey) -> Iterator[Violation]:
    rest, closes = instance.vehicle(journey.truck).rest, instance.windows.closes.item
    if not (instance.stops.has_hours or rest):
        return
    arrivals = journey.arrivals
    for number, (verb, node, start, _, _) in enumerate(journey.activities, 1):
        if verb == "break" and rest and exceeds(start, rest.closes):
            late = _figure(instance, start - rest.closes)
            yield Violation.at(journey, number, "break", f"it starts {late} too late")
        elif verb in ("serve", "launch") and exceeds(arrivals[node], closes(node)):
            late = _figure(instance, arrivals[node] - closes(node))
            cause = f"{instance.describe(node)} is reached {late} after it closes"
            yield Violation.at(journey, number, "window", cause)


def broken_hours(instance: Instance, journey: Journey) -> Iterator[Violation]:
    vehicle, last = instance.vehicle(journey.truck), len(journey.activities)
    if exceeds(vehicle.opens, journey.start):
        early = _figure(instance, vehicle.opens - journey.start)
        yield Violation.at(journey, last, "shift", f"the truck leaves {early} before it may")
    elif exceeds(journey.start, vehicle.opens) and not instance.goal.late_start:
        cause = "the truck leaves late, which --no-late-start forbids"
        yield Violation.at(journey, last, "shift", cause)
    if exceeds(journey.end, limit := min(journey.start + vehicle.shift, vehicle.closes)):
        closing = "its hours end" if instance.vehicles.fleet else "the depot closes"
        end_of_day = closing if limit == vehicle.closes else "its shift ends"
        cause = f"the truck is back {_figure(instance, journey.end - limit)} after {end_of_day}"
        yield Violation.at(journey, last, "shift", cause)
    rest = vehicle.rest
    needs_break = rest and exceeds(rest.closes, journey.start) and exceeds(journey.end, rest.opens)
    if needs_break and not any(own.verb == "break" for own in journey.activities):
        cause = "the truck is out during its break's window, and takes none"
        yield Violation.at(journey, last, "break", cause)


def _figure(instance: Instance, time: float) -> str:
    return f"{time:.6g} {instance.day.time_unit or ''}".strip()
