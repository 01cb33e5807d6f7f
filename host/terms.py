"""What follows from an instance's fields for a fleet, with the defaults filled in."""

import math

import numpy as np
from numpy.typing import NDArray

from .fleet import Battery
from .geometry import Floats
from .instance import Instance
from .memory import MAX_TABLED
from .rules import FLEET_SWITCHES, Rules


def start_time(instance: Instance) -> float | None:
    """The time of day at which the trucks leave, if the instance has a clock."""
    if instance.start_time is None and instance.opens is not None:
        return float(instance.opens[0])
    return instance.start_time


def windows(instance: Instance) -> tuple[Floats, Floats]:
    """When each node opens and closes, counted from the start."""
    nodes, start = instance.customers + 1, start_time(instance) or 0.0
    if instance.opens is None or instance.closes is None:
        return np.zeros(nodes), np.full(nodes, np.inf)
    return np.maximum(instance.opens - start, 0), instance.closes - start


def longest_route(instance: Instance) -> float:
    return min(instance.shift, float(windows(instance)[1][0]))


def loads(instance: Instance) -> Floats:
    return np.zeros(instance.customers + 1) if instance.loads is None else instance.loads


def battery(instance: Instance) -> Battery:
    """With a loaded endurance, the endurance falls linearly with the weight."""
    outward, loaded = np.ones(instance.customers + 1), instance.loaded_endurance
    if loaded is not None:
        weights = loads(instance) if instance.weights is None else instance.weights
        heaviest = instance.max_payload or weights.max(where=instance.eligible, initial=0) or 1
        share = np.minimum(weights / heaviest, 1)
        outward = instance.endurance / (instance.endurance + (loaded - instance.endurance) * share)
    return instance.battery or Battery(instance.drone_service, outward, 1.0)


def flyable(instance: Instance) -> NDArray[np.bool_]:
    """For each node, whether a drone may serve it."""
    return instance.eligible & (instance.drones > 0)


def rates(instance: Instance) -> tuple[float, float]:
    """What a unit of time costs, driven and flown. With no rate given, it is the time driven."""
    if instance.truck_cost is None and instance.drone_cost is None:
        return 1.0, 0.0
    return instance.truck_cost or 0.0, instance.drone_cost or 0.0


def fleet_features(instance: Instance) -> list[str]:
    """In words, what the instance has beyond one truck and one drone."""
    opens, closes = windows(instance)
    features = {
        "several trucks": instance.trucks > 1,
        "several drones": instance.drones > 1,
        "a capacity": loads(instance).sum() > instance.capacity,
        "a shift": math.isfinite(instance.shift),
        "time windows": opens.any() or np.isfinite(closes).any(),
        "costs": instance.objective == "cost",
        f"over {MAX_TABLED:,} customers": instance.customers > MAX_TABLED,
    }
    if flyable(instance).any():
        features["a battery model"] = instance.battery or instance.loaded_endurance is not None
        for name in FLEET_SWITCHES:
            features[f"the rule {name}"] = getattr(instance.rules, name) != getattr(Rules, name)
    return [feature for feature, present in features.items() if present]


def single_truck(instance: Instance) -> Instance:
    """The instance for one truck and one drone, without what a fleet adds."""
    plain = {name: getattr(Rules, name) for name in FLEET_SWITCHES}
    plain |= dict.fromkeys(["opens", "closes", "battery", "loaded_endurance"])
    plain |= dict.fromkeys(["capacity", "shift"], math.inf) | dict.fromkeys(["trucks", "drones"], 1)
    fields = vars(instance) | vars(instance.rules)
    is_plain = all(_is_same(value, fields[name]) for name, value in plain.items())
    if is_plain and instance.objective == "makespan":
        return instance
    return instance.replace(**plain, objective="makespan", eligible=flyable(instance))


def _is_same(plain: object, value: object) -> bool:
    """The value may be an array where the plain one is None."""
    return value is None if plain is None else value == plain
