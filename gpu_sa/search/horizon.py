"""Which times are too long to matter. Leaving them out keeps the ticks fine."""

import sys

import numpy as np

from ..host.evaluate.obstacles import cut_off
from ..host.evaluate.time import leg_time
from ..host.model.instance import Instance
from ..host.model.stack import Stack
from ..kernels.layout import Array

FINE = 2000  # Up to this many short legs in the longest time, the ticks are fine anyway.
TIMES_PER_NODE = 6  # No stop adds more to a plan: two flights, service, launch, recovery, a leg.


def longest_useful_times(stack: Stack, tours: Array) -> tuple[Array, Array]:
    """`longest_useful_time` for each instance of a stack. Most simply need their longest time."""
    longest, penalises = np.zeros(len(stack)), np.zeros(len(stack), bool)
    is_settled = np.zeros(len(stack), bool)
    if stack.is_tabled:
        drone, roads = stack.first.drone, stack.roads.tables
        longest = roads.max(axis=(1, 2)) + stack.truck_service.max(axis=1)
        if (flies := stack.eligible.any(axis=1)).any():
            flights = stack.flights.tables
            if drone.endurance < np.inf:
                flights = np.where(flights <= 2 * drone.endurance, flights, 0)
            longest = np.maximum(longest, np.where(flies, flights.max(axis=(1, 2)), 0))
        longest = np.maximum(longest, stack.drone_service.max(axis=1))
        longest = np.maximum(longest, max(drone.launch_time, drone.recovery_time))
        legs = stack.roads[tours[:, :-1], tours[:, 1:]]
        legs = np.sort(legs + np.take_along_axis(stack.truck_service, tours[:, 1:], 1), axis=1)
        is_settled = (longest <= legs.sum(axis=1)) & (longest <= FINE * legs[:, stack.nodes // 4])
        is_settled &= np.isfinite(longest)
    for at in np.flatnonzero(~is_settled).tolist():
        longest[at], penalises[at] = longest_useful_time(stack.member(at), tours[at].tolist())
    return longest, penalises


def longest_useful_time(instance: Instance, tour: list[int]) -> tuple[float, bool]:
    """The longest time that needs a tick value, and whether some roads are longer or missing.

    Nothing that takes longer than a whole tour can be part of a better plan. But that tour may
    itself drive a stand-in for "no road", such as 1e9. That shows as a gap: one such time outweighs
    any plan that does without, and every stop can be served without.
    """
    legs = leg_time(instance, tour[:-1], tour[1:])
    horizon = min(float(legs.sum()), sys.float_info.max)
    longest, positive = _longest_within(instance, horizon), np.sort(legs[legs > 0])
    ordinary = float(positive[len(positive) // 4]) if len(positive) else longest
    while longest > max(FINE, TIMES_PER_NODE * len(tour)) * ordinary:
        reach = ordinary * TIMES_PER_NODE * len(tour)
        below = _longest_within(instance, reach)
        if below <= ordinary and not cut_off(instance, reach):
            return below, instance.roads.longest > reach
        ordinary = below if below > ordinary else reach
    return longest, instance.roads.longest > horizon


def _longest_within(instance: Instance, horizon: float) -> float:
    road, flight = instance.roads.longest_within(horizon), 0.0
    if instance.stops.eligible.any():
        flight = instance.flights.longest_within(min(horizon, instance.drone.endurance * 2))
    drone = instance.drone
    others = np.append(instance.stops.drone_service, [drone.launch_time, drone.recovery_time])
    other = others.max(where=others <= horizon, initial=0)
    return float(max(road + instance.stops.truck_service.max(), flight, other))
