"""Adding a truck's visits to its depot, and taking them out again."""

from ...jit import int32, portable
from ..edits import link, next_drive, unlink
from ..layout import ABSENT, HOME, RECOVER, RELOAD, RETURN, START, Fleet, Work, reload_of, start_of
from ..rules.load import has_parcel


@portable
def add_reload(fleet: Fleet, work: Work, after: int, customer: int) -> int:
    """Behind the last job at a stop. Returns its first row, or 0 if all are in use.

    The search for free rows begins by some customer, so that equal changes get equal rows.
    """
    for turn in range(fleet.reloads):
        number = customer + turn
        job = reload_of(fleet, number if number < fleet.reloads else number - fleet.reloads)
        if work.jobs[job].kind == ABSENT:
            for own in range(job + 1, job - 1, -1):
                link(fleet, work, own, RETURN if own == job else RELOAD, after)
            return job
    return 0


@portable
def drop_reload(fleet: Fleet, work: Work, drive: int) -> None:
    for job in range(drive, drive + 2):
        unlink(fleet, work, job)


@portable
def give_own_trip(fleet: Fleet, work: Work, customer: int, comes_first: bool) -> None:
    """A reloading in front of a new stop, or behind it."""
    jobs, stop = work.jobs, 2 * customer
    back = add_reload(fleet, work, int32(jobs[stop].previous) if comes_first else stop, customer)
    # The drones that were to meet the truck at the depot do so as before.
    old_visit, after = int32(jobs[stop].next), back
    while comes_first and back and jobs[jobs[old_visit].next].kind == RECOVER:
        recovery = int32(jobs[old_visit].next)
        link(fleet, work, recovery, unlink(fleet, work, recovery), after)
        after = recovery


@portable
def drop_empty_trips(fleet: Fleet, work: Work) -> None:
    """In the routes of this step. A truck that may end anywhere may come back just to unload."""
    jobs = work.jobs
    for entry in range(work.step.trucks):
        number = int32(work.lists[entry].truck)
        job, last, is_empty = start_of(fleet, number), 0, True
        while True:
            job = int32(jobs[job].next)
            kind = jobs[job].kind
            is_empty &= not has_parcel(kind)
            ends_empty = kind == START and last > 0 and not fleet.trucks[number].is_open
            if is_empty and (kind == RELOAD or ends_empty):
                drop_reload(fleet, work, (job if kind == RELOAD else last) - 1)
            elif kind == RELOAD:
                last, is_empty = job, True
            if kind == START:
                break


@portable
def reconsider_reload(fleet: Fleet, work: Work, customer: int) -> None:
    """Take out the reloading that follows a customer, or put one there."""
    drive = next_drive(work, 2 * customer)
    kind, truck = work.jobs[drive].kind, fleet.trucks[work.jobs[drive].truck]
    if kind == RETURN:
        drop_reload(fleet, work, drive)
    elif truck.reload >= 0 and (kind != HOME or truck.is_open):
        add_reload(fleet, work, int32(work.jobs[drive].previous), customer)
