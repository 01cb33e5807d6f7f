"""The smallest moves: two customers swap, or a job is nudged along its route."""

from ...jit import int32, portable
from ...layout import NEVER
from ...randomness import chance, one_of
from ..edits import link, unlink
from ..journal import spoil
from ..layout import ABSENT, ANY, DRIVE, FLY, HOME, LAUNCH, RECOVER, START, Fleet, Work

# In percent: how often a nudge moves the service in place of the job, and how often it goes far.
SERVICE, FAR = 12, 38
FARTHEST = 4  # jobs


@portable
def trade_places(fleet: Fleet, work: Work, one: int, other: int) -> None:
    """Each of two rows takes the other's place and kind. One of them may be absent."""
    jobs = work.jobs
    if jobs[one].kind == ABSENT or (jobs[other].kind != ABSENT and jobs[other].next == one):
        one, other = other, one
    vacated = int32(jobs[other].previous)
    other_kind = int32(jobs[other].kind)
    moving, kind, after = other, int32(jobs[one].kind), one
    for _ in range(2):
        if jobs[moving].kind != ABSENT:
            unlink(fleet, work, moving)
        if kind != ABSENT:
            link(fleet, work, moving, kind, after)
        moving, kind, after = one, other_kind, other if vacated == one else vacated


@portable
def swap(fleet: Fleet, work: Work, customer: int, other: int) -> None:
    """Two customers trade places and vehicles, if they may."""
    kind, other_kind = work.jobs[2 * customer].kind, work.jobs[2 * other].kind
    if customer == other or (kind != DRIVE and fleet.sites[other].drop == NEVER):
        return
    if other_kind != DRIVE and fleet.sites[customer].drop == NEVER:
        return
    for end in range(1 + ((kind == LAUNCH) | (other_kind == LAUNCH))):
        trade_places(fleet, work, 2 * customer + end, 2 * other + end)


@portable
def may_pass(work: Work, job: int, other: int) -> bool:
    """Only a recovery comes after the drive home, and a sortie's ends keep their order."""
    kind = work.jobs[other].kind
    if kind == HOME:
        return job & 1 == 1
    return kind != START and other != work.jobs[job].mate


@portable
def nudge(fleet: Fleet, work: Work, customer: int) -> None:
    """Shift one of a customer's jobs by a few, or put the service on its other side."""
    jobs, dice, job = work.jobs, work.step, 2 * customer
    if jobs[job].kind == LAUNCH:
        job += one_of(dice, 2)
    contrary = fleet.rules.serves == ANY and jobs[job].kind <= RECOVER and chance(dice, SERVICE)
    distance = 0 if contrary else 1
    if chance(dice, FAR):
        distance += 1 + one_of(dice, FARTHEST - 1)
    last, further = job, 0  # A launch takes its further customers along.
    while fleet.rules.multidrop and jobs[job].kind == LAUNCH and jobs[jobs[last].next].kind == FLY:
        last, further = int32(jobs[last].next), further + 1
    forward = chance(dice, 50)
    passed = edge = last if forward else job
    for _ in range(distance):
        ahead = int32(jobs[passed].next if forward else jobs[passed].previous)
        if not may_pass(work, job, ahead):
            break
        passed = ahead
        spoil(work, passed)
    if passed == edge and not contrary:
        return
    after = int32(jobs[job if passed == edge else passed].previous)
    after = passed if forward and passed != edge else after
    contrary = contrary and not jobs[job].contrary
    for _ in range(1 + further):
        following = int32(jobs[job].next)
        link(fleet, work, job, unlink(fleet, work, job), after)
        jobs[job].contrary = contrary
        after, job, contrary = job, following, False
