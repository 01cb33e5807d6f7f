"""Times and names as people read them, in the terminal, in plots and in the report."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...host.model.features import fleet_features
from ...host.model.instance import Instance, once_per_instance
from ...host.model.matching import roster_of
from ...host.model.plan import Sortie
from ...host.model.vehicles import Truck, VehicleType
from ...run import Run
from .clock import clock, duration, moment, span

UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
IDLE_PRIZES = "Prizes count only with --objective cost, so they make no stop optional."
OBJECTIVES = {"makespan": "makespan", "duration": "total time", "cost": "cost"}


def printable(text: str) -> str:
    """Text without the characters that steer a terminal or break XML."""
    return UNPRINTABLE.sub(" ", text)


def label(instance: Instance, node: int) -> str:
    return printable(instance.label(node))


def sortie_in_words(instance: Instance, sortie: Sortie) -> dict[str, str]:
    """The names of its nodes, by their roles."""
    roles = {role: label(instance, node) for role, node in sortie._asdict().items()}
    if instance.drone.parcels > 1:
        roles["customers"] = "; ".join(label(instance, node) for node in sortie.customers)
    return roles


def drone_name(instance: Instance, number: int) -> str:
    return f"drone {number}" if instance.most_drones > 1 else "the drone"


def truck_name(instance: Instance, truck: int) -> str:
    """Its own, with a number among namesakes; or else its number in the fleet."""
    names = _truck_names(instance)
    return names[truck] if truck < len(names) else f"Truck {truck + 1}"


@once_per_instance
def _truck_names(instance: Instance) -> list[str]:
    given = roster_of(instance).trucks or ()
    namesakes, so_far, names = Counter(given), Counter[str](), []
    for number, name in enumerate(given, 1):
        if not name:
            names.append(f"Truck {number}")
        elif namesakes[name] == 1:
            names.append(printable(name))
        else:
            so_far[name] += 1
            names.append(f"{printable(name)} {so_far[name]}")
    return names


def truck_summary(instance: Instance, truck: int) -> str:
    """All that a truck of a fleet's table is given."""
    vehicle = instance.vehicle(truck)
    end = "anywhere" if vehicle.end is None else label(instance, vehicle.end)
    onward = "" if vehicle.end == vehicle.start else f" to {end}"
    parts = [f"from {label(instance, vehicle.start)}{onward}"]
    if instance.day_start is not None:
        until = f" to {moment(instance, vehicle.closes)}" if vehicle.closes < 1e9 else " on"
        parts.append(moment(instance, vehicle.opens) + until)
    parts += _limits(instance, vehicle)
    parts.append(counted(vehicle.drones, "drone"))
    if rest := vehicle.rest:
        window = " and ".join(clock(instance, time, seconds=False) for time in rest[1:])
        parts.append(f"a break of {span(instance, rest.duration)} between {window}")
    if instance.goal.objective == "cost":
        travel = rate_in_words(instance, vehicle.cost, vehicle.distance_cost)
        parts.append(f"costs {vehicle.fixed_cost:g} and {travel}")
    return ", ".join(parts)


def rate_in_words(instance: Instance, by_time: float, by_distance: float = 0.0) -> str:
    factor = 3600 / instance.day.seconds if instance.day.time_unit else 1
    hourly = f"{by_time * factor:.4g} {'an hour' if instance.day.time_unit else 'a unit of time'}"
    if not by_distance:
        return hourly
    unit, factor = distance_unit(instance)
    metered = f"{by_distance / factor:.4g} a {printable(unit or 'unit of distance')}"
    return f"{hourly} and {metered}" if by_time else metered


def distance_unit(instance: Instance) -> tuple[str | None, float]:
    """That of the schedule, and the factor to it."""
    unit = instance.travel.distance_unit or ("m" if instance.travel.geographic else None)
    return ("km", 0.001) if unit == "m" else (unit, 1.0)


def objective_figure(instance: Instance, value: float, exact: bool = False) -> str:
    """A value of the instance's objective."""
    if instance.goal.objective == "cost":
        return f"{value:.2f}" if value >= 100 else f"{value:.6g}"
    return (exact_duration if exact else duration)(instance, value)


def fleet_summary(instance: Instance) -> str:
    """The fleet and its limits; empty for one truck and one drone without any."""
    if not fleet_features(instance):
        return ""
    vehicles, depots, parts = instance.vehicles, len(instance.depots), []
    kinds = {replace(truck, count=1) for truck in vehicles.entries if not truck.parked}
    listed = f"up to {counted(vehicles.trucks - vehicles.depot_drones, 'truck')}"
    if kinds - {Truck()}:
        parts.append(f"{listed} of {counted(len(kinds), 'kind')}")
    else:
        if kinds:
            parts.append(f"{listed} with {counted(vehicles.drones, 'drone')} each")
        parts += _limits(instance, instance.vehicle(0))
    if vehicles.depot_drones:
        parts.append(f"{counted(vehicles.depot_drones, 'drone')} at the depot")
    if depots > 1:
        parts.append(f"{depots} depots")
    if instance.stops.has_hours:
        parts.append("time windows")
    if np.any(instance.stops.pickups):
        parts.append("pickups")
    if instance.drone.parcels > 1 and instance.flyable.any():
        parts.append(f"up to {instance.drone.parcels} parcels a flight")
    return ", ".join(parts)


def _limits(instance: Instance, vehicle: VehicleType) -> Iterator[str]:
    if capacity := load_in_words(instance, vehicle.capacity):
        yield f"capacity {capacity}"
    if vehicle.shift < math.inf:
        yield f"shift {span(instance, vehicle.shift)}"
    if vehicle.reload is not None:
        yield f"reloading in {span(instance, vehicle.reload)}"


def load_in_words(instance: Instance, load: Iterable[float]) -> str:
    """Each measure with its unit, but for those that are infinite."""
    pairs = zip(load, map(printable, instance.stops.load_units), strict=True)
    return " and ".join(f"{own:.6g} {unit}".strip() for own, unit in pairs if own < math.inf)


def exact_duration(instance: Instance, time: float) -> str:
    """A time in the instance's own unit, and as h:mm:ss."""
    number = f"{time:.2f}" if time >= 100 else f"{time:.6g}"
    unit = instance.day.time_unit
    return f"{number} {unit} ({duration(instance, time)})" if unit else number


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def search_summary(run: Run) -> str:
    parts = [run.method]
    if run.method == "ants":
        parts.append(counted(run.steps, "ant"))
    elif run.rounds:
        parts.append(f"{counted(run.chains, 'chain')} of {counted(run.steps, 'step')}")
    parts += [f"{run.kernel} kernel"] if run.kernel else []
    text = f"{', '.join(parts)}, seed {run.seed}; {run.seconds:.2f} s on {run.hardware}"
    if run.optimal is not None and run.lower_bound is not None:
        text += "; proven optimal" if run.optimal else "; not proven optimal"
    return text + ("; cut short" if run.interrupted or run.fault else "")


def first_line(error: BaseException | str) -> str:
    lines = [line.strip() for line in str(error).splitlines() if any(map(str.isalnum, line))]
    return lines[0] if lines else type(error).__name__


def first_few(items: Sequence[str], most: int, separator: str = ", ") -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(items[:most]) + more
