"""A fleet's instance as the kernels' integers.

Times and loads are rounded up and limits down, so what the chain finds feasible is feasible.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from ..host import terms
from ..host.instance import Instance
from ..host.timing import air_times, road_times
from ..kernels.fleet.layout import ANY, FIRST, LAST, RATE_BITS, TIE_BITS, Fleet
from ..kernels.layout import IMPOSSIBLE, LONGEST_LEG, NEVER, Array
from ..kernels.tours.roads import Roads
from .horizon import longest_useful_time
from .matrices import SNAP, Clock, matrices
from .neighbours import nearest, neighbour_tables
from .tour import NODES_PER_THREAD, decimal_scale

NEIGHBOURS = 40
UNIT = 256  # what the search pays for a tick of detour; prices and hints are fractions of it
# Under `makespan`, the shares of UNIT that any route costs, and that a long one costs besides.
MEAN, LONG = 0.08, 0.7
STAND_IN = 1000  # A time that is so much longer than all useful ones means "no road".
WAITING = 0.2  # Between two windows, a tick of waiting parts stops as this much road does.


@dataclass(frozen=True)
class FleetStaging:
    problem: Fleet
    roads: Roads  # for the tour search
    nodes: Array  # the instance's number of each of the problem's nodes
    ticks: float  # to the instance's unit of time
    scale: float  # the search's cost of a unit of the objective
    slack: float  # how far, as a share, whole weights can put a cost from the objective

    def objective(self, cost: Any) -> Any:
        """Of plans that break no limit."""
        return (cost >> TIE_BITS) / self.ticks if self.problem.per_longest else cost / self.scale


def stage_fleet(instance: Instance, tour: list[int], threads: int, routes: int) -> FleetStaging:
    """With room for at least so many routes."""
    nodes, threads = np.array(tour[:-1]), min(threads, len(tour) // NODES_PER_THREAD)
    rules, none = instance.rules, np.zeros(len(nodes), np.int32)
    opens, closes = (times[nodes] for times in terms.windows(instance))
    clock = _clock(instance, tour, float(opens.max()))
    flyable = terms.flyable(instance)
    flown = instance.replace(eligible=flyable)
    truck, inbound, outbound, directed = matrices(flown, nodes, clock, none, threads)
    for flights in (inbound, outbound):
        np.minimum(flights, LONGEST_LEG, out=flights)
    service = clock.ticks(instance.truck_service[nodes])
    opening, closing = _up(opens * clock.scale), _down(closes * clock.scale)
    launch, recovery = clock.ticks(np.array([instance.launch_time, instance.recovery_time]))
    roads = Roads(truck, none, neighbour_tables(truck, none, None, threads)[1], directed)
    leg = max(1, int(np.sort(truck[np.arange(len(nodes)), roads.near[:, 0]])[len(nodes) // 2]))
    load, capacity = _loads(instance, nodes, leg)
    trucks, battery = max(_trucks(instance, tour), routes), terms.battery(instance)
    weights, worth, slack = _weights(instance, trucks)
    shift = terms.longest_route(instance) * clock.scale * (1 + SNAP)
    drones = instance.drones if flyable.any() else 0
    neighbours = _neighbours(truck, inbound, service, opening, closing, threads)
    problem = Fleet(
        truck=truck,
        outbound=outbound,
        inbound=inbound,
        neighbours=neighbours,
        service=service,
        drop=clock.ticks(np.where(flyable, instance.drone_service, np.inf)[nodes]),
        opens=opening,
        closes=closing,
        load=load,
        battery=_battery(instance, clock.scale)[nodes],
        drain=_rate(battery.outward[nodes]),
        drain_back=_rate(np.float64(battery.back)),
        trucks=np.int32(trucks),
        drones=np.int32(drones),
        launch=launch,
        depot_launch=np.int32(launch * rules.depot_launch),
        recovery=recovery,
        capacity=capacity,
        shift=math.floor(min(shift, int(IMPOSSIBLE))),
        serves=np.int32({"first": FIRST, "last": LAST, "any": ANY}[rules.serves]),
        loops=bool(rules.loops),
        depot_to_depot=bool(rules.depot_to_depot),
        hovers=bool(rules.counts_waiting),
        hovers_at_depot=bool(rules.counts_waiting and rules.depot_waiting),
        timed=bool(opens.any() or np.isfinite(closes[1:]).any()),
        **{name: np.int32(weight) for name, weight in weights.items()},
        mean_leg=np.int32(leg),
        reach=np.int32(min(9 + 3 * drones if drones else 14, neighbours.shape[1])),
        string=np.int32(9 + 2 * drones),
    )
    return FleetStaging(problem, roads, nodes, clock.scale, clock.scale * worth, slack)


def _clock(instance: Instance, tour: list[int], last_opening: float) -> Clock:
    """Every leg has to fit LONGEST_LEG, and twice a whole day NEVER."""
    useful, _ = longest_useful_time(terms.single_truck(instance), tour)
    stays = [instance.truck_service.max(), instance.drone_service.max()]
    longest = max(useful, instance.launch_time, instance.recovery_time, *stays)
    for times in (road_times(instance), air_times(instance)):
        longest = max(longest, times.longest_within(STAND_IN * useful))
    day = last_opening + np.minimum(road_times(instance)[tour[:-1], tour[1:]], longest).sum()
    day += instance.truck_service.sum() + len(tour) * (
        instance.launch_time + instance.recovery_time
    )
    most = min(LONGEST_LEG / (longest or 1), NEVER / 2 / (day or 1))
    return Clock(decimal_scale(most), float(longest))


def _up(values: Any) -> Array:
    return np.ceil(np.minimum(values * (1 - SNAP), NEVER)).astype(np.int32)


def _down(values: Any) -> Array:
    return np.floor(np.clip(values * (1 + SNAP), -NEVER, NEVER)).astype(np.int32)


def _rate(drain: Any) -> Array:
    return _up(drain * (1 << RATE_BITS))


def _battery(instance: Instance, scale: float) -> Array:
    """A drone whose times are rounded up seems to hover less, so it is given less."""
    rules = instance.rules
    handling = instance.launch_time * rules.counts_launch
    handling += instance.recovery_time * rules.counts_recovery
    left = instance.endurance - handling - terms.battery(instance).fixed
    if (
        rules.counts_waiting
        and math.isfinite(instance.endurance)
        and not _is_exact(instance, scale)
    ):
        left = left - 4 * (instance.customers + 1) / scale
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
    scale = decimal_scale(min(max(4 * leg, 1e5) / loads.mean(), NEVER / loads.max()))
    return _up(loads * scale), math.floor(instance.capacity * scale * (1 + SNAP))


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
        longest = (UNIT - duration - long) * trucks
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


def _neighbours(
    truck: Array, flights: Array, service: Array, opens: Array, closes: Array, threads: int
) -> Array:
    """Customers are near if one can follow the other, in space and in time (Vidal et al., 2013)."""
    apart: Array = np.where(truck < LONGEST_LEG, truck, flights)
    if opens.any():
        leg = apart + service[:, None]
        late = np.maximum(opens[:, None] + leg - closes, 0)
        early = np.maximum(opens - leg - np.maximum(closes[:, None], 0), 0)
        apart = np.minimum(apart + late + WAITING * early, NEVER).astype(np.int32)
    apart = np.minimum(apart, apart.T)
    apart[:, 0] = NEVER + 1  # The depot is no one's neighbour.
    count = min(NEIGHBOURS, len(truck) - 2)
    return nearest(apart, count, threads=threads)[0] if count else np.ones((2, 1), np.uint16)
