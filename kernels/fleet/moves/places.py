"""Estimates of what a customer would cost in some place."""

from typing import Any, NamedTuple

from ...jit import int32, int64, portable
from ...layout import NEVER, Array
from ..costs import Prices, Room, delay_price, room_of
from ..layout import (
    ANY,
    DRIVE,
    FLY,
    LAUNCH,
    START,
    UNSERVED,
    Fleet,
    Work,
    drones_on,
    is_parked,
    pair,
)
from ..rules.battery import can_return, charge_at_customer
from ..rules.cargo import overload_added, overload_alone
from ..rules.load import added_overload
from ..rules.release import held_up
from ..rules.time import Way, may_recover, missing, overrun, slack, time_of_stop
from ..rules.windows import window
from ..travel import travel_cost

SPAN = 7  # jobs that a new sortie may span, for the truck and for each of its drones
SLACK_PRICE = 40  # for using up the driver's waiting, in 256ths of a detour
# Ties go to short sorties: a busy drone costs this much for every 2 ** BUSY_BITS ticks.
DRONE_PRICE, BUSY_BITS = 3, 6
BLINK = 63  # One place in so many is overlooked, so that the choices vary.
ANY_TRUCK = -1
OVERLOOKED: Any = int64(1 << 56)
ROW_BITS = 15
NOWHERE = 1 << 2 * ROW_BITS  # in place of a spot
# In place of the job that a recovery follows: the customer joins a flight behind one of its own, or
# leads it; or it gets a trip of its own, with a reloading before it or behind it.
JOINS, LEADS, RELOADS_BEFORE, RELOADS_BEHIND = range((1 << ROW_BITS) - 4, 1 << ROW_BITS)


class Wish(NamedTuple):
    """A customer in search of a place."""

    customer: int
    luck: int  # random bits
    truck: int  # the only one to look at, or ANY_TRUCK
    by_truck: int  # surcharges, which press the customer into the other vehicle
    by_drone: int


class Place(NamedTuple):
    cost: int
    spot: int  # the job that its drive or launch follows, and any that its recovery follows


@portable
def spot_of(after: int, until: int) -> int:
    return after + (until << ROW_BITS)


@portable
def jobs_at(spot: int) -> tuple[int, int]:
    return spot & ((1 << ROW_BITS) - 1), spot >> ROW_BITS


@portable
def offer(best: Place, wish: Wish, cost: int, after: int, until: int) -> Place:
    """The better of two places. Ties go by spot, so the order of offers makes no difference."""
    if ((after >> 1) + until + wish.luck) & BLINK == 0:
        cost += OVERLOOKED
    spot = spot_of(after, until)
    is_better = (cost < best.cost) | ((cost == best.cost) & (spot < best.spot))
    return Place(cost, spot) if is_better else best


@portable
def stop_time_price(
    fleet: Fleet, work: Work, prices: Prices, site: Array, after: int, way: Way
) -> int:
    """What the time of a new stop costs."""
    rules, before, there = fleet.rules, work.jobs[after], way.before + way.there
    late, delay, leaves, gap = time_of_stop(fleet, work, site, after, way)
    if rules.timed:
        if rules.late:
            drive = work.jobs[before.next]
            added = there + way.onward + way.after - drive.travel + site.service
            spare = gap - leaves + min(site.closes - there, drive.latest - added)
            route, room = work.routes[before.truck], room_of(fleet, work, prices, before.truck)
            later = max(delay - max(route.waits - gap, 0), min(delay, 0))
            leaving = max(min(route.waits + later - added, before.spare, spare), 0)
            out = later - leaving + route.delay
            return late * prices.late + delay_price(fleet, prices, room, out, later)
        if rules.per_duration + rules.per_longest == 0:  # The deadlines include the shift's.
            return late * prices.late
    price = late * prices.late
    if before.away > 0 or rules.timed:
        absorbed = slack(fleet, work, int32(before.next), max(delay, 0))
        delay -= absorbed
        price += int64(absorbed) * ((rules.unit - rules.per_drive) * SLACK_PRICE) >> 8
    room = room_of(fleet, work, prices, before.truck)
    return price + delay_price(fleet, prices, room, delay, delay)


