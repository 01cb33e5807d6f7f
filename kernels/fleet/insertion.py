"""Putting a customer back. Estimates rank the places near it, and the best two are tried."""

from typing import NamedTuple

from ..jit import int32, int64, portable
from ..layout import NEVER
from ..randomness import below, draw
from .costs import FAULTY, route_price, time_and_load
from .edits import home_of, link, new_stamp, route_of_truck, start_of, stop_of, undo
from .layout import (
    ABSENT,
    ANY,
    DRIVE,
    LAUNCH,
    LEVEL,
    LOGGED,
    RECOVER,
    START,
    UNSERVED,
    Fleet,
    Prices,
    Work,
)
from .timing import (
    drained,
    hovers_at,
    launch_time,
    may_recover,
    missing,
    refresh,
    window,
)

DEPOT_ROUTES = 4  # whose first and last legs are looked at
SPAN = 7  # jobs that a new sortie may span, for the truck and for each of its drones
# In 256ths: how often a place is overlooked; what it costs to use up the driver's waiting, and to
# keep a drone busy; and, in mean legs, how near two estimates must be for both to be tried.
BLINK, SLACK_PRICE, DRONE_PRICE, DOUBT = 6, 40, 12, 192
LOOK_AHEAD = 8  # jobs, for waits that would absorb a delay


class Place(NamedTuple):
    cost: int
    hint: int  # the part of the cost that no trial will see
    after: int  # the job that its drive or launch follows
    until: int  # the job that its recovery follows; 0 for the truck


class Wish(NamedTuple):
    """A customer in search of a place."""

    customer: int
    key: int
    lean: int  # is added to the cost of flying


Places = tuple[Place, Place]


@portable
def offer(best: Place, second: Place, place: Place, key: int) -> Places:
    """Now and then a place is overlooked, so that the choices vary."""
    if place.cost >= second.cost:
        return best, second
    if best.cost < FAULTY and draw(key, place.after + (place.until << 15)) & 255 < BLINK:
        return best, second
    return (place, best) if place.cost < best.cost else (best, place)


@portable
def burden(fleet: Fleet, work: Work, prices: Prices, route: int, delay: int, load: int) -> int:
    """What a delay and a parcel add to a route's price."""
    duration, carried = work.routes[route].duration, work.routes[route].load
    longer = max(duration + delay, prices.longest) - max(duration, prices.longest)
    after = time_and_load(fleet, prices, duration + delay, carried + load)
    return after - time_and_load(fleet, prices, duration, carried) + fleet.per_longest * longer


@portable
def slack(fleet: Fleet, work: Work, job: int) -> int:
    """How long the driver waits anyway from some job on, before a launch passes a delay on."""
    jobs, total = work.jobs, int64(0)
    for _ in range(LOOK_AHEAD):
        if jobs[job].kind == LAUNCH or jobs[job].kind == START:
            break
        total += jobs[job].wait
        if jobs[job].away == 0 and not fleet.timed:
            break
        job = int32(jobs[job].next)
    return total


@portable
def by_truck(fleet: Fleet, work: Work, prices: Prices, customer: int, after: int) -> Place:
    """The place behind the last job at a stop."""
    jobs, drive = work.jobs, work.jobs[after].next
    here, there = jobs[after].here, jobs[drive].here
    road, onward = fleet.truck[here, customer], fleet.truck[customer, there]
    detour = int64(road + onward - jobs[drive].travel)
    delay = detour + fleet.service[customer]
    late = int64(missing(road)) + missing(onward) - missing(jobs[drive].travel)
    if fleet.timed:
        leaves, latest = jobs[after].clock, jobs[drive].latest
        if jobs[after].state & UNSERVED:
            leaves = max(leaves, fleet.opens[here]) + fleet.service[here]
        wait, overdue = window(fleet, customer, leaves + road)
        delay += wait - overdue
        late += overdue + max(leaves + delay - latest, 0) - max(leaves - latest, 0)
    hint = int64(0)
    if jobs[after].away > 0 or (fleet.timed and fleet.per_drive == 0):
        absorbed = min(slack(fleet, work, drive), max(delay, 0))
        delay, hint = (
            delay - absorbed,
            absorbed * (fleet.unit - fleet.per_drive) * SLACK_PRICE >> 8,
        )
    cost = burden(fleet, work, prices, jobs[after].route, delay, fleet.load[customer])
    return Place(cost + hint + detour * fleet.per_drive + late * prices.late, hint, after, 0)


