"""The rule of time: what each kind of job does to a driver's day.

What goes forward is the `Driver`, by `perform`, and what goes back is a job's `latest_start`.
A driver who is late has the clock put back, so that one delay is paid for once.
"""

from typing import NamedTuple

from ...jit import int32, int64, portable
from ...layout import LONGEST_LEG, NEVER, Array
from ..layout import (
    ANY,
    BACK,
    DRIVE,
    EMPTY,
    FAULT,
    FIRST,
    FLY,
    HOME,
    IDLE,
    LAST,
    LAUNCH,
    LAUNCHED,
    RECOVER,
    RELOAD,
    REST,
    RESTED,
    RETURN,
    START,
    UNSERVED,
    Fleet,
    Rules,
    Work,
    drones_on,
    is_parked,
    pair,
)
from .battery import drained, lacking_charge
from .flight import Course, Flight
from .leeway import Hovering, Leeway, after_meeting, through_window
from .windows import latest_arrival, window, window_at

LOOK_AHEAD = 8  # jobs, for waits that would absorb a delay


class Driver(NamedTuple):
    here: int
    away: int  # drones
    state: int
    clock: int
    wait: int  # in the present job
    late: int  # likewise
    leeway: Leeway


class Task(NamedTuple):
    """A job, with the leg that is driven or flown for it."""

    kind: int
    node: int
    travel: int
    contrary: int
    ready: int  # If it begins a trip: when that may leave,
    ready_by: int  # and when it has to.


@portable
def setting_out(rules: Rules, truck: Array) -> Driver:
    """Where stops are served last, a truck has yet to serve the one at which it starts."""
    state = (UNSERVED if rules.serves == LAST else 0) + (IDLE if truck.may_idle else 0)
    clock = int32(min(truck.leaves, NEVER))
    return Driver(truck.start, 0, state, clock, 0, 0, Leeway(0, truck.spare, 0))


@portable
def missing(leg: int) -> int:
    """The lateness that stands for a way that does not exist."""
    return NEVER if leg >= LONGEST_LEG else 0


@portable
def may_recover(
    rules: Rules, truck: Array, origin: int, has_driven: bool, here: int, state: int
) -> bool:
    """Whether a drone that left the node `origin` may be recovered in some state."""
    if is_parked(rules, truck):
        return state & BACK == 0
    if origin == here:
        if not (has_driven or state & BACK):
            return rules.loops
        if not rules.depot_to_depot:
            return False
    return rules.serves != LAST or state & LAUNCHED == 0


@portable
def is_too_late_to_handle(rules: Rules, state: int) -> bool:
    """A break may have had the stop served, though that has to come last."""
    return rules.rests and rules.serves == LAST and state & (UNSERVED + BACK) == 0


@portable
def attend(rules: Rules, driver: Driver, opens: int, closes: int, work: int, state: int) -> Driver:
    """Wait for a window, and then work."""
    wait = late = 0
    if rules.timed:
        wait, late = max(opens - driver.clock, 0), max(driver.clock - closes, 0)
    leeway = driver.leeway
    if rules.late:
        leeway = through_window(leeway, wait, closes - driver.clock)
    clock = driver.clock + wait + work - (0 if rules.tardy else late)
    wait, late = driver.wait + wait, driver.late + late
    return Driver(driver.here, driver.away, state, clock, wait, late, leeway)


@portable
def serve(rules: Rules, sites: Array, driver: Driver) -> Driver:
    """The stop where the driver is, unless that has been done."""
    if driver.state & UNSERVED == 0:
        return driver
    site = sites[driver.here]
    opens, closes = window_at(rules, site, driver.clock)
    return attend(rules, driver, opens, closes, site.service, driver.state - UNSERVED)


@portable
def load_trip(
    rules: Rules, driver: Driver, ready: int, ready_by: int, work: int, state: int
) -> Driver:
    """A trip that has left cannot wait for a later parcel. That counts as lateness instead."""
    latest = ready_by - work if ready_by < NEVER else NEVER
    here, away, state, clock, wait, late, leeway = attend(
        rules, driver, min(ready, ready_by) - work, latest, work, state
    )
    missed = max(ready - ready_by - 1, 0)  # The two are rounded apart.
    return Driver(here, away, state, clock, wait, late + missed, leeway)


@portable
def departing(rules: Rules, truck: Array, ready: int, ready_by: int) -> Driver:
    """At the start of a route whose first trip has a window to leave in."""
    driver = setting_out(rules, truck)
    return load_trip(rules, driver, ready, ready_by, 0, driver.state)


@portable
def reload(rules: Rules, truck: Array, driver: Driver, task: Task) -> Driver:
    state = driver.state - EMPTY if driver.state & EMPTY else driver.state | FAULT
    return load_trip(rules, driver, task.ready, task.ready_by, max(truck.reload, 0), state)


