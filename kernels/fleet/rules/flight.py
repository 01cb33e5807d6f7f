"""A drone's course from customer to customer: its time, its payload and its charge.

These walks serve a chain's rings and the lists of `replay.py` alike.
"""

from typing import NamedTuple

from ...jit import int32, int64, portable
from ...layout import NEVER, Array
from ..layout import DRIVE, FLY, LAUNCH, Rules
from .battery import charge_at_customer, drained, rate_with
from .cargo import Rows


class Course(NamedTuple):
    """From the launch until the drone leaves some customer."""

    last: int  # that customer
    busy: int  # with flying and serving
    idle: int  # until windows open
    charge: int
    rate: int  # of drain from there on
    weight: int  # on board
    parcels: int
    is_faulty: bool  # It takes too many parcels, or too heavy ones, or has no launch.


class Flight(NamedTuple):
    """A sortie so far, as its recovery begins or its drone flies on."""

    origin: int
    elapsed: int  # since the launch
    gap: int  # of the `Leeway` there
    has_driven: bool  # since then
    course: Course


@portable
def no_flight() -> Flight:
    return Flight(0, 0, 0, False, Course(0, 0, 0, 0, 0, int64(0), 0, False))


@portable
def take_off(rules: Rules, first: Array, weight: int) -> Course:
    """A site's battery allows for the service there, so that is not counted again."""
    charge, is_too_heavy = first.battery + first.drop, weight > rules.payload
    return Course(0, 0, 0, charge, rate_with(rules, weight), weight, 0, is_too_heavy)


@portable
def fly_to(rules: Rules, course: Course, node: int, site: Array, leg: int, idle: int) -> Course:
    weight, parcels = course.weight - site.lifted + site.collected, course.parcels + 1
    return Course(
        node,
        min(course.busy + leg + site.drop, NEVER),
        min(course.idle + idle, NEVER),
        max(course.charge - drained(course.rate, leg) - site.drop, -NEVER),
        rate_with(rules, weight),
        weight,
        parcels,
        course.is_faulty or weight > rules.payload or parcels > rules.parcels,
    )


@portable
def lifted_by(sites: Array, jobs: Rows, launch: int) -> int:
    own = jobs[launch]
    weight = int64(sites[own.node].lifted)
    while jobs[own.next].kind == FLY:
        own = jobs[own.next]
        weight += sites[own.node].lifted
    return weight


@portable
def course_from(rules: Rules, sites: Array, jobs: Rows, launch: int, end: int) -> Course:
    """By its customers up to some job."""
    own = jobs[launch]
    first, node = sites[own.node], int32(own.node)
    if not rules.multidrop:
        busy, charge = own.travel + first.drop, charge_at_customer(first, own.travel)
        return Course(node, busy, own.wait, charge, rules.drain_back, int64(0), 1, False)
    if own.kind != LAUNCH:
        return Course(node, 0, 0, 0, 0, int64(0), 0, True)
    course = take_off(rules, first, lifted_by(sites, jobs, launch))
    while True:
        course = fly_to(rules, course, int32(own.node), sites[own.node], own.travel, own.wait)
        if own.next == end or jobs[own.next].kind != FLY:
            return course
        own = jobs[own.next]


@portable
def launch_of(jobs: Rows, job: int) -> int:
    """For a job that a drone flies to."""
    while jobs[job].kind == FLY:
        job = int32(jobs[job].previous)
    return job


@portable
def flight_until(rules: Rules, sites: Array, jobs: Rows, end: int) -> tuple[Flight, int]:
    """Up to a recovery or a further customer; and the number of jobs since its launch."""
    node, job = jobs[end].node, int32(jobs[end].previous)
    elapsed, between, has_driven = 0, 0, False
    if rules.multidrop and jobs[end].kind == FLY:
        job = launch_of(jobs, job)
    else:
        while jobs[job].node != node:
            elapsed = max(min(elapsed + jobs[job].took, NEVER), -NEVER)
            has_driven = has_driven or (rules.reloads and jobs[job].kind >= DRIVE)
            between += 1
            job = int32(jobs[job].previous)
    launch, course = jobs[job], course_from(rules, sites, jobs, job, end)
    return Flight(int32(launch.here), elapsed, launch.gap, has_driven, course), between
