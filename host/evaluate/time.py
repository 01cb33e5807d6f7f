"""The rule of time: how long each activity takes, and by when it has to start.

`follow` times any route. The functions before it state the same rule for numbers and arrays alike,
for code that tries many routes at once.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.plan import SERVING, Route, Sortie, served_by, trips_of
from ..model.vehicles import VehicleType
from . import battery
from .timeline import Drop, Flight, Journey, TimedActivity, Violation, exceeds

Span = tuple[float, float]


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


def window_at(instance: Instance, node: int, arrival: float) -> tuple[float, float]:
    """When the service starts for one who comes at some time, and by when it has to."""
    start, closing = (
        max(arrival, instance.windows.opens.item(node)),
        instance.windows.closes.item(node),
    )
    if instance.stops.closed is not None:
        for closes, reopens in instance.closures[node].tolist():
            if not exceeds(start, closes):
                last_call = instance.stops.last_call
                return start, min(closing, closes - (0 if last_call is None else last_call[node]))
            start = max(start, reopens)
    return start, closing


def handover_time(instance: Instance, vehicle: VehicleType, node: int) -> float:
    """For taking over the parcels of a truck that has broken down at some stop."""
    return max(vehicle.reload or 0.0, instance.stops.truck_service.item(node))


def departures(instance: Instance, vehicle: VehicleType, jobs: Sequence[Any]) -> dict[int, Span]:
    """By the place of each trip's first activity: between which times that trip has to leave."""
    (first, last), found = instance.loading, {}
    if (
        instance.stops.available is None
        and instance.stops.loaded_by is None
        and not instance.reloads
    ):
        return {}
    for trip in trips_of(jobs, vehicle.parked):
        parcels = served_by(jobs[trip.start : trip.stop])
        earliest, latest = first[parcels].max(initial=0), last[parcels].min(initial=math.inf)
        if (
            instance.day.now is not None
            and math.isinf(latest)
            and _is_to_load(instance, vehicle, jobs, trip)
        ):
            loaded = instance.day.now - (instance.day_start or 0) + (vehicle.reload or 0)
            earliest = max(earliest, loaded)
        if trip.start and not vehicle.parked:
            latest = min(latest, instance.windows.closes[vehicle.start])
        found[trip.start] = earliest, latest
    return found


def _is_to_load(instance: Instance, vehicle: VehicleType, jobs: Sequence[Any], trip: range) -> bool:
    """For a trip of an update that has no parcel by which to tell when it left."""
    excused, own = instance.stops.excused, jobs[trip.start : trip.stop]
    has_left = excused is not None and any(excused[job.node] for job in own if job.verb == "fetch")
    return bool(trip.start or vehicle.parked) and not has_left and jobs[-1].verb != "breakdown"


def follow(instance: Instance, route: Route, waits: bool = True) -> Journey:
    """Time a sound route that has its truck. Without `waits`, every window is always open."""
    if not route.jobs:
        return Journey(route.truck or 0, route.origin, 0.0)
    vehicle, stops, sorties = instance.vehicle(route.truck), route.truck_route, route.sorties
    drives = np.array(stops[:-1], int), np.array(stops[1:], int)
    roads, legs = instance.roads[drives].tolist(), _legs(instance, sorties)
    clock = vehicle.opens if route.start is None else route.start
    journey = Journey(route.truck or 0, route.origin, clock)
    journey.driving, journey.flying = sum(roads, 0.0), sum(map(sum, legs), 0.0)
    if instance.travel.truck_distances is not None:
        lengths = instance.travel.truck_distances[drives]
        journey.distance = float(lengths.sum(where=np.isfinite(lengths)))

    idling, service = partial(_idling, instance, waits), instance.stops.truck_service.item
    launching = launch_time(instance, np.array([s.launch for s in sorties], int)).tolist()
    ahead, planned = iter(roads), zip(sorties, legs, launching, strict=True)
    leaving, here = departures(instance, vehicle, route.jobs) if waits else {}, route.origin
    # While a drone is away, its `wait` is negative: it is the time that it still has to fly. That
    # is kept for each flight, as a difference of two late clocks would lose digits.
    away: dict[int, Flight] = {}
    for at, (verb, node) in enumerate(route.jobs):
        wait = work = 0.0
        if at in leaving:
            loading = vehicle.reload or 0.0 if verb == "reload" else 0.0
            wait, work = max(0.0, float(leaving[at][0]) - loading - clock), loading
        if verb == "drive":
            work, here = next(ahead), node
        elif verb == "serve":
            wait, work = idling(node, clock), service(node)
        elif verb == "launch":
            sortie, own_legs, work = next(planned)
            if vehicle.parked:  # A depot's drone waits for a window on the ground.
                wait += idling(node, clock + wait + work + own_legs[0])
        elif verb == "recover":
            flight = away.pop(node)
            wait, flight.wait = max(0.0, -flight.wait), max(0.0, flight.wait)
            work = instance.drone.recovery_time
        elif verb == "break" and vehicle.rest:
            wait = max(0.0, vehicle.rest.opens - clock) if waits else 0.0
            work = vehicle.rest.duration
        elif verb == "reload":
            work = vehicle.reload or 0.0
        elif verb == "fetch" and route.jobs[at - 1].verb != "fetch":
            work = handover_time(instance, vehicle, here)
        for other in away.values():
            other.wait += wait + work
        start, clock = clock, clock + wait + work
        journey.activities.append(TimedActivity(verb, node, start, wait, clock))
        if verb == "launch":
            drone = min({*range(1, len(away) + 2)} - {other.drone for other in away.values()})
            away[node] = _flight(instance, sortie, drone, clock, own_legs, idling)
            journey.flights.append(away[node])
    journey.end = clock
    return journey


