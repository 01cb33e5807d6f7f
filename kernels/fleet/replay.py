"""Timing a plan from start to end, with no rings and no tables. This runs on the CPU.

Here a plan is a list of *codes*, one for each job. A code of the kind START ends each route.
"""

from typing import NamedTuple

import numpy as np

from ..jit import portable
from ..layout import NEVER, Array
from .layout import (
    DRIVE,
    FAULT,
    FLY,
    HOME,
    IDLE,
    LAUNCH,
    RECOVER,
    RELOAD,
    RETURN,
    START,
    Fleet,
    Rules,
    home_of,
    record,
    reload_of,
    rest_of,
    row_count,
    start_of,
)
from .rows import CONTRARY, FURTHER, ROW_MASK, kind_in
from .rules.cargo import weigh
from .rules.flight import flight_until, no_flight
from .rules.leeway import OVER, first_trial, next_trial
from .rules.load import has_parcel, overload, take_on
from .rules.release import find_windows
from .rules.time import (
    Task,
    close_route,
    departing,
    last_deadline,
    latest_start,
    perform,
    setting_out,
    time_taken,
)
from .travel import collect, leg_after, length_of, travel_cost

KIND_MASK, CONTRARY_CODE, NODE_SHIFT = 15, 16, 5
TIMED = record(  # A job of a list; `code`, `travel` and `length` are given.
    code=np.int32,
    travel=np.int32,
    length=np.int32,
    previous=np.int32,  # With the code that ends it, a route is a ring as in a chain.
    next=np.int32,
    kind=np.int32,
    node=np.int32,
    here=np.int32,
    away=np.int32,
    state=np.int32,
    wait=np.int32,
    took=np.int32,
    latest=np.int32,  # when it has to end
    gap=np.int32,
    time=np.int64,  # at its end, since the truck left
)


class Listing(NamedTuple):
    """A plan's jobs, with rows of cargo if trips are followed; and its routes."""

    jobs: Array
    cargo: Array
    routes: Array


@portable
def task_in(rules: Rules, plan: Listing, at: int) -> Task:
    job, ready, ready_by = plan.jobs[at], 0, NEVER
    if rules.cargo:
        ready, ready_by = plan.cargo[at].ready, plan.cargo[at].ready_by
    return Task(job.kind, job.node, job.travel, job.code & CONTRARY_CODE, ready, ready_by)


@portable
def make_ring(jobs: Array, first: int) -> int:
    """Of the route that begins at some place; returns the place of its end."""
    at = first
    while True:
        job = jobs[at]
        job.kind, job.node = job.code & KIND_MASK, job.code >> NODE_SHIFT
        job.previous, job.next = at - 1, at + 1
        if job.kind == START:
            job.next, jobs[first].previous = first, at
            return at
        at += 1


@portable
def replay_route(
    rules: Rules,
    sites: Array,
    worths: Array,
    truck: Array,
    plan: Listing,
    start: Task,
    at: int,
    route: Array,
) -> None:
    """Time the jobs from some place in the list on."""
    jobs, driver = plan.jobs, departing(rules, truck, start.ready, start.ready_by)
    route.duration = time_taken(rules, setting_out(rules, truck), driver) if rules.timed else 0
    route.late = driver.late
    route.travel = route.load = route.faults = 0
    route.worth = route.idle = route.unmet = route.delay = 0
    while jobs[at].kind != START:
        job, task, flight = jobs[at], task_in(rules, plan, at), no_flight()
        if (task.kind == RECOVER) | (task.kind == FLY):
            flight = flight_until(rules, sites, jobs, at)[0]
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


