"""Timing a plan from start to end, with no rings and no tables. This runs on the CPU.

Here a plan is a list of *codes*, one for each job. A code of the kind START ends each route.
"""

import numpy as np

from ..jit import int32, portable
from ..layout import NEVER, Array
from .driver import (
    Driver,
    Flight,
    Task,
    first_state,
    latest_start,
    perform,
    time_taken,
    travel_cost,
)
from .layout import (
    DRIVE,
    FAULT,
    LAUNCH,
    RECOVER,
    START,
    Fleet,
    Rules,
    home_of,
    leg_of,
    record,
    start_of,
)
from .rows import CONTRARY, ROW_MASK, kind_in

KIND_MASK, CONTRARY_CODE, NODE_SHIFT = 7, 8, 4
TIMED = record(  # A job of a list; `code` and `travel` are given.
    code=np.int32,
    travel=np.int32,
    here=np.int32,
    away=np.int32,
    state=np.int32,
    wait=np.int32,
    took=np.int32,
    latest=np.int32,  # when it has to end
    time=np.int64,  # at its end, since the truck left
)


@portable
def task_in(job: Array) -> Task:
    code = job.code
    return Task(code & KIND_MASK, code >> NODE_SHIFT, job.travel, code & CONTRARY_CODE)


@portable
def flight_in(jobs: Array, recovery: int) -> Flight:
    at, elapsed, customer = recovery - 1, 0, jobs[recovery].code >> NODE_SHIFT
    while jobs[at].code >> NODE_SHIFT != customer:
        elapsed = max(min(elapsed + jobs[at].took, NEVER), -NEVER)
        at -= 1
    return Flight(jobs[at].here, jobs[at].travel, jobs[at].wait, elapsed)


@portable
def replay_route(
    rules: Rules, sites: Array, truck: Array, jobs: Array, at: int, route: Array
) -> int:
    """Time the jobs from some place in the list on; returns the place of the route's end."""
    route.duration = route.travel = route.late = route.load = route.faults = 0
    driver = Driver(truck.start, 0, first_state(rules), int32(min(truck.leaves, NEVER)), 0, 0)
    while jobs[at].code & KIND_MASK != START:
        job, task = jobs[at], task_in(jobs[at])
        flight = flight_in(jobs, at) if task.kind == RECOVER else Flight(0, 0, 0, 0)
        after = perform(rules, sites, driver, task, flight)
        job.took = time_taken(rules, driver, after)
        route.duration += job.took
        route.travel += travel_cost(rules, task.kind, task.travel)
        route.late += after.late
        route.faults += after.state >= FAULT
        if task.kind == DRIVE or task.kind == LAUNCH:
            route.load += sites[task.node].load
        job.here = after.here
        job.away = after.away
        job.state = after.state
        job.wait = after.wait
        job.time = route.duration
        driver, at = after, at + 1
    return at


@portable
def replay(rules: Rules, sites: Array, trucks: Array, jobs: Array, routes: Array) -> None:
    first = 0
    for number in range(len(trucks)):
        truck = trucks[number]
        end = replay_route(rules, sites, truck, jobs, first, routes[number])
        latest = int32(max(min(truck.leaves + truck.shift, NEVER), -NEVER))
        for at in range(end - 1, first - 1 if rules.timed else end, -1):
            jobs[at].latest = latest
            latest = latest_start(rules, sites, task_in(jobs[at]), jobs[at].here, latest)
        first = end + 1


@portable
def list_jobs(fleet: Fleet, stops: Array, jobs: Array, truck_of: Array) -> int:
    """List a chain's plan, with its legs. Returns the number of codes; or 0, unless the rings hold
    each customer once, and each recovery behind its launch."""
    customer_rows, count, served = start_of(fleet, 0), 0, 0
    for row in range(customer_rows):
        truck_of[row] = -1
    for truck in range(len(fleet.trucks)):
        start, here, is_home = start_of(fleet, truck), fleet.trucks[truck].start, False
        job = stops[start] & ROW_MASK
        while job != start:
            if job == home_of(fleet, truck) and not is_home:
                is_home, node = True, fleet.trucks[truck].end
            elif 2 <= job < customer_rows and truck_of[job] < 0:
                truck_of[job], node = truck, job >> 1
            else:
                return 0
            kind = kind_in(fleet, stops, truck, job)
            if (kind == RECOVER and truck_of[job - 1] != truck) or (kind == DRIVE and is_home):
                return 0
            if kind == LAUNCH and fleet.sites[node].drop == NEVER:
                return 0
            served += (kind == DRIVE) | (kind == RECOVER)
            contrary = CONTRARY_CODE if stops[job] >= CONTRARY else 0
            jobs[count].code = (node << NODE_SHIFT) + contrary + kind
            jobs[count].travel = leg_of(fleet, kind, node, here)
            here = node if kind >= DRIVE else here
            count, job = count + 1, stops[job] & ROW_MASK
        if not is_home:
            return 0
        jobs[count].code = START
        count += 1
    return count if served == fleet.customers else 0
