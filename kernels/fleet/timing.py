"""Delta evaluation: a route is timed anew from each edit, until the driver's day is as it was."""

from ..jit import int32, int64, portable
from ..layout import NEVER, Array
from .journal import spoil, touch
from .layout import (
    ABSENT,
    DRIVE,
    FAULT,
    FLY,
    LAUNCH,
    RECOVER,
    RELOAD,
    REST,
    START,
    Fleet,
    Rules,
    Work,
    start_of,
)
from .rules.cargo import pass_room_back, weigh
from .rules.flight import flight_until, no_flight
from .rules.leeway import OVER, Leeway, first_trial, next_trial
from .rules.release import find_windows, note_departures
from .rules.time import (
    Driver,
    Task,
    close_route,
    departing,
    latest_start,
    perform,
    setting_out,
    time_taken,
)
from .travel import leg_after, length_of, travel_cost


@portable
def driver_after(rules: Rules, job: Array) -> Driver:
    here, away, state = int32(job.here), int32(job.away), int32(job.state)
    leeway = Leeway(job.gap, job.spare, job.needs) if rules.late else Leeway(0, 0, 0)
    return Driver(here, away, state, job.clock, job.wait, job.late, leeway)


@portable
def task_of(fleet: Fleet, work: Work, job: int, own: Array, driver: Driver, last: int) -> Task:
    """`own` is the job's row, and `last` the latest customer of its drone."""
    kind, ready, ready_by = int32(own.kind), 0, NEVER
    node = driver.here if fleet.rules.rests and kind == REST else int32(own.node)
    if fleet.rules.cargo and kind < DRIVE:
        ready, ready_by = work.cargo[job].ready, work.cargo[job].ready_by
    leg = leg_after(fleet, kind, node, driver.here, driver.state, last)
    return Task(kind, node, leg, int32(own.contrary), ready, ready_by)


@portable
def hands_over_alike(fleet: Fleet, job: Array, driver: Driver) -> bool:
    """Whether the next job finds the driver as it did before."""
    alike = (driver.here == job.here) & (driver.away == job.away) & (driver.state == job.state)
    if fleet.rules.late:
        gap, spare, needs = driver.leeway
        alike &= (gap == job.gap) & (spare == job.spare) & (needs == job.needs)
    return alike & ((driver.clock == job.clock) | (not fleet.rules.timed))


@portable
def write(rules: Rules, job: Array, task: Task, driver: Driver, took: int, length: int) -> None:
    job.here = driver.here
    job.away = driver.away
    job.state = driver.state
    job.clock = driver.clock
    job.wait = driver.wait
    job.late = driver.late
    job.took = took
    job.travel = task.travel
    job.spoiled = 0
    if rules.late:
        job.gap, job.spare, job.needs = driver.leeway
    if rules.metered:
        job.length = length


@portable
def retime(fleet: Fleet, work: Work, job: int) -> int:
    """Time a route from some job on; returns the last job that it timed.

    A change also reaches the recovery of every drone that is away meanwhile. Those are `owed`.
    """
    rules, jobs = fleet.rules, work.jobs
    last = int32(jobs[job].previous)
    driver, truck = driver_after(rules, jobs[last]), fleet.trucks[jobs[last].truck]
    duration = travel = late = int64(0)
    faults = owed = calm = 0  # The last counts the jobs since a change.
    goes_on = True
    while goes_on:
        own, flight = touch(work, job), no_flight()
        if own.kind == RECOVER or (rules.multidrop and own.kind == FLY):
            flight, between = flight_until(rules, fleet.sites, jobs, job)
            owed -= own.kind == RECOVER and between >= calm
        task = task_of(fleet, work, job, own, driver, flight.course.last)
        after = perform(rules, fleet.sites, truck, driver, task, flight)
        took, alike = time_taken(rules, driver, after), hands_over_alike(fleet, own, after)
        calm += 1
        if own.spoiled or not alike or took != own.took or after.wait != own.wait:
            owed, calm = after.away, 0
        duration += int64(took) - own.took
        length = length_of(fleet, task.kind, task.node, driver.here, driver.state)
        travel += travel_cost(
            rules, truck, task.kind, task.travel - own.travel, length - own.length
        )
        late += after.late - own.late
        faults += int32(after.state >= FAULT) - int32(own.state >= FAULT)
        write(rules, own, task, after, took, length)
        driver, last, job = after, job, int32(own.next)
        goes_on = (jobs[job].kind != START) & ((not alike) | (owed > 0) | (jobs[job].spoiled != 0))
    route = work.routes[jobs[last].truck]
    route.duration += duration
    route.travel += travel
    route.late += late
    route.faults += faults
    return last