def _idling(instance: Instance, waits: bool, node: int, arrival: float) -> float:
    if not (waits and instance.stops.has_hours):
        return 0.0
    return max(0.0, window_at(instance, node, arrival)[0] - arrival)


def flown(instance: Instance, sortie: Sortie, takeoff: float) -> Flight:
    """One flight, apart from its truck."""
    (legs,) = _legs(instance, [sortie])
    return _flight(instance, sortie, 1, takeoff, legs, partial(_idling, instance, True))


def _legs(instance: Instance, sorties: list[Sortie]) -> list[list[float]]:
    pairs = np.array([pair for sortie in sorties for pair in pairwise(sortie.nodes)], int)
    origins, targets = pairs.reshape(-1, 2).T
    times = iter(instance.flights[origins, targets].tolist())
    return [[next(times) for _ in sortie.nodes[1:]] for sortie in sorties]


def _flight(
    instance: Instance,
    sortie: Sortie,
    drone: int,
    takeoff: float,
    legs: list[float],
    idling: Callable[[int, float], float],
) -> Flight:
    drops, aloft = [], 0.0
    for node, leg in zip(sortie.customers, legs, strict=False):
        idle = idling(node, arrival := takeoff + aloft + leg)
        aloft = aloft + leg + idle + instance.stops.drone_service.item(node)
        drops.append(Drop(node, arrival, idle, takeoff + aloft))
    landing = takeoff + aloft + legs[-1]
    return Flight(sortie, drone, takeoff, drops, landing, legs, -(aloft + legs[-1]))


def closings(instance: Instance, journey: Journey) -> Floats:
    """For each node, the end of the window in which a journey serves it."""
    if instance.stops.closed is None:
        return instance.windows.closes
    closes = instance.windows.closes.copy()
    for node, arrival in journey.arrivals.items():
        closes[node] = window_at(instance, node, arrival)[1]
    return closes


def slack(instance: Instance, journey: Journey, closes: Floats, since: float = -math.inf) -> float:
    """By how much all that is done from some time on can be put off, for windows and break."""
    spare = [closes[node] - time for node, time in journey.arrivals.items() if time >= since]
    if rest := instance.vehicle(journey.truck).rest:
        breaks = [own for own in journey.activities if own.verb == "break" and own.start >= since]
        spare += [rest.closes - own.start for own in breaks]
    return float(min(spare, default=math.inf))


def leaves_late(instance: Instance) -> bool:
    """Whether there is any waiting that a later start could spare."""
    rests = any(vehicle.rest for vehicle in instance.vehicle_types)
    return instance.goal.late_start and (rests or instance.has_waits)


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
            cause = f"sortie {flights[node].sortie.nodes} has a leg that the drone cannot fly"
            return Violation.at(journey, number, "reach", cause)
        here = node if verb == "drive" else here
    return None


def late_activities(instance: Instance, journey: Journey) -> Iterator[Violation]:
    vehicle = instance.vehicle(journey.truck)
    for at, (_, latest) in departures(instance, vehicle, journey.activities).items():
        if exceeds(left := departure(journey.activities[at]), latest):
            cause = f"the trip leaves {_figure(instance, left - latest)} too late"
            yield Violation.at(journey, at + 1, "loading", cause)
    if not (instance.stops.has_hours or vehicle.rest):
        return
    arrivals, rest = journey.arrivals, vehicle.rest
    for number, (verb, node, start, _, _) in enumerate(journey.activities, 1):
        if verb == "break" and rest and exceeds(start, rest.closes):
            late = _figure(instance, start - rest.closes)
            yield Violation.at(journey, number, "break", f"it starts {late} too late")
        elif verb in SERVING and exceeds(*(times := window_at(instance, node, arrivals[node]))):
            late = _figure(instance, times[0] - times[1])
            cause = f"{instance.describe(node)} is reached {late} after it closes"
            yield Violation.at(journey, number, "window", cause)


def departure(first: TimedActivity) -> float:
    """When a trip is loaded and under way, given its first activity."""
    return first.end if first.verb == "reload" else first.start + first.wait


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
    if needs_break and not any(own.verb in ("break", "breakdown") for own in journey.activities):
        cause = "the truck is out during its break's window, and takes none"
        yield Violation.at(journey, last, "break", cause)


def _figure(instance: Instance, time: float) -> str:
    return f"{time:.6g} {instance.day.time_unit or ''}".strip()
