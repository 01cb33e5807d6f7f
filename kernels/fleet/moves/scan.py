"""The team's search for a customer's best place. Each lane looks at stops of its own."""

from ...jit import int32, int64, portable
from ...layout import NEVER, Array
from ...randomness import below
from ...team import Team, least
from ..costs import FAULTY, Prices
from ..edits import stop_of
from ..layout import (
    ABSENT,
    BARRED,
    DRIVE,
    FLY,
    HOME,
    IDLE,
    LAST,
    LAUNCH,
    START,
    Fleet,
    Work,
    drones_on,
    home_of,
    is_parked,
    neighbour,
    neighbour_count,
    pair,
    start_of,
)
from ..rules.cargo import lack_in, load_in, minus, no_load
from ..rules.flight import launch_of
from ..rules.load import added_overload
from ..travel import detour, drive_rate
from .joining import by_joining
from .places import (
    ANY_TRUCK,
    JOINS,
    LEADS,
    NOWHERE,
    RELOADS_BEFORE,
    RELOADS_BEHIND,
    Place,
    Wish,
    by_drone,
    by_truck,
    spot_of,
)
from .rests import is_past

FEW_ENDS = 4  # routes whose first and last stops are always looked at if drones can fly there
MOST_ENDS = 64
MORE = 16  # neighbours at a time, which is a warp's worth


@portable
def has_chores(fleet: Fleet) -> bool:
    """Whether any jobs are no drives."""
    return fleet.rules.drones > 0 or fleet.rules.rests or fleet.rules.reloads


@portable
def is_unsure(fleet: Fleet) -> bool:
    """Estimates know least of trucks that differ, and of drones that queue for their driver."""
    return fleet.rules.unlike or fleet.rules.drones > 1


@portable
def truck_price(fleet: Fleet, work: Work, prices: Prices, site: Array, number: int) -> int:
    """What a customer costs on some truck, wherever in its route."""
    price = prices.overload * added_overload(fleet, work, number, site.load)
    truck = fleet.trucks[number]
    if fleet.rules.unlike and work.routes[number].idle:
        price += truck.fee
    if fleet.rules.picky:
        worth = fleet.worths[site.worths + truck.sort]
        forgone = site.gain - site.prize - worth * fleet.rules.per_worth
        price = FAULTY if worth == BARRED else price + forgone
    return price


@portable
def scan_flight(
    fleet: Fleet, work: Work, prices: Prices, wish: Wish, job: int, base: int, best: Place
) -> Place:
    """Offer the places beside one of a flight's customers."""
    jobs, launch = work.jobs, launch_of(work.jobs, job)
    if is_past(fleet, fleet.trucks[jobs[job].truck], jobs[jobs[launch].previous], False):
        return best
    for how in range(JOINS, LEADS + (job == launch)):
        best = by_joining(fleet, work, prices, wish, spot_of(job, how), base, best)
    return best


@portable
def own_trip_at(fleet: Fleet, work: Work, site: Array, job: int) -> int:
    """How a customer could have a trip of its own behind the last job at a stop, or 0."""
    own, truck = work.jobs[job], fleet.trucks[work.jobs[job].truck]
    following = work.jobs[own.next].kind
    if truck.reload < 0 or (own.state & IDLE and not truck.is_open):
        return 0
    if truck.is_open and following == HOME and lack_in(minus(no_load(), load_in(site.pickup))):
        return 0 if is_past(fleet, truck, own, True) else RELOADS_BEHIND
    if following != DRIVE and own.state & IDLE == 0:
        # A drive that has begun can still become the way to a reloading, if it goes there anyway.
        goes_there = following == HOME and truck.end == truck.start
        return RELOADS_BEFORE if goes_there or not is_past(fleet, truck, own, True) else 0
    is_first = own.here == truck.start and own.state & IDLE == 0
    return RELOADS_BEHIND if is_first and not is_past(fleet, truck, own, True) else 0


@portable
def scan_stop(
    fleet: Fleet, work: Work, prices: Prices, wish: Wish, job: int, for_truck: int, best: Place
) -> Place:
    """Offer the sorties from a stop, and a drive on from it."""
    rules, jobs, site = fleet.rules, work.jobs, fleet.sites[wish.customer]
    truck = fleet.trucks[jobs[job].truck]
    drones = drones_on(rules, truck) if site.drop < NEVER else 0
    parked, may_serve = is_parked(rules, truck), rules.serves != LAST
    while has_chores(fleet):
        own, following = jobs[job], jobs[jobs[job].next].kind
        if rules.multidrop and drones and (own.kind == LAUNCH) | (own.kind == FLY):
            best = scan_flight(fleet, work, prices, wish, job, for_truck + wish.by_drone, best)
        is_free = own.away < drones and not (rules.multidrop and following == FLY)
        if is_free and not is_past(fleet, truck, own, may_serve):
            best = by_drone(fleet, work, prices, wish, job, for_truck + wish.by_drone, best)
        # Without windows, the order of a depot's flights makes no difference.
        if following >= DRIVE or (parked and not (rules.timed or rules.multidrop)):
            break
        job = int32(own.next)
    if parked:
        return best
    trip = own_trip_at(fleet, work, site, job) if rules.reloads else 0
    for turn in range(is_past(fleet, truck, jobs[job], True), 1 + (trip != 0)):
        spot = spot_of(job, trip * turn)
        best = by_truck(fleet, work, prices, wish, spot, for_truck + wish.by_truck, best)
    return best


