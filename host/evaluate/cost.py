"""What a plan is worth: its objective, the stops that it misses, and what breaks ties."""

import math
from collections import Counter

import numpy as np

from ..model.goal import TIES
from ..model.instance import Instance
from .timeline import Journey, Timeline


def of_journey(instance: Instance, journey: Journey) -> float:
    """In money."""
    vehicle = instance.vehicle(journey.truck)
    by_road = vehicle.cost * journey.driving + vehicle.distance_cost * journey.distance
    return by_road + instance.rates[1] * journey.flying + vehicle.fixed_cost


def pays_by_distance(instance: Instance) -> bool:
    is_metered = any(vehicle.distance_cost for vehicle in instance.vehicle_types)
    return instance.goal.objective == "cost" and is_metered


def tie_weights(instance: Instance) -> tuple[int, int]:
    """Those of `TIES`. Only waiting for windows can make the two pull far apart."""
    return TIES[instance.goal.ties if instance.has_waits else "time"]


def priced(instance: Instance, journeys: list[Journey], unserved: list[int]) -> Timeline:
    used, penalties = [journey for journey in journeys if journey.activities], instance.penalties
    forgone = sum(penalty for penalty in penalties[unserved].tolist() if penalty < math.inf)
    objectives = {
        "makespan": max((journey.end for journey in used), default=0.0),
        "duration": sum((journey.duration for journey in used), 0.0),
        "cost": sum((journey.cost for journey in used), 0.0) + forgone,
    }
    objective, (out, driven) = objectives[instance.goal.objective], tie_weights(instance)
    tie = sum(out * journey.duration + driven * journey.driving for journey in used)
    missed = _by_priority(instance, [node for node in unserved if math.isinf(penalties[node])])
    return Timeline(journeys, objectives["makespan"], objective, unserved, missed, tie)


def _by_priority(instance: Instance, nodes: list[int]) -> tuple[int, ...]:
    if (priorities := instance.stops.priorities) is None:
        return (len(nodes),)
    counts = Counter(priorities[nodes].tolist())
    return tuple(counts[level] for level in np.unique(priorities)[::-1].tolist())
