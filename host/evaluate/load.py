"""The rule of loads: a truck leaves with all its parcels, its drones' too, within its capacity."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..model.arrays import frozen
from ..model.geometry import Floats
from ..model.instance import Instance, once_per_instance
from ..model.plan import served_by
from .timeline import Journey, TimedActivity, Violation, exceeds


@once_per_instance
def by_node(instance: Instance) -> Floats:
    loads = instance.stops.loads
    return frozen(np.zeros(instance.customers + 1)) if loads is None else loads


def carried(instance: Instance, customers: Any) -> float:
    """The most that a truck has on board, if it serves these."""
    return float(by_node(instance)[customers].sum())


def left_after(instance: Instance, on_board: float, activities: Iterable[TimedActivity]) -> float:
    """What is still on board after some activities."""
    return on_board - carried(instance, served_by(activities))


def excess(load: Any, capacity: Any) -> Any:
    """How much is too much. For numbers and arrays, in any one unit."""
    return np.maximum(load - capacity, 0)


def fits(load: Any, capacity: Any) -> Any:
    return np.logical_not(exceeds(load, capacity))


def shortfall(instance: Instance) -> tuple[float, float] | None:
    """The loads that need a truck and all trucks' capacity, if those certainly do not fit."""
    needed, types = instance.needed, instance.vehicle_types
    counts = dict(zip(types, np.bincount(instance.type_of).tolist(), strict=True))
    if types[-1].parked and math.isinf(types[-1].capacity):
        needed = needed & ~instance.stops.eligible
        counts = {vehicle: count for vehicle, count in counts.items() if not vehicle.parked}
    total = carried(instance, needed)
    capacity = sum(vehicle.capacity * count for vehicle, count in counts.items())
    return None if fits(total, capacity) else (total, capacity)


def violations(instance: Instance, journey: Journey) -> Iterator[Violation]:
    if exceeds(journey.load, capacity := instance.vehicle(journey.truck).capacity):
        cause = f"carries {journey.load:.10g}, but the capacity is {capacity:.10g}"
        yield Violation("capacity", cause, journey.truck)
