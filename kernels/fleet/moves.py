"""The moves. Each may take customers out, who are then put back one by one."""

from typing import NamedTuple

from ..jit import int32, int64, portable
from ..layout import NEVER
from ..randomness import below, draw
from .edits import (
    home_of,
    link,
    new_stamp,
    next_drive,
    route_of_truck,
    start_of,
    stop_of,
    trade_places,
    unlink,
)
from .layout import ANY, DRIVE, HOME, LAUNCH, POOL, POOLED, RECOVER, START, Fleet, Work

RUIN, EXCHANGE, SWAP, NUDGE = range(4)
WAS_FLOWN, CUSTOMER_MASK, RANK_SHIFT = 1 << 13, (1 << 13) - 1, 14  # in an entry of the pool
STRINGS = 3  # at most
SAME_ROUTE = 40  # of 256: how often a neighbour gives a route its second string
NEAR = 10  # neighbours that a move may bring a customer to
WHOLE = 1 << 14  # stops: as many as there are


class Stretch(NamedTuple):
    """The stops from one drive up to another, with their launches and recoveries."""

    first: int
    end: int
    turned: bool  # whether it is to run backwards


@portable
def pool(work: Work, job: int, stamp: int) -> None:
    """Note a job's customer for taking out, once."""
    jobs, own, size = work.jobs, job - (job & 1), work.counters[POOLED]
    if jobs[own].seen != stamp:
        jobs[own].seen, work.counters[POOLED] = stamp, size + 1
        if size < POOL:
            work.pool[size] = (job >> 1) + (WAS_FLOWN if jobs[own].kind == LAUNCH else 0)


@portable
def take_out_pool(fleet: Fleet, work: Work) -> None:
    for at in range(work.counters[POOLED]):
        job = 2 * (work.pool[at] & CUSTOMER_MASK)
        for own in range(job, job + 1 + (work.jobs[job].kind == LAUNCH)):
            unlink(fleet, work, own)


@portable
def pool_string(work: Work, job: int, length: int, bits: int, stamp: int) -> None:
    """Some jobs around one. A stop mostly takes its launches and recoveries along."""
    jobs, whole_stops, left_stop = work.jobs, bits & 3 != 0, False
    for _ in range(below(bits >> 2, length)):
        job = int32(jobs[job].previous) if jobs[jobs[job].previous].kind != START else job
    while jobs[job].kind != START and (length > 0 or (left_stop and jobs[job].kind < START)):
        if jobs[job].kind != HOME:
            pool(work, job, stamp)
        left_stop |= whole_stops & (jobs[job].kind == DRIVE)
        length, job = length - 1, int32(jobs[job].next)


@portable
def ruin(fleet: Fleet, work: Work, customer: int, key: int, stamp: int) -> None:
    """Strings near a customer, mostly of different routes (Christiaens and Vanden Berghe, 2020)."""
    jobs, strings = work.jobs, 1 + below(key, STRINGS)
    longest, route, earlier_route = 1 + below(key >> 24, fleet.string), 0, 0
    for rank in range(-1, fleet.neighbours.shape[1]):
        job = 2 * (customer if rank < 0 else fleet.neighbours[customer, rank])
        bits, own = draw(key, rank + 1), int32(jobs[job].route)
        again = (own == route) | (own == earlier_route)
        if jobs[job].seen == stamp or (again and (bits >> 54) & 255 >= SAME_ROUTE):
            continue
        pool_string(work, job, 1 + below(bits >> 28, longest), bits, stamp)
        route, earlier_route, strings = own, route, strings - 1
        if strings == 0:
            break


@portable
def stretch_from(work: Work, drive: int, stops: int, forward: bool, turned: bool) -> Stretch:
    """Some stops on one side of the leg that a drive is."""
    jobs, route, far = work.jobs, work.jobs[drive].route, drive
    if stops == WHOLE:
        far, stops = home_of(route) if forward else next_drive(work, start_of(route)), 0
    for _ in range(stops):
        if forward:
            far = far if jobs[far].kind == HOME else next_drive(work, far)
        elif jobs[jobs[far].previous].here:
            far = stop_of(work, jobs[far].previous)
    return Stretch(drive, far, turned) if forward else Stretch(far, drive, turned)


