"""All that a plan rests on, in a planner's words."""

import math

from ..host.model import terms
from ..host.model.checks import SECONDS_PER
from ..host.model.clock import moment, span
from ..host.model.instance import Instance, air_of, streets_of
from .text.phrases import counted, label, printable, rate_in_words, truck_name, truck_summary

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
METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}


def settings(instance: Instance) -> dict[str, str]:
    unit, start = f" {instance.load_unit or ''}".rstrip(), terms.start_time(instance)
    (opens, closes), is_stop = terms.windows(instance), terms.stops(instance)
    windows = int(((opens > 0) | (closes < math.inf))[is_stop].sum())
    drones = f"with {counted(instance.drones, 'drone')}"
    streets = streets_of(instance)
    roads = f"on the roads of {printable(streets.name)}" if streets else "the given road times"
    entries = {
        "Goal": GOALS[instance.objective] + _rates(instance),
        "Depot": ", ".join(label(instance, node) for node in instance.depots),
        "Start": moment(instance, 0) if start is not None else "not given, so times count from 0",
        "Trucks": f"up to {instance.trucks}, {drones} each"
        if instance.trucks > 1
        else f"1, {drones}",
        "Driving": _travel(instance, instance.truck_speed, roads),
        "Capacity": f"{instance.capacity:g}{unit} a truck"
        if instance.capacity < math.inf
        else "no limit",
        "Shift": span(instance, instance.shift) if instance.shift < math.inf else "no limit",
        "Time windows": f"at {counted(windows, 'stop')}" if windows else "none",
        "Delivering": ", ".join(f"{_service(instance, by)} by {by}" for by in ("truck", "drone")),
    }
    if windows and instance.margin:
        margin = span(instance, instance.margin)
        entries["Time windows"] += f"; where there is room, reached {margin} before they close"
    if streets and streets.vehicle:
        entries["Driving"] += f", for {streets.vehicle.height:g} m and {streets.vehicle.weight:g} t"
    if terms.leaves_late(instance):
        entries["Start"] += "; a truck leaves later if it is no later back for that"
    if instance.fleet:
        del entries["Capacity"], entries["Shift"]
        entries["Trucks"] = f"up to {instance.trucks - terms.depot_drones(instance)}"
        firsts = sorted({truck: k for k, truck in reversed([*enumerate(instance.fleet)])}.values())
        for place in firsts[:LISTED]:
            count, name = instance.fleet.count(instance.fleet[place]), truck_name(instance, place)
            entries[f"{name}{f' and {count - 1} more' * (count > 1)} "] = truck_summary(
                instance, place
            )
    flyable = int(terms.flyable(instance).sum())
    entries["For drones"] = f"{flyable:,} of {counted(int(is_stop.sum()), 'stop')}"
    if instance.max_payload is not None:
        own = unit * (instance.weights is None)  # The loads' unit may not be the weights'.
        entries["For drones"] += f"; parcels up to {instance.max_payload:.4g}{own}"
    return entries | _drone(instance) if flyable else entries


def _drone(instance: Instance) -> dict[str, str]:
    rules, battery = instance.rules, span(instance, instance.endurance)
    if instance.loaded_endurance is not None:
        battery += f", or {span(instance, instance.loaded_endurance)} with the heaviest parcel"
    drains = {"flying": True, "hovering": rules.counts_waiting, "the launch": rules.counts_launch}
    drains["the recovery"] = rules.counts_recovery
    launch, recovery = (span(instance, t) for t in (instance.launch_time, instance.recovery_time))
    depot = "" if rules.depot_launch else " (none at the depot)"
    landing = "at a later stop, or where it left" if rules.loops else "at a later stop"
    landing += "" if rules.depot_to_depot else "; never from depot to depot"
    landing += "" if rules.depot_waiting else "; at the depot it lands at once"
    return {
        "Flying": _travel(instance, instance.drone_speed, "the given flight times")
        + _air(instance),
        "Battery": f"endurance {battery}, used by {', '.join(k for k, v in drains.items() if v)}"
        + " (more under load)" * bool(instance.battery),
        "Handling": f"{launch} to launch{depot}, {recovery} to recover",
        "The driver": SERVING[rules.serves],
        "A drone returns": landing,
    }


def _travel(instance: Instance, speed: float | None, otherwise: str) -> str:
    if speed is None:
        return otherwise
    if instance.distance_unit not in METRES or not instance.time_unit:
        return f"straight lines at a speed of {speed:.4g}"
    hourly = speed * METRES[instance.distance_unit] * 3600 / SECONDS_PER[instance.time_unit]
    return f"straight lines at {hourly / 1000:.0f} km/h ({hourly / METRES['mi']:.0f} mph)"


def _air(instance: Instance) -> str:
    if (air := air_of(instance)) is None:
        return ""
    zones = f", round the zones at {air.altitude:g} m" * bool(air.zones)
    zones += ", over the terrain" * air.is_hilly + ", with climbs and descents" * bool(air.climb)
    return zones + (f", in a wind from {air.wind.direction:g}°" if air.wind else "")


def _service(instance: Instance, vehicle: str) -> str:
    times = getattr(instance, f"{vehicle}_service")[1:]
    ends = (times.min(), times.max()) if len(times) else (0,)
    return " to ".join(dict.fromkeys(span(instance, time) for time in ends))


def _rates(instance: Instance) -> str:
    if instance.objective != "cost" or instance.fleet:
        return ""
    road, air = terms.rates(instance)
    driving = rate_in_words(instance, road, instance.distance_cost or 0.0)
    return f": {driving} of driving, {rate_in_words(instance, air)} of flying"