@portable
def pass_deadlines(fleet: Fleet, work: Work, first: int, job: int) -> None:
    """Update `latest` from some job back to the first that changed, and on while it matters."""
    jobs, beyond = work.jobs, False
    latest, truck = jobs[jobs[job].next].latest, fleet.trucks[jobs[job].truck]
    while jobs[job].kind != START:
        own = jobs[job]
        task = Task(int32(own.kind), int32(own.node), own.travel, 0, 0, 0)
        latest = latest_start(fleet.rules, fleet.sites, truck, task, own.here, latest)
        if beyond and latest == own.latest:
            break
        touch(work, job).latest = latest
        beyond |= job == first
        job = int32(own.previous)


@portable
def retime_spoiled(fleet: Fleet, work: Work) -> None:
    """The order makes no difference."""
    jobs = work.jobs
    for entry in range(work.step.spoiled):
        job = int32(work.lists[entry].spoiled)
        if jobs[job].kind == ABSENT or jobs[job].kind == START:
            jobs[job].spoiled = 0
        elif jobs[job].spoiled:
            while jobs[jobs[job].previous].spoiled and jobs[jobs[job].previous].kind != START:
                job = int32(jobs[job].previous)
            end = retime(fleet, work, job)
            if fleet.rules.timed:
                pass_deadlines(fleet, work, job, end)
    work.step.spoiled = 0
    for entry in range(work.step.trucks if fleet.rules.unlike else 0):
        truck = int32(work.lists[entry].truck)
        last = driver_after(fleet.rules, jobs[jobs[start_of(fleet, truck)].previous])
        close_route(fleet.rules, fleet.trucks[truck], work.routes[truck], last)


@portable
def set_out(fleet: Fleet, work: Work, number: int, earliest: int) -> None:
    """Time a route's start, which waits for its parcels, and in a `Trial` for some more."""
    start, truck, route = start_of(fleet, number), fleet.trucks[number], work.routes[number]
    own, window = touch(work, start), work.cargo[start]
    driver = departing(fleet.rules, truck, max(window.ready, earliest), window.ready_by)
    took = time_taken(fleet.rules, setting_out(fleet.rules, truck), driver)
    route.duration += int64(took) - own.took
    route.late += driver.late - own.late
    write(fleet.rules, own, Task(START, 0, 0, 0, 0, 0), driver, took, 0)
    spoil(work, int32(own.next))


@portable
def prepare_trips(fleet: Fleet, work: Work, number: int) -> None:
    """Make all rows of a route the worker's own, and give its trips their windows."""
    start, truck, timed = start_of(fleet, number), fleet.trucks[number], fleet.rules.timed
    job = int32(touch(work, start).next)
    while job != start:
        own = touch(work, job)
        if timed and (own.kind == RELOAD or (truck.parked and own.kind == LAUNCH)):
            spoil(work, job)
        job = int32(own.next)
    if timed:
        find_windows(fleet.sites, truck, work.jobs, work.cargo, start)
        set_out(fleet, work, number, 0)


@portable
def follow_trips(fleet: Fleet, work: Work, number: int) -> None:
    start, truck, route = start_of(fleet, number), fleet.trucks[number], work.routes[number]
    route.overload = weigh(fleet.sites, truck, work.jobs, work.cargo, start)
    route.stale = 0
    pass_room_back(work.jobs, work.cargo, start)
    if fleet.rules.releases:
        note_departures(truck, work.jobs, work.cargo, start)


@portable
def settle(fleet: Fleet, work: Work) -> None:
    """Bring the step's routes up to date. One whose trips are followed is finished at a time."""
    rules, count = fleet.rules, work.step.trucks if fleet.rules.cargo else 0
    for entry in range(count):
        if work.routes[work.lists[entry].truck].stale:
            prepare_trips(fleet, work, int32(work.lists[entry].truck))
    entry, trial, goes_on = 0, first_trial(), True
    while goes_on:
        retime_spoiled(fleet, work)
        goes_on = False
        while entry < count and not goes_on:
            number = int32(work.lists[entry].truck)
            if work.routes[number].stale:
                trial = next_trial(rules, fleet.trucks[number], work.routes[number], trial)
                goes_on = trial.number != OVER
                if goes_on:
                    set_out(fleet, work, number, trial.ready)
                else:
                    follow_trips(fleet, work, number)
            if not goes_on:
                entry, trial = entry + 1, first_trial()
