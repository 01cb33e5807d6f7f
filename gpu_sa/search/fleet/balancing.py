"""Sharing flights evenly among the depot's drones, a sum of subsets that chains only come near."""

import math

import numpy as np

from ...kernels.fleet.layout import HOME, LAUNCH, RECOVER, START
from ...kernels.fleet.replay import NODE_SHIFT
from ...kernels.layout import BROKEN, Array
from . import plans
from .staging import FleetStaging

MOST_MOVED = 16  # flights of two drones, all of whose subsets are tried
MOST_TRIES = 50  # of a pair of drones

Flights = list[tuple[int, int]]  # the ticks and the customer of each


def evened(staging: FleetStaging, plan: Array, cost: int) -> tuple[Array, int]:
    """The plan and its cost, with the same flights on other drones if that ends sooner."""
    rules, drones = staging.rules, np.flatnonzero(staging.trucks["parked"])
    are_free = not (
        rules.timed or rules.picky or rules.multidrop
    )  # to fly in any order, by any drone
    if len(drones) < 2 or not (rules.per_longest and are_free) or cost >= BROKEN:
        return plan, cost
    times = plans.replayed(staging, plan)
    places = np.split(np.arange(len(times.codes)), np.flatnonzero(times.kinds == START) + 1)[:-1]
    routes, shares = [times.codes[own[:-1]] for own in places], []
    for drone in drones:
        landings = places[drone][times.kinds[places[drone]] == RECOVER]
        ticks = np.diff(times.jobs["time"][landings], prepend=0)
        shares.append(list(zip(ticks.tolist(), times.nodes[landings].tolist(), strict=True)))
    for drone, share in zip(drones, levelled(shares), strict=True):
        jobs = [(node << NODE_SHIFT) + kind for _, node in share for kind in (LAUNCH, RECOVER)]
        routes[drone] = np.array([*jobs, HOME])
    other = plans.of_routes(staging, routes, times.levels)
    # Drones that differ may not take each other's flights, which only a replay shows.
    return min((plan, cost), (other, plans.replayed(staging, other).cost), key=lambda pair: pair[1])


def levelled(shares: list[Flights]) -> list[Flights]:
    """The busiest drone splits its flights anew with another, for as long as that helps."""
    shares, partner = sorted(shares, key=_ticks), 0
    for _ in range(MOST_TRIES):
        halves = _halves(shares[partner] + shares[-1], len(shares[partner]))
        if max(map(_ticks, halves)) < _ticks(shares[-1]):
            shares[partner], shares[-1] = halves
            shares, partner = sorted(shares, key=_ticks), 0
        elif (partner := partner + 1) == len(shares) - 1:
            break
    return shares


def _ticks(flights: Flights) -> int:
    return sum(ticks for ticks, _ in flights)


def _halves(flights: Flights, first_count: int) -> tuple[Flights, Flights]:
    """As equal as can be. So many are the first's, and of a long list most stay where they are."""
    ticks = np.array([each for each, _ in flights], np.int64)
    in_first = np.arange(len(flights)) < first_count
    moved = np.arange(0, len(flights), math.ceil(len(flights) / MOST_MOVED) or 1)
    in_first[moved] = False
    sums = np.array([ticks[in_first].sum()])
    for each in ticks[moved]:
        sums = np.append(sums, sums + each)
    in_first[moved] = np.abs(2 * sums - ticks.sum()).argmin() >> np.arange(len(moved)) & 1
    first = [flight for flight, is_first in zip(flights, in_first, strict=True) if is_first]
    return first, [flight for flight in flights if flight not in first]
