"""Making a plan's structure sound again, after its stops or trucks have changed.

The result serves every stop that it must, but may break limits.
"""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from ..evaluate import battery, load
from ..evaluate.replay import replay, with_trucks
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.matching import GONE
from ..model.plan import Activity, Plan, Route, served_by
from ..model.vehicles import VehicleType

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
        route.truck or 0: _sound(instance, instance.vehicle(route.truck), route.jobs)
        for route in known
        if (route.truck or 0) < instance.vehicles.trucks
    }
    while grounds and (weak := weak_flights(instance, _plan(instance, kept))):
        kept = {k: [job for job in jobs if job.node not in weak] for k, jobs in kept.items()}
    served = {job.node for jobs in kept.values() for job in jobs}
    for node in [*np.flatnonzero(instance.needed).tolist(), *loaded]:
        if node not in served:
            _insert(instance, kept, node, standing)
            served.add(node)
    return _plan(instance, kept)


def weak_flights(instance: Instance, plan: Plan) -> list[int]:
    """The customers of the flights that drain the battery."""
    flights = replay(instance, plan).flights
    return [f.sortie.customer for f in flights if not battery.lasts(instance, f.battery)]


def _sound(instance: Instance, vehicle: VehicleType, jobs: list[Activity]) -> list[Activity]:
    """Without the activities that have lost their stop, their drone or their break."""
    is_stop, rules = instance.is_stop, instance.rules
    kept: list[Activity] = []
    here, is_home = vehicle.start, False
    away: dict[int, int] = {}  # by customer: where its drone left
    dropped: set[int] = set()  # the customers of flights that cannot be
    for verb, node in _put_off(jobs, rules.serves):
        if verb == "break":
            if vehicle.rest and kept:
                kept.append(Activity(verb, here))
            continue
        if verb == "drive" and node != GONE and not is_stop[node] and vehicle.end is not None:
            here, is_home = vehicle.end, True
            kept.append(Activity(verb, here))
        if node == GONE or not is_stop[node] or (vehicle.parked and verb in ("drive", "serve")):
            continue
        is_possible = True
        if verb == "drive":
            here = node
        elif verb == "launch":
            is_possible = not is_home and instance.flyable[node] and len(away) < vehicle.drones
            if is_possible:
                away[node] = here
        elif verb == "recover" and (origin := away.pop(node, None)) == here:
            is_possible = rules.depot_to_depot if is_home else rules.loops or vehicle.parked
        elif verb == "recover":
            follows_launch = rules.serves == "last" and here in away.values() and not is_home
            is_possible = origin is not None and not follows_launch
        if not is_possible:
            dropped.add(node)
        kept.append(Activity(verb, node))
    if vehicle.end is not None and not (is_home or vehicle.parked):
        kept.append(Activity("drive", vehicle.end))
    dropped |= away.keys()
    return [job for job in kept if job.node not in dropped or job.verb == "break"]


def _put_off(jobs: list[Activity], serves: str) -> list[Activity]:
    """A cancelled stop leaves its launches, recoveries and break to the next stop."""
    moved: list[Activity] = []
    waiting: list[Activity] = []
    is_gone = False
    for at, job in enumerate(jobs):
        is_gone = job.node == GONE if job.verb == "drive" else is_gone
        (waiting if is_gone else moved).append(job)
        is_unserved = (
            job.verb in ("drive", "break") and Activity("serve", job.node) in jobs[at:][:3]
        )
        if not (is_gone or (is_unserved and serves == "first")):
            moved += waiting
            waiting.clear()
    return moved + waiting


def _insert(instance: Instance, routes: Routes, node: int, standing: Mapping[int, int]) -> None:
    """Where the road is shortest, among the trucks that may take it and have room."""
    allowed, drives = instance.stops.allowed, not instance.vehicle(0).parked
    may_serve = np.full(instance.vehicles.trucks, True) if allowed is None else allowed[node]
    is_idle = may_serve.copy()
    is_idle[list(routes)] = False
    idle = np.flatnonzero(is_idle)
    idle = idle[np.unique(instance.type_of[idle], return_index=True)[1]]  # One of a type will do.
    trucks = sorted({0, *routes, *idle.tolist()})
    if not drives:
        truck = min(trucks, key=lambda k: (not may_serve[k], len(routes.get(k, ()))))
        routes.setdefault(truck, []).extend([Activity("launch", node), Activity("recover", node)])
        return
    options = []
    for truck in (k for k in trucks if not instance.vehicle(k).parked):
        vehicle = instance.vehicle(truck)
        jobs = routes.get(truck) or _sound(instance, vehicle, [])
        places, detours = _detours(instance, vehicle, jobs, node)
        has_room = load.fits(load.carried(instance, [*served_by(jobs), node]), vehicle.capacity)
        detours += DEAR * (not has_room) + 10 * DEAR * (not may_serve[truck])
        detours += 100 * DEAR * (places < standing.get(truck, 0))
        options.append((detours.min(), truck, int(places[detours.argmin()]), jobs))
    _, truck, at, jobs = min(options)
    routes[truck] = [*jobs[:at], Activity("drive", node), Activity("serve", node), *jobs[at:]]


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
    used = [Route(jobs, truck=truck) for truck, jobs in sorted(routes.items()) if served_by(jobs)]
    return Plan.of(with_trucks(instance, used))
