"""A fleet's instance as the kernels' integers.

Times and loads are rounded up and limits down, so what the chain finds feasible is feasible.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from ...host import terms
from ...host.instance import Instance
from ...host.timing import air_times, road_times
from ...kernels.fleet.layout import (
    ANY,
    FIRST,
    LAST,
    RATE_BITS,
    SITE,
    TIE_BITS,
    TRUCK,
    Rules,
)
from ...kernels.layout import IMPOSSIBLE, LONGEST_LEG, NEVER, Array
from ..horizon import longest_useful_time
from ..matrices import SNAP, Clock
from ..tour import NODES_PER_THREAD, decimal_scale
from .tables import MOST_TABLED, Tables

UNIT = 256  # what the search pays for a tick of detour; prices and hints are fractions of it
# Under `makespan`, the shares of UNIT that any route costs, and that a long one costs besides.
MEAN, LONG = 0.08, 0.7
STAND_IN = 1000  # A time that is so much longer than all useful ones means "no road".
FINEST_SHARE = 200  # Loads are looked at as shares of a truck, down to one in so many.
NEAR_SHARE = 1e-5  # 0.333333 is meant as a third.


@dataclass(frozen=True)
class FleetStaging:
    """A whole instance, with its nodes numbered along a tour."""

    rules: Rules
    sites: Array
    trucks: Array
    tables: Tables
    nodes: Array  # the instance's number of each node
    ticks: float  # to the instance's unit of time
    scale: float  # the search's cost of a unit of the objective
    slack: float  # how far, as a share, whole weights can put a cost from the objective

    @property
    def customers(self) -> int:
        return len(self.nodes) - 1

    def objective(self, cost: Any) -> Any:
        """Of plans that break no limit."""
        return (cost >> TIE_BITS) / self.ticks if self.rules.per_longest else cost / self.scale


def stage_fleet(instance: Instance, tour: list[int], threads: int, routes: int) -> FleetStaging:
    """With room for at least so many routes."""
    nodes, threads = np.array(tour[:-1]), min(threads, len(tour) // NODES_PER_THREAD)
    opens, closes = terms.windows(instance)
    timed = bool(opens.any() or np.isfinite(closes[1:]).any())
    clock = _clock(instance, tour, timed)
    tables = Tables(instance.replace(eligible=terms.flyable(instance)), nodes, clock, threads)
    sites = _sites(instance, clock, timed)[nodes]
    leg = int(np.median(tables.roads(np.arange(len(nodes) - 1), np.arange(1, len(nodes)))))
    trucks = np.zeros(max(_trucks(instance, tour), routes), TRUCK)
    sites["load"], trucks["capacity"] = _loads(instance, nodes, leg)
    shift = terms.longest_route(instance) * clock.scale * (1 + SNAP)
    trucks["shift"] = math.floor(min(shift, int(IMPOSSIBLE)))
    weights, worth, slack = _weights(instance, len(trucks))
    trucks["per_duration"] = weights["per_duration"]
    switches, drones = instance.rules, instance.drones if terms.flyable(instance).any() else 0
    serves = {"first": FIRST, "last": LAST, "any": ANY}[switches.serves] if drones else FIRST
    hurried = timed or drones or math.isfinite(shift) or instance.objective != "cost"
    rules = Rules(
        drones=np.int32(drones),
        recovery=clock.ticks(np.array([instance.recovery_time]))[0],
        drain_back=_rate(np.float64(terms.battery(instance).back)),
        serves=np.int32(serves),
        loops=bool(switches.loops),
        depot_to_depot=bool(switches.depot_to_depot),
        hovers=bool(switches.counts_waiting),
        timed=timed,
        hurried=bool(hurried or tables.lacks_roads),
        **{name: np.int32(weight) for name, weight in weights.items()},
    )
    scale = clock.scale * worth
    return FleetStaging(rules, sites, trucks, tables, nodes, clock.scale, scale, slack)


def _sites(instance: Instance, clock: Clock, timed: bool) -> Array:
    """By the instance's numbers, and without their loads. The depot's hours are in the shift."""
    rules, sites = instance.rules, np.zeros(instance.customers + 1, SITE)
    opens, closes = terms.windows(instance)
    sites["service"][1:] = clock.ticks(instance.truck_service[1:])
    sites["opens"], sites["closes"] = _up(opens * clock.scale), _down(closes * clock.scale)
    sites["closes"] = np.append(NEVER, sites["closes"][1:].clip(min=-1))
    sites["drop"] = clock.ticks(np.where(terms.flyable(instance), instance.drone_service, np.inf))
    sites["battery"] = _battery(instance, clock.scale, timed)
    sites["drain"] = _rate(terms.battery(instance).outward)
    sites["launch"] = clock.ticks(np.array([instance.launch_time]))
    sites["hovers"] = rules.counts_waiting
    sites["launch"][0] *= rules.depot_launch
    sites["hovers"][0] *= rules.depot_waiting
    return sites


def _clock(instance: Instance, tour: list[int], timed: bool) -> Clock:
    """Every leg has to fit LONGEST_LEG, and twice the longest time that a job keeps NEVER."""
    useful, _ = longest_useful_time(terms.single_truck(instance), tour)
    stays = [instance.truck_service.max(), instance.drone_service.max()]
    longest = max(useful, instance.launch_time, instance.recovery_time, *stays)
    for times in (road_times(instance), air_times(instance)):
        longest = max(longest, times.longest_within(STAND_IN * useful))
    last_opening = float(terms.windows(instance)[0].max())
    day = last_opening + np.minimum(road_times(instance)[tour[:-1], tour[1:]], longest).sum()
    day += instance.truck_service.sum() + len(tour) * (
        instance.launch_time + instance.recovery_time
    )
    day = min(day, 2 * max(terms.longest_route(instance), last_opening))
    if not timed:  # Then only batteries count time.
        battery = instance.endurance - min(terms.battery(instance).fixed.min(), 0)
        day = min(day, battery if math.isfinite(battery) else 0)
    most = min(LONGEST_LEG / (longest or 1), NEVER / 2 / day if day else math.inf)
    return Clock(decimal_scale(most), float(longest))


def _up(values: Any) -> Array:
    return np.ceil(np.minimum(values * (1 - SNAP), NEVER)).astype(np.int32)


def _down(values: Any) -> Array:
    return np.floor(np.clip(values * (1 + SNAP), -NEVER, NEVER)).astype(np.int32)


def _rate(drain: Any) -> Array:
    return _up(drain * (1 << RATE_BITS))


def _battery(instance: Instance, scale: float, timed: bool) -> Array:
    """A drone whose times are rounded up seems to hover less, so it is given less.

    Windows, and other drones, hand on the rounding of all earlier jobs.
    """
    rules = instance.rules
    handling = instance.launch_time * rules.counts_launch
    handling += instance.recovery_time * rules.counts_recovery
    left = instance.endurance - handling - terms.battery(instance).fixed
    hovers = rules.counts_waiting and math.isfinite(instance.endurance)
    if hovers and not (instance.customers <= MOST_TABLED and _is_exact(instance, scale)):
        left = left - 4 * (instance.customers + 1 if timed or instance.drones > 1 else 2) / scale
    return _down(left * scale)


def _is_exact(instance: Instance, scale: float) -> bool:
    times: list[Any] = [[instance.launch_time, instance.recovery_time], terms.windows(instance)[0]]
    times += [instance.truck_service, instance.drone_service]
    nodes = np.arange(instance.customers + 1)
    legs = (t[node, nodes] for node in nodes for t in (road_times(instance), air_times(instance)))
    ticks = (np.minimum(np.multiply(part, scale), NEVER) for part in chain(times, legs))
    return all(np.allclose(part, np.rint(part), rtol=SNAP, atol=0) for part in ticks)


def _loads(instance: Instance, nodes: Array, leg: int) -> tuple[Array, int]:
    """A mean parcel comes to about a leg, so that one range of prices suits every limit."""
    loads = terms.loads(instance)[nodes]
    if loads.sum() <= instance.capacity:
        return np.zeros(len(nodes), np.int32), 0
    most = min(max(4 * leg, 1e5) / loads.mean(), NEVER / loads.max())
    scale = decimal_scale(most)
    if not np.allclose(loads * scale, np.rint(loads * scale), rtol=SNAP, atol=0):
        scale = _in_shares(loads, instance.capacity, most) or scale
    return _up(loads * scale), math.floor(instance.capacity * scale * (1 + SNAP))


def _in_shares(loads: Array, capacity: float, most: float) -> float | None:
    """A scale below `most` at which loads such as thirds or sevenths fill a truck exactly."""
    parts = 1
    for share in (np.unique(loads) / capacity).tolist() if capacity else ():
        simple = Fraction(share).limit_denominator(FINEST_SHARE)
        if -SNAP * share <= simple - share <= NEAR_SHARE * share:
            parts = math.lcm(parts, simple.denominator)
            if parts > most * capacity:
                return None
    return parts * (most * capacity // parts) / capacity if parts > 1 else None


def _trucks(instance: Instance, tour: list[int]) -> int:
    """No more than can be of use, as each costs the chain a little time."""
    most, (opens, closes) = min(instance.trucks, instance.customers), terms.windows(instance)
    if instance.objective == "makespan" or opens.any() or np.isfinite(closes[1:]).any():
        return most
    roads, stops, limit = road_times(instance), np.array(tour[1:-1]), terms.longest_route(instance)
    legs = (
        roads[a, b].tolist()
        for a, b in ((0 * stops, stops), (tour[:-2], stops), (stops, 0 * stops))
    )
    parcels = instance.truck_service[stops].tolist(), terms.loads(instance)[stops].tolist()
    enough, time, carried = 1, 0.0, 0.0  # for a plan that cuts the tour
    for out, leg, back, stay, load in zip(*legs, *parcels, strict=True):
        time, carried = time + leg + stay, carried + load
        if time + back > limit or carried > instance.capacity or math.isinf(time):
            enough, time, carried = enough + 1, out + stay, load
    return min(most, 2 * enough + 2)


def _weights(instance: Instance, trucks: int) -> tuple[dict[str, int], float, float]:
    """The search's whole weights, its weight for a unit of the objective, and their error."""
    longest = long = duration = drive = flight = 0
    worth, slack = float(UNIT), 0.0
    if instance.objective == "makespan":
        duration, long = (round(UNIT * share) * (trucks > 1) for share in (MEAN, LONG))
        longest = UNIT - duration - long
    elif instance.objective == "duration":
        duration = UNIT
    elif dearest := max(rates := terms.rates(instance)):
        ratio = Fraction(min(rates) / dearest).limit_denominator(4 * UNIT)
        whole = ratio.denominator * math.ceil(UNIT / ratio.denominator)
        drive, flight = (round(whole * rate / dearest) for rate in rates)
        worth, slack = whole / dearest, abs(ratio - min(rates) / dearest)
    unit = max(UNIT, drive, flight)
    names = "per_longest", "per_long", "per_duration", "per_drive", "per_flight", "unit"
    return (
        dict(zip(names, (longest, long, duration, drive, flight, unit), strict=True)),
        worth,
        slack,
    )
