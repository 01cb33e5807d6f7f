"""The trucks that the chain gets: of each model, no more than can be of use."""

import math
from typing import NamedTuple

import numpy as np

from ...host.errors import InputError
from ...host.evaluate import load
from ...host.model.instance import Instance
from ...host.model.vehicles import VehicleType
from ...host.replan.update import Locks
from ...kernels.fleet.layout import TRUCK
from ...kernels.layout import NEVER, Array
from ..matrices import SNAP
from .ticks import down, limit, up

MOST_STAGED = 6000  # trucks, or as many as there are stops; more would overflow a chain's rows


class Garage(NamedTuple):
    """Trucks of one model are equal in everything, so any of them can take the other's route."""

    model_of: Array  # for each truck of the fleet
    staged: Array  # the places in the fleet of those that the chain gets

    def places(self, models: list[int], among: Array) -> list[int]:
        """For routes of some models, the first trucks of those models among some, by index."""
        free = {model: iter(np.flatnonzero(self.model_of[among] == model)) for model in set(models)}
        return [int(next(free[model])) for model in models]


def garage_for(instance: Instance, tour: list[int], used: list[int], locks: Locks | None) -> Garage:
    """With room for the routes of the `used` trucks. Under locks, no truck is like another."""
    model_of, staged = _models(instance), []
    needed = np.bincount(model_of[used], minlength=model_of.max() + 1)
    if len(needed) > (most := max(MOST_STAGED, len(tour))):
        raise InputError(f"the fleet has {len(needed):,} kinds of truck; the limit is {most:,}")
    for model in range(len(needed)):
        own = np.flatnonzero(model_of == model)
        vehicle, is_alone = instance.vehicle(own[0]), len(needed) == 1
        staged.append(own[: len(tour) if locks else _useful(instance, vehicle, tour, is_alone)])
    if sum(map(len, staged)) > most:
        staged = [own[: most // len(staged)] for own in staged]
    for model in np.flatnonzero(needed > [*map(len, staged)]).tolist():
        staged[model] = np.flatnonzero(model_of == model)[: needed[model]]
    if locks:
        return Garage(
            np.arange(len(model_of)), np.unique(np.concatenate([*staged, used]).astype(int))
        )
    return Garage(model_of, np.sort(np.concatenate(staged)))


def _models(instance: Instance) -> Array:
    """Trucks of one type are of one model, unless they may serve different stops."""
    if (allowed := instance.stops.allowed) is None:
        return instance.type_of
    models: dict[tuple[int, bytes], int] = {}
    keys = zip(instance.type_of.tolist(), map(np.ndarray.tobytes, allowed.T), strict=True)
    return np.array([models.setdefault(key, len(models)) for key in keys])


def _useful(instance: Instance, vehicle: VehicleType, tour: list[int], alone: bool) -> int:
    """Each truck costs the chain a little time. `tour` has the customers between two depots."""
    closes, stops = instance.windows.closes, np.array(tour[1:-1], int)
    timed = instance.has_waits or np.isfinite(closes[stops]).any() or vehicle.rest
    is_restricted = timed or instance.stops.allowed is not None or vehicle.parked
    if instance.goal.objective == "makespan" or is_restricted:
        return max(len(stops), 1)
    roads, limit = instance.roads, min(vehicle.shift, vehicle.closes - vehicle.opens)
    depot = np.full(len(stops), vehicle.start)
    legs = (roads[a, b].tolist() for a, b in ((depot, stops), (tour[:-2], stops), (stops, depot)))
    loads = (load.deliveries(instance) + load.pickups(instance))[stops]
    shares = (loads / np.maximum(vehicle.capacity, 1e-100)).max(axis=1)  # of the truck
    parcels = instance.stops.truck_service[stops].tolist(), shares.tolist()
    enough, time, carried = 1, 0.0, 0.0  # for a plan that cuts the tour
    for out, leg, back, stay, parcel in zip(*legs, *parcels, strict=True):
        time, carried = time + leg + stay, carried + parcel
        if time + back > limit or carried > 1 + SNAP or math.isinf(time):
            enough, time, carried = enough + 1, out + stay, parcel
    return max(min(len(stops), (1 + alone) * enough + 2), 1)


def truck_records(
    instance: Instance,
    garage: Garage,
    number: Array,
    ticks: float,
    late: bool,
    locks: Locks | None,
) -> Array:
    """Without loads and costs. `number` has each node's in the staging, and last anywhere's."""
    trucks = np.zeros(len(garage.staged), TRUCK)
    vehicles = [instance.vehicle(place) for place in garage.staged.tolist()]

    def column(name: str) -> Array:
        return np.array([getattr(vehicle, name) for vehicle in vehicles], float)

    trucks["start"] = number[[vehicle.start for vehicle in vehicles]]
    trucks["end"] = number[[-1 if vehicle.end is None else vehicle.end for vehicle in vehicles]]
    trucks["leaves"] = trucks["elsewhere"] = np.ceil(column("opens") * ticks * (1 - SNAP))
    trucks["shift"] = limit(column("shift") * ticks)
    trucks["due"] = (limit(column("closes") * ticks) - trucks["leaves"]).clip(0)
    if not late:
        trucks["shift"] = trucks["due"] = np.minimum(trucks["shift"], trucks["due"])
    reloads = np.array([-1 if vehicle.reload is None else vehicle.reload for vehicle in vehicles])
    trucks["reload"] = np.where(reloads < 0, -1, up(reloads * ticks))
    trucks["reload_by"] = down(instance.windows.closes[[v.start for v in vehicles]] * ticks)
    if (now := instance.day.now) is not None:
        trucks["resumes"] = up((now - (instance.day_start or 0) + reloads.clip(0)) * ticks)
    trucks["is_open"] = [vehicle.end is None for vehicle in vehicles]
    trucks["drones"] = column("drones") * instance.flyable.any()
    trucks["parked"] = column("parked")
    trucks["model"] = garage.model_of[garage.staged]
    trucks["settled"] = up(locks.settled[garage.staged] * ticks) if locks else -NEVER
    trucks["rest_from"] = (
        np.where(locks.rested[garage.staged], -NEVER, trucks["settled"]) if locks else -NEVER
    )
    trucks["spare"] = np.where(late & (trucks["settled"] == -NEVER), NEVER, 0)
    length, opens, closes = np.array([vehicle.rest or (-1, 0, 0) for vehicle in vehicles]).T * ticks
    trucks["rest"] = np.where(length < 0, -1, up(length))
    trucks["rest_opens"], trucks["rest_closes"] = up(opens), down(closes)
    trucks["off_before"], trucks["off_after"] = down(opens), up(closes)
    return trucks
