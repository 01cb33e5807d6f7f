"""Times and names as people read them, in the terminal, in plots and in the report."""

import math
import re
from collections import Counter

from ...host.model.checks import SECONDS_PER
from ...host.model.clock import clock, duration, moment, span
from ...host.model.instance import Instance
from ...host.model.terms import (
    depot_drones,
    duties,
    fleet_features,
    most_drones,
    once_per_instance,
    start_time,
)
from ...host.model.vehicles import Truck
from ...run import Run

UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
OBJECTIVES = {"makespan": "makespan", "duration": "total time", "cost": "cost"}


def printable(text: str) -> str:
    """Text without the characters that steer a terminal or break XML."""
    return UNPRINTABLE.sub(" ", text)


def label(instance: Instance, node: int) -> str:
    return printable(instance.label(node))


def drone_name(instance: Instance, number: int) -> str:
    return f"drone {number}" if most_drones(instance) > 1 else "the drone"


def truck_name(instance: Instance, truck: int) -> str:
    """Its own, with a number among namesakes; or else its number in the fleet."""
    names = _truck_names(instance)
    return names[truck] if truck < len(names) else f"Truck {truck + 1}"


@once_per_instance
def _truck_names(instance: Instance) -> list[str]:
    given = [truck.name for truck in instance.fleet or ()]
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
    duty, unit = duties(instance)[truck], f" {instance.load_unit or ''}".rstrip()
    end = "anywhere" if duty.end is None else label(instance, duty.end)
    parts = [f"from {label(instance, duty.start)}" + f" to {end}" * (duty.end != duty.start)]
    if start_time(instance) is not None:
        until = f" to {moment(instance, duty.closes)}" if duty.closes < 1e9 else " on"
        parts.append(moment(instance, duty.opens) + until)
    parts += [f"shift {span(instance, duty.shift)}"] * (duty.shift < 1e99)
    parts += [f"capacity {duty.capacity:g}{unit}"] * (duty.capacity < 1e99)
    parts.append(counted(duty.drones, "drone"))
    if rest := duty.rest:
        window = " and ".join(clock(instance, time, seconds=False) for time in rest[1:])
        parts.append(f"a break of {span(instance, rest.duration)} between {window}")
    if instance.objective == "cost":
        travel = rate_in_words(instance, duty.cost, duty.distance_cost)
        parts.append(f"costs {duty.fixed_cost:g} and {travel}")
    return ", ".join(parts)


def rate_in_words(instance: Instance, by_time: float, by_distance: float = 0.0) -> str:
    factor = 3600 / SECONDS_PER[instance.time_unit] if instance.time_unit else 1
    hourly = f"{by_time * factor:.4g} {'an hour' if instance.time_unit else 'a unit of time'}"
    if not by_distance:
        return hourly
    unit, factor = distance_unit(instance)
    metered = f"{by_distance / factor:.4g} a {printable(unit or 'unit of distance')}"
    return f"{hourly} and {metered}" if by_time else metered


def distance_unit(instance: Instance) -> tuple[str | None, float]:
    """That of the schedule, and the factor to it."""
    metric = instance.distance_unit == "m" or (instance.geographic and not instance.distance_unit)
    return ("km", 0.001) if metric else (instance.distance_unit, 1.0)


def objective_figure(instance: Instance, value: float, exact: bool = False) -> str:
    """A value of the instance's objective."""
    if instance.objective == "cost":
        return f"{value:.2f}" if value >= 100 else f"{value:.6g}"
    return (exact_duration if exact else duration)(instance, value)


def fleet_summary(instance: Instance) -> str:
    """The fleet and its limits; empty for one truck and one drone without any."""
    if not fleet_features(instance):
        return ""
    trucks = [truck for truck in instance.fleet or () if not truck.parked]
    parked, depots = depot_drones(instance), len(instance.depots)
    listed = f"up to {counted(instance.trucks - parked, 'truck')}"
    if set(trucks) - {Truck()}:
        parts = [f"{listed} of {counted(len(set(trucks)), 'kind')}"]
    else:
        parts = [f"{listed} with {counted(instance.drones, 'drone')} each"] * (
            instance.trucks > parked
        )
        if math.isfinite(instance.capacity):
            parts.append(f"capacity {instance.capacity:g} {instance.load_unit or ''}".strip())
        parts += [f"shift {span(instance, instance.shift)}"] * math.isfinite(instance.shift)
    parts += [f"{counted(parked, 'drone')} at the depot"] * bool(parked)
    parts += [f"{depots} depots"] * (depots > 1)
    return ", ".join(parts + ["time windows"] * (instance.opens is not None))


def exact_duration(instance: Instance, time: float) -> str:
    """A time in the instance's own unit, and as h:mm:ss."""
    number = f"{time:.2f}" if time >= 100 else f"{time:.6g}"
    unit = instance.time_unit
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
