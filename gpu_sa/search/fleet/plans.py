"""A fleet's whole plan as one array: every truck's codes, and last the levels of the prices.

`kernels/fleet/replay.py` has the codes. Checkpoints store plans in this form.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...host.evaluate.replay import with_trucks
from ...host.model.instance import Instance
from ...host.model.plan import Activity, Plan, Route, served_by
from ...host.model.vehicles import VehicleType
from ...kernels.fleet.cpu import replay_plan
from ...kernels.fleet.layout import (
    ANY,
    CARGO,
    DRIVE,
    FLY,
    HOME,
    LAUNCH,
    LIMITS,
    RECOVER,
    RELOAD,
    REST,
    RETURN,
    ROUTE,
    START,
    UNSERVED,
)
from ...kernels.fleet.prices import FIRST_LEVEL, HIGHEST_LEVEL
from ...kernels.fleet.replay import CONTRARY_CODE, KIND_MASK, NODE_SHIFT, TIMED, Listing
from ...kernels.layout import NEVER, Array
from .staging import FleetStaging

KINDS = {"drive": DRIVE, "launch": LAUNCH, "fly": FLY, "recover": RECOVER, "reload": RELOAD}
VERBS = {kind: verb for verb, kind in KINDS.items()}
VERBS |= {RETURN: "drive", HOME: "drive", REST: "break"}


class Replayed(NamedTuple):
    """A plan with its times. The first four have an entry for each code, in which a depot is 0."""

    codes: Array
    kinds: Array
    nodes: Array
    jobs: Array
    routes: Array
    levels: Array
    cost: int

    @property
    def serves(self) -> Array:
        """For each code, whether it has a parcel."""
        return _serving(self.kinds)

    @property
    def used(self) -> int:
        """The trucks that serve someone."""
        return int((np.diff(np.flatnonzero(self.kinds == START), prepend=-1) > 2).sum())

    def breaks_limits(self, trucks: Array) -> Array:
        """For each route."""
        routes = self.routes
        longest = np.minimum(trucks["due"], trucks["shift"] + routes["delay"])
        is_over = (routes["duration"] > longest) | (routes["overload"] > 0)
        return is_over | (routes["late"] > 0) | (routes["faults"] > 0)


def _serving(kinds: Array) -> Array:
    return (kinds == DRIVE) | (kinds == LAUNCH) | (kinds == FLY)


def blank_listing(staging: FleetStaging, codes: int, trucks: int) -> Listing:
    cargo = np.zeros(codes if staging.rules.cargo else 1, CARGO)
    return Listing(np.zeros(codes, TIMED), cargo, np.zeros(trucks, ROUTE))


def replayed(staging: FleetStaging, plan: Array) -> Replayed:
    codes, tables, trucks = plan[:-LIMITS], staging.tables, staging.trucks
    kinds, nodes = codes & KIND_MASK, codes >> NODE_SHIFT
    # Where the truck is after each job. The end of a route has the next truck at its depot.
    places = nodes.copy()
    places[kinds == HOME], places[kinds == START] = trucks["end"], np.roll(trucks["start"], -1)
    at_depot = (kinds == RETURN) | (kinds == RELOAD)
    if staging.rules.reloads:
        places[at_depot] = trucks["start"][np.cumsum(kinds == START)[at_depot]]
    moved = np.maximum.accumulate(np.where(kinds >= START, np.arange(len(codes)), -1))
    here = places[np.append(-1, moved[:-1])]
    jobs, _, routes = listing = blank_listing(staging, len(codes), len(trucks))
    jobs["code"] = np.where(at_depot | (kinds == HOME), codes + (places << NODE_SHIFT), codes)
    jobs["travel"] = tables.roads(here, places)
    if staging.rules.drones:
        jobs["travel"][kinds < REST] = tables.flights(*_flown_legs(staging, kinds, nodes, here))
    if staging.rules.unlike:
        served = np.cumsum(_serving(kinds) | at_depot)[kinds == HOME]
        idle = np.flatnonzero(kinds == HOME)[np.diff(served, prepend=0) == 0]
        jobs["travel"][idle] = jobs["travel"][kinds == REST] = 0
        if staging.rules.metered and tables.whole:
            jobs["length"] = np.where(kinds >= DRIVE, tables.whole.lengths[here, places], 0)
            jobs["length"][idle] = 0
    cost = replay_plan(staging.rules, staging.sites, staging.worths, trucks, listing)
    jobs["here"][jobs["here"] > staging.customers] = 0
    return Replayed(codes, kinds, nodes, jobs, routes, plan[-LIMITS:], cost)


def _flown_legs(
    staging: FleetStaging, kinds: Array, nodes: Array, here: Array
) -> tuple[Array, Array]:
    """From where to where, for each code of a flight. `here` is where the truck is."""
    kinds, nodes, here = (own[kinds < REST] for own in (kinds, nodes, here))
    last = np.arange(len(staging.sites))  # of a flight's customers, by its first
    ends = (kinds == FLY) & (np.roll(kinds, -1) != FLY)
    launches = np.maximum.accumulate(np.where(kinds == LAUNCH, np.arange(len(kinds)), 0))
    last[nodes[launches[ends]]] = nodes[ends]
    origins = np.select([kinds == LAUNCH, kinds == FLY], [here, np.roll(nodes, 1)], last[nodes])
    return origins, np.where(kinds == RECOVER, here, nodes)


def of_routes(
    staging: FleetStaging, routes: Sequence[Any], levels: Array = (FIRST_LEVEL,) * LIMITS
) -> Array:
    """From the codes of the first trucks."""
    idle = [[HOME]] * (len(staging.trucks) - len(routes))
    pieces = [piece for route in (*routes, *idle) for piece in (route, [START])]
    return np.concatenate([*pieces, levels]).astype(np.int32)


def of_stops(staging: FleetStaging, routes: Sequence[Any]) -> Array:
    """From the customers of the first trucks. Only a parked one has them flown to."""
    codes = []
    for route, truck in zip(routes, staging.trucks, strict=False):
        nodes, parked = np.array(route, np.int32), truck.parked
        flown = (staging.sites["drop"][nodes] < NEVER) & bool(parked)
        flights = np.add.outer(nodes[flown] << NODE_SHIFT, (LAUNCH, RECOVER))
        # A parked truck cannot drive, but even a broken plan has to hold all that are needed.
        driven = ~flown & ~((staging.sites["optional"][nodes] > 0) & bool(parked))
        drives = (nodes[driven] << NODE_SHIFT) + DRIVE
        if truck.reload >= 0:
            firsts = _later_trips(staging.sites[nodes], truck.holds)
            drives = np.insert(drives, np.repeat(firsts, 2), np.tile([RETURN, RELOAD], len(firsts)))
        codes.append(np.append(flights, drives))
    return of_routes(staging, [np.append(route, HOME) for route in codes])


def _later_trips(sites: Array, holds: Array) -> Array:
    """The places at which a truck that serves some sites in turn has to reload first."""
    firsts, peak, picked_up = [], 0 * holds, 0 * holds
    for at, (delivery, pickup) in enumerate(zip(sites["delivery"], sites["pickup"], strict=True)):
        picked_up = picked_up + pickup
        peak = np.maximum(peak + delivery, picked_up)
        if at and (peak > holds).any():
            firsts.append(at)
            peak, picked_up = np.maximum(delivery, pickup), pickup + 0 * holds
    return np.array(firsts, int)


def used_routes(instance: Instance, plan: Plan) -> list[Route]:
    """Those that serve someone, each with its truck."""
    return [route for route in with_trucks(instance, plan.routes) if served_by(route.jobs)]


def of_plan(staging: FleetStaging, given: Plan) -> Array:
    """A plan's jobs, with its services where the chain can have them."""
    garage, used = staging.garage, used_routes(staging.tables.instance, given)
    places = garage.places([int(garage.model_of[route.truck]) for route in used], garage.staged)
    routes: list[list[tuple[int, bool]]] = [[(HOME, False)]] * len(staging.trucks)
    number = np.argsort(staging.nodes).tolist()
    for place, route in zip(places, used, strict=True):
        routes[place] = _coded(staging, number, route)
    plan = of_routes(staging, [[code for code, _ in route] for route in routes])
    unserved = [waiting for route in routes for _, waiting in [*route, (START, False)]]
    for _ in unserved if staging.rules.serves == ANY else ():  # A turn mends a job of each route.
        times = replayed(staging, plan)
        differs = (times.jobs["state"] & UNSERVED > 0) != unserved
        if len(wrong := np.flatnonzero((times.kinds < REST) & differs)) == 0:
            break
        _, firsts = np.unique(np.cumsum(times.kinds == START)[wrong], return_index=True)
        plan[wrong[firsts]] ^= CONTRARY_CODE
    return plan


