"""Which times are too long to matter. Leaving them out keeps the ticks fine."""

import sys

import numpy as np

from ..host.evaluate.obstacles import cut_off
from ..host.evaluate.time import leg_time
from ..host.model.instance import Instance

FINE = 2000  # Up to this many short legs in the longest time, the ticks are fine anyway.
TIMES_PER_NODE = 6  # No stop adds more to a plan: two flights, service, launch, recovery, a leg.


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
