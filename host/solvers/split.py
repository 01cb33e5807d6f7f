"""The best choice of sorties for a given order of all nodes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..evaluate import battery
from ..evaluate.time import launch_time
from ..evaluate.timeline import TOLERANCE
from ..model.instance import Instance
from ..model.plan import Plan
from ..model.plans import Plans
from ..model.stack import Stack
from .construction import farthest_insertion

WIDEST = 100  # Positions on either side of a drone customer; bounds the work on long tours.


def best_split(instance: Instance, order: Sequence[int]) -> Plan:
    """The fastest plan that serves the nodes in this order, which has the depot at both ends."""
    return best_splits(Stack.of([instance]), np.array([order])).plan(0)


def best_splits(stack: Stack, orders: Any, compiled: Callable[..., None] | None = None) -> Plans:
    """The same for each instance of a stack. `compiled` may stand in for `find_sorties`."""
    first, (count, length) = stack.first, orders.shape
    stays = np.take_along_axis(stack.truck_service, orders, axis=1)
    legs = stack.roads[orders[:, :-1], orders[:, 1:]] + stays[:, 1:]
    bypasses = stack.roads[orders[:, :-2], orders[:, 2:]] + stays[:, 2:]
    drops = np.take_along_axis(
        np.where(stack.eligible, stack.drone_service, np.inf), orders, axis=1
    )
    reach, places = np.arange(1, min(WIDEST, length - 2) + 1), np.arange(length)[:, None]
    before, after = (orders.take(places + way * reach, axis=1, mode="clip") for way in (-1, 1))
    flights = stack.flights[before, orders[..., None]], stack.flights[orders[..., None], after]
    handling = launch_time(first, np.array([0, -1])) + first.drone.recovery_time
    longest = battery.for_the_air(first, TOLERANCE / 2)
    limits = np.array([*handling, longest, longest if first.rules.counts_waiting else np.inf])
    ends = np.zeros((4, count, length), np.int64)
    given = (*map(np.ascontiguousarray, (legs, bypasses, drops, *flights)), limits)
    arrays = (*given, np.zeros(length), *ends)
    if compiled:
        compiled(*arrays)
    else:  # Python reads single numbers far more quickly through these.
        find_sorties(*(array.data for array in arrays))
    return Plans.along(orders, ends[-1] > 0, *ends[-2:])


def find_sorties(
    legs: Any,
    bypasses: Any,
    drops: Any,
    outward: Any,
    homeward: Any,
    limits: Any,
    ready: Any,
    came_from: Any,
    flown: Any,
    launches: Any,
    rendezvous: Any,
) -> None:
    """A shortest path over the positions of each order. The last two arrays get its sorties.

    `outward[b, d, k]` is the flight to position d from k + 1 positions before it, and `homeward`
    that to as many after. This is one plain function, so that Numba can compile it for stacks.
    """
    at_depot, at_stop, longest_flight, longest_drive = limits[0], limits[1], limits[2], limits[3]
    end, widest = legs.shape[1], outward.shape[2]
    for b in range(legs.shape[0]):
        for at in range(1, end + 1):
            ready[at] = math.inf
        for d in range(1, end + 1):
            if ready[d - 1] + legs[b, d - 1] <= ready[d]:
                ready[d], came_from[b, d], flown[b, d] = ready[d - 1] + legs[b, d - 1], d - 1, 0
            if drops[b, d] == math.inf:
                continue
            width, approach = min(widest, end - d), 0.0
            for i in range(d - 1, max(d - 1 - widest, -1), -1):
                if i < d - 1:
                    approach += legs[b, i]
                if i == 0 and at_depot < at_stop:  # A free launch can beat a narrower sortie.
                    width = min(widest, end - d)
                elif width == 0 and (at_depot == at_stop or d > widest):
                    break
                handling = at_stop if i else at_depot
                out, onward = outward[b, d, d - 1 - i] + drops[b, d], bypasses[b, d - 1]
                for offset in range(width if out <= longest_flight else 0):
                    j = d + 1 + offset
                    if offset:
                        onward += legs[b, j - 1]
                    drive, flight = approach + onward, out + homeward[b, d, offset]
                    time = ready[i] + (handling + max(drive, flight))
                    if flight <= longest_flight and drive <= longest_drive and time < ready[j]:
                        ready[j], came_from[b, j], flown[b, j] = time, i, d
                    # Once the truck is the slower one, no wider sortie can do better.
                    if drive > longest_drive or flight <= min(drive, longest_flight):
                        width = offset
                        break
        j = end
        while j > 0:
            before, customer = came_from[b, j], flown[b, j]
            if customer > 0:
                launches[b, customer], rendezvous[b, customer] = before, j
            j = before


def quick_plan(instance: Instance) -> Plan:
    """A fair plan without any search; invalid only where roads are missing."""
    return best_split(instance, farthest_insertion(instance))
