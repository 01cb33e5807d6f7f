"""The rule of loads: what a truck or a drone has on board never exceeds what it can carry.

A trip leaves with all its deliveries, its drones' too, and brings its pickups to the depot.
A load is an array with a number for each measure.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..model.arrays import Flags, frozen
from ..model.geometry import Floats
from ..model.instance import Instance, once_per_instance
from ..model.plan import SERVING, Sortie, served_by, trips_of
from .timeline import Journey, Violation, exceeds


@once_per_instance
def deliveries(instance: Instance) -> Floats:
    """A row for each node."""
    return _table(instance, instance.stops.loads)


@once_per_instance
def pickups(instance: Instance) -> Floats:
    return _table(instance, instance.stops.pickups)


def _table(instance: Instance, loads: Floats | None) -> Floats:
    shape = instance.customers + 1, instance.stops.measures
    return frozen(np.zeros(shape)) if loads is None else loads.reshape(shape)


@once_per_instance
def picks_up(instance: Instance) -> Flags:
    """For each node."""
    return frozen(pickups(instance).any(axis=1))


@once_per_instance
def only_picks_up(instance: Instance) -> Flags:
    return frozen(picks_up(instance) & ~deliveries(instance).any(axis=1))


def least_room(instance: Instance, customers: Any) -> Floats:
    """What one trip needs at least, in whatever order it serves these."""
    brought, taken = (table(instance)[customers].sum(axis=0) for table in (deliveries, pickups))
    return np.maximum(brought, taken)


def on_board(instance: Instance, activities: Sequence[Any]) -> Floats:
    """A truck's load as it sets out, and after each activity."""
    brought, taken = deliveries(instance), pickups(instance)
    loads, flown, launched = np.zeros((len(activities) + 1, brought.shape[1])), {}, 0
    for trip in trips_of(activities):
        own = activities[trip.start : trip.stop]
        fetched = {node for verb, node, *_ in own if verb == "fetch"}
        load = brought[[node for node in served_by(own) if node not in fetched]].sum(axis=0)
        if trip.start == 0:
            loads[0] = load
        for at, (verb, node, *_) in zip(trip, own, strict=True):
            if verb in SERVING:
                load = load - brought[node]
            if verb == "launch":
                flown[launched := node] = taken[node]
            elif verb == "fly":
                flown[launched] = flown[launched] + taken[node]
            elif verb in ("serve", "recover"):
                load = load + (taken[node] if verb == "serve" else flown[node])
            elif verb == "fetch":  # The other truck had yet to deliver it, or had picked it up.
                load = load + (brought if node in served_by(activities) else taken)[node]
            loads[at + 1] = load
    return loads


@once_per_instance
def flown_weights(instance: Instance) -> tuple[Floats, Floats]:
    """To each node, and from it. A parcel that is eligible counts as a whole payload at most."""
    stops, nothing = instance.stops, np.zeros(instance.customers + 1)
    lifted, collected = (nothing if own is None else own for own in (stops.lifted, stops.collected))
    return lifted.clip(max=instance.payload), collected.clip(max=instance.payload)


def lifted_by(instance: Instance, sortie: Sortie) -> Floats:
    """A drone's weight on each leg."""
    lifted, collected = (weights[list(sortie.customers)] for weights in flown_weights(instance))
    return np.append(lifted[::-1].cumsum()[::-1], 0) + np.append(0, collected.cumsum())


def is_excused(instance: Instance, sortie: Sortie) -> bool:
    return instance.stops.excused is not None and bool(instance.stops.excused[sortie.customer])


def is_too_heavy(instance: Instance, sortie: Sortie) -> bool:
    if not sortie.further or is_excused(instance, sortie):
        return False
    return bool(exceeds(lifted_by(instance, sortie).max(), instance.payload))


def excess(load: Any, capacity: Any) -> Any:
    """How much is too much. For numbers and arrays, in any one unit."""
    return np.maximum(load - capacity, 0)


def fits(load: Any, capacity: Any) -> Any:
    """For one load, or for each row of several."""
    return ~exceeds(load, np.asarray(capacity)).any(axis=-1)


def shortfall(instance: Instance) -> tuple[int, float, float] | None:
    """If the loads that need a truck certainly do not fit: a measure, their sum, and all room."""
    needed, types = instance.needed, instance.vehicle_types
    if instance.reloads:
        return None
    counts = dict(zip(types, np.bincount(instance.type_of).tolist(), strict=True))
    if types[-1].parked and math.isinf(min(types[-1].capacity)):
        needed = needed & ~instance.stops.eligible
        counts = {vehicle: count for vehicle, count in counts.items() if not vehicle.parked}
    for measure, total in enumerate(least_room(instance, needed).tolist()):
        room = sum(vehicle.capacity[measure] * count for vehicle, count in counts.items())
        if exceeds(total, room):
            return measure, total, room
    return None


def violations(instance: Instance, journey: Journey) -> Iterator[Violation]:
    vehicle, activities = instance.vehicle(journey.truck), journey.activities
    for sortie in (flight.sortie for flight in journey.flights):
        if is_too_heavy(instance, sortie):
            weight, number = (
                lifted_by(instance, sortie).max(),
                journey.number_of("launch", sortie[1]),
            )
            cause = f"lifts {weight:.10g}, but the payload is {instance.payload:.10g}"
            yield Violation.at(journey, number, "payload", f"sortie {sortie.nodes} {cause}")
    if instance.stops.loads is None:
        return
    has_pickups = instance.stops.pickups is not None
    if has_pickups or instance.reloads:
        peaks = on_board(instance, activities).max(axis=0)
    else:
        peaks = least_room(instance, served_by(activities))
    for peak, capacity, unit in zip(
        peaks, vehicle.capacity, instance.stops.load_units, strict=True
    ):
        if exceeds(peak, capacity):
            amount = f"{peak:.10g} {unit}".strip() if len(peaks) > 1 else f"{peak:.10g}"
            cause = f"carries {amount}, but the capacity is {capacity:.10g}"
            yield Violation("capacity", cause, journey.truck)
    if has_pickups and vehicle.end is None and activities[-1].verb != "breakdown":
        last = trips_of(activities)[-1]
        landed = [own.node for own in activities[last.start :] if own.verb == "recover"]
        kept = [own.node for own in activities[last.start :] if own.verb == "serve"]
        kept += [n for f in journey.flights if f.sortie[1] in landed for n in f.sortie.customers]
        if pickups(instance)[kept].any():
            yield Violation("pickup", "ends its day away from a depot with pickups", journey.truck)
