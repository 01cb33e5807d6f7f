"""What a plan costs the search, which pays for broken limits, and what it is really worth.

A limit is a sum in `ROUTE`, a bound in `TRUCK`, a field of `Limits`, and a term in `excesses` and
`keeps_limits`.
"""

from typing import Any, NamedTuple

from ..jit import int32, int64, portable
from ..layout import BROKEN, NEVER, Array
from .layout import Fleet, Limits, Rules, Tactics, Work

FAULTY: Any = int64(1 << 58)
MENDED: Any = int64(1 << 54)  # more than all stops are worth
MOST_EXCESS: Any = int64(1 << 35)  # Its price fits 64 bits with room to spare.
# A price is kept as its level, which is about its logarithm with this many fractional bits.
DOUBLING = 11
LOWEST_LEVEL, FIRST_LEVEL, HIGHEST_LEVEL = 4 << DOUBLING, 9 << DOUBLING, 20 << DOUBLING


class Prices(NamedTuple):
    """What a tick beyond each limit costs at present."""

    late: int
    overtime: int
    overload: int
    longest: int  # of a tick of the makespan; estimates, which overrate that, keep to the rules'
    long: int  # the duration from which a route counts as nearly the longest
    hard: bool  # No limit may be broken, and one that is has to be mended at any price.


class Room(NamedTuple):
    """The delay that a route can take before it is overtime, and before it is long."""

    shift: int
    long: int
    per_duration: int  # the price of any delay


class Standing(NamedTuple):
    """A whole plan's figures."""

    cost: int
    longest: int
    broken: Limits


@portable
def price_at(level: int) -> int:
    fraction = int64((1 << DOUBLING) + (level & ((1 << DOUBLING) - 1)))
    return int32(fraction << (level >> DOUBLING) >> DOUBLING)


@portable
def prices_at(levels: Limits, longest: int, long: int, hard: bool) -> Prices:
    late, overtime, overload = (
        Limits(HIGHEST_LEVEL, HIGHEST_LEVEL, HIGHEST_LEVEL) if hard else levels
    )
    return Prices(price_at(late), price_at(overtime), price_at(overload), longest, long, hard)


@portable
def adapt(level: int, change: int, lowest: int) -> int:
    return min(max(level + change, lowest), HIGHEST_LEVEL)


@portable
def adapted(tactics: Tactics, levels: Limits, broken: Limits, rate: int) -> Limits:
    """A price rises while its limit is broken, and falls while it holds."""
    up, down = rate * tactics.rise, -rate
    return Limits(
        adapt(levels.late, up if broken.late else down, LOWEST_LEVEL),
        adapt(levels.overtime, up if broken.overtime else down, LOWEST_LEVEL),
        adapt(levels.overload, up if broken.overload else down, tactics.lowest_overload),
    )


@portable
def excess(amount: int, limit: int) -> int:
    return min(max(amount - limit, 0), MOST_EXCESS)


@portable
def time_out(rules: Rules, route: Array) -> int:
    return route.duration - route.delay if rules.late else route.duration


@portable
def ending(rules: Rules, truck: Array, route: Array) -> int:
    """When a route is over, towards the makespan."""
    return int64(0) if rules.unlike and route.idle else route.duration + truck.elsewhere


@portable
def spending(rules: Rules, truck: Array, route: Array) -> int:
    return route.travel + truck.fee if rules.unlike and not route.idle else route.travel


@portable
def time_left(rules: Rules, truck: Array, route: Array) -> int:
    left = truck.due - route.duration
    return min(left, truck.shift - time_out(rules, route)) if rules.late else left


@portable
def excesses(rules: Rules, truck: Array, route: Array) -> Limits:
    return Limits(
        late=excess(route.late, 0),
        overtime=excess(0, time_left(rules, truck, route)),
        overload=excess(route.load, truck.capacity),
    )


@portable
def keeps_limits(rules: Rules, truck: Array, route: Array) -> bool:
    return (
        (route.late <= 0) & (time_left(rules, truck, route) >= 0) & (route.load <= truck.capacity)
    )


@portable
def route_price(rules: Rules, prices: Prices, truck: Array, route: Array) -> int:
    """All but its part in the makespan."""
    price = spending(rules, truck, route) + time_out(rules, route) * truck.per_duration
    price += rules.per_long * max(ending(rules, truck, route), prices.long)
    if rules.picky:
        price -= route.worth * rules.per_worth
    if keeps_limits(rules, truck, route):
        return price
    beyond = excesses(rules, truck, route)
    price += prices.late * beyond.late + prices.overtime * beyond.overtime
    return price + prices.overload * beyond.overload


