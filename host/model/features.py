"""What an instance has beyond one truck and one drone. That decides which methods can solve it."""

import math
from enum import StrEnum

import numpy as np

from .instance import Instance, once_per_instance
from .memory import MAX_TABLED
from .rules import FLEET_SWITCHES, Rules


class Feature(StrEnum):
    DEPOT_DRONES = "drones at the depot"
    TRUCKS = "several trucks"
    FLEET = "a table of trucks"
    DRONES = "several drones"
    CAPACITY = "a capacity"
    SHIFT = "a shift"
    WINDOWS = "time windows"
    COSTS = "costs"
    ALLOWED = "stops for certain trucks"
    SIZE = f"over {MAX_TABLED:,} customers"
    BATTERY = "a battery model"
    SERVES = "the rule serves"
    LOOPS = "the rule loops"
    DEPOT_TO_DEPOT = "the rule depot_to_depot"
    DEPOT_WAITING = "the rule depot_waiting"
    LEAVE_OUT = "stops that may be left out"


# With the defaults of these fields, an instance has none of those.
SINGLE_TRUCK = (
    *FLEET_SWITCHES,
    *("trucks", "fleet", "drones", "capacity", "shift", "opens", "closes", "objective"),
    *("allowed", "battery", "loaded_endurance", "leave_out"),
)


@once_per_instance
def fleet_features(instance: Instance) -> tuple[Feature, ...]:
    stops, vehicles, (opens, closes) = instance.stops, instance.vehicles, instance.windows
    has = {
        Feature.DEPOT_DRONES: vehicles.depot_drones,
        Feature.TRUCKS: vehicles.trucks > 1,
        Feature.FLEET: vehicles.fleet,
        Feature.DRONES: vehicles.drones > 1,
        Feature.CAPACITY: stops.loads is not None and stops.loads.sum() > vehicles.capacity,
        Feature.SHIFT: math.isfinite(vehicles.shift),
        Feature.WINDOWS: opens.any() or np.isfinite(closes).any(),
        Feature.COSTS: instance.goal.objective == "cost",
        Feature.ALLOWED: stops.allowed is not None and not stops.allowed.all(),
        Feature.SIZE: instance.customers > MAX_TABLED,
    }
    if instance.flyable.any():
        has[Feature.BATTERY] = stops.battery or instance.drone.loaded_endurance is not None
        for name in FLEET_SWITCHES:
            has[Feature[name.upper()]] = getattr(instance.rules, name) != getattr(Rules, name)
    if instance.goal.leave_out:  # With no limit and no missing road, everything fits.
        has[Feature.LEAVE_OUT] = math.isinf(instance.roads.longest) or any(has.values())
    return tuple(feature for feature, is_present in has.items() if is_present)


def single_truck(instance: Instance) -> Instance:
    """The instance for one truck and one drone, without what a fleet adds."""
    if set(SINGLE_TRUCK).isdisjoint(instance.set_fields()):
        return instance
    return instance.replace(**dict.fromkeys(SINGLE_TRUCK), eligible=instance.flyable)
