"""The drivers' breaks. Each is a job, put into a route whenever that turns out to need it."""

from ...jit import int32, portable
from ...layout import Array
from ...randomness import chance, one_of
from ..edits import link, unlink
from ..journal import touch, touch_route
from ..layout import ABSENT, FAULT, FLY, IDLE, REST, START, UNSERVED, Fleet, Work, rest_of, start_of
from ..rules.windows import window


@portable
def is_past(fleet: Fleet, truck: Array, job: Array, may_serve: bool) -> bool:
    """Whether a job behind this one would begin in the part of the day that cannot change.

    With `may_serve`, the driver first serves the stop, if that is still to do.
    """
    if not fleet.rules.picky or job.clock >= truck.settled:
        return False
    site = fleet.sites[job.here]
    is_serving = may_serve and job.state & UNSERVED != 0
    ends = job.clock + window(fleet.rules, site, job.clock)[0] + site.service
    return not is_serving or ends < truck.settled


@portable
def is_over(fleet: Fleet, truck: int) -> bool:
    """Whether a break began in the part of the day that cannot change."""
    return fleet.trucks[truck].rest_from < fleet.trucks[truck].settled


@portable
def lift_rest(fleet: Fleet, work: Work, truck: int) -> bool:
    """Take a truck's break out; returns whether there was one to take."""
    job = rest_of(fleet, truck)
    if work.jobs[job].kind == ABSENT or is_over(fleet, truck):
        return False
    unlink(fleet, work, job)
    return True


@portable
def place_rest(fleet: Fleet, work: Work, number: int) -> None:
    """Behind any job that ends in the break's window, or behind the last one before it."""
    jobs, truck, dice = work.jobs, fleet.trucks[number], work.step
    job, chosen, choices = int32(jobs[start_of(fleet, number)].next), 0, 0
    while jobs[job].kind != START:
        own = jobs[job]
        is_free = own.state & IDLE == 0 and not (
            fleet.rules.multidrop and jobs[own.next].kind == FLY
        )
        if is_free and not is_past(fleet, truck, own, True):
            if chosen and own.clock > truck.rest_closes:
                break
            choices = choices + 1 if own.clock >= truck.rest_opens else 1
            chosen = job if one_of(dice, choices) == 0 else chosen
        job = int32(own.next)
    if chosen and truck.rest >= 0:
        link(fleet, work, rest_of(fleet, number), REST, chosen)
        jobs[rest_of(fleet, number)].contrary = chance(dice, 50)


@portable
def mend_rests(fleet: Fleet, work: Work) -> None:
    """In the routes of this step: place the breaks that are missing, and move those that fail."""
    for entry in range(work.step.trucks):
        truck = int32(work.lists[entry].truck)
        own = work.jobs[rest_of(fleet, truck)]
        is_wanted = work.routes[truck].unmet > 0 or truck + 1 == work.step.resting
        if own.kind == REST:
            is_wanted = (own.late > 0 or own.state >= FAULT) and lift_rest(fleet, work, truck)
        if is_wanted:
            place_rest(fleet, work, truck)
    work.step.resting = 0


@portable
def reconsider_rest(fleet: Fleet, work: Work, truck: int) -> None:
    """Take a break out, to be placed anew if it is needed; or ask for one."""
    if not lift_rest(fleet, work, truck):
        touch(work, start_of(fleet, truck))
        touch_route(work, truck)
        work.step.resting = truck + 1
