"""A fleet's instance as the kernels' integers."""

import math
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ...host.evaluate import battery, load
from ...host.evaluate.cost import pays_by_distance
from ...host.evaluate.time import launch_time, leaves_late
from ...host.model.instance import Instance
from ...host.replan.update import Locks
from ...kernels.fleet.layout import ANY, FIRST, LAST, RATE_BITS, SITE, Rules
from ...kernels.layout import IMPOSSIBLE, NEVER, Array
from ..matrices import SNAP, Clock
from ..tspd.staging import NODES_PER_THREAD
from .pricing import price
from .tables import MOST_TABLED, Tables
from .ticks import down, fleet_clock, load_scale, up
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
    opens, closes = (times[is_stop] for times in instance.windows)
    rests, is_open = any(v.rest for v in vehicles), any(vehicle.end is None for vehicle in vehicles)
    has_past = bool(locks and np.isfinite(locks.settled).any())
    timed = bool(opens.any() or np.isfinite(closes).any() or rests or has_past)
    clock = fleet_clock(instance, [*nodes, 0], timed, bool(instance.goal.leave_out or locks))
    flying = instance.replace(eligible=instance.flyable)
    tables = Tables(flying, nodes, clock, min(threads, len(tour) // NODES_PER_THREAD), is_open)
    leg = int(np.median(tables.roads(np.arange(len(nodes) - 1), np.arange(1, len(nodes)))))
    garage, per_load = garage_for(instance, [0, *stops, 0], used, locks), load_scale(instance, leg)
    drones = instance.most_drones if flying.stops.eligible.any() else 0
    late, number = _tracks_starts(instance, drones), np.append(nodes.argsort(), len(nodes))
    trucks = truck_records(instance, garage, number, (clock.scale, per_load), late, locks)
    sites = _sites(instance, clock, timed)
    sites["load"] = up(load.by_node(instance) * per_load)
    sites["held"] = locks.locked if locks else 0
    if locks:
        _forgive_rounding(sites, trucks)
    pricing = price(tables, timed, sites, trucks, garage.staged, locks)
    sites = sites[np.append(nodes, np.zeros(int(is_open), int))]
    everywhere = np.arange(len(sites))
    from_depots = [tables.roads(np.array(d), everywhere) for d in np.unique(trucks["start"])]
    sites["remote"] = np.min(from_depots, axis=0)
    trucks["may_idle"] = unlike = bool(late or instance.vehicles.fleet or tables.per_distance)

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
        **pricing.rules,
    )
    figures = clock.scale, pricing.scale, pricing.slack
    return FleetStaging(
        rules, sites, trucks, pricing.worths, tables, nodes, len(stops), garage, *figures
    )


def has_plain_rules(instance: Instance) -> bool:
    """Whether `is_plain` will hold for its staged rules, unless it is an update."""
    drones = instance.most_drones if instance.flyable.any() else 0
    is_metered = instance.travel.truck_distances is not None and pays_by_distance(instance)
    allowed = instance.stops.allowed
    bars_trucks = allowed is not None and not allowed[instance.is_stop].all()
    is_unlike = instance.vehicles.fleet or is_metered or _tracks_starts(instance, drones)
    return not (is_unlike or bars_trucks or instance.optional.any())


def _forgive_rounding(sites: Array, trucks: Array) -> None:
    """An earlier plan may keep a limit to the second, and must not seem to break it in ticks.

    So for held stops and for trucks that have left, only the host's check is exact.
    """
    margin, held, gone = 3 * len(sites), sites["held"] > 0, trucks["settled"] > -NEVER
    sites["closes"][held] = (sites["closes"][held] + margin).clip(max=NEVER)
    sites["battery"][held] = (sites["battery"][held] + 3 * margin).clip(max=NEVER)
    for limit in ("shift", "due", "rest_closes", "off_before"):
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
    sites["drop"] = clock.ticks(np.where(instance.flyable, instance.stops.drone_service, np.inf))
    sites["battery"] = _battery(instance, clock.scale, timed)
    sites["drain"] = _rate(battery.model(instance).outward)
    nodes = np.arange(len(sites))
    sites["launch"] = clock.ticks(launch_time(instance, nodes))
    sites["hovers"] = battery.hovers_at(instance, nodes)
    return sites


def _rate(drain: Any) -> Array:
    return up(drain * (1 << RATE_BITS))


def _battery(instance: Instance, scale: float, timed: bool) -> Array:
    """A drone whose times are rounded up seems to hover less, so it is given less.

    Windows, and other drones, hand on the rounding of all earlier jobs.
    """
    left = battery.for_the_air(instance) - battery.model(instance).fixed
    hovers = instance.rules.counts_waiting and math.isfinite(instance.drone.endurance)
    if hovers and not (instance.customers <= MOST_TABLED and _is_exact(instance, scale)):
        roundings = 4 * (instance.customers + 1 if timed or instance.most_drones > 1 else 2)
        left -= roundings / scale
    return down(left * scale)


def _is_exact(instance: Instance, scale: float) -> bool:
    times: list[Any] = [instance.drone.launch_time, instance.drone.recovery_time]
    times += [instance.windows.opens, instance.stops.truck_service, instance.stops.drone_service]
    times += [[vehicle.opens, *(vehicle.rest or ())] for vehicle in instance.vehicle_types]
    nodes = np.arange(instance.customers + 1)
    legs = (t[node, nodes] for node in nodes for t in (instance.roads, instance.flights))
    ticks = (np.minimum(np.multiply(part, scale), NEVER) for part in chain(times, legs))
    return all(np.allclose(part, np.rint(part), rtol=SNAP, atol=0) for part in ticks)
