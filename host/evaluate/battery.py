"""The rule of the battery: what a flight drains, counted in time, and what it may drain."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.arrays import Flags, frozen
from ..model.geometry import Floats
from ..model.instance import Instance, once_per_instance
from ..model.stops import Battery
from . import load
from .timeline import TOLERANCE, Flight, Journey, Violation


@once_per_instance
def model(instance: Instance) -> Battery:
    """For flights with one parcel. A pickup adds to what it says of the way back."""
    stops, lifted = instance.stops, load.flown_weights(instance)[0]
    return stops.battery or Battery(stops.drone_service, frozen(rate_with(instance, lifted)), 1.0)


def rate_with(instance: Instance, weights: Floats) -> Floats:
    """The drain of flying. The endurance falls linearly with the weight, to the loaded one."""
    drone = instance.drone
    if drone.loaded_endurance is None:
        return np.ones(len(weights))
    lost = (drone.loaded_endurance - drone.endurance) * np.minimum(weights / instance.payload, 1)
    return drone.endurance / (drone.endurance + lost)


def handling(instance: Instance) -> float:
    """What every flight drains on the truck."""
    rules, drone = instance.rules, instance.drone
    return drone.launch_time * rules.counts_launch + drone.recovery_time * rules.counts_recovery


def for_the_air(instance: Instance, leniency: float = 0.0) -> float:
    """What that leaves of the endurance, which is taken to be longer by a share of `leniency`."""
    return instance.drone.endurance * (1 + leniency) - handling(instance)


def drain(instance: Instance, customer: Any, out: Any, back: Any) -> Any:
    """Of a flight to one customer that never waits, at least. For numbers and arrays alike."""
    fixed, outward, homeward = model(instance)
    return fixed[customer] + outward[customer] * out + homeward * back + handling(instance)


def hovers_at(instance: Instance, node: Any) -> Any:
    """Whether a drone that waits at a node drains its battery."""
    return instance.rules.counts_waiting & (instance.is_stop[node] | instance.rules.depot_waiting)


def used_by(instance: Instance, flight: Flight) -> float:
    sortie, (fixed, outward, back) = flight.sortie, model(instance)
    rates = [outward.item(sortie.customer), back]
    if sortie.further or instance.stops.pickups is not None:
        rates = rate_with(instance, load.lifted_by(instance, sortie)).tolist()
    used = sum(map(fixed.item, sortie.customers))
    for rate, leg in zip(rates, flight.legs, strict=True):
        used += rate * leg
    used += handling(instance)
    if instance.rules.counts_waiting:
        used += sum(drop.idle for drop in flight.drops)
    if hovers_at(instance, sortie.rendezvous):
        used += flight.wait
    return float(used)


def is_weak(instance: Instance, flight: Flight) -> bool:
    return not lasts(instance, flight.battery) and not load.is_excused(instance, flight.sortie)


def lasts(instance: Instance, used: Any) -> Any:
    return used <= instance.drone.endurance * (1 + TOLERANCE)


def lasts_beside(instance: Instance, drive: Any, flight: Any) -> Any:
    """For one truck without a battery model, which drives so long while its drone is away."""
    airborne = np.maximum(drive, flight) if instance.rules.counts_waiting else flight
    return lasts(instance, airborne + handling(instance))


def in_range(instance: Instance, depot: int) -> Flags:
    """For each node, whether a flight from a depot and back can serve it."""
    legs = np.array([instance.flights.legs_at(depot, inward) for inward in (False, True)])
    has_way = np.isfinite(legs).all(axis=0)
    used = drain(instance, slice(None), *np.where(has_way, legs, 0))
    return instance.stops.eligible & has_way & lasts(instance, used)


def violations(instance: Instance, journey: Journey) -> Iterator[Violation]:
    for flight in journey.flights:
        if is_weak(instance, flight):
            sortie, endurance = flight.sortie, instance.drone.endurance
            number = journey.number_of("recover", sortie.customer)
            need = f"needs {flight.battery:.10g}, but the endurance is {endurance:.10g}"
            yield Violation.at(journey, number, "endurance", f"sortie {sortie.nodes} {need}")
