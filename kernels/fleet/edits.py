"""Changing the rings of jobs. Their times are stale until `timing.settle`."""

from ..jit import int32, portable
from ..layout import Array
from ..randomness import chance
from .journal import spoil, touch, touch_route
from .layout import (
    ABSENT,
    BACK,
    DRIVE,
    FAULT,
    FLY,
    LAUNCH,
    RECOVER,
    RELOAD,
    RETURN,
    START,
    Fleet,
    Work,
    is_customer,
    start_of,
)
from .rules.load import has_parcel, take_on
from .travel import collect, travel_cost


@portable
def stop_of(fleet: Fleet, work: Work, job: int) -> int:
    """The drive to the place of a job, or the start of its truck."""
    here = int32(work.jobs[job].here)
    if is_customer(fleet, here):
        return 2 * here
    while fleet.rules.reloads and work.jobs[job].kind < START:
        job = int32(work.jobs[job].previous)
    is_return = fleet.rules.reloads and work.jobs[job].kind == RETURN
    return job if is_return else start_of(fleet, work.jobs[job].truck)


@portable
def next_drive(work: Work, job: int) -> int:
    job = int32(work.jobs[job].next)
    while work.jobs[job].kind < DRIVE:
        job = int32(work.jobs[job].next)
    return job


@portable
def carry(fleet: Fleet, route: Array, job: Array, kind: int, sign: int) -> None:
    """Give a route a job's parcel, if it has one; or with a sign of -1 take it away."""
    if fleet.rules.cargo:
        route.stale = 1
    if has_parcel(kind):
        site = fleet.sites[job.node]
        take_on(site, route, sign)
        if fleet.rules.picky:
            collect(fleet.worths, site, fleet.trucks[job.truck], route, sign)


@portable
def link(fleet: Fleet, work: Work, job: int, kind: int, after: int) -> None:
    """Put an absent job behind another."""
    own, before = spoil(work, job), touch(work, after)
    following, truck = int32(before.next), int32(before.truck)
    before.next = spoil(work, following).previous = job
    own.previous = after
    own.next = following
    own.truck = truck
    own.kind = kind
    own.took = own.travel = own.late = own.state = own.contrary = 0
    if fleet.rules.metered:
        own.length = 0
    if fleet.rules.reloads and (kind == RETURN) | (kind == RELOAD):
        own.node = fleet.trucks[truck].start
    carry(fleet, touch_route(work, truck), own, kind, 1)


@portable
def unlink(fleet: Fleet, work: Work, job: int) -> int:
    """Take a job out of its ring; returns its kind. It keeps pointing to the job that followed."""
    own = touch(work, job)
    before, following, kind = int32(own.previous), int32(own.next), int32(own.kind)
    route, behind = touch_route(work, int32(own.truck)), spoil(work, following)
    touch(work, before).next = following
    behind.previous = before
    own.kind = ABSENT
    if behind.kind == START:  # The route's new end has a new deadline.
        spoil(work, before)
    route.duration -= own.took
    route.travel -= travel_cost(fleet.rules, fleet.trucks[own.truck], kind, own.travel, own.length)
    route.late -= own.late
    route.faults -= own.state >= FAULT
    carry(fleet, route, own, kind, -1)
    return kind


@portable
def spoil_sortie(work: Work, launch: int) -> None:
    """With one run of spoiled jobs, the count of drones is never timed from a stale middle."""
    job, recovery = launch, work.jobs[launch].mate
    while job != recovery:
        job = int32(work.jobs[job].next)
        spoil(work, job)


@portable
def pass_lead(fleet: Fleet, work: Work, launch: int, heir: int) -> None:
    """Make another customer the first of a flight, which has the launch and the recovery."""
    old, new = spoil(work, launch), spoil(work, heir)
    old.kind, new.kind = FLY, LAUNCH
    old.contrary, new.contrary = 0, old.contrary
    link(fleet, work, heir + 1, RECOVER, launch + 1)
    unlink(fleet, work, launch + 1)
    old, new = work.jobs[launch + 1], work.jobs[heir + 1]
    new.here, new.away, new.contrary = old.here, old.away, old.contrary  # Moves read these.
    new.state = old.state & BACK


@portable
def take_out(fleet: Fleet, work: Work, customer: int) -> None:
    job, jobs = 2 * customer, work.jobs
    if fleet.rules.multidrop and jobs[job].kind == LAUNCH and jobs[jobs[job].next].kind == FLY:
        pass_lead(fleet, work, job, int32(jobs[job].next))
    was_flown = jobs[job].kind != DRIVE
    flown = work.jobs[job].kind == LAUNCH
    if flown:
        spoil_sortie(work, job)
    for own in range(job, job + 1 + flown):
        unlink(fleet, work, own)
    work.jobs[job].was_flown = was_flown


@portable
def put_in(fleet: Fleet, work: Work, customer: int, after: int, until: int) -> None:
    """A drive behind some job; or, given the job that its recovery follows, a sortie."""
    job = 2 * customer
    for own in range(job + (until != 0), job - 1, -1):
        kind = RECOVER if own != job else LAUNCH if until else DRIVE
        link(fleet, work, own, kind, after if own == job else until)
    if until:
        spoil_sortie(work, job)


@portable
def join_flight(fleet: Fleet, work: Work, customer: int, beside: int, leads: bool) -> None:
    """Behind one of a flight's customers, or in front of its first."""
    link(fleet, work, 2 * customer, FLY, int32(work.jobs[beside].previous) if leads else beside)
    if leads:
        pass_lead(fleet, work, beside, 2 * customer)


@portable
def pool(fleet: Fleet, work: Work, customer: int) -> None:
    """Take a customer out, to be put back before the step ends. One who is left out just joins."""
    if fleet.rules.optional and work.jobs[2 * customer].kind == ABSENT:
        touch(work, 2 * customer).was_flown = chance(work.step, 50)
    else:
        take_out(fleet, work, customer)
    work.lists[work.step.pooled].pooled = customer
    work.step.pooled += 1
