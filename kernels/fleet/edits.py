"""Changing the rings of jobs, with a log by which a step or a trial is taken back."""

from ..jit import int32, int64, portable
from .layout import (
    ABSENT,
    DRIVE,
    FAULT,
    LAUNCH,
    LEVEL,
    LOGGED,
    RECOVER,
    STAMP,
    START,
    WORDS,
    Fleet,
    Work,
)


@portable
def route_of_truck(fleet: Fleet, truck: int) -> int:
    return 2 * len(fleet.service) + 3 * truck + 2


@portable
def start_of(route: int) -> int:
    return route - 2


@portable
def home_of(route: int) -> int:
    return route - 1


@portable
def stop_of(work: Work, job: int) -> int:
    """The drive to the place of a job that has been timed; at the depot, the start."""
    here = int32(work.jobs[job].here)
    return 2 * here if here else start_of(work.jobs[job].route)


@portable
def next_drive(work: Work, job: int) -> int:
    job = int32(work.jobs[job].next)
    while work.jobs[job].kind < DRIVE:
        job = int32(work.jobs[job].next)
    return job


@portable
def new_stamp(work: Work) -> int:
    """A number above all that stand in any job's `seen`."""
    work.counters[STAMP] += 1
    return work.counters[STAMP]


@portable
def copy_row(work: Work, source: int, target: int) -> None:
    words, a, b = work.words, WORDS * source, WORDS * target
    words[b], words[b + 1], words[b + 2] = words[a], words[a + 1], words[a + 2]
    words[b + 3], words[b + 4], words[b + 5] = words[a + 3], words[a + 4], words[a + 5]


@portable
def save(work: Work, row: int) -> None:
    """Call this before a row changes. A step saves at level 1, and a trial within it at level 2."""
    if work.jobs[row].mark != work.counters[LEVEL]:
        logged = work.counters[LOGGED]
        copy_row(work, row, work.rows + logged)
        work.log[logged], work.counters[LOGGED] = row, logged + 1
        work.jobs[row].mark = work.counters[LEVEL]


@portable
def undo(work: Work, kept: int) -> None:
    for entry in range(work.counters[LOGGED] - 1, kept - 1, -1):
        copy_row(work, work.rows + entry, work.log[entry])
    work.counters[LOGGED] = kept


@portable
def commit(work: Work) -> None:
    for entry in range(work.counters[LOGGED]):
        work.jobs[work.log[entry]].mark = 0
    work.counters[LOGGED] = 0


@portable
def travel_cost(fleet: Fleet, kind: int, ticks: int) -> int:
    return int64(ticks) * (fleet.per_drive if kind >= DRIVE else fleet.per_flight)


@portable
def link(fleet: Fleet, work: Work, job: int, kind: int, after: int) -> None:
    """Put an absent job behind another. It counts for no time until its route is settled."""
    jobs = work.jobs
    following, route = int32(jobs[after].next), int32(jobs[after].route)
    save(work, job)
    save(work, after)
    save(work, following)
    save(work, route)
    jobs[after].next = jobs[following].previous = job
    jobs[job].previous, jobs[job].next, jobs[job].route = after, following, route
    jobs[job].kind, jobs[job].dirty = kind, 1
    jobs[job].took = jobs[job].travel = jobs[job].late = jobs[job].state = jobs[job].contrary = 0
    if kind == DRIVE or kind == LAUNCH:  # noqa: SIM109
        work.routes[route].load += fleet.load[job >> 1]


@portable
def unlink(fleet: Fleet, work: Work, job: int) -> int:
    """Take one of a customer's jobs out of its ring; returns its kind."""
    jobs, routes = work.jobs, work.routes
    before, following = int32(jobs[job].previous), int32(jobs[job].next)
    route, kind = int32(jobs[job].route), int32(jobs[job].kind)
    save(work, job)
    save(work, before)
    save(work, following)
    save(work, route)
    jobs[before].next, jobs[following].previous = following, before
    jobs[before if jobs[following].kind == START else following].dirty = 1
    jobs[job].kind, jobs[job].dirty = ABSENT, 0
    routes[route].duration -= jobs[job].took
    routes[route].travel -= travel_cost(fleet, kind, jobs[job].travel)
    routes[route].late -= jobs[job].late
    routes[route].faults -= jobs[job].state >= FAULT
    routes[route].load -= 0 if kind == RECOVER else fleet.load[job >> 1]
    return kind


@portable
def trade_places(fleet: Fleet, work: Work, one: int, other: int) -> None:
    """Each of two rows takes the other's place and kind. One of them may be absent."""
    jobs = work.jobs
    if jobs[one].kind == ABSENT or (jobs[other].kind != ABSENT and jobs[other].next == one):
        one, other = other, one
    other_kind, after = int32(jobs[other].kind), int32(jobs[other].previous)
    for turn in range(2):
        moving, place = (other, one) if turn == 0 else (one, other if after == one else after)
        kind = int32(jobs[one].kind) if turn == 0 else other_kind
        if jobs[moving].kind != ABSENT:
            unlink(fleet, work, moving)
        if kind != ABSENT:
            link(fleet, work, moving, kind, place)
