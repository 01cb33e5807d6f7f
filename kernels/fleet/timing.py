"""Delta evaluation: a route is timed anew from each edit, until the driver's day is as it was."""

from ..jit import int32, int64, portable
from ..layout import NEVER, Array
from .journal import touch
from .layout import ABSENT, FAULT, RECOVER, REST, START, Fleet, Rules, Work, start_of
from .rules.leeway import Leeway
from .rules.time import Driver, Flight, Task, close_route, latest_start, perform, time_taken
from .travel import leg_of, length_of, travel_cost


@portable
def driver_after(rules: Rules, job: Array) -> Driver:
    here, away, state = int32(job.here), int32(job.away), int32(job.state)
    leeway = Leeway(job.gap, job.spare, job.needs) if rules.late else Leeway(0, 0, 0)
    return Driver(here, away, state, job.clock, job.wait, job.late, leeway)


@portable
def task_of(fleet: Fleet, job: Array, driver: Driver) -> Task:
    node = driver.here if fleet.rules.rests and job.kind == REST else int32(job.node)
    leg = leg_of(fleet, job.kind, node, driver.here, driver.state)
    return Task(int32(job.kind), node, leg, int32(job.contrary))


@portable
def flight_until(work: Work, recovery: Array) -> tuple[Flight, int]:
    """A sortie so far, and the number of jobs between its launch and its recovery."""
    elapsed, between, job = 0, 0, int32(recovery.previous)
    while job != recovery.mate:
        elapsed = max(min(elapsed + work.jobs[job].took, NEVER), -NEVER)
        between += 1
        job = int32(work.jobs[job].previous)
    launch = work.jobs[job]
    return Flight(int32(launch.here), launch.travel, launch.wait, elapsed, launch.gap), between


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
        own = touch(work, job)
        task, flight = task_of(fleet, own, driver), Flight(0, 0, 0, 0, 0)
        if task.kind == RECOVER:
            flight, between = flight_until(work, own)
            owed -= between >= calm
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
        task = Task(int32(own.kind), int32(own.node), own.travel, 0)
        latest = latest_start(fleet.rules, fleet.sites, truck, task, own.here, latest)
        if beyond and latest == own.latest:
            break
        touch(work, job).latest = latest
        beyond |= job == first
        job = int32(own.previous)


@portable
def settle(fleet: Fleet, work: Work) -> None:
    """Time all that has been spoiled. The order makes no difference."""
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
