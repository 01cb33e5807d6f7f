"""Delta evaluation: a route is timed anew from each change, until only a shift in time is left."""

from ..jit import int32, int64, portable
from ..layout import LONGEST_LEG, NEVER
from .edits import new_stamp, save, travel_cost
from .layout import (
    ANY,
    BACK,
    DRIVE,
    FAULT,
    FIRST,
    HOME,
    LAST,
    LAUNCH,
    LAUNCHED,
    LOGGED,
    RATE_BITS,
    RECOVER,
    STAMP,
    START,
    UNSERVED,
    Fleet,
    Work,
)


@portable
def drained(rate: int, ticks: int) -> int:
    return (int64(rate) * ticks + ((1 << RATE_BITS) - 1)) >> RATE_BITS


@portable
def launch_time(fleet: Fleet, node: int) -> int:
    return fleet.launch if node else fleet.depot_launch


@portable
def hovers_at(fleet: Fleet, node: int) -> bool:
    return fleet.hovers if node else fleet.hovers_at_depot


@portable
def missing(leg: int) -> int:
    return NEVER if leg >= LONGEST_LEG else 0


@portable
def window(fleet: Fleet, node: int, arrival: int) -> tuple[int, int]:
    """How long one waits who arrives at some time, and how late one is."""
    if not fleet.timed:
        return int64(0), int64(0)
    return max(fleet.opens[node] - arrival, 0), max(arrival - fleet.closes[node], 0)


@portable
def may_recover(fleet: Fleet, origin: int, here: int, state: int) -> bool:
    """Whether a drone that left the node `origin` may be recovered in some state."""
    if origin == here:
        return fleet.depot_to_depot if state & BACK else fleet.loops
    return fleet.serves != LAST or state & LAUNCHED == 0


@portable
def time_between(work: Work, launch: int, recovery: int) -> int:
    time, job = int64(0), int32(work.jobs[recovery].previous)
    while job != launch:
        time += work.jobs[job].took
        job = int32(work.jobs[job].previous)
    return time


@portable
def retime(fleet: Fleet, work: Work, job: int) -> int:
    """Time a route from some job on; returns the last job that it looked at.

    It ends at a job that is as it was, once all drones that were away at the last change are back.
    A late driver's clock is put back, so that one delay is paid for once.
    """
    jobs, last = work.jobs, int32(work.jobs[job].previous)
    here, away, state = int32(jobs[last].here), int32(jobs[last].away), int32(jobs[last].state)
    clock = jobs[last].clock if fleet.timed else int64(0)
    began = stamp = new_stamp(work)
    duration = cost = lateness = int64(0)
    faults = owed = 0
    while jobs[job].kind != START:
        kind, start = int32(jobs[job].kind), clock
        node = 0 if kind == HOME else job >> 1
        wait = late = to_fly = int64(0)
        state, travel, launch = state & (FAULT - 1), 0, job - 1
        if kind == RECOVER:
            travel = fleet.inbound[node, here]
            to_fly = int64(jobs[launch].travel) + jobs[launch].wait + fleet.drop[node] + travel
            timed_now = jobs[launch].seen >= began
            to_fly -= clock - jobs[launch].clock if timed_now else time_between(work, launch, job)
            owed -= jobs[launch].seen < stamp
        serves_now = kind >= DRIVE or (fleet.serves == ANY and (to_fly > 0) != jobs[job].contrary)
        if state & UNSERVED and serves_now:
            wait, late = window(fleet, here, clock)
            clock += wait - late + fleet.service[here]
            state, to_fly = state - UNSERVED, to_fly - (clock - start)
        if kind >= DRIVE:
            travel = fleet.truck[here, node]
            clock, here, state = clock + travel, node, UNSERVED if node else BACK
            if fleet.serves == FIRST and node:
                wait, late = window(fleet, here, clock)
                clock, state = clock + wait - late + fleet.service[here], 0
        elif kind == LAUNCH:
            travel, clock = fleet.outbound[node, here], clock + launch_time(fleet, here)
            wait, overdue = window(fleet, node, clock + travel)
            late, away = late + overdue, away + 1
            state |= LAUNCHED | (FAULT if away > fleet.drones or state & BACK else 0)
        else:
            used = drained(fleet.drain[node], jobs[launch].travel)
            used += drained(fleet.drain_back, travel) + (jobs[launch].wait if fleet.hovers else 0)
            used += max(-to_fly, 0) if hovers_at(fleet, here) else 0
            late += max(used - fleet.battery[node], 0) if fleet.battery[node] < NEVER else 0
            clock, wait = clock + max(to_fly, 0) + fleet.recovery, wait + max(to_fly, 0)
            state |= 0 if may_recover(fleet, jobs[launch].here, here, state) else FAULT
            away -= 1
        took, late = clock - start, min(late + missing(travel), NEVER)
        took = max(min(took, 2 * NEVER), -2 * NEVER)
        changed = (jobs[job].dirty != 0) | (took != jobs[job].took) | (late != jobs[job].late)
        changed |= (here != jobs[job].here) | (state != jobs[job].state) | (away != jobs[job].away)
        changed |= (travel != jobs[job].travel) | (wait != jobs[job].wait)
        changed |= fleet.timed & (clock != jobs[job].clock)
        if changed:
            save(work, job)
            duration, lateness = duration + took - jobs[job].took, lateness + late - jobs[job].late
            cost += travel_cost(fleet, kind, travel - jobs[job].travel)
            faults += int32(state >= FAULT) - int32(jobs[job].state >= FAULT)
            jobs[job].took, jobs[job].travel, jobs[job].wait = took, travel, wait
            jobs[job].here, jobs[job].away, jobs[job].state = here, away, state
            jobs[job].late, jobs[job].dirty, owed = late, 0, away
        jobs[job].clock, jobs[job].seen = clock, stamp
        stamp += changed
        last, job = job, int32(jobs[job].next)
        if not changed and owed <= 0:
            break
    route, routes = jobs[last].route, work.routes
    routes[route].duration += duration
    routes[route].travel += cost
    routes[route].late += lateness
    routes[route].faults += faults
    work.counters[STAMP] = stamp
    return last


@portable
def pass_deadlines(fleet: Fleet, work: Work, first: int, job: int) -> None:
    """Update `latest` from some job back to the first that changed, and on while it matters."""
    jobs, beyond = work.jobs, False
    latest = jobs[jobs[job].next].latest
    while jobs[job].kind != START:
        kind, travel = jobs[job].kind, jobs[job].travel
        if kind == RECOVER:
            latest -= fleet.recovery
        elif kind == LAUNCH:
            latest = min(latest, fleet.closes[job >> 1] - travel) - fleet.launch
        else:
            node = jobs[job].here
            latest = min(latest - fleet.service[node], fleet.closes[node]) - travel
        latest = max(latest, -NEVER)
        if latest != jobs[job].latest:
            save(work, job)
            jobs[job].latest = latest
        elif beyond:
            break
        beyond, job = beyond | (job == first), int32(jobs[job].previous)


@portable
def refresh(fleet: Fleet, work: Work, job: int) -> None:
    last = retime(fleet, work, job)
    if fleet.timed:
        pass_deadlines(fleet, work, job, last)


@portable
def settle(fleet: Fleet, work: Work) -> None:
    """Time all that has been edited. The order makes no difference."""
    jobs = work.jobs
    for entry in range(work.counters[LOGGED]):
        job = work.log[entry]
        if jobs[job].dirty:
            while jobs[jobs[job].previous].dirty:
                job = int32(jobs[job].previous)
            refresh(fleet, work, job)
