"""Making a plan's structure sound again, after its stops or trucks have changed.

The result serves every stop that it must, but may break limits.
"""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ..evaluate import battery, load
from ..evaluate.replay import replay, with_trucks
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.matching import GONE
from ..model.plan import Activity, Plan, Route, served_by, trips_of
from ..model.vehicles import VehicleType
from .soundness import has_work, sound

DEAR = 1e12  # a detour over a missing road, or with a truck that may not or cannot
Routes = dict[int, list[Activity]]  # by truck


def repaired(
    instance: Instance,
    routes: list[Route],
    grounds: bool = False,
    standing: Mapping[int, int] = {},
    loaded: Collection[int] = (),
) -> Plan:
    """Routes may hold GONE. `grounds` also gives the truck the flights that drain the battery.

    Nothing is put among the first activities of a truck that are `standing`, and no parcel that is
    `loaded` is left out.
    """
    known = with_trucks(instance, [r for r in routes if r.truck != GONE and r.jobs])
    kept = {
        route.truck or 0: [
            job for _, job in sound(instance, instance.vehicle(route.truck), route.jobs)
        ]
        for route in known
        if (route.truck or 0) < instance.vehicles.trucks
    }
    while grounds and (weak := weak_flights(instance, _plan(instance, kept))):
        kept = {k: [job for job in jobs if job.node not in weak] for k, jobs in kept.items()}
    served = {node for jobs in kept.values() for node in served_by(jobs)}
    for node in [*np.flatnonzero(instance.needed).tolist(), *loaded]:
        if node not in served:
            _insert(instance, kept, node, standing)
            served.add(node)
    return _plan(instance, kept)


def weak_flights(instance: Instance, plan: Plan) -> list[int]:
    """The customers of the flights that drain the battery."""
    flights = replay(instance, plan).flights
    return [node for f in flights if battery.is_weak(instance, f) for node in f.sortie.customers]


def _insert(instance: Instance, routes: Routes, node: int, standing: Mapping[int, int]) -> None:
    """Where the road is shortest, among the trucks that may take it and have room."""
    allowed = instance.stops.allowed
    may_serve = np.full(instance.vehicles.trucks, True) if allowed is None else allowed[node]
    is_idle = may_serve.copy()
    is_idle[list(routes)] = False
    idle = np.flatnonzero(is_idle)
    idle = idle[np.unique(instance.type_of[idle], return_index=True)[1]]  # One of a type will do.
    trucks, options = sorted({0, *routes, *idle.tolist()}), []
    for truck in trucks:
        vehicle = instance.vehicle(truck)
        jobs = routes.get(truck) or [job for _, job in sound(instance, vehicle, [])]
        for cost, at, added in _ways_in(instance, vehicle, jobs, node):
            cost += 10 * DEAR * (not may_serve[truck]) + 100 * DEAR * (at < standing.get(truck, 0))
            options.append((cost, truck, at, added, jobs))
    _, truck, at, added, jobs = min(options)
    routes[truck] = [*jobs[:at], *added, *jobs[at:]]


def _ways_in(
    instance: Instance, vehicle: VehicleType, jobs: list[Activity], node: int
) -> Iterator[tuple[float, int, list[Activity]]]:
    """What each costs, and which activities it puts at which place."""
    if vehicle.parked:  # Only if no truck will do.
        is_possible = instance.flyable[node] or instance.vehicle(0).parked
        cost = DEAR * (2 if is_possible else 1000) + len(jobs)
        yield cost, len(jobs), [Activity("launch", node), Activity("recover", node)]
        return
    visit, (first, last) = [Activity("drive", node), Activity("serve", node)], instance.loading
    places, detours = _detours(instance, vehicle, jobs, node)
    for trip in trips_of(jobs) or [range(0)]:
        parcels = served_by(jobs[trip.start : trip.stop])
        has_room = load.fits(load.least_room(instance, [*parcels, node]), vehicle.capacity)
        is_in_time = first[[*parcels, node]].max() <= last[[*parcels, node]].min()
        is_in_trip = (places >= trip.start) & ((places < trip.stop) | (trip.stop == len(jobs)))
        for at, detour in zip(places[is_in_trip].tolist(), detours[is_in_trip], strict=True):
            yield detour + DEAR * (not has_room) + 3 * DEAR * (not is_in_time), at, visit
    if vehicle.reload is not None and served_by(jobs) and vehicle.end == vehicle.start:
        depot = vehicle.start
        cost = min(instance.roads[depot, node] + instance.roads[node, depot], DEAR)
        yield cost, len(jobs), [Activity("reload", depot), *visit, Activity("drive", depot)]


def _detours(
    instance: Instance, vehicle: VehicleType, jobs: list[Activity], node: int
) -> tuple[NDArray[np.int_], Floats]:
    """The places at which a truck could turn off to a stop, and the road that each adds."""
    places = [at for at, job in enumerate(jobs) if job.verb == "drive"]
    stops, roads = np.array([vehicle.start, *(jobs[at].node for at in places)]), instance.roads
    there, on = roads[stops, node].clip(max=DEAR), roads[node, stops[1:]].clip(max=DEAR)
    detours = there[:-1] + on - roads[stops[:-1], stops[1:]].clip(max=DEAR)
    if vehicle.end is None:
        return np.array([*places, len(jobs)]), np.append(detours, there[-1])
    return np.array(places), detours


def _plan(instance: Instance, routes: Routes) -> Plan:
    used = [Route(jobs, truck=truck) for truck, jobs in sorted(routes.items()) if has_work(jobs)]
    return Plan.of(with_trucks(instance, used))
