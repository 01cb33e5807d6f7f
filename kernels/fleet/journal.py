"""A worker never writes to its island's plan. It copies each row before it changes it.

So a step is taken back by forgetting the copies, and committed by writing them to the plan.
"""

from ..jit import int32, int64, portable
from ..layout import Array
from ..team import Team, union
from .layout import ABSENT, RETURN, WORDS, Fleet, Work


@portable
def begin_step(work: Work, key: int) -> None:
    step = work.step
    step.state = key
    step.claims = step.touched = step.trucks = step.spoiled = step.pooled = step.resting = 0


@portable
def copy_row(work: Work, source: int, target: int) -> None:
    """All loads come first, so that a GPU waits for them only once."""
    words, a, b = work.words, WORDS * source, WORDS * target
    head = words[a], words[a + 1], words[a + 2], words[a + 3]
    tail = words[a + 4], words[a + 5], words[a + 6], words[a + 7]
    words[b], words[b + 1], words[b + 2], words[b + 3] = head
    words[b + 4], words[b + 5], words[b + 6], words[b + 7] = tail


@portable
def copy_job(work: Work, source: int, target: int) -> None:
    copy_row(work, source, target)
    if work.to_cargo:
        copy_row(work, source + work.to_cargo, target + work.to_cargo)


@portable
def is_touched(work: Work, job: int) -> bool:
    return work.jobs.slots[job] != job


@portable
def is_route_touched(work: Work, truck: int) -> bool:
    return work.routes.slots[truck] >= work.first_slot


@portable
def touch(work: Work, job: int) -> Array:
    """A job's row, which may be written to."""
    slot = work.jobs.slots[job]
    if slot == job:
        count = work.step.touched
        slot = work.jobs.slots[job] = work.first_slot + count
        work.lists[count].touched = job
        work.step.touched = count + 1
        copy_job(work, job, slot)
    return work.jobs.rows[slot]


@portable
def touch_route(work: Work, truck: int) -> Array:
    slot = work.routes.slots[truck]
    if slot < work.first_slot:
        count = work.step.trucks
        slot = work.routes.slots[truck] = work.first_slot + work.job_rows + count
        work.lists[count].truck = truck
        work.step.trucks = count + 1
        copy_row(work, work.job_rows + truck, slot)
    return work.routes.rows[slot]


@portable
def kept_job(work: Work, job: int) -> Array:
    """As the island's plan has it."""
    return work.jobs.rows[job]


@portable
def kept_route(work: Work, truck: int) -> Array:
    return work.routes.rows[work.job_rows + truck]


@portable
def spoil(work: Work, job: int) -> Array:
    """Touch a job, and note that it has to be timed anew."""
    own = touch(work, job)
    if not own.spoiled:
        count = work.step.spoiled
        own.spoiled = 1
        work.lists[count].spoiled = job
        work.step.spoiled = count + 1
    return own


@portable
def claim_on(number: int) -> int:
    """Routes share 64 bits. Two with the same bit only seem to clash, which does no harm."""
    return int64(1) << (number & 63)


@portable
def routes_of(own: Array, kept: Array) -> int:
    """The claims on the routes that a job is in, before and after a step."""
    before = claim_on(kept.truck) if kept.kind != ABSENT else int64(0)
    return before | (claim_on(own.truck) if own.kind != ABSENT else int64(0))


@portable
def claims_of(fleet: Fleet, work: Work, team: Team) -> int:
    """A ruin often puts a route back as it was. That route is left to the other workers."""
    claims = int64(0)
    for entry in range(team.lane, work.step.touched, team.lanes):
        job = int32(work.lists[entry].touched)
        own, kept = work.jobs.rows[work.first_slot + entry], kept_job(work, job)
        routes = work.lists[entry].routes = routes_of(own, kept)
        if (own.next != kept.next) | (own.kind != kept.kind) | (own.contrary != kept.contrary):
            claims |= routes
            # A customer who was left out, or a spare reloading, is in no route. Only one step may
            # take it.
            is_new = (kept.kind == ABSENT) & (own.kind != ABSENT) & (job & 1 == 0)
            if is_new and (fleet.rules.optional or (fleet.rules.reloads and own.kind == RETURN)):
                claims |= claim_on(len(fleet.trucks) + (job >> 1))
    return union(team, claims)


@portable
def end_step(work: Work, team: Team, claims: int) -> None:
    """Write the claimed routes to the island's plan, and forget all copies."""
    for entry in range(team.lane, work.step.touched, team.lanes):
        job, slot = int32(work.lists[entry].touched), work.first_slot + entry
        work.jobs.slots[job] = job
        if claims and claims & work.lists[entry].routes:
            copy_job(work, slot, job)
    for entry in range(team.lane, work.step.trucks, team.lanes):
        truck = int32(work.lists[entry].truck)
        row = work.routes.slots[truck] = work.job_rows + truck
        if claims & claim_on(truck):
            copy_row(work, work.first_slot + work.job_rows + entry, row)
