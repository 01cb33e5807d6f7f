"""Two stretches of stops trade places. That covers 2-opt, relocation and trading tails."""

from typing import NamedTuple

from ...jit import int32, int64, portable
from ...randomness import chance, one_of
from ..costs import Prices
from ..edits import link, next_drive, pool, stop_of, unlink
from ..layout import (
    ABSENT,
    BACK,
    DRIVE,
    FLY,
    HOME,
    LAUNCH,
    RECOVER,
    START,
    Fleet,
    Work,
    home_of,
    is_customer,
    is_parked,
    pair,
    start_of,
)
from ..rules.load import added_overload, load_between, overload
from ..rules.time import follows_in_time
from .rests import lift_rest

# In percent: how often a stretch goes to the end of any route, in place of a neighbour; how often
# a move in one route is a 2-opt; how often two routes trade tails; how often a stretch is long.
TO_AN_END, TWO_OPT, TAILS, LONG = 6, 50, 38, 22
AT_RANDOM = 70  # in percent: how often a route is offered any truck, and not a neighbour's
SHORT_STOPS, LONG_STOPS = 4, 24  # at most
WHOLE = 1 << 14  # stops: as many as there are
TURNED = START  # as the kind of a lifted job: a further customer that is in its new place


class Stretch(NamedTuple):
    """The stops from one drive up to another, with their launches and recoveries."""

    first: int
    end: int


class Exchange(NamedTuple):
    """The second stretch may be empty. If both are the same, it is turned where it is."""

    one: Stretch
    two: Stretch
    turned: bool  # whether they are to run backwards


@portable
def no_exchange() -> Exchange:
    return Exchange(Stretch(0, 0), Stretch(0, 0), False)


@portable
def stretch_from(fleet: Fleet, work: Work, drive: int, stops: int, forward: bool) -> Stretch:
    """Some stops on one side of the leg that a drive is."""
    jobs, truck, far = work.jobs, work.jobs[drive].truck, drive
    if stops == WHOLE:
        far = home_of(fleet, truck) if forward else next_drive(work, start_of(fleet, truck))
    for _ in range(0 if stops == WHOLE else stops):
        if forward and jobs[far].kind != HOME:
            far = next_drive(work, far)
        elif not forward and is_customer(fleet, jobs[jobs[far].previous].here):
            far = stop_of(fleet, work, jobs[far].previous)
    return Stretch(drive, far) if forward else Stretch(far, drive)


@portable
def joining(fleet: Fleet, work: Work, place: Stretch, guest: Stretch, turned: bool) -> int:
    """The roads at both ends of one stretch in the place of another."""
    jobs, roads = work.jobs, fleet.out_of
    before, after = jobs[jobs[place.first].previous].here, jobs[place.end].here
    if guest.first == guest.end:
        return roads[pair(fleet, before, after)]
    front, back = jobs[guest.first].here, jobs[jobs[guest.end].previous].here
    if turned:
        front, back = back, front
    return roads[pair(fleet, before, front)] + roads[pair(fleet, back, after)]


@portable
def added_road(fleet: Fleet, work: Work, place: Stretch, guest: Stretch, turned: bool) -> int:
    now = work.jobs[place.first].travel
    now += work.jobs[place.end].travel if place.end != place.first else 0
    return joining(fleet, work, place, guest, turned) - now


@portable
def holds(work: Work, first: int, end: int, drive: int) -> bool:
    """Whether a drive comes from `first` on, and no later than `end`."""
    while first != drive and first != end:
        first = next_drive(work, first)
    return first == drive


@portable
def carried(fleet: Fleet, work: Work, stretch: Stretch) -> int:
    return load_between(fleet, work, stretch.first, stretch.end)


@portable
def overloads(fleet: Fleet, work: Work, prices: Prices, move: Exchange, most: int) -> bool:
    """Whether the loads that two routes trade would cost more than some amount."""
    giver, taker = work.jobs[move.one.first].truck, work.jobs[move.two.first].truck
    together = work.routes[giver].load + work.routes[taker].load
    if together <= min(fleet.trucks[giver].capacity, fleet.trucks[taker].capacity):
        return False
    given = carried(fleet, work, move.one) - carried(fleet, work, move.two)
    added = added_overload(fleet, work, taker, given) + added_overload(fleet, work, giver, -given)
    return prices.overload * added > most


