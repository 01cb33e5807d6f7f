"""The rules of time: what each kind of job does to a driver's day.

A driver who is late has the clock put back, so that one delay is paid for once.
"""

from typing import NamedTuple

from ..jit import int32, int64, portable
from ..layout import LONGEST_LEG, NEVER, Array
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
    RATE_BITS,
    RECOVER,
    UNSERVED,
    Rules,
)


class Driver(NamedTuple):
    here: int
    away: int  # drones
    state: int
    clock: int
    wait: int  # in the present job
    late: int  # likewise


class Task(NamedTuple):
    """A job, with the leg that is driven or flown for it."""

    kind: int
    node: int
    travel: int
    contrary: int


class Flight(NamedTuple):
    """A sortie so far, as its recovery begins."""

    origin: int
    outbound: int
    idle: int  # at its customer, until the window opens
    elapsed: int  # since the launch


@portable
def first_state(rules: Rules) -> int:
    """Where stops are served last, a truck has yet to serve the one at which it starts."""
    return UNSERVED if rules.serves == LAST else 0


@portable
def drained(rate: int, ticks: int) -> int:
    return int32(min((int64(rate) * ticks + ((1 << RATE_BITS) - 1)) >> RATE_BITS, NEVER))


@portable
def missing(leg: int) -> int:
    """The lateness that stands for a way that does not exist."""
    return NEVER if leg >= LONGEST_LEG else 0


@portable
def window(rules: Rules, site: Array, arrival: int) -> tuple[int, int]:
    """How long one waits who arrives at some time, and how late one is."""
    if not rules.timed:
        return 0, 0
    return max(site.opens - arrival, 0), max(arrival - site.closes, 0)


@portable
def may_recover(rules: Rules, origin: int, here: int, state: int) -> bool:
    """Whether a drone that left the node `origin` may be recovered in some state."""
    if origin == here:
        return rules.depot_to_depot if state & BACK else rules.loops
    return rules.serves != LAST or state & LAUNCHED == 0


@portable
def serve(rules: Rules, sites: Array, driver: Driver) -> Driver:
    """The stop where the driver is, unless that has been done."""
    if driver.state & UNSERVED == 0:
        return driver
    site = sites[driver.here]
    wait, late = window(rules, site, driver.clock)
    clock = driver.clock + wait - late + site.service
    state = driver.state - UNSERVED
    return Driver(driver.here, driver.away, state, clock, driver.wait + wait, driver.late + late)


@portable
def drive(rules: Rules, sites: Array, driver: Driver, task: Task) -> Driver:
    left = serve(rules, sites, driver)
    state = UNSERVED + BACK if task.kind == HOME else UNSERVED
    there = Driver(task.node, left.away, state, left.clock + task.travel, left.wait, left.late)
    if rules.serves == FIRST or task.kind == HOME or task.contrary:
        return serve(rules, sites, there)
    return there


@portable
def launch(rules: Rules, sites: Array, driver: Driver, task: Task) -> Driver:
    if task.contrary and rules.serves == ANY:
        driver = serve(rules, sites, driver)
    clock = driver.clock + sites[driver.here].launch
    idle, late = window(rules, sites[task.node], clock + task.travel)
    state = driver.state | LAUNCHED
    if driver.away >= rules.drones or state & BACK:
        state |= FAULT
    return Driver(driver.here, driver.away + 1, state, clock, idle, driver.late + late)


@portable
def battery_lacking(rules: Rules, site: Array, flight: Flight, inbound: int, hover: int) -> int:
    if site.battery >= NEVER:
        return 0
    used = drained(site.drain, flight.outbound) + drained(rules.drain_back, inbound)
    used += min(hover + (flight.idle if rules.hovers else 0), NEVER)
    return max(min(used, NEVER) - site.battery, 0)


@portable
def recover(rules: Rules, sites: Array, driver: Driver, task: Task, flight: Flight) -> Driver:
    site = sites[task.node]
    lands = driver.clock - flight.elapsed + flight.outbound + flight.idle + site.drop + task.travel
    if rules.serves == ANY and (lands > driver.clock) != (task.contrary != 0):
        driver = serve(rules, sites, driver)
    wait = max(lands - driver.clock, 0)
    hover = max(driver.clock - lands, 0) if sites[driver.here].hovers else 0
    late = driver.late + battery_lacking(rules, site, flight, task.travel, hover)
    state = driver.state
    if not may_recover(rules, flight.origin, driver.here, state):
        state |= FAULT
    clock = driver.clock + wait + rules.recovery
    return Driver(driver.here, driver.away - 1, state, clock, driver.wait + wait, late)


@portable
def perform(rules: Rules, sites: Array, before: Driver, task: Task, flight: Flight) -> Driver:
    """The driver after any job. Only a recovery looks at `flight`."""
    clock = min(before.clock, NEVER) if rules.timed else 0
    driver = Driver(before.here, before.away, before.state & (FAULT - 1), clock, 0, 0)
    if task.kind >= DRIVE:
        driver = drive(rules, sites, driver, task)
    elif task.kind == LAUNCH:
        driver = launch(rules, sites, driver, task)
    else:
        driver = recover(rules, sites, driver, task, flight)
    late = min(driver.late + missing(task.travel), NEVER)
    return Driver(driver.here, driver.away, driver.state, driver.clock, driver.wait, late)


@portable
def time_taken(rules: Rules, before: Driver, after: Driver) -> int:
    return after.clock - (min(before.clock, NEVER) if rules.timed else 0)


@portable
def travel_cost(rules: Rules, kind: int, ticks: int) -> int:
    return int64(ticks) * (rules.per_drive if kind >= DRIVE else rules.per_flight)


@portable
def latest_start(rules: Rules, sites: Array, task: Task, here: int, latest_end: int) -> int:
    """When a job has to begin for its own window and the later ones, if no drone is waited for."""
    site = sites[task.node]
    if task.kind == RECOVER:
        latest = latest_end - rules.recovery
    elif task.kind == LAUNCH:
        latest = min(latest_end, site.closes - task.travel) - sites[here].launch
    else:
        latest = min(latest_end - site.service, site.closes) - task.travel
    return max(latest, -NEVER)