@portable
def joining(fleet: Fleet, work: Work, place: Stretch, guest: Stretch, turned: bool) -> int:
    """The roads at both ends of one stretch in the place of another."""
    jobs = work.jobs
    before, after = jobs[jobs[place.first].previous].here, jobs[place.end].here
    if guest.first == guest.end:
        return fleet.truck[before, after]
    front, back = jobs[guest.first].here, jobs[jobs[guest.end].previous].here
    front, back = (back, front) if turned else (front, back)
    return fleet.truck[before, front] + fleet.truck[back, after]


@portable
def holds(work: Work, first: int, end: int, drive: int) -> bool:
    """Whether a drive comes from `first` on, and no later than `end`."""
    while first != drive and first != end:
        first = next_drive(work, first)
    return first == drive


@portable
def draw_exchange(
    fleet: Fleet, work: Work, customer: int, other: int, bits: int, most: int
) -> tuple[Stretch, Stretch]:
    """Two stretches that trade places and make two customers' stops meet, for at most some road.

    The second may be empty; if both are the same, it is turned where it is; 0 means no move.
    """
    jobs, nothing = work.jobs, Stretch(0, 0, False)
    behind, forward, shape = bits & 1 != 0, bits & 2 != 0, (bits >> 2) & 7
    stop, goal = stop_of(work, 2 * customer), stop_of(work, 2 * other)
    if (bits >> 5) & 15 == 0:  # The depot, of any truck.
        goal = start_of(route_of_truck(fleet, below(bits >> 9, fleet.trucks)))
    if stop == goal or jobs[stop].kind == START:
        return nothing, nothing
    goal = next_drive(work, goal) if behind else goal + (jobs[goal].kind == START)
    one_route = jobs[stop].route == jobs[goal].route
    if one_route and shape < 4:
        stop = next_drive(work, stop) if behind else stop
        one = Stretch(stop, goal, True)
        added = joining(fleet, work, one, one, True) - joining(fleet, work, one, one, False)
        if added > most or stop == goal:
            return nothing, nothing
        if not holds(work, stop, home_of(jobs[stop].route), goal):
            one = Stretch(goal, stop, True)
        return one, one
    stops = WHOLE if shape < 3 else 1 + below(bits >> 33, 24 if shape == 7 else 4)
    others = WHOLE if shape < 3 else 0 if one_route else (bits >> 57) & 3
    stop, turned = stop if forward else next_drive(work, stop), forward != behind
    one = stretch_from(work, stop, stops, forward, turned)
    two = stretch_from(work, goal, others, behind, turned)
    added = joining(fleet, work, two, one, turned) - joining(fleet, work, one, one, False)
    added += joining(fleet, work, one, two, turned) - joining(fleet, work, two, two, False)
    if added > most or (one_route and holds(work, one.first, one.end, goal)):
        return nothing, nothing
    return one, two


@portable
def pool_crossing(work: Work, drive: int, stamp: int) -> None:
    """The sorties that are in the air during a drive."""
    jobs, job = work.jobs, int32(work.jobs[drive].previous)
    wanted, walk = int32(jobs[job].away), new_stamp(work)
    while wanted > 0:
        if jobs[job].kind == RECOVER:
            jobs[job].seen = walk
        elif jobs[job].kind == LAUNCH and jobs[job + 1].seen != walk:
            pool(work, job, stamp)
            wanted -= 1
        job = int32(jobs[job].previous)