@portable
def drive(rules: Rules, sites: Array, truck: Array, driver: Driver, task: Task) -> Driver:
    """With breaks, even a service that comes first is left to the next job, which may be one."""
    left = serve(rules, sites, driver)
    state = UNSERVED + BACK if task.kind == HOME else UNSERVED
    if rules.reloads and task.kind == RETURN:
        state = EMPTY + (UNSERVED if rules.serves == LAST else 0)
    if rules.reloads and (left.state & EMPTY or (task.kind == RETURN and truck.reload < 0)):
        state += FAULT
    if rules.unlike:
        state += left.state & (RESTED + IDLE if task.kind == HOME else RESTED)
    clock = left.clock + task.travel
    there = Driver(task.node, left.away, state, clock, left.wait, left.late, left.leeway)
    if is_parked(rules, truck) and task.kind == DRIVE:
        return Driver(task.node, left.away, FAULT, clock, left.wait, left.late, left.leeway)
    if (rules.serves == FIRST and not rules.rests) or task.kind == HOME or task.contrary:
        return serve(rules, sites, there)
    return there


@portable
def rest(rules: Rules, truck: Array, driver: Driver) -> Driver:
    is_too_soon = driver.state & IDLE != 0 or driver.clock < truck.rest_from
    state = driver.state | RESTED | (FAULT if is_too_soon else 0)
    return attend(rules, driver, truck.rest_opens, truck.rest_closes, truck.rest, state)


@portable
def launch(rules: Rules, sites: Array, truck: Array, driver: Driver, task: Task) -> Driver:
    if rules.releases and is_parked(rules, truck):
        driver = load_trip(rules, driver, task.ready, task.ready_by, 0, driver.state)
    clock, site = driver.clock + sites[driver.here].launch, sites[task.node]
    idle, late = window(rules, site, clock + task.travel)
    state, leeway = (driver.state | LAUNCHED) - (driver.state & IDLE), driver.leeway
    if (
        driver.away >= drones_on(rules, truck)
        or state & BACK
        or is_too_late_to_handle(rules, state)
    ):
        state |= FAULT
    held = idle if is_parked(rules, truck) else 0  # A depot's drone waits on the ground.
    if rules.late:
        closes = window_at(rules, site, clock + task.travel)[1]
        leeway = through_window(leeway, held, closes - clock - task.travel)
    away, late = driver.away + 1, driver.late + late
    return Driver(driver.here, away, state, clock + held, idle - held, late, leeway)


@portable
def fly_on(rules: Rules, site: Array, driver: Driver, task: Task, course: Course) -> Driver:
    """To a further customer. That takes none of the driver's time."""
    arrival = min(driver.clock + course.busy + course.idle, NEVER) + task.travel
    (idle, late), leeway = window(rules, site, arrival), driver.leeway
    if rules.late:  # A delay has to use up the drone's earlier waiting first.
        until_closing = max(window_at(rules, site, arrival)[1] - arrival, 0)
        leeway = through_window(leeway, 0, course.idle + until_closing)
    state = driver.state | FAULT if course.parcels == 0 else driver.state
    return Driver(driver.here, driver.away, state, driver.clock, idle, late, leeway)


@portable
def recover(
    rules: Rules, sites: Array, truck: Array, driver: Driver, task: Task, flight: Flight, lands: int
) -> Driver:
    site, hovers = sites[task.node], sites[driver.here].hovers != 0
    course = flight.course
    sortie = Hovering(flight.gap, course.idle, driver.clock - lands)
    leeway, lacking = driver.leeway, 0
    if site.battery < NEVER:
        charge = max(course.charge - drained(course.rate, task.travel), -NEVER)
        leeway, lacking = lacking_charge(rules, leeway, sortie, charge, hovers)
        if rules.tardy:  # A late parcel can be borne, but an empty battery cannot.
            lacking = NEVER if lacking else 0
    if rules.late:
        leeway = after_meeting(leeway, sortie)
    state, wait = driver.state, max(-sortie.ahead, 0)
    may_land = may_recover(rules, truck, flight.origin, flight.has_driven, driver.here, state)
    if is_too_late_to_handle(rules, state) or course.is_faulty or not may_land:
        state |= FAULT
    clock, late = driver.clock + wait + rules.recovery, driver.late + min(lacking, NEVER)
    return Driver(driver.here, driver.away - 1, state, clock, driver.wait + wait, late, leeway)


@portable
def serves_before(rules: Rules, task: Task, would_wait: bool) -> bool:
    """Whether a job that is no drive has the stop served first."""
    if rules.rests and task.kind == REST:
        return task.contrary == 0
    if rules.serves == ANY:
        return would_wait != (task.contrary != 0)
    return rules.rests and rules.serves == FIRST


