"""Taking strings of jobs out of nearby routes (Christiaens and Vanden Berghe, 2020)."""

from ..jit import int32, portable
from ..randomness import chance, one_of
from .edits import pool
from .layout import (
    ABSENT,
    DRIVE,
    HOME,
    REST,
    START,
    Fleet,
    Work,
    is_held,
    neighbour,
    neighbour_count,
)

# In percent: how often a string has a gap, and how often it takes the launches and recoveries of
# its last stop along.
GAPPED, WHOLE_STOPS = 50, 75
LONGEST_GAP = 10  # jobs
SECOND_CHANCES = 16  # neighbours


@portable
def pool_string(fleet: Fleet, work: Work, job: int, length: int) -> None:
    """Some jobs around one, of which those in a gap stay."""
    jobs, dice = work.jobs, work.step
    gap = 1 + one_of(dice, LONGEST_GAP) if length > 1 and chance(dice, GAPPED) else 0
    before_gap = 1 + one_of(dice, length - 1)
    whole_stops = fleet.rules.drones > 0 and chance(dice, WHOLE_STOPS)
    for _ in range(one_of(dice, length + gap)):
        if jobs[jobs[job].previous].kind != START:
            job = int32(jobs[job].previous)
    passed, stop_is_gone = 0, False
    while jobs[job].kind != START:
        kind = jobs[job].kind
        wanted = passed < before_gap or before_gap + gap <= passed < length + gap
        if kind >= DRIVE:
            stop_is_gone = whole_stops and wanted and kind == DRIVE
        if not (wanted or stop_is_gone) and passed >= length + gap:
            break
        is_parcel = kind != HOME and kind != ABSENT and kind != REST
        if (wanted or stop_is_gone) and is_parcel and not is_held(fleet, job >> 1):
            pool(fleet, work, job >> 1)
        passed += 1
        job = int32(jobs[job].next)


@portable
def pool_left_out(fleet: Fleet, work: Work, customer: int) -> None:
    """Give some of those near a customer who are left out another chance."""
    for rank in range(-1, neighbour_count(fleet, SECOND_CHANCES)):
        other = customer if rank < 0 else neighbour(fleet, customer, rank)
        own = work.jobs[2 * other]
        if own.kind == ABSENT and not own.touched and (rank < 0 or chance(work.step, 50)):
            pool(fleet, work, other)


@portable
def ruin(fleet: Fleet, work: Work, customer: int, same_route: int) -> None:
    """Strings near a customer. A route that has changed loses one in `same_route` of 100 cases."""
    dice, longest = work.step, fleet.tactics.string
    if fleet.rules.optional:
        pool_left_out(fleet, work, customer)
    strings = 1 + one_of(dice, fleet.tactics.strings)
    if fleet.rules.drones:  # Small ruins are the likelier to succeed where sorties interlock.
        longest = 1 + one_of(dice, longest)
    for rank in range(-1, neighbour_count(fleet, fleet.customers)):
        job = 2 * (customer if rank < 0 else neighbour(fleet, customer, rank))
        if work.jobs[job].kind == ABSENT or is_held(fleet, job >> 1):
            continue
        if work.routes[work.jobs[job].truck].touched and not chance(dice, same_route):
            continue
        pool_string(fleet, work, job, 1 + one_of(dice, longest))
        strings -= 1
        if strings == 0:
            break