@portable
def draw_two_opt(fleet: Fleet, work: Work, stop: int, goal: int, most: int) -> Exchange:
    one = Stretch(stop, goal)
    if stop == goal or int64(added_road(fleet, work, one, one, True)) * fleet.rules.unit > most:
        return no_exchange()
    if not holds(work, stop, home_of(fleet, work.jobs[stop].truck), goal):
        one = Stretch(goal, stop)
    return Exchange(one, one, True)


@portable
def draw_exchange(
    fleet: Fleet, work: Work, prices: Prices, customer: int, other: int, most: int
) -> Exchange:
    """One that makes two customers' stops meet, and may cost at most some amount."""
    jobs, dice = work.jobs, work.step
    stop, goal = stop_of(fleet, work, 2 * customer), stop_of(fleet, work, 2 * other)
    if chance(dice, TO_AN_END):
        goal = start_of(fleet, one_of(dice, len(fleet.trucks)))
    is_closed = is_parked(fleet.rules, fleet.trucks[jobs[goal].truck])
    if stop == goal or jobs[stop].kind == START or is_closed:
        return no_exchange()
    behind, forward = chance(dice, 50), chance(dice, 50)
    if behind:
        goal = next_drive(work, goal)
    elif jobs[goal].kind == START:
        goal = home_of(fleet, jobs[goal].truck)
    one_route = jobs[stop].truck == jobs[goal].truck
    if one_route and chance(dice, TWO_OPT):
        return draw_two_opt(fleet, work, next_drive(work, stop) if behind else stop, goal, most)
    stops = others = WHOLE
    if one_route or not chance(dice, TAILS):
        stops = 1 + one_of(dice, LONG_STOPS if chance(dice, LONG) else SHORT_STOPS)
        others = 0 if one_route else one_of(dice, SHORT_STOPS)
    one = stretch_from(fleet, work, stop if forward else next_drive(work, stop), stops, forward)
    two = stretch_from(fleet, work, goal, others, behind)
    move = Exchange(one, two, forward != behind)
    added = added_road(fleet, work, two, one, move.turned)
    added += added_road(fleet, work, one, two, move.turned)
    most -= int64(added) * fleet.rules.unit
    if most < 0:
        return no_exchange()
    if one_route:
        return no_exchange() if holds(work, one.first, one.end, goal) else move
    return no_exchange() if overloads(fleet, work, prices, move, most) else move


@portable
def whole_route(fleet: Fleet, work: Work, truck: int) -> Stretch:
    return Stretch(next_drive(work, start_of(fleet, truck)), home_of(fleet, truck))


@portable
def draw_partner(fleet: Fleet, work: Work, customer: int, other: int) -> int:
    """A truck of another model for a customer's route, or -1."""
    one, two = int32(work.jobs[2 * customer].truck), int32(work.jobs[2 * other].truck)
    if one == two or chance(work.step, AT_RANDOM):
        two = one_of(work.step, len(fleet.trucks))
    is_alike = fleet.trucks[one].model == fleet.trucks[two].model
    is_closed = is_parked(fleet.rules, fleet.trucks[one]) or is_parked(
        fleet.rules, fleet.trucks[two]
    )
    return -1 if is_alike or is_closed else two


@portable
def draw_crossing(fleet: Fleet, work: Work, seam: int, other_seam: int) -> Exchange:
    """Two ruined routes trade tails at their seams, or join head to head, if that fits."""
    jobs = work.jobs
    if other_seam == 0 or jobs[seam].kind == ABSENT or jobs[other_seam].kind == ABSENT:
        return no_exchange()
    a, b = int32(jobs[seam].truck), int32(jobs[other_seam].truck)
    truck, other = fleet.trucks[a], fleet.trucks[b]
    is_closed = is_parked(fleet.rules, truck) or is_parked(fleet.rules, other)
    if a == b or is_closed or (jobs[seam].state | jobs[other_seam].state) & BACK:
        return no_exchange()
    tail = Stretch(next_drive(work, seam), home_of(fleet, a))
    other_tail = Stretch(next_drive(work, other_seam), home_of(fleet, b))
    straight, turned = truck.end == other.end, truck.end == other.start and not fleet.rules.timed
    if straight and fleet.rules.timed:
        straight = follows_in_time(fleet, work, tail.first, other_tail.first)
        straight = straight and follows_in_time(fleet, work, other_tail.first, tail.first)
    if not (straight or turned):
        return no_exchange()
    given, taken = carried(fleet, work, tail), carried(fleet, work, other_tail)
    head, other_head = work.routes[a].load - given, work.routes[b].load - taken
    straight &= overload(truck, head + taken) + overload(other, other_head + given) == 0
    turned &= overload(truck, head + other_head) + overload(other, given + taken) == 0
    if turned and (not straight or chance(work.step, 50)):
        return Exchange(tail, Stretch(whole_route(fleet, work, b).first, other_tail.first), True)
    return Exchange(tail, other_tail, False) if straight else no_exchange()