@portable
def perform(
    rules: Rules, sites: Array, truck: Array, before: Driver, task: Task, flight: Flight
) -> Driver:
    """The driver after any job. Only those that end a leg of a flight look at `flight`."""
    clock, state = min(before.clock, NEVER) if rules.timed else 0, before.state & (FAULT - 1)
    driver = Driver(before.here, before.away, state, clock, 0, 0, before.leeway)
    if task.kind >= DRIVE:
        driver = drive(rules, sites, truck, driver, task)
    elif rules.multidrop and task.kind == FLY:
        driver = fly_on(rules, sites[task.node], driver, task, flight.course)
    elif rules.reloads and task.kind == RELOAD:
        driver = reload(rules, truck, driver, task)
    else:
        lands = clock
        if task.kind == RECOVER:
            flying = flight.course.busy + flight.course.idle + task.travel
            lands = clock - flight.elapsed + flying
        if serves_before(rules, task, lands > clock):
            driver = serve(rules, sites, driver)
        if task.kind == LAUNCH:
            driver = launch(rules, sites, truck, driver, task)
        elif task.kind == RECOVER or not rules.rests:
            driver = recover(rules, sites, truck, driver, task, flight, lands)
        else:
            driver = rest(rules, truck, driver)
    late = min(driver.late + missing(task.travel), NEVER)
    here, away, state = driver.here, driver.away, driver.state
    return Driver(here, away, state, driver.clock, driver.wait, late, driver.leeway)


@portable
def time_taken(rules: Rules, before: Driver, after: Driver) -> int:
    return after.clock - (min(before.clock, NEVER) if rules.timed else 0)


@portable
def latest_start(
    rules: Rules, sites: Array, truck: Array, task: Task, here: int, latest_end: int
) -> int:
    """When a job has to begin for its own window and the later ones, if no drone is waited for.

    A break's own window is left out, as the break can move.
    """
    site = sites[task.node]
    if task.kind >= DRIVE:
        latest = latest_arrival(rules, site, latest_end - site.service) - task.travel
    elif task.kind == LAUNCH:
        latest = min(latest_end, site.closes - task.travel) - sites[here].launch
    elif rules.multidrop and task.kind == FLY:
        latest = min(latest_end, site.closes - task.travel)
    elif rules.reloads and task.kind == RELOAD:
        latest = latest_end - truck.reload
    else:
        latest = latest_end - (truck.rest if rules.rests and task.kind == REST else rules.recovery)
    return max(latest, -NEVER)


@portable
def last_deadline(truck: Array) -> int:
    return int32(max(min(truck.leaves + truck.due, NEVER), -NEVER))


@portable
def close_route(rules: Rules, truck: Array, route: Array, last: Driver) -> None:
    """Fill in what follows from a route's end: how late it leaves, and what is then unmet."""
    delay = unmet = 0
    if rules.late:
        delay = min(last.leeway.gap, last.leeway.spare)
        unmet = max(last.leeway.needs - delay, 0)
        route.delay = delay
        route.waits = last.leeway.gap
    if truck.rest >= 0 and last.state & (RESTED + IDLE) == 0:
        until_off = truck.off_after - truck.leaves - delay
        overlap = min(until_off, truck.leaves + route.duration - truck.off_before)
        unmet += int32(max(min(overlap, NEVER), 0))
    route.late += unmet - route.unmet
    route.unmet = unmet
    route.idle = last.state & IDLE != 0


@portable
def overrun(begins: int, delay: int, job: Array) -> int:
    """The lateness that a delay adds from some job on."""
    beyond = int64(begins) - job.latest
    return max(beyond + delay, 0) - max(beyond, 0)


@portable
def slack(fleet: Fleet, work: Work, job: int, most: int) -> int:
    """How long the driver waits anyway from some job on, before a launch passes a delay on."""
    jobs, total = work.jobs, 0
    for _ in range(LOOK_AHEAD):
        if jobs[job].kind == LAUNCH or jobs[job].kind == START:
            break
        total = min(total + jobs[job].wait, most)
        if jobs[job].away == 0 and not fleet.rules.timed:
            break
        job = int32(jobs[job].next)
    return total


@portable
def follows_in_time(fleet: Fleet, work: Work, drive: int, other: int) -> bool:
    """Whether another drive could take the place of one, by the times before a ruin."""
    before, after = work.jobs[work.jobs[drive].previous], work.jobs[other]
    road = fleet.out_of[pair(fleet, before.here, after.node)]
    return before.clock + road <= after.latest + after.travel


class Way(NamedTuple):
    """To a new stop, and on from it."""

    there: int  # roads
    onward: int
    before: int  # what else puts the stop off, such as reloading
    after: int  # and what else follows it


class Insertion(NamedTuple):
    """What a new stop does to a route's time."""

    late: int  # the time warp that it adds
    delay: int  # at the next stop
    leaves: int  # when the driver leaves the stop before it,
    gap: int  # and the `Leeway` then


@portable
def time_of_stop(fleet: Fleet, work: Work, site: Array, after: int, way: Way) -> Insertion:
    """The test for an insertion: a stop behind some job."""
    before, there, onward = work.jobs[after], way.there, way.onward
    drive, leaves, gap = work.jobs[before.next], before.clock, before.gap
    delay = there + onward - drive.travel + site.service + way.before + way.after
    late = int64(missing(there) + missing(onward) - missing(drive.travel))
    if fleet.rules.timed:
        if before.state & UNSERVED:
            last = fleet.sites[before.here]
            wait = window(fleet.rules, last, leaves)[0]
            gap, leaves = gap + wait, leaves + wait + last.service
        wait, overdue = window(fleet.rules, site, leaves + way.before + there)
        delay += wait - overdue
        late += overdue + overrun(leaves, delay, drive)
    return Insertion(late, delay, leaves, gap)
