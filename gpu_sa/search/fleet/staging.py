"""A fleet's instance as the kernels' integers."""

import math
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ...host.evaluate import battery
from ...host.evaluate.cost import pays_by_distance
from ...host.evaluate.time import launch_time, leaves_late
from ...host.model.features import day_features
from ...host.model.instance import Instance
from ...host.replan.update import Locks
from ...kernels.fleet.layout import ANY, FIRST, LAST, RATE_BITS, SITE, Rules
from ...kernels.layout import IMPOSSIBLE, NEVER, Array
from ..matrices import SNAP, Clock
from ..tspd.staging import NODES_PER_THREAD
from .loads import fill_loads, fill_payloads
from .pricing import price
from .tables import MOST_TABLED, Tables
from .ticks import down, fleet_clock, up
from .trucks import Garage, garage_for, truck_records


@dataclass(frozen=True)
class FleetStaging:
    """A whole instance. Behind the depot its customers are numbered along a tour. Then come any
    other depots, and last, for open routes, *anywhere*, to which no road is long."""

    rules: Rules
    sites: Array
    trucks: Array
    worths: Array
    tables: Tables
    nodes: Array  # the instance's number of each node but anywhere
    customers: int
    garage: Garage
    ticks: float  # to the instance's unit of time
    scale: float  # the search's cost of a unit of the objective
    slack: float  # how far, as a share, whole weights can put a cost from the objective

    @property
    def is_uniform(self) -> bool:
        """Whether all trucks are equal, may serve any stop, and have one depot."""
        differ = self.trucks["model"].any() or self.trucks["parked"].any()
        return not (differ or self.rules.picky or len(self.sites) > self.customers + 1)

    @property
    def starters(self) -> Array:
        """The trucks that first plans use: those that drive, which come first, or else all."""
        driving = self.trucks[self.trucks["parked"] == 0]
        return driving if len(driving) else self.trucks

    def objective(self, cost: Any) -> Any:
        """Of plans that break no limit."""
        whole = cost % self.rules.per_missed >> int(self.rules.tie_bits)
        return whole / (self.ticks if self.rules.per_longest else self.scale)


