"""The rule of the battery: what a flight drains, counted in time, and what it may drain."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.arrays import Flags, frozen
from ..model.instance import Instance, once_per_instance
from ..model.stops import Battery
from .timeline import TOLERANCE, Flight, Journey, Violation


@once_per_instance
def model(instance: Instance) -> Battery:
    """With a loaded endurance, the endurance falls linearly with the weight."""
    stops, drone, outward = instance.stops, instance.drone, np.ones(instance.customers + 1)
    if drone.loaded_endurance is not None and stops.lifted is not None:
        heaviest = drone.max_payload or stops.lifted.max(where=stops.eligible, initial=0) or 1
        lost = (drone.loaded_endurance - drone.endurance) * np.minimum(stops.lifted / heaviest, 1)
        outward = drone.endurance / (drone.endurance + lost)
    return stops.battery or Battery(stops.drone_service, frozen(outward), 1.0)


def handling(instance: Instance) -> float:
    """What every flight drains on the truck."""
    rules, drone = instance.rules, instance.drone
    return drone.launch_time * rules.counts_launch + drone.recovery_time * rules.counts_recovery


def for_the_air(instance: Instance, leniency: float = 0.0) -> float:
    """What that leaves of the endurance, which is taken to be longer by a share of `leniency`."""
    return instance.drone.endurance * (1 + leniency) - handling(instance)


def drain(instance: Instance, customer: Any, out: Any, back: Any) -> Any:
    """Of a flight whose legs take so long, and which never waits. For numbers and arrays alike."""
    fixed, outward, homeward = model(instance)
    return fixed[customer] + outward[customer] * out + homeward * back + handling(instance)


def hovers_at(instance: Instance, node: Any) -> Any:
    """Whether a drone that waits at a node drains its battery."""
    return instance.rules.counts_waiting & (instance.is_stop[node] | instance.rules.depot_waiting)


def used_by(instance: Instance, flight: Flight) -> float:
    _, customer, rendezvous = flight.sortie
    used = drain(instance, customer, *flight.legs)
    if instance.rules.counts_waiting:
        used += flight.idle
    if hovers_at(instance, rendezvous):
        used += flight.wait
    return float(used)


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
        if not lasts(instance, flight.battery):
            sortie, endurance = flight.sortie, instance.drone.endurance
            number = 1 + [own[:2] for own in journey.activities].index(("recover", sortie.customer))
            need = f"needs {flight.battery:.10g}, but the endurance is {endurance:.10g}"
            yield Violation.at(journey, number, "endurance", f"sortie {tuple(sortie)} {need}")