@portable
def by_drone(
    fleet: Fleet, work: Work, prices: Prices, wish: Wish, after: int, best: Place, second: Place
) -> Places:
    """Offer the sorties that start behind some job, for as long as they have a drone."""
    jobs, customer, origin = work.jobs, wish.customer, work.jobs[after].here
    out, launch = fleet.outbound[customer, origin], launch_time(fleet, origin)
    idle, late = window(fleet, customer, jobs[after].clock + launch + out)
    spare = fleet.battery[customer] - drained(fleet.drain[customer], out)
    spare -= idle if fleet.hovers else 0
    least = wish.lean + int64(out) * fleet.per_flight
    least += burden(fleet, work, prices, jobs[after].route, fleet.recovery, fleet.load[customer])
    until, elapsed, waited = after, int64(0), int64(0)
    for _ in range(SPAN * (fleet.drones + 1) if spare >= 0 else 0):
        here, state = jobs[until].here, int32(jobs[until].state)
        if least + (elapsed * DRONE_PRICE >> 8) >= second.cost:
            break
        if may_recover(fleet, origin, here, state):
            back = fleet.inbound[customer, here]
            to_fly = out + idle + fleet.drop[customer] + back - elapsed
            hover = max(-to_fly, 0) if hovers_at(fleet, here) else 0
            if drained(fleet.drain_back, back) + hover <= spare:
                to_fly -= fleet.service[here] if fleet.serves == ANY and state & UNSERVED else 0
                delay = max(launch + max(to_fly, 0) - waited, 0) + fleet.recovery
                # A drone that is away for long is missed by others.
                hint = wish.lean + ((elapsed + max(to_fly, 0)) * DRONE_PRICE >> 8)
                cost = hint + int64(out + back) * fleet.per_flight
                cost += burden(fleet, work, prices, jobs[after].route, delay, fleet.load[customer])
                overdue = late + missing(out) + missing(back)
                if fleet.timed:
                    overrun = jobs[until].clock - jobs[jobs[until].next].latest
                    overdue += max(overrun + delay, 0) - max(overrun, 0)
                place = Place(cost + overdue * prices.late, hint, after, until)
                best, second = offer(best, second, place, wish.key)
            if to_fly < (-out - back if fleet.per_flight else 1):  # No wider sortie is better.
                break
        until = int32(jobs[until].next)
        if jobs[until].kind == START or jobs[until].away >= fleet.drones:
            break
        elapsed += jobs[until].took
        waited += jobs[until].wait if jobs[until].kind != LAUNCH else 0
    return best, second


@portable
def near_stop(fleet: Fleet, work: Work, wish: Wish, turn: int) -> int:
    """Two turns give a neighbour's stop and the one before it, or a route's first and last stop.

    Those routes are the customer's own, any truck's, and those of other customers. 0 is no stop.
    """
    jobs, choice, before = work.jobs, turn >> 1, turn & 1
    if choice >= DEPOT_ROUTES:
        job = 2 * fleet.neighbours[wish.customer, choice - DEPOT_ROUTES]
        if jobs[job].kind == ABSENT:
            return 0
        stop = stop_of(work, job)
        return stop_of(work, jobs[stop].previous) if before and jobs[stop].kind == DRIVE else stop
    if fleet.trucks <= DEPOT_ROUTES:
        route = route_of_truck(fleet, min(choice, fleet.trucks - 1))
    elif choice == 1:
        route = route_of_truck(fleet, below(wish.key, fleet.trucks))
    else:
        other = 1 + below(wish.key >> (12 * choice), len(fleet.service) - 1)
        route = int32(jobs[2 * (other if choice else wish.customer)].route)
    return stop_of(work, jobs[home_of(route)].previous) if before else start_of(route)


@portable
def best_places(fleet: Fleet, work: Work, prices: Prices, wish: Wish) -> Places:
    jobs, stamp = work.jobs, new_stamp(work)
    best = second = Place(FAULTY, int64(0), 0, 0)
    drones = fleet.drones if fleet.drop[wish.customer] < NEVER else 0
    for turn in range(2 * (DEPOT_ROUTES + fleet.reach)):
        after = near_stop(fleet, work, wish, turn)
        if after == 0 or jobs[after].seen == stamp:
            continue
        jobs[after].seen = stamp
        while True:
            if jobs[after].away < drones:
                best, second = by_drone(fleet, work, prices, wish, after, best, second)
            if jobs[jobs[after].next].kind >= DRIVE:
                break
            after = int32(jobs[after].next)
        place = by_truck(fleet, work, prices, wish.customer, after)
        best, second = offer(best, second, place, wish.key)
    return best, second


@portable
def trial_price(fleet: Fleet, work: Work, prices: Prices, route: int) -> int:
    longest = max(work.routes[route].duration, prices.longest)
    faults = min(work.routes[route].faults, 4) * FAULTY
    return route_price(fleet, prices, work.routes, route) + fleet.per_longest * longest + faults


@portable
def insert(fleet: Fleet, work: Work, prices: Prices, wish: Wish) -> None:
    best, second = best_places(fleet, work, prices, wish)
    job, least = 2 * wish.customer, int64(0)
    doubt = int64(fleet.unit) * fleet.mean_leg * DOUBT >> 8
    # Two trials, if the estimates are close, and then the real thing.
    for turn in range(0 if second.cost - best.cost < doubt else 2, 3):
        place, logged = second if turn == 1 else best, work.counters[LOGGED]
        route = work.jobs[place.after].route
        before = trial_price(fleet, work, prices, route)
        work.counters[LEVEL] = 2 if turn < 2 else 1
        if place.until:
            link(fleet, work, job + 1, RECOVER, place.until)
        link(fleet, work, job, LAUNCH if place.until else DRIVE, place.after)
        refresh(fleet, work, job)
        if turn < 2:
            cost = trial_price(fleet, work, prices, route) - before + place.hint
            if turn == 0 or cost < least:
                best, least = place, cost
            undo(work, logged)
