"""What a plan is worth: its objective, the stops that it misses, and what breaks ties."""

import math
from collections import Counter

import numpy as np

from ..model.goal import TIES
from ..model.instance import Instance
from .timeline import Timeline, Trip


def of_trip(instance: Instance, trip: Trip) -> float:
    """In money."""
    vehicle = instance.vehicle(trip.truck)
    by_road = vehicle.cost * trip.driving + vehicle.distance_cost * trip.distance
    return by_road + instance.rates[1] * trip.flying + vehicle.fixed_cost


def pays_by_distance(instance: Instance) -> bool:
    is_metered = any(vehicle.distance_cost for vehicle in instance.vehicle_types)
    return instance.goal.objective == "cost" and is_metered


def tie_weights(instance: Instance) -> tuple[int, int]:
    """Those of `TIES`. Only waiting for windows can make the two pull far apart."""
    return TIES[instance.goal.ties if instance.windows.opens[instance.is_stop].any() else "time"]


def priced(instance: Instance, trips: list[Trip], unserved: list[int]) -> Timeline:
    used, penalties = [trip for trip in trips if trip.activities], instance.penalties
    forgone = sum(penalty for penalty in penalties[unserved].tolist() if penalty < math.inf)
    objectives = {
        "makespan": max((trip.end for trip in used), default=0.0),
        "duration": sum((trip.duration for trip in used), 0.0),
        "cost": sum((trip.cost for trip in used), 0.0) + forgone,
    }
    objective, (out, driven) = objectives[instance.goal.objective], tie_weights(instance)
    tie = sum(out * trip.duration + driven * trip.driving for trip in used)
    missed = _by_priority(instance, [node for node in unserved if math.isinf(penalties[node])])
    return Timeline(trips, objectives["makespan"], objective, unserved, missed, tie)


def _by_priority(instance: Instance, nodes: list[int]) -> tuple[int, ...]:
    if (priorities := instance.stops.priorities) is None:
        return (len(nodes),)
    counts = Counter(priorities[nodes].tolist())
    return tuple(counts[level] for level in np.unique(priorities)[::-1].tolist())
