"""Taking strings of jobs out of nearby routes (Christiaens and Vanden Berghe, 2020)."""

from ...jit import int32, portable
from ...randomness import chance, one_of
from ..edits import pool
from ..journal import is_route_touched, is_touched
from ..layout import (
    ABSENT,
    DRIVE,
    HOME,
    RECOVER,
    START,
    Fleet,
    Work,
    is_held,
    neighbour,
    neighbour_count,
)
from ..rules.load import has_parcel

# In percent: how often a string has a gap, and how often it takes the launches and recoveries of
# its last stop along.
GAPPED, WHOLE_STOPS = 50, 75
LONGEST_GAP = 16  # jobs
SECOND_CHANCES = 16  # neighbours


@portable
def string_start(work: Work, job: int, span: int) -> int:
    """The first of so many jobs in a row, among which one is. They keep within the route."""
    jobs, back, last = work.jobs, one_of(work.step, span), job
    for _ in range(span - 1 - back):
        if jobs[jobs[last].next].kind == HOME or jobs[jobs[last].next].kind == START:
            back += 1
        else:
            last = int32(jobs[last].next)
    while back > 0 and jobs[jobs[job].previous].kind != START:
        job = int32(jobs[job].previous)
        back -= 1
    return job


@portable
def pool_string(fleet: Fleet, work: Work, job: int, length: int) -> int:
    """Some jobs around one, of which those in a gap stay. Returns the job before a seam."""
    jobs, dice = work.jobs, work.step
    gap = 1 + one_of(dice, LONGEST_GAP) if length > 1 and chance(dice, GAPPED) else 0
    before_gap = 1 + one_of(dice, length - 1)
    whole_stops = fleet.rules.drones > 0 and chance(dice, WHOLE_STOPS)
    job = string_start(work, job, length + gap)
    seam, seam_is_in_gap = int32(jobs[job].previous), chance(dice, 50)
    passed, stop_is_gone = 0, False
    while jobs[job].kind != START:
        kind, customer = jobs[job].kind, int32(jobs[job].node)
        wanted = passed < before_gap or before_gap + gap <= passed < length + gap
        if kind >= DRIVE:
            stop_is_gone = whole_stops and wanted and kind == DRIVE
        if not (wanted or stop_is_gone) and passed >= length + gap:
            break
        is_parcel = has_parcel(kind) | (kind == RECOVER)
        if (wanted or stop_is_gone) and is_parcel and not is_held(fleet, customer):
            pool(fleet, work, customer)
        elif seam_is_in_gap and kind == DRIVE:
            seam = job
        passed += 1
        job = int32(jobs[job].next)
    return seam


@portable
def pool_left_out(fleet: Fleet, work: Work, customer: int) -> None:
    """Give some of those near a customer who are left out another chance."""
    for rank in range(-1, neighbour_count(fleet, SECOND_CHANCES)):
        other = customer if rank < 0 else neighbour(fleet, customer, rank)
        if (
            work.jobs[2 * other].kind == ABSENT
            and not is_touched(work, 2 * other)
            and (rank < 0 or chance(work.step, 50))
        ):
            pool(fleet, work, other)


@portable
def ruin(fleet: Fleet, work: Work, customer: int, size: int) -> tuple[int, int]:
    """Take out about so many jobs, in strings near a customer. Returns the first two seams."""
    dice, tactics = work.step, fleet.tactics
    if fleet.rules.optional:
        pool_left_out(fleet, work, customer)
    strings = tactics.fewest_strings + one_of(
        dice, tactics.most_strings - tactics.fewest_strings + 1
    )
    strings, first, second = min(strings, size), 0, 0
    for rank in range(-1, neighbour_count(fleet, fleet.customers)):
        other = customer if rank < 0 else neighbour(fleet, customer, rank)
        own = work.jobs[2 * other]
        if own.kind == ABSENT or is_held(fleet, other):
            continue
        if is_route_touched(work, own.truck) and not chance(dice, tactics.same_route):
            continue
        length = size
        if strings > 1:  # On average its share of what is left, and at least one for each other.
            length = min(1 + one_of(dice, int32(2 * size // strings) - 1), size - strings + 1)
        seam = pool_string(fleet, work, 2 * other, length)
        first, second = (first, second or seam) if first else (seam, 0)
        size, strings = size - length, strings - 1
        if strings == 0:
            break
    return first, second