def stage_fleet(
    instance: Instance, tour: list[int], threads: int, used: list[int], locks: Locks | None = None
) -> FleetStaging:
    """With room for the routes of some `used` trucks."""
    is_stop, vehicles = instance.is_stop, instance.vehicle_types
    stops = [node for node in tour if is_stop[node]]
    nodes = np.array([0, *stops, *instance.depots[1:]])
    rests, is_open = any(v.rest for v in vehicles), any(vehicle.end is None for vehicle in vehicles)
    has_past = bool(locks and np.isfinite(locks.settled).any())
    timed = _has_windows(instance) or rests or has_past
    clock = fleet_clock(instance, [*nodes, 0], timed, bool(instance.goal.leave_out or locks))
    flying = instance.replace(eligible=instance.flyable)
    tables = Tables(flying, nodes, clock, min(threads, len(tour) // NODES_PER_THREAD), is_open)
    leg = int(np.median(tables.roads(np.arange(len(nodes) - 1), np.arange(1, len(nodes)))))
    garage = garage_for(instance, [0, *stops, 0], used, locks)
    drones = instance.most_drones if flying.stops.eligible.any() else 0
    late, number = _tracks_starts(instance, drones), np.append(nodes.argsort(), len(nodes))
    trucks = truck_records(instance, garage, number, clock.scale, late, locks)
    sites = _sites(instance, clock, timed)
    fill_loads(instance, leg, sites, trucks, garage.staged)
    payloads, full = fill_payloads(instance, sites), _full_switches(instance, late, locks)
    sites["held"] = locks.locked if locks else 0
    if locks:
        _forgive_rounding(sites, trucks)
    pricing = price(tables, timed, sites, trucks, garage.staged, locks)
    sites = sites[np.append(nodes, np.zeros(int(is_open), int))]
    everywhere = np.arange(len(sites))
    from_depots = [tables.roads(np.array(d), everywhere) for d in np.unique(trucks["start"])]
    sites["remote"] = np.min(from_depots, axis=0)
    unlike = bool(late or instance.vehicles.fleet or tables.per_distance or full["cargo"])
    trucks["may_idle"] = unlike

    switches, limited = instance.rules, (trucks["due"] < IMPOSSIBLE - NEVER).any()
    serves = {"first": FIRST, "last": LAST, "any": ANY}[switches.serves] if drones else FIRST
    hurried = timed or drones or limited or instance.goal.objective != "cost" or tables.lacks_roads
    optional = sites["optional"][1 : len(stops) + 1]
    rules = Rules(
        drones=np.int32(drones),
        recovery=clock.ticks(np.array([instance.drone.recovery_time]))[0],
        drain_back=_rate(np.float64(battery.model(instance).back)),
        serves=np.int32(serves),
        loops=bool(switches.loops),
        depot_to_depot=bool(switches.depot_to_depot),
        hovers=bool(switches.counts_waiting),
        timed=timed,
        hurried=bool(hurried),
        late=late,
        rests=rests,
        unlike=unlike,
        optional=bool(optional.any()),
        strict=bool(optional.all()),
        metered=bool(tables.per_distance),
        band=sites["band"].max(),
        **payloads,
        **full,
        **pricing.rules,
    )
    figures = clock.scale, pricing.scale, pricing.slack
    return FleetStaging(
        rules, sites, trucks, pricing.worths, tables, nodes, len(stops), garage, *figures
    )


def variant_of(instance: Instance) -> str:
    """What `variant_for` will say of its staged rules, unless it is an update."""
    if day_features(instance):
        return "full"
    drones = instance.most_drones if instance.flyable.any() else 0
    is_metered = instance.travel.truck_distances is not None and pays_by_distance(instance)
    allowed = instance.stops.allowed
    bars_trucks = allowed is not None and not allowed[instance.is_stop].all()
    is_unlike = instance.vehicles.fleet or is_metered or _tracks_starts(instance, drones)
    return "mixed" if is_unlike or bars_trucks or instance.optional.any() else "fleet"


def _has_windows(instance: Instance) -> bool:
    """For a service, or for loading. The hours of the depot at which a truck ends are its own."""
    closes, types = instance.windows.closes, instance.vehicle_types
    elsewhere = [v.start for v in types if v.reload is not None and v.end != v.start]
    limits = np.concatenate([closes[instance.is_stop], closes[elsewhere], instance.loading.closes])
    return instance.has_waits or bool(np.isfinite(limits).any())


def _full_switches(instance: Instance, late: bool, locks: Locks | None) -> dict[str, bool]:
    stops, drone = instance.stops, instance.drone
    releases = bool(instance.loading.opens.any()) or stops.loaded_by is not None
    closures, has_pickups = stops.closed is not None, bool(np.any(stops.pickups))
    weight_varies = drone.parcels > 1 or (has_pickups and drone.loaded_endurance is not None)
    # The start of a route is timed with its trips, and later windows may ask for a later one.
    has_trips = instance.reloads or releases or (closures and late)
    return {
        "cargo": has_trips or has_pickups or stops.measures > 1,
        "reloads": instance.reloads,
        "releases": releases,
        "closures": closures,
        "multidrop": weight_varies and bool(instance.flyable.any()),
        "tardy": bool(locks and locks.allow_lateness),
    }


def _forgive_rounding(sites: Array, trucks: Array) -> None:
    """An earlier plan may keep a limit to the second, and must not seem to break it in ticks.

    So for held stops and for trucks that have left, only the host's check is exact.
    """
    margin, held, gone = 3 * len(sites), sites["held"] > 0, trucks["settled"] > -NEVER
    sites["closes"][held] = (sites["closes"][held] + margin).clip(max=NEVER)
    sites["battery"][held] = (sites["battery"][held] + 3 * margin).clip(max=NEVER)
    sites["shuts"][held] = (sites["shuts"][held] + margin).clip(max=NEVER)
    sites["loaded_by"] = np.maximum(sites["loaded_by"], sites["available"])
    for limit in ("shift", "due", "rest_closes", "off_before", "grace"):
        trucks[limit][gone] += margin
    trucks["off_after"][gone] -= margin


def _tracks_starts(instance: Instance, drones: int) -> bool:
    """Whether late starts can decide between plans. A benchmark's distances need no tie broken."""
    limits = any(vehicle.rest or math.isfinite(vehicle.shift) for vehicle in instance.vehicle_types)
    matters = limits or drones or instance.goal.objective != "cost" or instance.day.time_unit
    return bool(matters) and leaves_late(instance)


def _sites(instance: Instance, clock: Clock, timed: bool) -> Array:
    """By the instance's numbers, and without loads and costs. The depots' hours are the trucks'."""
    sites = np.zeros(instance.customers + 1, SITE)
    (opens, closes), depots = instance.windows, list(instance.depots)
    sites["service"] = clock.ticks(instance.stops.truck_service)
    sites["opens"], sites["closes"] = up(opens * clock.scale), down(closes * clock.scale).clip(-1)
    sites["opens"][depots], sites["closes"][depots] = 0, NEVER
    first, last = instance.loading
    sites["available"], sites["loaded_by"] = up(first * clock.scale), down(last * clock.scale)
    if instance.stops.closed is not None:
        _fill_closures(instance, clock.scale, sites)
    sites["drop"] = clock.ticks(np.where(instance.flyable, instance.stops.drone_service, np.inf))
    sites["battery"] = _battery(instance, clock.scale, timed)
    sites["drain"] = _rate(battery.model(instance).outward)
    nodes = np.arange(len(sites))
    sites["launch"] = clock.ticks(launch_time(instance, nodes))
    sites["hovers"] = battery.hovers_at(instance, nodes)
    return sites


def _fill_closures(instance: Instance, scale: float, sites: Array) -> None:
    """In ticks, a vehicle may seem to come just after a stop shuts, though it comes just before.

    It would then go on far sooner than the chain thinks. So it must not come at such a time at all.
    """
    (shuts, reopens), last_call = instance.closures.transpose(2, 0, 1), instance.stops.last_call
    early, count = np.zeros(len(sites)) if last_call is None else last_call, shuts.shape[1]
    sites["closures"] = np.isfinite(shuts).sum(axis=1)
    sites["shuts"][:, :count] = down((shuts - early[:, None]) * scale)
    sites["reopens"][:, :count] = up(reopens * scale)
    sites["band"] = up(early * scale) + (0 if _is_exact(instance, scale) else 4 * len(sites))


def _rate(drain: Any) -> Array:
    return up(drain * (1 << RATE_BITS))


def _battery(instance: Instance, scale: float, timed: bool) -> Array:
    """A drone whose times are rounded up seems to hover less, so it is given less.

    Windows, and other drones, hand on the rounding of all earlier jobs.
    """
    left = battery.for_the_air(instance) - battery.model(instance).fixed
    hovers = instance.rules.counts_waiting and math.isfinite(instance.drone.endurance)
    if hovers and not _is_exact(instance, scale):
        roundings = 4 * (instance.customers + 1 if timed or instance.most_drones > 1 else 2)
        left -= roundings / scale
    excused = instance.stops.excused
    return down((left if excused is None else np.where(excused, np.inf, left)) * scale)


def _is_exact(instance: Instance, scale: float) -> bool:
    if instance.customers > MOST_TABLED:
        return False
    times: list[Any] = [instance.drone.launch_time, instance.drone.recovery_time]
    times += [instance.closures, instance.loading.opens]
    times += [instance.windows.opens, instance.stops.truck_service, instance.stops.drone_service]
    times += [[v.opens, v.reload or 0, *(v.rest or ())] for v in instance.vehicle_types]
    nodes = np.arange(instance.customers + 1)
    legs = (t[node, nodes] for node in nodes for t in (instance.roads, instance.flights))
    ticks = (np.minimum(np.multiply(part, scale), NEVER) for part in chain(times, legs))
    return all(np.allclose(part, np.rint(part), rtol=SNAP, atol=0) for part in ticks)