@portable
def stop_beside(fleet: Fleet, work: Work, job: int, earlier: int) -> int:
    """The stop of a job, or the one before it. Before a route's start comes its last stop."""
    jobs = work.jobs
    if has_chores(fleet):
        job = stop_of(fleet, work, job)
    if not earlier:
        return job
    if jobs[job].kind == START:
        job = home_of(fleet, jobs[job].truck)
    job = int32(jobs[job].previous)
    return stop_of(fleet, work, job) if has_chores(fleet) else job


@portable
def own_ends(fleet: Fleet, work: Work) -> int:
    return min(work.step.trucks, fleet.tactics.own_ends)


@portable
def is_repeat(fleet: Fleet, work: Work, team: Team, stop: int) -> bool:
    """A second look at a stop changes nothing. It costs a team no time, but a lone lane much."""
    if team.lanes > 1 or fleet.rules.drones == 0:
        return False
    repeated = work.lists[stop].scanned == work.step.scans
    work.lists[stop].scanned = work.step.scans
    return repeated


@portable
def next_hopeful(
    fleet: Fleet, work: Work, prices: Prices, wish: Wish, ranks: tuple[int, int], most: int
) -> int:
    """The first rank with a place whose road and load cost at most some amount.

    Passing over the others changes nothing. A CPU is quicker at it, as there is no branch to guess.
    """
    (rank, end), jobs, site = ranks, work.jobs, fleet.sites[wish.customer]
    while rank < end:
        other = neighbour(fleet, wish.customer, rank)
        own = jobs[2 * other]
        before = detour(fleet, wish.customer, jobs[own.previous].here, own)
        least_road = min(before, detour(fleet, wish.customer, other, jobs[own.next]))
        cost = int64(least_road) * drive_rate(fleet.rules, fleet.trucks[own.truck])
        cost += prices.overload * added_overload(fleet, work, own.truck, site.load)
        if cost + FAULTY * (own.kind == ABSENT) <= most:
            break
        rank += 1
    return rank


@portable
def scan(
    fleet: Fleet,
    work: Work,
    team: Team,
    prices: Prices,
    wish: Wish,
    ranks: tuple[int, int],
    best: Place,
) -> Place:
    """A rank is that of a neighbour. Those below 0 stand for the ends of routes: first the step's
    own, whose long roads to and from the depot may pass far from any neighbour, and then all.

    Two lanes share a rank: one takes its stop, and one the stop before.
    """
    site, trucks, own = fleet.sites[wish.customer], len(fleet.trucks), own_ends(fleet, work)
    rank, end = ranks
    rank += team.lane >> 1
    skims = (
        team.lanes == 1 and fleet.tactics.prunes and not (has_chores(fleet) or fleet.rules.metered)
    )
    while rank < end:
        if skims and rank >= 0:
            rank = next_hopeful(fleet, work, prices, wish, (rank, end), best.cost)
            if rank == end:
                break
        if rank >= 0:
            job = 2 * neighbour(fleet, wish.customer, rank)
        elif rank >= -own:
            job = start_of(fleet, work.lists[-1 - rank].truck)
        else:
            truck = below(wish.luck, trucks) + rank + own
            job = start_of(fleet, truck if truck >= 0 else truck + trucks)
        rank += max(team.lanes >> 1, 1)
        if work.jobs[job].kind == ABSENT:
            continue
        for_truck = truck_price(fleet, work, prices, site, work.jobs[job].truck)
        is_barred = fleet.rules.picky and for_truck == FAULTY
        is_barred |= is_unsure(fleet) and ANY_TRUCK != wish.truck != work.jobs[job].truck
        if is_barred or (fleet.tactics.prunes and for_truck > best.cost):
            continue
        earlier = team.lane & 1
        while earlier < 2:
            stop = stop_beside(fleet, work, job, earlier)
            if not is_repeat(fleet, work, team, stop):
                best = scan_stop(fleet, work, prices, wish, stop, for_truck, best)
            earlier += team.lanes
    return best


@portable
def road_price(fleet: Fleet, wish: Wish, node: int) -> int:
    """What the road from some node to the customer costs."""
    return int64(fleet.into[pair(fleet, wish.customer, node)]) * fleet.rules.unit


@portable
def few_ends(fleet: Fleet) -> int:
    return min(len(fleet.trucks), FEW_ENDS) if fleet.rules.drones else 0


@portable
def next_ranks(
    fleet: Fleet, work: Work, wish: Wish, ranks: tuple[int, int], cost: int
) -> tuple[int, int]:
    """While the best place is dear, look at more neighbours, and last at the routes' ends."""
    (first, end), own = ranks, own_ends(fleet, work)
    if first < -own - few_ends(fleet):
        return 0, 0
    if end < neighbour_count(fleet, fleet.customers):
        road = road_price(fleet, wish, neighbour(fleet, wish.customer, end))
        if cost > road * fleet.tactics.further >> 4:
            return end, neighbour_count(fleet, end + MORE)
    if cost >= int64(fleet.sites[wish.customer].remote) * fleet.rules.unit >> 1:
        return -own - min(len(fleet.trucks), MOST_ENDS), -own - few_ends(fleet)
    return 0, 0


@portable
def best_place(fleet: Fleet, work: Work, team: Team, prices: Prices, wish: Wish, bound: int) -> int:
    """The spot of the best place up to some cost, or NOWHERE."""
    if team.lanes == 1:
        work.step.scans += 1
    ranks = -own_ends(fleet, work) - few_ends(fleet), neighbour_count(fleet, fleet.tactics.reach)
    best, goes_on = Place(bound, NOWHERE), True
    while goes_on:
        best = scan(fleet, work, team, prices, wish, ranks, best)
        cost = least(team, best.cost)
        best = Place(cost, best.spot if best.cost == cost else NOWHERE)
        first, end = ranks = next_ranks(fleet, work, wish, ranks, cost)
        goes_on = first < end
    return least(team, best.spot)
