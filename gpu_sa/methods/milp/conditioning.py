"""An instance whose times suit HiGHS, which has absolute tolerances and about nine digits.

A stand-in for "no road", such as 1e9, would drown all other times.
"""

import math
from typing import NamedTuple

import numpy as np

from ...host.model.instance import Instance
from ...search.horizon import TIMES_PER_NODE

MEAN_LEG = 100  # in the program's unit
FINEST = 1e-5  # The share of a plan below which HiGHS may overlook a usual leg.
TIMES = ["truck_times", "drone_times", "truck_service", "drone_service"]
TIMES += ["launch_time", "recovery_time", "endurance"]


class Conditioned(NamedTuple):
    """It has the same optimal plans. Its bounds, times `unit`, hold for the original."""

    instance: Instance
    unit: float
    sharp: bool  # whether its short legs still count beside its long ones


def conditioned(instance: Instance, ceiling: float) -> Conditioned:
    """`ceiling` is the makespan of some valid plan, or infinite."""
    nodes = instance.customers + 1
    instance = _shrunk(_within(instance, ceiling * (1 + 1e-9)))
    legs = np.append(instance.truck_times, instance.drone_times)
    legs = legs[np.isfinite(legs) & (legs > 0)]
    longest = max(legs.max(initial=0), _longest_stay(instance))
    ceiling = min(ceiling, nodes * longest) or 1.0
    if instance.drone.endurance > 2 * TIMES_PER_NODE * ceiling:  # It is a stand-in for "no limit".
        instance = instance.replace(endurance=math.inf)
    unit = 2.0 ** round(math.log2(ceiling / nodes / MEAN_LEG))
    # Stops at one door have tiny legs, so the very shortest are passed over.
    sharp = not legs.size or np.sort(legs)[min(2 * nodes, legs.size // 4)] >= FINEST * ceiling
    scaled = instance.replace(**{name: getattr(instance, name) / unit for name in TIMES})
    return Conditioned(scaled, unit, bool(sharp))


def _longest_stay(instance: Instance) -> float:
    stops = instance.stops
    handling = instance.drone.handling * stops.eligible.any()
    return float(max(stops.truck_service.max(), stops.drone_service.max(), handling))


def _within(instance: Instance, ceiling: float) -> Instance:
    """Without whatever takes longer than a whole plan."""
    stops = instance.stops
    too_long = instance.truck_times + stops.truck_service > ceiling
    eligible = stops.eligible & (stops.drone_service + instance.drone.recovery_time <= ceiling)
    return instance.replace(
        truck_times=np.where(too_long, np.inf, instance.truck_times),
        drone_times=np.where(instance.drone_times > ceiling, np.inf, instance.drone_times),
        truck_service=np.where(stops.truck_service > ceiling, 0, stops.truck_service),
        drone_service=stops.drone_service * eligible,
        eligible=eligible,
    )


def _shrunk(instance: Instance) -> Instance:
    """A stand-in that outweighs all other times together needs to do no more than that."""
    legs = np.append(instance.truck_times, instance.drone_times)
    stand_in = legs.max(where=np.isfinite(legs), initial=0)
    ordinary = max(legs.max(where=legs < stand_in, initial=0), _longest_stay(instance))
    all_others = TIMES_PER_NODE * (instance.customers + 1) * ordinary
    if not 0 < (smaller := 2 * all_others) < stand_in / 2:
        return instance
    endurance = instance.drone.endurance
    if math.isfinite(endurance):
        endurance = endurance // stand_in * smaller + min(endurance % stand_in, all_others)
    return instance.replace(
        truck_times=np.where(instance.truck_times == stand_in, smaller, instance.truck_times),
        drone_times=np.where(instance.drone_times == stand_in, smaller, instance.drone_times),
        endurance=endurance,
    )
