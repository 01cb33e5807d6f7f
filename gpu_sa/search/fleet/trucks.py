"""The trucks that the chain gets: of each model, no more than can be of use."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...host.evaluate.time import road_times
from ...host.model import terms
from ...host.model.instance import Instance
from ...host.model.terms import Duty
from ...host.replan.locks import Holds
from ...kernels.fleet.layout import TRUCK
from ...kernels.layout import IMPOSSIBLE, NEVER, Array
from ..matrices import SNAP
from .ticks import down, up


class Garage(NamedTuple):
    """Trucks of one model are equal in everything, so any of them can take the other's route."""

    model_of: Array  # for each truck of the fleet
    staged: Array  # the places in the fleet of those that the chain gets

    def places(self, models: list[int], among: Array) -> list[int]:
        """For routes of some models, the first trucks of those models among some, by index."""
        free = {model: iter(np.flatnonzero(self.model_of[among] == model)) for model in set(models)}
        return [int(next(free[model])) for model in models]


def garage_for(instance: Instance, tour: list[int], used: list[int], holds: Holds | None) -> Garage:
    """With room for the routes of the `used` trucks. Under holds, no truck is like another."""
    duties, allowed = terms.duties(instance), instance.allowed
    if holds:
        return Garage(np.arange(len(duties)), np.arange(len(duties)))
    models: dict[tuple[Duty, bytes], int] = {}
    keys = [(d, b"" if allowed is None else allowed[:, k].tobytes()) for k, d in enumerate(duties)]
    model_of = np.array([models.setdefault(key, len(models)) for key in keys])
    needed, staged = Counter(model_of[used].tolist()), []
    for (duty, _), model in models.items():
        count = max(_useful(instance, duty, tour, len(models) == 1), needed[model])
        staged += np.flatnonzero(model_of == model)[:count].tolist()
    return Garage(model_of, np.sort(staged))


def _useful(instance: Instance, duty: Duty, tour: list[int], alone: bool) -> int:
    """Each truck costs the chain a little time. `tour` has the customers between two depots."""
    (opens, closes), stops = terms.windows(instance), np.array(tour[1:-1], int)
    timed = opens[stops].any() or np.isfinite(closes[stops]).any() or duty.rest
    if instance.objective == "makespan" or timed or instance.allowed is not None or duty.parked:
        return max(len(stops), 1)
    roads, limit = road_times(instance), min(duty.shift, duty.closes - duty.opens)
    depot = np.full(len(stops), duty.start)
    legs = (roads[a, b].tolist() for a, b in ((depot, stops), (tour[:-2], stops), (stops, depot)))
    parcels = instance.truck_service[stops].tolist(), terms.loads(instance)[stops].tolist()
    enough, time, carried = 1, 0.0, 0.0  # for a plan that cuts the tour
    for out, leg, back, stay, load in zip(*legs, *parcels, strict=True):
        time, carried = time + leg + stay, carried + load
        if time + back > limit or carried > duty.capacity or math.isinf(time):
            enough, time, carried = enough + 1, out + stay, load
    return max(min(len(stops), (1 + alone) * enough + 2), 1)


def truck_records(
    instance: Instance,
    garage: Garage,
    number: Array,
    scales: tuple[float, float],
    late: bool,
    holds: Holds | None,
) -> Array:
    """Without their costs. `number` has each node's in the staging, and last that of anywhere."""
    (ticks, per_load), trucks = scales, np.zeros(len(garage.staged), TRUCK)
    duties = [terms.duties(instance)[place] for place in garage.staged.tolist()]

    def column(name: str) -> Array:
        return np.array([getattr(duty, name) for duty in duties], float)

    def limit(values: Array) -> Array:
        return np.floor(np.minimum(values * (1 + SNAP), int(IMPOSSIBLE))).astype(np.int64)

    trucks["start"] = number[[duty.start for duty in duties]]
    trucks["end"] = number[[-1 if duty.end is None else duty.end for duty in duties]]
    trucks["leaves"] = trucks["elsewhere"] = np.ceil(column("opens") * ticks * (1 - SNAP))
    trucks["shift"] = limit(column("shift") * ticks)
    trucks["due"] = (limit(column("closes") * ticks) - trucks["leaves"]).clip(0)
    if not late:
        trucks["shift"] = trucks["due"] = np.minimum(trucks["shift"], trucks["due"])
    trucks["capacity"] = limit(column("capacity") * per_load) if per_load else 0
    trucks["drones"] = column("drones") * terms.flyable(instance).any()
    trucks["parked"] = column("parked")
    trucks["model"] = garage.model_of[garage.staged]
    trucks["settled"] = up(holds.settled * ticks) if holds else -NEVER
    trucks["rest_from"] = np.where(holds.rested, -NEVER, trucks["settled"]) if holds else -NEVER
    trucks["spare"] = np.where(late & (trucks["settled"] == -NEVER), NEVER, 0)
    length, opens, closes = np.array([duty.rest or (-1, 0, 0) for duty in duties]).T * ticks
    trucks["rest"] = np.where(length < 0, -1, up(length))
    trucks["rest_opens"], trucks["rest_closes"] = up(opens), down(closes)
    trucks["off_before"], trucks["off_after"] = down(opens), up(closes)
    return trucks