@portable
def replay(rules: Rules, sites: Array, worths: Array, trucks: Array, plan: Listing) -> None:
    jobs, first = plan.jobs, 0
    for number in range(len(trucks)):
        truck, route, end = trucks[number], plan.routes[number], make_ring(jobs, first)
        if rules.cargo:
            find_windows(sites, truck, jobs, plan.cargo, end)
        window, trial = task_in(rules, plan, end), first_trial()
        while trial.number != OVER:
            start = Task(START, 0, 0, 0, max(window.ready, trial.ready), window.ready_by)
            replay_route(rules, sites, worths, truck, plan, start, first, route)
            trial = next_trial(rules, truck, route, trial)
        route.overload = overload(truck, route.load)
        if rules.cargo:
            route.overload = weigh(sites, truck, jobs, plan.cargo, end)
        latest = last_deadline(truck)
        for at in range(end - 1, first - 1 if rules.timed else end, -1):
            jobs[at].latest = latest
            task = task_in(rules, plan, at)
            latest = latest_start(rules, sites, truck, task, jobs[at].here, latest)
        first = end + 1


@portable
def last_flown(stops: Array, launch: int, customer_rows: int) -> int:
    """The last customer of a flight that has been listed."""
    following = stops[launch] & ROW_MASK
    while following < customer_rows and following & 1 == 0 and stops[following + 1] == FURTHER:
        launch, following = following, stops[following] & ROW_MASK
    return launch >> 1


@portable
def list_route(
    fleet: Fleet, stops: Array, jobs: Array, truck_of: Array, number: int, at: int
) -> int:
    """List one truck's ring from some place on. Returns the place behind it, or 0 for no route."""
    truck, start, customer_rows = fleet.trucks[number], start_of(fleet, number), start_of(fleet, 0)
    here, state, is_home, may_rest = truck.start, IDLE * truck.may_idle, False, truck.rest >= 0
    job, kind, node, owed = stops[start] & ROW_MASK, START, 0, 0  # The last is a reloading's row.
    while job != start:
        may_fly_on, last = (kind == LAUNCH) | (kind == FLY), node
        if job == home_of(fleet, number) and not is_home:
            is_home, node = True, truck.end
        elif reload_of(fleet, 0) <= job < row_count(fleet) and truck_of[job] < 0:
            truck_of[job], node = number, truck.start
        elif job == rest_of(fleet, number) and may_rest:
            may_rest, node = False, 0
        elif 2 <= job < customer_rows and truck_of[job] < 0:
            truck_of[job], node = number, job >> 1
        else:
            return 0
        kind = kind_in(fleet, stops, number, job)
        if (kind == RECOVER and truck_of[job - 1] != number) or (DRIVE <= kind < HOME and is_home):
            return 0
        if (kind == LAUNCH) | (kind == FLY) and fleet.sites[node].drop == NEVER:
            return 0
        is_out_of_turn = job != owed if kind == RELOAD else kind >= DRIVE and owed != 0
        if is_out_of_turn or (kind == FLY and not may_fly_on):
            return 0
        owed = job + 1 if kind == RETURN else 0 if kind == RELOAD else owed
        if kind == RECOVER and fleet.rules.multidrop:
            last = last_flown(stops, job - 1, customer_rows)
        contrary = CONTRARY_CODE if stops[job] >= CONTRARY else 0
        jobs[at].code = (node << NODE_SHIFT) + contrary + kind
        jobs[at].travel = leg_after(fleet, kind, node, here, state, last)
        jobs[at].length = length_of(fleet, kind, node, here, state)
        here = node if kind >= DRIVE else here
        state = 0 if has_parcel(kind) or kind == RETURN else state
        at, job = at + 1, stops[job] & ROW_MASK
    jobs[at].code = START
    return at + 1 if is_home else 0


@portable
def list_jobs(fleet: Fleet, stops: Array, jobs: Array, truck_of: Array) -> int:
    """List a chain's plan, with its legs. Returns the number of codes; or 0, unless the rings hold
    each customer once who is needed or has a row, and each recovery behind its launch."""
    count = 0
    for row in range(row_count(fleet)):
        truck_of[row] = -1
    for truck in range(len(fleet.trucks)):
        count = list_route(fleet, stops, jobs, truck_of, truck, count)
        if count == 0:
            return 0
    for row in range(2, start_of(fleet, 0)):
        is_needed = row & 1 == 0 and not fleet.sites[row >> 1].optional
        is_further = fleet.rules.multidrop and row & 1 and stops[row] == FURTHER
        if truck_of[row - 1 if is_further else row] < 0 and (stops[row] or is_needed):
            return 0
    return count
