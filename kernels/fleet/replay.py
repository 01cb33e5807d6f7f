"""Timing a plan from start to end, with no rings and no tables. This runs on the CPU.

Here a plan is a list of *codes*, one for each job. A code of the kind START ends each route.
"""

import numpy as np

from ..jit import portable
from ..layout import NEVER, Array
from .layout import (
    DRIVE,
    FAULT,
    IDLE,
    LAUNCH,
    RECOVER,
    START,
    Fleet,
    Rules,
    home_of,
    record,
    rest_of,
    start_of,
)
from .rows import CONTRARY, ROW_MASK, kind_in
from .rules.load import has_parcel, take_on
from .rules.time import (
    Flight,
    Task,
    close_route,
    last_deadline,
    latest_start,
    perform,
    setting_out,
    time_taken,
)
from .travel import collect, leg_of, length_of, travel_cost

KIND_MASK, CONTRARY_CODE, NODE_SHIFT = 7, 8, 4
TIMED = record(  # A job of a list; `code`, `travel` and `length` are given.
    code=np.int32,
    travel=np.int32,
    length=np.int32,
    here=np.int32,
    away=np.int32,
    state=np.int32,
    wait=np.int32,
    took=np.int32,
    latest=np.int32,  # when it has to end
    gap=np.int32,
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
    return Flight(jobs[at].here, jobs[at].travel, jobs[at].wait, elapsed, jobs[at].gap)


@portable
def replay_route(
    rules: Rules, sites: Array, worths: Array, truck: Array, jobs: Array, at: int, route: Array
) -> int:
    """Time the jobs from some place in the list on; returns the place of the route's end."""
    route.duration = route.travel = route.late = route.load = route.faults = 0
    route.worth = route.idle = route.unmet = route.delay = 0
    driver = setting_out(rules, truck)
    while jobs[at].code & KIND_MASK != START:
        job, task = jobs[at], task_in(jobs[at])
        flight = flight_in(jobs, at) if task.kind == RECOVER else Flight(0, 0, 0, 0, 0)
        after = perform(rules, sites, truck, driver, task, flight)
        job.took = time_taken(rules, driver, after)
        route.duration += job.took
        route.travel += travel_cost(rules, truck, task.kind, task.travel, job.length)
        route.late += after.late
        route.faults += after.state >= FAULT
        if has_parcel(task.kind):
            take_on(sites[task.node], route, 1)
            if rules.picky:
                collect(worths, sites[task.node], truck, route, 1)
        job.here = after.here
        job.away = after.away
        job.state = after.state
        job.wait = after.wait
        job.gap = after.leeway.gap
        job.time = route.duration
        driver, at = after, at + 1
    if rules.unlike:
        close_route(rules, truck, route, driver)
    return at


@portable
def replay(
    rules: Rules, sites: Array, worths: Array, trucks: Array, jobs: Array, routes: Array
) -> None:
    first = 0
    for number in range(len(trucks)):
        truck = trucks[number]
        end = replay_route(rules, sites, worths, truck, jobs, first, routes[number])
        latest = last_deadline(truck)
        for at in range(end - 1, first - 1 if rules.timed else end, -1):
            jobs[at].latest = latest
            latest = latest_start(rules, sites, truck, task_in(jobs[at]), jobs[at].here, latest)
        first = end + 1


@portable
def list_route(
    fleet: Fleet, stops: Array, jobs: Array, truck_of: Array, number: int, at: int
) -> int:
    """List one truck's ring from some place on. Returns the place behind it, or 0 for no route."""
    truck, start, customer_rows = fleet.trucks[number], start_of(fleet, number), start_of(fleet, 0)
    here, state, is_home, may_rest = truck.start, IDLE * truck.may_idle, False, truck.rest >= 0
    job = stops[start] & ROW_MASK
    while job != start:
        if job == home_of(fleet, number) and not is_home:
            is_home, node = True, truck.end
        elif job == rest_of(fleet, number) and may_rest:
            may_rest, node = False, 0
        elif 2 <= job < customer_rows and truck_of[job] < 0:
            truck_of[job], node = number, job >> 1
        else:
            return 0
        kind = kind_in(fleet, stops, number, job)
        if (kind == RECOVER and truck_of[job - 1] != number) or (kind == DRIVE and is_home):
            return 0
        if kind == LAUNCH and fleet.sites[node].drop == NEVER:
            return 0
        contrary = CONTRARY_CODE if stops[job] >= CONTRARY else 0
        jobs[at].code = (node << NODE_SHIFT) + contrary + kind
        jobs[at].travel = leg_of(fleet, kind, node, here, state)
        jobs[at].length = length_of(fleet, kind, node, here, state)
        here = node if kind >= DRIVE else here
        state = 0 if has_parcel(kind) else state
        at, job = at + 1, stops[job] & ROW_MASK
    jobs[at].code = START
    return at + 1 if is_home else 0


@portable
def list_jobs(fleet: Fleet, stops: Array, jobs: Array, truck_of: Array) -> int:
    """List a chain's plan, with its legs. Returns the number of codes; or 0, unless the rings hold
    each customer once who is needed or has a row, and each recovery behind its launch."""
    count = 0
    for row in range(start_of(fleet, 0)):
        truck_of[row] = -1
    for truck in range(len(fleet.trucks)):
        count = list_route(fleet, stops, jobs, truck_of, truck, count)
        if count == 0:
            return 0
    for row in range(2, start_of(fleet, 0)):
        is_needed = row & 1 == 0 and not fleet.sites[row >> 1].optional
        if truck_of[row] < 0 and (stops[row] or is_needed):
            return 0
    return count