def _coded(staging: FleetStaging, number: list[int], route: Route) -> list[tuple[int, bool]]:
    """Each code, and whether the stop has yet to be served after it."""
    codes: list[tuple[int, bool]] = []
    waiting, at_depot, last_drive = False, True, 0
    for verb, node in route.jobs:
        is_stop = 0 < number[node] <= staging.customers
        waiting = is_stop if verb == "drive" else waiting and verb != "serve"
        if verb == "drive":
            at_depot, last_drive = not is_stop, len(codes)
        if verb == "break":
            codes.append((REST + CONTRARY_CODE * (waiting or at_depot), waiting))
        elif verb == "reload":
            codes[last_drive] = RETURN, False
            codes.append((RELOAD, False))
        elif verb != "serve":
            codes.append(((number[node] << NODE_SHIFT) + KINDS[verb] if is_stop else HOME, waiting))
    return codes if any(code == HOME for code, _ in codes) else [*codes, (HOME, False)]


def as_plan(staging: FleetStaging, plan: Array) -> Plan:
    """Each route leaves when the chain has it leave. Of equal trucks, the first are used."""
    instance, times, garage = staging.tables.instance, replayed(staging, plan), staging.garage
    ends = np.flatnonzero(times.kinds == START)
    unserved = (times.jobs["state"] & UNSERVED > 0) & (times.jobs["here"] > 0)
    steps = np.column_stack([times.kinds, staging.nodes[times.nodes], unserved]).tolist()
    firsts = np.append(0, ends[:-1] + 1)
    used = np.flatnonzero(ends - firsts > 1)
    models = staging.trucks["model"][used].tolist()
    routes = []
    trucks = garage.places(models, np.arange(instance.vehicles.trucks))
    for at, truck in zip(used, trucks, strict=True):
        vehicle, delay = instance.vehicle(truck), int(times.routes[at]["delay"])
        start = (staging.trucks[at]["leaves"] + delay) / staging.ticks if delay else vehicle.opens
        jobs = _jobs(vehicle, steps[firsts[at] : ends[at]])
        routes.append(Route(jobs, truck=truck, start=float(start), origin=vehicle.start))
    return Plan.of(sorted(routes, key=lambda route: route.truck or 0))


