"""What an instance has beyond one truck and one drone. That decides which methods can solve it."""

import math
from typing import Any

import numpy as np

from .instance import Instance, once_per_instance
from .memory import MAX_TABLED
from .rules import FLEET_SWITCHES, Rules

TRUCKS, FLEET, DRONES = "several trucks", "a table of trucks", "several drones"
WINDOWS, COSTS, LEAVE_OUT = "time windows", "costs", "stops that may be left out"
# With the defaults of these fields, an instance has none of those.
SINGLE_TRUCK = (
    *FLEET_SWITCHES,
    *("trucks", "fleet", "drones", "capacity", "shift", "opens", "closes", "objective"),
    *("allowed", "battery", "loaded_endurance", "leave_out"),
    *("pickups", "pickup_weights", "reload", "available", "closed", "parcels"),
    *("last_call", "loaded_by", "excused", "now"),
)


@once_per_instance
def day_features(instance: Instance) -> tuple[str, ...]:
    """Those of `fleet_features` that only the fullest form of the fleet's chain models."""
    stops, loading = instance.stops, instance.loading
    has = {
        "pickups": stops.pickups is not None and stops.pickups.any(),
        "reloading": instance.reloads,
        "parcels that become available": loading.opens.any() or stops.loaded_by is not None,
        "several windows a stop": stops.closed is not None,
        "several capacities": stops.measures > 1,
        "several parcels a flight": instance.drone.parcels > 1 and instance.flyable.any(),
    }
    return tuple(feature for feature, is_present in has.items() if is_present)


@once_per_instance
def fleet_features(instance: Instance) -> tuple[str, ...]:
    """In the words of the messages that refuse them."""
    stops, vehicles, (opens, closes) = instance.stops, instance.vehicles, instance.windows
    least = np.min(vehicles.capacity)
    has: dict[str, Any] = dict.fromkeys(day_features(instance), True)
    has |= {
        "drones at the depot": vehicles.depot_drones,
        TRUCKS: vehicles.trucks > 1,
        FLEET: vehicles.fleet,
        DRONES: vehicles.drones > 1,
        "a capacity": stops.loads is not None and stops.measures == 1 and stops.loads.sum() > least,
        "a shift": math.isfinite(vehicles.shift),
        WINDOWS: opens.any() or np.isfinite(closes).any(),
        COSTS: instance.goal.objective == "cost",
        "stops for certain trucks": stops.allowed is not None and not stops.allowed.all(),
        f"over {MAX_TABLED:,} customers": instance.customers > MAX_TABLED,
    }
    if instance.flyable.any():
        has["a battery model"] = stops.battery or instance.drone.loaded_endurance is not None
        for name in FLEET_SWITCHES:
            has[f"the rule {name}"] = getattr(instance.rules, name) != getattr(Rules, name)
    if instance.goal.leave_out:  # With no limit and no missing road, everything fits.
        has[LEAVE_OUT] = math.isinf(instance.roads.longest) or any(has.values())
    return tuple(feature for feature, is_present in has.items() if is_present)


def single_truck(instance: Instance) -> Instance:
    """The instance for one truck and one drone, without what a fleet adds."""
    if set(SINGLE_TRUCK).isdisjoint(instance.set_fields()):
        return instance
    return instance.replace(**dict.fromkeys(SINGLE_TRUCK), eligible=instance.flyable)