@portable
def on_trip(fleet: Fleet, work: Work, prices: Prices, site: Array, after: int) -> tuple[int, int]:
    """What a parcel costs on the trip of some job, and how much later that job then ends."""
    job, beside, later, late = work.jobs[after], work.cargo[after], 0, 0
    if fleet.rules.releases:
        later, late = held_up(site, job, beside)
    counted = added_overload(fleet, work, job.truck, site.load)  # in `truck_price`
    overload = max(overload_added(site, beside) - counted, 0)
    return prices.overload * overload + int64(late) * prices.late, later


@portable
def by_truck(
    fleet: Fleet, work: Work, prices: Prices, wish: Wish, spot: int, base: int, best: Place
) -> Place:
    """Offer the place behind the last job at a stop. It costs `base` besides road and time."""
    rules, prunes, (after, trip) = fleet.rules, fleet.tactics.prunes, jobs_at(spot)
    before, site = work.jobs[after], fleet.sites[wish.customer]
    drive, truck = work.jobs[before.next], fleet.trucks[before.truck]
    origin, target, by_depot = int32(before.here), int32(drive.here), -1
    if rules.reloads and trip == RELOADS_BEFORE:
        origin, by_depot = truck.start, pair(fleet, origin, truck.start)
    elif rules.reloads and trip == RELOADS_BEHIND:
        target, by_depot = truck.start, pair(fleet, truck.start, target)
    there = fleet.into[pair(fleet, wish.customer, origin)]
    onward = fleet.out_of[pair(fleet, wish.customer, target)]
    to_depot = fleet.out_of[by_depot] if by_depot >= 0 else 0
    slower, longer = there + onward + to_depot - drive.travel, 0
    if rules.metered:
        longer = fleet.lengths[pair(fleet, origin, wish.customer)] - drive.length
        longer += fleet.lengths[pair(fleet, wish.customer, target)]
        longer += fleet.lengths[by_depot] if by_depot >= 0 else 0
    for_road = travel_cost(rules, truck, DRIVE, slower, longer)
    cost = base + (max(for_road, 0) if prunes else for_road)
    if prunes and cost > best.cost:
        return best
    way = Way(there, onward, 0, 0)
    if by_depot >= 0:
        way = own_trip(truck, site, before, trip, Way(there, onward, to_depot, to_depot))
        cost += prices.overload * overload_alone(site, truck)
        cost += prices.late * int64(missing(to_depot))
    elif rules.cargo:
        for_trip, later = on_trip(fleet, work, prices, site, after)
        cost, way = cost + for_trip, Way(there, onward, later, 0)
    if rules.hurried:
        for_time = stop_time_price(fleet, work, prices, site, after, way)
        cost += max(for_time, 0) if prunes else for_time
    return offer(best, wish, cost, after, trip)


@portable
def own_trip(truck: Array, site: Array, job: Array, trip: int, roads: Way) -> Way:
    """The way by a new stop behind some job, with its reloading and its wait for the parcel."""
    if trip == RELOADS_BEFORE:
        before = max(roads.before + truck.reload, max(site.available, truck.resumes) - job.clock)
        return Way(roads.there, roads.onward, before, 0)
    # The trip that follows may be waiting for its own parcels, and this one can use that time.
    before = max(site.available - job.clock, -job.wait if job.kind == START else 0)
    return Way(roads.there, roads.onward, before, roads.after + truck.reload)


class Outbound(NamedTuple):
    """A new sortie, up to its customer."""

    launch: int
    leg: int
    arrives: int  # from the launch to the end of the delivery
    battery: int  # what is left
    cost: int