def _jobs(vehicle: VehicleType, steps: list[list[int]]) -> list[Activity]:
    """From each code's kind and node, and whether its stop has yet to be served after it."""
    jobs: list[Activity] = []
    here, waiting = vehicle.start, False
    for kind, node, unserved in steps:
        if waiting and (kind >= DRIVE or not unserved):
            jobs.append(Activity("serve", here))
        waiting = bool(unserved)
        if kind == HOME and (vehicle.end is None or vehicle.parked):
            continue
        here = {DRIVE: node, RETURN: vehicle.start, HOME: vehicle.end or 0}.get(kind, here)
        jobs.append(Activity(VERBS[kind], node if kind < REST else here))
        if kind == DRIVE and not unserved:
            jobs.append(Activity("serve", here))
    return jobs


def is_plan(staging: FleetStaging, plan: Array) -> bool:
    """Whether any array serves those that it must, once, in routes fit for compiled code."""
    if plan.dtype != np.int32 or plan.ndim != 1 or len(plan) <= LIMITS or plan.min() < 0:
        return False
    codes = plan[:-LIMITS]
    kinds, nodes = codes & KIND_MASK, codes >> NODE_SHIFT
    if plan[-LIMITS:].max() > HIGHEST_LEVEL or codes[-1] != START:
        return False
    if not np.isin(kinds, [*VERBS, START]).all() or nodes[(kinds >= REST) & (kinds != DRIVE)].any():
        return False
    route, place = np.cumsum(kinds == START) - (kinds == START), np.arange(len(codes))
    homes, drives = place[kinds == HOME], place[(kinds == DRIVE) | (kinds == RETURN)]
    launches, recoveries = (
        place[kinds == kind][nodes[kinds == kind].argsort()] for kind in (LAUNCH, RECOVER)
    )
    served = np.bincount(
        nodes[_serving(kinds)].clip(max=staging.customers + 1), minlength=staging.customers + 2
    )
    needed, rests = staging.sites["optional"][1 : staging.customers + 1] == 0, route[kinds == REST]
    flown, turns = (kinds == LAUNCH) | (kinds == FLY), kinds[kinds >= RELOAD]
    return bool(
        np.array_equal(turns == RETURN, np.roll(turns, -1) == RELOAD)
        and (staging.rules.reloads or RETURN not in turns)
        and (staging.rules.multidrop or FLY not in kinds)
        and np.roll(flown, 1)[kinds == FLY].all()
        and np.array_equal(route[homes], np.arange(len(staging.trucks)))
        and route[-1] == len(homes) - 1
        and served[0] == served[-1] == 0
        and ((needed <= served[1:-1]) & (served[1:-1] <= 1)).all()
        and (np.diff(rests) > 0).all()
        and (staging.trucks["rest"][rests] >= 0).all()
        and np.array_equal(nodes[launches], nodes[recoveries])
        and (staging.sites["drop"][nodes[flown]] < NEVER).all()
        and ((launches < recoveries) & (route[launches] == route[recoveries])).all()
        and (drives < homes[route[drives]]).all()
    )