@portable
def load_price(fleet: Fleet, work: Work, prices: Prices, truck: int, load: int) -> int:
    """What more load, or less, adds to a route's price."""
    carried, capacity = work.routes[truck].load, fleet.trucks[truck].capacity
    return prices.overload * (max(carried + load - capacity, 0) - max(carried - capacity, 0))


@portable
def ticks_left(limit: int, used: int) -> int:
    return int32(max(min(limit - used, NEVER), -NEVER))


@portable
def room_of(fleet: Fleet, work: Work, prices: Prices, number: int) -> Room:
    truck, route = fleet.trucks[number], work.routes[number]
    until_long = ticks_left(prices.long, route.duration + truck.elsewhere)
    return Room(ticks_left(time_left(fleet.rules, truck, route), 0), until_long, truck.per_duration)


@portable
def beyond_room(delay: int, room: int) -> int:
    """How much an excess grows."""
    return int64(max(delay, room) - max(room, 0))


@portable
def delay_price(fleet: Fleet, prices: Prices, room: Room, out: int, delay: int) -> int:
    """What it adds to be longer out, and later back. A long route is taken to be the longest."""
    rules = fleet.rules
    price = int64(out) * room.per_duration + beyond_room(out, room.shift) * prices.overtime
    per_long = int32(rules.per_long + rules.per_longest * len(fleet.trucks))
    return price + beyond_room(delay, room.long) * per_long


@portable
def longest_of(rules: Rules, trucks: Array, routes: Array) -> int:
    longest = int64(0)
    for truck in range(len(trucks)):
        longest = max(longest, ending(rules, trucks[truck], routes[truck]))
    return longest


@portable
def standing(rules: Rules, trucks: Array, routes: Array) -> Standing:
    """Of two plans with one objective, the cheaper is out for less time, and drives less."""
    total = travel = worth = late = overtime = overload = int64(0)
    for truck in range(len(trucks)):
        route = routes[truck]
        total += time_out(rules, route)
        travel += spending(rules, trucks[truck], route)
        worth += route.worth if rules.picky else 0
        if route.faults or not keeps_limits(rules, trucks[truck], route):
            beyond = excesses(rules, trucks[truck], route)
            late += beyond.late + route.faults * MOST_EXCESS
            overtime += beyond.overtime
            overload += beyond.overload
    longest = longest_of(rules, trucks, routes) if rules.per_longest else int64(0)
    objective = longest if rules.per_longest else total * rules.per_duration
    if rules.travel_counts:
        objective = travel + rules.all_prizes
    tie = rules.tie_out * total + rules.tie_travel * travel >> rules.tie_shift
    tie = min(tie, (int64(1) << rules.tie_bits) - 1)
    cost = (rules.all_worth - worth) * rules.per_missed + (objective << rules.tie_bits) + tie
    if late + overtime + overload > 0:
        cost = BROKEN + late + overtime + overload
    return Standing(cost, longest, Limits(late > 0, overtime > 0, overload > 0))


@portable
def step_change(fleet: Fleet, work: Work, prices: Prices, before: Standing) -> int:
    """What the step so far adds to the search's cost."""
    rules, change = fleet.rules, int64(0)
    longest, longest_touched = int64(0), False
    for entry in range(work.step.trucks):
        number = int32(work.lists[entry].truck)
        truck, route, kept = fleet.trucks[number], work.routes[number], work.kept_routes[number]
        if route.faults:
            return FAULTY
        if prices.hard and keeps_limits(rules, truck, kept) != keeps_limits(rules, truck, route):
            if keeps_limits(rules, truck, kept):
                return FAULTY
            change -= MENDED
        change += route_price(rules, prices, truck, route) - route_price(rules, prices, truck, kept)
        longest = max(longest, ending(rules, truck, route))
        longest_touched |= ending(rules, truck, kept) == before.longest
    if rules.per_longest == 0:
        return change
    if longest < before.longest:
        longest = (
            longest_of(rules, fleet.trucks, work.routes) if longest_touched else before.longest
        )
    return change + prices.longest * (longest - before.longest)
