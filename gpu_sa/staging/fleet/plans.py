"""A fleet's whole plan as one array: every truck's codes, and last the levels of the prices.

`kernels/fleet/replay.py` has the codes. Checkpoints store plans in this form.
"""

from typing import NamedTuple

import numpy as np

from ...host.plan import Job, Plan
from ...kernels.fleet.costs import FIRST_LEVEL, HIGHEST_LEVEL
from ...kernels.fleet.cpu import replay_plan
from ...kernels.fleet.layout import (
    ANY,
    DRIVE,
    HOME,
    LAUNCH,
    LIMITS,
    RECOVER,
    ROUTE,
    START,
    UNSERVED,
)
from ...kernels.fleet.replay import CONTRARY_CODE, KIND_MASK, NODE_SHIFT, TIMED
from ...kernels.layout import NEVER, Array
from .instance import FleetStaging

VERBS = {DRIVE: "drive", HOME: "drive", LAUNCH: "launch", RECOVER: "recover"}
KINDS = {"drive": DRIVE, "launch": LAUNCH, "recover": RECOVER}


class Replayed(NamedTuple):
    """A plan with its times. The first three have an entry for each code."""

    kinds: Array
    nodes: Array
    jobs: Array
    routes: Array
    levels: Array
    cost: int

    @property
    def used(self) -> int:
        """The trucks that serve someone."""
        return int((np.diff(np.flatnonzero(self.kinds == START), prepend=-1) > 2).sum())


def replayed(staging: FleetStaging, plan: Array) -> Replayed:
    codes, tables = plan[:-LIMITS], staging.tables
    kinds, nodes = codes & KIND_MASK, codes >> NODE_SHIFT
    # Where the truck is before each job. The end of a route leaves the next truck at the depot.
    moved = np.maximum.accumulate(np.where(kinds >= START, np.arange(len(codes)), -1))
    here = nodes[np.append(-1, moved[:-1])]
    jobs, routes = np.zeros(len(codes), TIMED), np.zeros(len(staging.trucks), ROUTE)
    jobs["code"], jobs["travel"] = codes, tables.roads(here, nodes)
    if staging.rules.drones:
        out, back = kinds == LAUNCH, kinds == RECOVER
        jobs["travel"][out] = tables.flights(here[out], nodes[out])
        jobs["travel"][back] = tables.flights(nodes[back], here[back])
    cost = replay_plan(staging.rules, staging.sites, staging.trucks, jobs, routes)
    return Replayed(kinds, nodes, jobs, routes, plan[-LIMITS:], cost)


def of_routes(staging: FleetStaging, routes: list[Array]) -> Array:
    """From the codes of each truck that is used."""
    idle = [[HOME]] * (len(staging.trucks) - len(routes))
    pieces = [piece for route in (*routes, *idle) for piece in (route, [START])]
    return np.concatenate([*pieces, [FIRST_LEVEL] * LIMITS]).astype(np.int32)


def of_stops(staging: FleetStaging, routes: list[Array]) -> Array:
    """From the customers of each truck that is used, with no flights."""
    codes = [(np.array(route, np.int32) << NODE_SHIFT) + DRIVE for route in routes]
    return of_routes(staging, [np.append(route, HOME) for route in codes])


def of_plan(staging: FleetStaging, given: Plan) -> Array:
    """A plan's drives, launches and recoveries, with its services where the chain can have them."""
    number, routes, unserved = np.argsort(staging.nodes).tolist(), [], []
    for route in (route for route in given.routes if len(route.jobs) > 1):
        codes, waiting = [], False
        for verb, node in route.jobs:
            waiting = node != 0 if verb == "drive" else waiting and verb != "serve"
            if verb != "serve":
                codes.append((number[node] << NODE_SHIFT) + (KINDS[verb] if node else HOME))
                unserved.append(waiting)
        routes.append(codes)
        unserved.append(False)
    plan = of_routes(staging, routes)
    while staging.rules.serves == ANY:  # Each turn mends at least the first job of each route.
        times = replayed(staging, plan)
        kinds, states = times.kinds[: len(unserved)], times.jobs["state"][: len(unserved)]
        wrong = np.flatnonzero((kinds < START) & ((states & UNSERVED > 0) != unserved))
        if len(wrong) == 0:
            break
        _, firsts = np.unique(np.cumsum(kinds == START)[wrong], return_index=True)
        plan[wrong[firsts]] ^= CONTRARY_CODE
    return plan


def as_plan(staging: FleetStaging, plan: Array) -> Plan:
    times = replayed(staging, plan)
    unserved_after = (times.jobs["state"] & UNSERVED > 0) & (times.jobs["here"] > 0)
    columns = times.kinds, staging.nodes[times.nodes], unserved_after
    routes: list[list[Job]] = []
    jobs: list[Job] = []
    here, waiting = 0, False
    for kind, node, unserved in zip(*(column.tolist() for column in columns), strict=True):
        if kind == START:
            routes += [jobs] if len(jobs) > 1 else []
            jobs = []
            continue
        if waiting and (kind >= DRIVE or not unserved):
            jobs.append(Job("serve", here))
        jobs.append(Job(VERBS[kind], node))
        here, waiting = node if kind >= DRIVE else here, unserved
        if kind == DRIVE and not unserved:
            jobs.append(Job("serve", here))
    return Plan.from_jobs(routes)


def is_plan(staging: FleetStaging, plan: Array) -> bool:
    """Whether any array serves each customer once, in routes that compiled code may be given."""
    if plan.dtype != np.int32 or plan.ndim != 1 or len(plan) <= LIMITS or plan.min() < 0:
        return False
    codes = plan[:-LIMITS]
    kinds, nodes = codes & KIND_MASK, codes >> NODE_SHIFT
    if plan[-LIMITS:].max() > HIGHEST_LEVEL or codes[-1] != START:
        return False
    if not np.isin(kinds, [*VERBS, START]).all() or nodes[(kinds == HOME) | (kinds == START)].any():
        return False
    route, place = np.cumsum(kinds == START) - (kinds == START), np.arange(len(codes))
    homes, drives = place[kinds == HOME], place[kinds == DRIVE]
    launches, recoveries = (
        place[kinds == kind][nodes[kinds == kind].argsort()] for kind in (LAUNCH, RECOVER)
    )
    return bool(
        np.array_equal(route[homes], np.arange(len(staging.trucks)))
        and route[-1] == len(homes) - 1
        and np.array_equal(np.sort(nodes[[*drives, *launches]]), np.arange(1, len(staging.nodes)))
        and np.array_equal(nodes[launches], nodes[recoveries])
        and (staging.sites["drop"][nodes[launches]] < NEVER).all()
        and ((launches < recoveries) & (route[launches] == route[recoveries])).all()
        and (drives < homes[route[drives]]).all()
    )