@portable
def outbound_from(
    fleet: Fleet, work: Work, prices: Prices, customer: int, after: int, base: int
) -> Outbound:
    rules, site, origin = fleet.rules, fleet.sites[customer], int32(work.jobs[after].here)
    leg, launch = fleet.outbound[pair(fleet, customer, origin)], fleet.sites[origin].launch
    if rules.cargo:
        for_trip, later = on_trip(fleet, work, prices, site, after)
        base, launch = base + for_trip, launch + later
    idle, late = window(rules, site, work.jobs[after].clock + launch + leg)
    is_held = is_parked(rules, fleet.trucks[work.jobs[after].truck])
    hovering = idle if rules.hovers and not is_held else 0
    if rules.late:  # A later start may spare it.
        hovering = max(hovering - max(work.jobs[after].spare - work.jobs[after].gap, 0), 0)
    battery = charge_at_customer(site, leg) - (hovering if fleet.tactics.prunes else 0)
    cost = base + int64(leg) * rules.per_flight + int64(late + missing(leg)) * prices.late
    return Outbound(launch, leg, leg + idle + site.drop, battery, cost)


@portable
def sortie_price(
    fleet: Fleet, prices: Prices, room: Room, job: Array, following: Array, back: int, delay: int
) -> int:
    """What the way back costs, with a recovery behind some job that delays the driver so much."""
    late = int64(missing(back))
    if fleet.rules.timed:
        late += overrun(job.clock, delay, following)
    price = int64(back) * fleet.rules.per_flight + late * prices.late
    return price + delay_price(fleet, prices, room, delay, delay)


@portable
def by_drone(
    fleet: Fleet, work: Work, prices: Prices, wish: Wish, after: int, base: int, best: Place
) -> Place:
    """Offer the sorties that start behind some job, for as long as they have a drone."""
    rules, jobs, origin = fleet.rules, work.jobs, int32(work.jobs[after].here)
    out = outbound_from(fleet, work, prices, wish.customer, after, base)
    room = room_of(fleet, work, prices, jobs[after].truck)
    cheapest = out.cost + delay_price(fleet, prices, room, rules.recovery, rules.recovery)
    truck = fleet.trucks[jobs[after].truck]
    until, elapsed, waited, drones = after, 0, 0, drones_on(rules, truck)
    has_driven = False
    for _ in range(SPAN * (rules.drones + 1) if out.battery >= 0 else 0):
        if cheapest + (elapsed >> BUSY_BITS) * DRONE_PRICE > best.cost:
            break
        job = jobs[until]
        here, state, following = int32(job.here), int32(job.state), jobs[job.next]
        is_in_flight = rules.multidrop and following.kind == FLY
        if may_recover(rules, truck, origin, has_driven, here, state) and not is_in_flight:
            # All loads come first, so that a GPU waits for them only once.
            hovers, service = fleet.sites[here].hovers, fleet.sites[here].service
            back = fleet.inbound[pair(fleet, wish.customer, here)]
            to_fly = out.arrives + back - elapsed
            hover = max(-to_fly, 0) if hovers else 0
            if rules.late and not fleet.tactics.prunes:
                hover = 0  # It depends on the start; let the timing tell.
            if can_return(rules, out.battery, back, hover):
                if rules.serves == ANY and state & UNSERVED:
                    to_fly -= service
                delay = max(out.launch + max(to_fly, 0) - waited, 0) + rules.recovery
                cost = out.cost + ((elapsed + max(to_fly, 0)) >> BUSY_BITS) * DRONE_PRICE
                cost += sortie_price(fleet, prices, room, job, following, back, delay)
                best = offer(best, wish, cost, after, until)
            if to_fly < (-out.leg - back if rules.per_flight else 1):  # No wider one is better.
                break
        if following.kind == START or following.away >= drones or is_parked(rules, truck):
            break
        until = int32(job.next)
        elapsed = max(min(elapsed + following.took, NEVER), 0)
        has_driven = has_driven or (rules.reloads and following.kind >= DRIVE)
        if following.kind != LAUNCH and not is_in_flight:
            waited = min(waited + following.wait, NEVER)
    return best
