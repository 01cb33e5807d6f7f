"""The length of a fleet's tick, and rounding to it.

Times and loads are rounded up and limits down, so what the chain finds feasible is feasible.
"""

import math
from typing import Any

import numpy as np

from ...host.evaluate import battery
from ...host.evaluate.cost import pays_by_distance
from ...host.evaluate.time import latest_return
from ...host.model.features import single_truck
from ...host.model.instance import Instance
from ...kernels.layout import IMPOSSIBLE, LONGEST_LEG, NEVER, Array
from ..horizon import longest_useful_time
from ..matrices import SNAP, Clock
from ..tspd.staging import decimal_scale

STAND_IN = 1000  # A time that is so much longer than all useful ones means "no road".
COARSE = 64  # times as long a tick leaves a plan's cost digits for the worth of its stops


def up(values: Any) -> Array:
    return np.ceil(np.clip(values * (1 - SNAP), -NEVER, NEVER)).astype(np.int32)


def down(values: Any) -> Array:
    return np.floor(np.clip(values * (1 + SNAP), -NEVER, NEVER)).astype(np.int32)


def limit(values: Any) -> Array:
    """Rounded down to 64 bits."""
    return np.floor(np.minimum(values * (1 + SNAP), int(IMPOSSIBLE))).astype(np.int64)


def last_opening(instance: Instance) -> float:
    """After this nobody waits for a window, a parcel, a truck or a break."""
    vehicles, reopens = instance.vehicle_types, instance.closures[..., 1]
    times = [instance.windows.opens.max(), instance.loading.opens.max()]
    times += [reopens.max(where=np.isfinite(reopens), initial=0), *(v.opens for v in vehicles)]
    times += [vehicle.rest.opens + vehicle.rest.duration for vehicle in vehicles if vehicle.rest]
    if instance.day.now is not None:
        times += [instance.day.now - (instance.day_start or 0) + (v.reload or 0) for v in vehicles]
    return float(max(times))


def fleet_clock(instance: Instance, tour: list[int], timed: bool, coarse: bool) -> Clock:
    """Every leg has to fit LONGEST_LEG, and twice the longest time that a job keeps NEVER."""
    useful, _ = longest_useful_time(single_truck(instance), tour)
    stays = [instance.stops.truck_service.max(), instance.stops.drone_service.max()]
    stays += [vehicle.rest.duration for vehicle in instance.vehicle_types if vehicle.rest]
    stays += [vehicle.reload or 0.0 for vehicle in instance.vehicle_types]
    longest = max(useful, instance.drone.launch_time, instance.drone.recovery_time, *stays)
    for times in (instance.roads, instance.flights):
        longest = max(longest, times.longest_within(STAND_IN * useful))
    opening = last_opening(instance)
    day = opening + np.minimum(instance.roads[tour[:-1], tour[1:]], longest).sum()
    for depot in {vehicle.start for vehicle in instance.vehicle_types if vehicle.parked}:
        flights = instance.flights[depot, tour] + instance.flights[tour, depot]
        day += np.minimum(flights, 2 * longest).sum() + instance.stops.drone_service.sum()
    for depot, reload in {(v.start, v.reload) for v in instance.vehicle_types}:
        if reload is not None:  # Each stop may have a trip of its own.
            trips = instance.roads[depot, tour] + instance.roads[tour, depot]
            day += np.minimum(trips, 2 * longest).sum() + reload * len(tour)
    day += instance.stops.truck_service.sum() + len(tour) * instance.drone.handling
    day = min(day, 2 * max(latest_return(instance), opening))
    if not timed:  # Then only batteries count time.
        flight = instance.drone.endurance - min(battery.model(instance).fixed.min(), 0)
        day = min(day, flight if math.isfinite(flight) else 0)
    most = LONGEST_LEG / (longest or 1) / (COARSE if coarse else 1)
    return Clock(decimal_scale(min(most, NEVER / 2 / day if day else math.inf)), float(longest))


def length_scale(instance: Instance, clock: Clock) -> float:
    """The chain's units in one of distance, or 0 if no truck pays by distance.

    A road is about as many units long as it takes ticks, since the moves guess costs from times.
    A power of two between the scales keeps whole numbers whole.
    """
    if instance.travel.truck_distances is None or not pays_by_distance(instance):
        return 0.0
    usable = instance.truck_times <= clock.longest
    times, distances = instance.truck_times[usable], instance.travel.truck_distances[usable]
    if not distances.any():
        return clock.scale
    pace = (times.sum() or distances.sum()) / distances.sum()
    most = (LONGEST_LEG - 1) / clock.scale / distances.max()
    return clock.scale * 2.0 ** min(round(math.log2(pace)), math.floor(math.log2(most)))
