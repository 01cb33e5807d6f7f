"""All that a plan rests on, in a planner's words."""

import math
from dataclasses import replace

from ..formats.tables import units
from ..host.evaluate import load
from ..host.evaluate.time import leaves_late
from ..host.model.checks import LARGEST
from ..host.model.instance import Instance
from ..host.model.vehicles import Truck
from ..host.replan.lateness import as_listed
from .text.clock import moment, span
from .text.phrases import (
    counted,
    label,
    load_in_words,
    printable,
    rate_in_words,
    truck_name,
    truck_summary,
)

GOALS = {
    "makespan": "get everyone back as early as possible",
    "duration": "spend the least time on all routes together",
    "cost": "spend the least on travel",
}
SERVING = {
    "first": "delivers first, then handles the drones",
    "last": "takes drones back, sends them off, then delivers",
    "any": "delivers and handles the drones in any order",
}
LISTED = 24  # kinds of truck
METRES = units.SIZES["length"]


def settings(instance: Instance) -> dict[str, str]:
    instance = as_listed(instance)
    unit, start = f" {instance.stops.load_units[0]}".rstrip(), instance.day_start
    capacity, shuts = (
        load_in_words(instance, instance.vehicle(0).capacity),
        instance.closures[..., 0],
    )
    (opens, closes), is_stop = instance.windows, instance.is_stop
    windows = int(
        ((opens > 0) | (closes < math.inf) | (shuts < math.inf).any(axis=1))[is_stop].sum()
    )
    vehicles, streets = instance.vehicles, instance.map.streets
    drones, count = f"with {counted(vehicles.drones, 'drone')}", vehicles.trucks
    roads = f"on the roads of {printable(streets.name)}" if streets else "the given road times"
    entries = {
        "Goal": GOALS[instance.goal.objective] + _rates(instance),
        "Depot": ", ".join(label(instance, node) for node in instance.depots),
        "Start": moment(instance, 0) if start is not None else "not given, so times count from 0",
        "Trucks": f"up to {count}, {drones} each" if count > 1 else f"1, {drones}",
        "Driving": _travel(instance, instance.travel.truck_speed, roads),
        "Capacity": f"{capacity} a truck" if capacity else "no limit",
        "Shift": span(instance, vehicles.shift) if vehicles.shift < math.inf else "no limit",
        "Time windows": f"at {counted(windows, 'stop')}" if windows else "none",
        "Delivering": ", ".join(f"{_service(instance, by)} by {by}" for by in ("truck", "drone")),
    }
    if windows and instance.goal.margin:
        margin = span(instance, instance.goal.margin)
        entries["Time windows"] += f"; where there is room, reached {margin} before they close"
    if picked_up := int(load.picks_up(instance).sum()):
        entries["Pickups"] = f"at {counted(picked_up, 'stop')}, for the depot"
    if waiting := int((instance.loading.opens > 0).sum()):
        entries["Parcels"] = f"{waiting:,} become available during the day"
    if vehicles.reload < math.inf and not vehicles.fleet:
        entries["Reloading"] = f"takes {span(instance, vehicles.reload)}"
    if streets and streets.vehicle:
        entries["Driving"] += f", for {streets.vehicle.height:g} m and {streets.vehicle.weight:g} t"
    if leaves_late(instance):
        entries["Start"] += "; a truck leaves later if it is no later back for that"
    if instance.vehicles.fleet:
        del entries["Capacity"], entries["Shift"]
        entries["Trucks"] = f"up to {count - vehicles.depot_drones}"
        kinds: dict[Truck, list[int]] = {}  # each with its first place, and its count
        for truck, place in zip(vehicles.entries, vehicles.first_of_each(1), strict=True):
            kinds.setdefault(replace(truck, count=1), [place, 0])[1] += truck.count
        for place, count in list(kinds.values())[:LISTED]:
            others = f" and {count - 1} more" if count > 1 else ""
            entries[f"{truck_name(instance, place)}{others} "] = truck_summary(instance, place)
    flyable = int(instance.flyable.sum())
    entries["For drones"] = f"{flyable:,} of {counted(instance.stop_count, 'stop')}"
    if instance.drone.max_payload not in (None, LARGEST):
        own = unit * (instance.stops.weights is None)  # The loads' unit may not be the weights'.
        entries["For drones"] += f"; parcels up to {instance.drone.max_payload:.4g}{own}"
    if instance.drone.parcels > 1:
        entries["For drones"] += f"; up to {instance.drone.parcels} a flight"
    return entries | _drone(instance) if flyable else entries


def _drone(instance: Instance) -> dict[str, str]:
    rules, drone = instance.rules, instance.drone
    battery = span(instance, drone.endurance)
    if drone.loaded_endurance is not None:
        battery += f", or {span(instance, drone.loaded_endurance)} with the heaviest parcel"
    drains = {"flying": True, "hovering": rules.counts_waiting, "the launch": rules.counts_launch}
    drains["the recovery"] = rules.counts_recovery
    launch, recovery = span(instance, drone.launch_time), span(instance, drone.recovery_time)
    depot = "" if rules.depot_launch else " (none at the depot)"
    landing = "at a later stop, or where it left" if rules.loops else "at a later stop"
    landing += "" if rules.depot_to_depot else "; never from depot to depot"
    landing += "" if rules.depot_waiting else "; at the depot it lands at once"
    return {
        "Flying": _travel(instance, instance.drone_speed, "the given flight times")
        + _air(instance),
        "Battery": f"endurance {battery}, used by {', '.join(k for k, v in drains.items() if v)}"
        + (" (more under load)" if instance.stops.battery else ""),
        "Handling": f"{launch} to launch{depot}, {recovery} to recover",
        "The driver": SERVING[rules.serves],
        "A drone returns": landing,
    }


def _travel(instance: Instance, speed: float | None, otherwise: str) -> str:
    if speed is None:
        return otherwise
    if instance.travel.distance_unit not in METRES or not instance.day.time_unit:
        return f"straight lines at a speed of {speed:.4g}"
    hourly = speed * METRES[instance.travel.distance_unit] * 3600 / instance.day.seconds
    return f"straight lines at {hourly / 1000:.0f} km/h ({hourly / METRES['mi']:.0f} mph)"


def _air(instance: Instance) -> str:
    if (air := instance.map.air) is None:
        return ""
    zones = f", round the zones at {air.altitude:g} m" if air.zones else ""
    zones += ", over the terrain" if air.is_hilly else ""
    zones += ", with climbs and descents" if air.climb else ""
    return zones + (f", in a wind from {air.wind.direction:g}°" if air.wind else "")


def _service(instance: Instance, vehicle: str) -> str:
    times = getattr(instance, f"{vehicle}_service")[1:]
    ends = (times.min(), times.max()) if len(times) else (0,)
    return " to ".join(dict.fromkeys(span(instance, time) for time in ends))


def _rates(instance: Instance) -> str:
    if instance.goal.objective != "cost" or instance.vehicles.fleet:
        return ""
    road, air = instance.rates
    driving = rate_in_words(instance, road, instance.vehicles.distance_cost or 0.0)
    return f": {driving} of driving, {rate_in_words(instance, air)} of flying"
