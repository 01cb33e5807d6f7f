"""What a plan costs the search, which pays for broken limits, and what it is really worth.

A limit is a rule in `rules/`, a sum in `ROUTE`, a field of `Limits`, and a term in `excesses`,
`keeps_limits` and `standing`.
"""

from typing import Any, NamedTuple

from ..jit import int32, int64, portable
from ..layout import BROKEN, NEVER, Array
from ..team import Team, least, total, union
from .journal import kept_route
from .layout import Fleet, Limits, Rules, Work
from .rules.load import overload_of

FAULTY: Any = int64(1 << 58)
MENDED: Any = int64(1 << 54)  # more than all stops are worth
MOST_EXCESS: Any = int64(1 << 35)  # Its price fits 64 bits with room to spare.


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
    price: int  # what the search pays, besides for broken limits
    excess: Limits
    broken: Limits  # routes
    used: int  # routes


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
        overload=excess(overload_of(rules, truck, route), 0),
    )


@portable
def keeps_limits(rules: Rules, truck: Array, route: Array) -> bool:
    return (
        (route.late <= 0)
        & (time_left(rules, truck, route) >= 0)
        & (overload_of(rules, truck, route) == 0)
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
def standing(rules: Rules, trucks: Array, routes: Array, team: Team) -> Standing:
    """Of two plans with one objective, the cheaper is out for less time, and drives less."""
    out = travel = worth = price = longest = late = overtime = too_much = int64(0)
    are_late = are_overtime = are_overloaded = used = 0
    for number in range(team.lane, len(trucks), team.lanes):
        truck, route = trucks[number], routes[number]
        used += route.duration > 0
        price += time_out(rules, route) * truck.per_duration
        out += time_out(rules, route)
        travel += spending(rules, truck, route)
        worth += route.worth if rules.picky else 0
        longest = max(longest, ending(rules, truck, route))
        if route.faults or not keeps_limits(rules, truck, route):
            beyond = excesses(rules, truck, route)
            late += beyond.late + route.faults * MOST_EXCESS
            overtime += beyond.overtime
            too_much += beyond.overload
            are_late += (beyond.late > 0) | (route.faults > 0)
            are_overtime += beyond.overtime > 0
            are_overloaded += beyond.overload > 0
    out, travel, price = total(team, out), total(team, travel), total(team, price)
    worth = total(team, worth) if rules.picky else worth
    longest = -least(team, -longest) if rules.per_longest else int64(0)
    objective = longest if rules.per_longest else out * rules.per_duration
    if rules.travel_counts:
        objective = travel + rules.all_prizes
    tie = rules.tie_out * out + rules.tie_travel * travel >> rules.tie_shift
    tie = min(tie, (int64(1) << rules.tie_bits) - 1)
    cost = (rules.all_worth - worth) * rules.per_missed + (objective << rules.tie_bits) + tie
    price += travel + longest * rules.per_longest * len(trucks) - worth * rules.per_worth
    if union(team, are_late | are_overtime | are_overloaded):
        late, overtime, too_much = total(team, late), total(team, overtime), total(team, too_much)
        are_late, are_overtime = total(team, are_late), total(team, are_overtime)
        are_overloaded, used = total(team, are_overloaded), total(team, used)
        cost = BROKEN + late + overtime + too_much
    else:
        used = len(trucks)  # It matters only as what the broken ones are a share of.
    broken = Limits(are_late, are_overtime, are_overloaded)
    return Standing(cost, longest, price, Limits(late, overtime, too_much), broken, used)


@portable
def step_change(fleet: Fleet, work: Work, prices: Prices, makespan: int) -> int:
    """What the step so far adds to the search's cost. `makespan` is that of the plan before it."""
    rules, change = fleet.rules, int64(0)
    longest, longest_touched = int64(0), False
    for entry in range(work.step.trucks):
        number = int32(work.lists[entry].truck)
        truck, route, kept = fleet.trucks[number], work.routes[number], kept_route(work, number)
        if route.faults:
            return FAULTY
        if prices.hard and keeps_limits(rules, truck, kept) != keeps_limits(rules, truck, route):
            if keeps_limits(rules, truck, kept):
                return FAULTY
            change -= MENDED
        change += route_price(rules, prices, truck, route) - route_price(rules, prices, truck, kept)
        longest = max(longest, ending(rules, truck, route))
        longest_touched |= ending(rules, truck, kept) == makespan
    if rules.per_longest == 0:
        return change
    if longest < makespan:
        longest = longest_of(rules, fleet.trucks, work.routes) if longest_touched else makespan
    return change + prices.longest * (longest - makespan)
