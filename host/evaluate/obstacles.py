"""Which stops no truck can serve, and why. What this finds is certain."""

import math
from collections.abc import Callable
from enum import Enum, auto
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Flags
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.vehicles import VehicleType
from . import battery, load
from .time import flight_time, service_end, sortie_time
from .timeline import exceeds

Ways = Callable[[int, bool], Floats]  # from a depot to every node, or inward


class Cause(Enum):
    """A truck that fails only at a later one comes nearer to serving a stop."""

    BARRED = auto()
    OUT_OF_RANGE = auto()  # of a drone at the depot
    TOO_HEAVY = auto()
    NO_RETURN = auto()  # to a depot, with a pickup
    NO_WAY = auto()
    CLOSED = auto()  # before any vehicle can be there
    UNAVAILABLE = auto()  # until too late for the stop, or for the truck's hours
    SHIFT = auto()
    HOURS = auto()  # of the truck or its depot
    WAITING = auto()  # for the window outlasts the shift of a truck that may not leave late


class Obstacle(NamedTuple):
    stops: Flags
    cause: Cause
    vehicle: VehicleType
    later_start: float = 0.0  # from which WAITING may be no obstacle


def obstacles(instance: Instance) -> list[Obstacle]:
    """For the stops that no truck can serve, each under the cause of the one that comes nearest."""
    for measure in (_direct, _shortest):  # Ways round are looked for only if need be.
        ways = cache(partial(measure, instance))
        each = [_obstacles(instance, at, ways) for at in range(len(instance.vehicle_types))]
        stuck = np.all([np.any([o.stops for o in own], axis=0) for own in each], axis=0)
        if not (stuck := stuck & instance.is_stop).any():
            return []
    stages = np.array([np.argmax([o.stops for o in own], axis=0) for own in each])
    nearest, found = stages.argmax(axis=0), []
    for stage in range(stages.max() + 1):
        for number, own in enumerate(each):
            if (stops := stuck & (nearest == number) & (stages[number] == stage)).any():
                found.append(own[stage]._replace(stops=stops))
    return found


def _obstacles(instance: Instance, type_number: int, ways: Ways) -> list[Obstacle]:
    """Those of one type of vehicle, in the order of their causes."""
    vehicle, stops = instance.vehicle_types[type_number], instance.stops
    nobody = np.zeros_like(instance.is_stop)
    blocked: dict[Cause, Any] = {Cause.BARRED: nobody, Cause.OUT_OF_RANGE: nobody}
    if stops.allowed is not None:
        blocked[Cause.BARRED] = ~stops.allowed[:, instance.type_of == type_number].any(axis=1)
    flies_direct = vehicle.parked and instance.drone.parcels == 1
    if vehicle.parked:
        reached = battery.in_range(instance, vehicle.start) if flies_direct else stops.eligible
        blocked[Cause.OUT_OF_RANGE] = ~reached
    loads = np.maximum(load.deliveries(instance), load.pickups(instance))
    blocked[Cause.TOO_HEAVY] = ~load.fits(loads, vehicle.capacity)
    never_returns = vehicle.end is None and vehicle.reload is None
    blocked[Cause.NO_RETURN] = load.picks_up(instance) & never_returns
    is_timed = math.isfinite(min(vehicle.shift, vehicle.closes, instance.windows.closes.min()))
    # Without a fleet and with every stop needed, `cut_off` looks for missing roads.
    if not (is_timed or instance.vehicles.fleet or instance.goal.leave_out):
        return [Obstacle(flags, cause, vehicle) for cause, flags in blocked.items()]

    if flies_direct:
        there, back = (instance.flights.legs_at(vehicle.start, inward) for inward in (False, True))
    else:
        there = ways(vehicle.start, False)
        back = np.zeros_like(there) if vehicle.end is None else ways(vehicle.end, True)
    service = np.where(instance.flyable, stops.drone_service, np.inf).clip(max=stops.truck_service)
    arrival, (opens, closes) = vehicle.opens + there, instance.windows
    home = service_end(arrival, opens, service) + back
    blocked[Cause.NO_WAY] = np.isinf(there + back)
    blocked[Cause.CLOSED] = exceeds(arrival, closes)
    loaded = np.maximum(instance.loading.opens, vehicle.opens) + there
    is_late = exceeds(loaded, closes) | exceeds(loaded + service + back, vehicle.closes)
    blocked[Cause.UNAVAILABLE] = is_late & (instance.loading.opens > vehicle.opens)
    blocked[Cause.SHIFT] = exceeds(there + service + back, vehicle.shift)
    blocked[Cause.HOURS] = exceeds(home, vehicle.closes)
    waits = exceeds(home - vehicle.opens, vehicle.shift) & (not instance.goal.late_start)
    blocked[Cause.WAITING] = waits
    later = float(home.max(where=waits & np.isfinite(home), initial=0)) - vehicle.shift
    return [Obstacle(flags, cause, vehicle, later) for cause, flags in blocked.items()]


def _direct(instance: Instance, depot: int, inward: bool) -> Floats:
    return instance.roads.legs_at(depot, inward)


def _shortest(instance: Instance, depot: int, inward: bool) -> Floats:
    """Between a depot and every node, by road and air, with Dijkstra's method."""
    ways = [instance.roads, instance.flights] if instance.flyable.any() else [instance.roads]
    known, settled = np.full(len(ways[0]), np.inf), np.zeros(len(ways[0]), bool)
    known[depot] = 0
    for _ in range(len(known)):
        node = int(np.where(settled, np.inf, known).argmin())
        for times in ways:
            known = np.minimum(known, known[node] + times.legs_at(node, inward))
        settled[node] = True
    return known


def cut_off(instance: Instance, longest: float) -> tuple[int, bool] | None:
    """A customer that no roads or sortie of up to some time can serve, and if it is reached."""
    roads = instance.truck_times <= longest
    there, back = _reachable(roads), _reachable(roads.T)
    served = np.flatnonzero(there & back)
    for customer in np.flatnonzero(~(there & back)).tolist():
        launch = served[instance.drone_times[served, customer].argmin()]
        rendezvous = served[instance.drone_times[customer, served].argmin()]
        time = flight_time(instance, launch, customer, rendezvous)
        if not instance.stops.battery:  # A battery model may allow any flight.
            time = sortie_time(instance, launch, 0, time)
        if not (instance.flyable[customer] and time <= longest):
            return customer, bool(there[customer])
    return None


def _reachable(roads: Flags) -> Flags:
    reached = np.arange(len(roads)) == 0
    frontier = reached
    while frontier.any():
        frontier = roads[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return reached