@portable
def relocate(fleet: Fleet, work: Work, stretch: Stretch, before: int) -> None:
    """Move a stretch, which no sortie leaves or enters, in front of a drive."""
    jobs, job, stamp = work.jobs, stretch.first, new_stamp(work)
    anchor = after = int32(jobs[before].previous)
    while job != stretch.end:
        following = int32(jobs[job].next)
        kind = unlink(fleet, work, job)
        after = anchor if stretch.turned and kind == DRIVE else after
        link(fleet, work, job, kind, after)
        after = after if stretch.turned and kind != DRIVE else job
        jobs[job].seen, job = stamp, following
    job = int32(jobs[anchor].next)
    while stretch.turned and jobs[job].seen == stamp:  # Each sortie's ends have changed order.
        if jobs[job].kind == RECOVER and jobs[job - 1].seen == stamp:
            trade_places(fleet, work, job, job - 1)
            jobs[job].kind, jobs[job - 1].kind, jobs[job - 1].seen = RECOVER, LAUNCH, 0
            job -= 1
        job = int32(jobs[job].next)


@portable
def exchange(fleet: Fleet, work: Work, one: Stretch, two: Stretch) -> None:
    for turn in range(1 if one.end == two.end else 2):
        relocate(fleet, work, two if turn else one, one.end if turn else two.first)


@portable
def swap(fleet: Fleet, work: Work, customer: int, other: int) -> bool:
    """Two customers trade places and vehicles."""
    flown, other_flown = work.jobs[2 * customer].kind == LAUNCH, work.jobs[2 * other].kind == LAUNCH
    if (flown and fleet.drop[other] == NEVER) or (other_flown and fleet.drop[customer] == NEVER):
        return False
    for end in range(1 + (flown | other_flown)):
        trade_places(fleet, work, 2 * customer + end, 2 * other + end)
    return True


@portable
def nudge(fleet: Fleet, work: Work, customer: int, bits: int) -> bool:
    """Shift one of a customer's jobs by a few, or put the service on its other side."""
    jobs, forward = work.jobs, bits & 2 != 0
    job = 2 * customer + (bits & 1 if jobs[2 * customer].kind == LAUNCH else 0)
    contrary = fleet.serves == ANY and (bits >> 2) & 7 == 0 and jobs[job].kind != DRIVE
    passed = job
    for _ in range((1 - contrary) + (bits >> 5 & 1) * (bits >> 6 & 3)):
        passed = int32(jobs[passed].next if forward else jobs[passed].previous)
        kind = jobs[passed].kind
        if kind == START or (job & 1 == 0 if kind == HOME else passed == job ^ 1):
            return False
    after = passed if forward and passed != job else int32(jobs[passed].previous)
    contrary = contrary and not jobs[job].contrary
    link(fleet, work, job, unlink(fleet, work, job), after)
    jobs[job].contrary = contrary
    return True


@portable
def make_move(fleet: Fleet, work: Work, move: int, customer: int, key: int, allowed: int) -> bool:
    """Returns whether anything was edited."""
    bits, stamp = draw(key, 0), new_stamp(work)
    rank = below(key >> 38, min(NEAR, fleet.neighbours.shape[1]))
    other, work.counters[POOLED] = int32(fleet.neighbours[customer, rank]), 0
    if move == SWAP:
        return other != customer and swap(fleet, work, customer, other)
    if move == NUDGE:
        return nudge(fleet, work, customer, bits)
    one = two = Stretch(0, 0, False)
    if move == EXCHANGE:
        most = int64(allowed // fleet.unit) + fleet.mean_leg + (fleet.mean_leg >> 1)
        one, two = draw_exchange(fleet, work, customer, other, bits, most)
        if one.first == 0:
            return False
        for seam in range(4):
            stretch = two if seam & 2 else one
            pool_crossing(work, stretch.end if seam & 1 else stretch.first, stamp)
    else:
        ruin(fleet, work, customer, bits, stamp)
    if work.counters[POOLED] > POOL:
        return False
    take_out_pool(fleet, work)
    if move == EXCHANGE:
        exchange(fleet, work, one, two)
    return True
