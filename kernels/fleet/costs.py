"""What a plan costs the search, which pays for broken limits, and what it is really worth."""

from typing import Any, NamedTuple

from ..jit import int32, int64, portable
from ..layout import BROKEN, Array
from .edits import route_of_truck
from .layout import LOGGED, TIE_BITS, Fleet, Prices, Work

FAULTY: Any = int64(1 << 58)
MOST_EXCESS: Any = int64(1 << 35)  # Its price fits 64 bits with room to spare.
DOUBLING = 11  # A price doubles in two to this power steps, while its limit is broken.
LOWEST_LEVEL, FIRST_LEVEL, HIGHEST_LEVEL = 4 << DOUBLING, 9 << DOUBLING, 20 << DOUBLING


class Standing(NamedTuple):
    """A whole plan's figures."""

    cost: int
    longest: int
    slowest: int  # the route that takes that long
    late: bool
    overtime: bool
    overload: bool


@portable
def price_at(level: int) -> int:
    fraction = int64((1 << DOUBLING) + (level & ((1 << DOUBLING) - 1)))
    return int32(fraction << (level >> DOUBLING) >> DOUBLING)


@portable
def adapted(level: int, broken: bool, rate: int) -> int:
    return min(max(level + (rate if broken else -rate), LOWEST_LEVEL), HIGHEST_LEVEL)


@portable
def excess(amount: int, limit: int) -> int:
    return min(max(amount - limit, 0), MOST_EXCESS)


@portable
def time_and_load(fleet: Fleet, prices: Prices, duration: int, load: int) -> int:
    price = duration * fleet.per_duration + prices.overtime * excess(duration, fleet.shift)
    price += fleet.per_long * max(duration, prices.longest)
    return price + prices.overload * excess(load, fleet.capacity)


@portable
def route_price(fleet: Fleet, prices: Prices, routes: Array, row: int) -> int:
    """All but its part in the makespan."""
    price = time_and_load(fleet, prices, routes[row].duration, routes[row].load)
    return price + routes[row].travel + prices.late * excess(routes[row].late, 0)


@portable
def standing(fleet: Fleet, work: Work) -> Standing:
    """Of two equal makespans, the cheaper has the smaller sum of durations."""
    routes, slowest = work.routes, route_of_truck(fleet, 0)
    total = travel = late = overtime = overload = int64(0)
    for truck in range(fleet.trucks):
        route = route_of_truck(fleet, truck)
        duration = routes[route].duration
        slowest = route if duration > routes[slowest].duration else slowest
        total, travel = total + duration, travel + routes[route].travel
        late += routes[route].late + routes[route].faults * MOST_EXCESS
        overtime += excess(duration, fleet.shift)
        overload += excess(routes[route].load, fleet.capacity)
    longest, cost = routes[slowest].duration, total * fleet.per_duration + travel
    if late + overtime + overload > 0:
        cost = BROKEN + late + overtime + overload
    elif fleet.per_longest:
        cost = (longest << TIE_BITS) + ((total - longest) << TIE_BITS) // (
            longest * fleet.trucks + 1
        )
    return Standing(cost, longest, slowest, late > 0, overtime > 0, overload > 0)


@portable
def step_change(fleet: Fleet, work: Work, prices: Prices, before: Standing) -> int:
    """What the edits in the log add to the search's cost."""
    routes, change, longest = work.routes, int64(0), int64(0)
    for entry in range(work.counters[LOGGED]):
        row = work.log[entry]
        if row >= 2 * len(fleet.service) and work.jobs[row].kind == 0:
            if routes[row].faults:
                return FAULTY
            change += route_price(fleet, prices, routes, row)
            change -= route_price(fleet, prices, routes, work.rows + entry)
            longest = max(longest, routes[row].duration)
    if work.jobs[before.slowest].mark == 0:
        longest = max(longest, before.longest)
    elif fleet.per_longest and longest < before.longest:
        for truck in range(fleet.trucks):
            longest = max(longest, routes[route_of_truck(fleet, truck)].duration)
    return change + fleet.per_longest * (longest - before.longest)