@portable
def list_crossing(work: Work, drive: int, count: int) -> int:
    """Add the sorties that are in the air during a drive to so many lifted jobs."""
    jobs, job = work.jobs, int32(work.jobs[drive].previous)
    wanted = int32(jobs[job].away)  # After a ruin it may be fewer.
    while wanted > 0 and jobs[job].kind != START:
        if jobs[job].kind == LAUNCH:
            later = job
            while later != drive and later != jobs[job].mate:
                later = int32(jobs[later].next)
            if later == drive:
                work.lists[count].lifted = job
                count += 1
                wanted -= 1
        job = int32(jobs[job].previous)
    return count


@portable
def pool_crossing(fleet: Fleet, work: Work, move: Exchange) -> None:
    """Take out the sorties across the seams."""
    count = 0
    for seam in range(2 if move.one.end == move.two.end else 4):
        stretch = move.one if seam < 2 else move.two
        count = list_crossing(work, stretch.end if seam & 1 else stretch.first, count)
    for entry in range(count):
        job = int32(work.lists[entry].lifted)
        while work.jobs[job].kind != ABSENT:  # It may cross several.
            last = int32(work.jobs[job].next)
            last = last if fleet.rules.multidrop and work.jobs[last].kind == FLY else job
            pool(fleet, work, int32(work.jobs[last].node))


@portable
def turn_flights(work: Work, count: int) -> None:
    """Among so many lifted jobs, which will be laid backwards: each flight's last customer gets
    its launch and its recovery, and the others move to where it will then begin."""
    lists = work.lists
    for first in range(count - 1):
        further = 0
        while lists[first].rank == LAUNCH and lists[first + further + 1].rank == FLY:
            further += 1
        if further == 0:
            continue
        launch, lead, end = lists[first].lifted, lists[first + further].lifted, first
        while lists[end].lifted != launch + 1:
            end += 1
        lists[end].lifted = lead + 1
        lists[first + further].lifted, lists[first].lifted = lists[first].lifted, lead
        for turn in range(further):  # The first customer, and then the others in their order.
            at = first + further if turn == 0 else first + 1
            moved = lists[at].lifted
            for later in range(at, end - 1):
                lists[later].lifted = lists[later + 1].lifted
                lists[later].rank = lists[later + 1].rank
            lists[end - 1].lifted, lists[end - 1].rank = moved, TURNED


@portable
def relocate(fleet: Fleet, work: Work, stretch: Stretch, turned: bool, before: int) -> None:
    """Move a stretch, which no sortie leaves or enters, in front of a drive."""
    count, job = 0, stretch.first
    while job != stretch.end:
        work.lists[count].rank = unlink(fleet, work, job)
        work.lists[count].lifted = job
        count += 1
        job = int32(work.jobs[job].next)
    if fleet.rules.multidrop and turned:
        turn_flights(work, count)
    anchor = after = int32(work.jobs[before].previous)
    for entry in range(count):
        job, kind = int32(work.lists[entry].lifted), work.lists[entry].rank
        if turned and kind <= RECOVER:  # A sortie's ends change roles.
            job, kind = job ^ 1, LAUNCH + RECOVER - kind
        kind = FLY if fleet.rules.multidrop and kind == TURNED else kind
        # Backwards, each stop goes in front of the others, and each job right behind its stop.
        link(fleet, work, job, kind, anchor if turned and kind >= DRIVE else after)
        if kind >= DRIVE or not turned:
            after = job


@portable
def exchange(fleet: Fleet, work: Work, move: Exchange) -> None:
    one, two, turned = move
    in_place = one.end == two.end
    for side in range(2 if fleet.rules.rests else 0):  # A break stays with its driver.
        lift_rest(fleet, work, int32(work.jobs[two.end if side else one.end].truck))
    pool_crossing(fleet, work, move)
    for turn in range(1 if in_place else 2):
        before = one.end if turn or in_place else two.first
        relocate(fleet, work, two if turn else one, turned, before)
