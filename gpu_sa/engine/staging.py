"""Turning an instance into the kernels' integer arrays, and their tours back into plans."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..host.geometry import BLOCK
from ..host.instance import Instance
from ..host.plan import Plan, Sortie, visiting_order
from ..host.timing import battery_used, flight_time, leg_time
from ..kernels.layout import (
    DRONE,
    IMPOSSIBLE,
    LONGEST_LEG,
    NEIGHBOURS,
    NEVER,
    NODE_MASK,
    TRUCK_ONLY,
    Array,
    Problem,
)

SNAP = 1e-12  # A time this close to a whole tick is that tick; well within the host's tolerance.
PENALTY = 64  # A missing road costs the kernels at least this many longest legs.
EXACT_FLIGHTS = 128  # nodes; the check for exact flights takes cubic time
# The columns of the neighbour table, as ranks by nearness; nearer nodes are drawn more often.
ROAD_RANKS = (np.linspace(0, 1, 22, endpoint=False) ** 1.5 * 14).astype(int)
FLIGHT_RANKS = np.arange(8)


@dataclass(frozen=True)
class Staging:
    """A problem in ticks. Its nodes are numbered along the start tour, which keeps the times
    between near nodes close in memory."""

    problem: Problem
    nodes: Array  # the instance's number of each of the problem's nodes
    scale: float  # ticks to the instance's unit of time
    penalises: bool  # whether some legs are priced at LONGEST_LEG instead of their time

    @property
    def tolerance(self) -> float:
        """How far rounding up can put a tour's cost from its makespan."""
        return 5 * (len(self.nodes) + 1) / self.scale

    def start_order(self) -> Array:
        return np.append(np.arange(len(self.nodes)), 0).astype(np.uint16)

    def uses_penalty(self, stops: Array) -> bool:
        route = stops[stops < DRONE] & NODE_MASK
        return self.penalises and self.problem.truck[route[:-1], route[1:]].max() >= LONGEST_LEG

    def makespan(self, stops: Array, cost: int) -> float:
        return math.inf if self.uses_penalty(stops) else cost / self.scale

    def order(self, stops: Array) -> list[int]:
        """The instance's nodes, in the order of some stops."""
        return list(self.nodes[stops & NODE_MASK].tolist())

    def plan(self, stops: Array) -> Plan:
        """The plan that some stops stand for."""
        order = self.order(stops)
        joints = np.flatnonzero(stops < TRUCK_ONLY).tolist()
        flown = (stops >= DRONE).tolist()
        sorties = [
            Sortie(order[launch], order[at], order[rendezvous])
            for launch, rendezvous in pairwise(joints)
            for at in range(launch, rendezvous)
            if flown[at]
        ]
        return Plan([node for at, node in enumerate(order) if not flown[at]], sorties)

    def stops(self, plan: Plan) -> Array:
        """The stops that stand for a valid plan."""
        order = visiting_order(plan)
        stops = np.argsort(self.nodes)[order].astype(np.uint16)
        position = {node: at for at, node in enumerate(order)}
        for sortie in plan.sorties:
            stops[position[sortie.customer]] |= DRONE
            stops[position[sortie.customer] + 1 : position[sortie.rendezvous]] |= TRUCK_ONLY
        return stops


def stage(instance: Instance, tour: list[int]) -> Staging:
    """Scale an instance to ticks, given a start order of all its nodes.

    Times are rounded up and limits down, so a sortie that is feasible in ticks is so in float64.
    """
    nodes = np.array(tour[:-1])
    longest, penalises = _longest_useful_time(instance, tour)
    scale = _scale(LONGEST_LEG / (PENALTY if penalises else 1) / (longest or 1))

    def ticks(times: Any, beyond: int) -> Array:
        return np.where(times > longest, beyond, np.ceil(times * (scale * (1 - SNAP))))

    roads, flights = instance.truck_times, instance.drone_times
    truck = _matrix(nodes, lambda at: ticks(roads[at] + instance.truck_service, LONGEST_LEG))
    np.fill_diagonal(truck, 0)
    inbound = _matrix(nodes, lambda at: ticks(flights[at], NEVER))
    outbound = inbound if _is_symmetric(inbound) else np.ascontiguousarray(inbound.T)
    launch, recovery = ticks(np.array([instance.launch_time, instance.recovery_time]), NEVER)
    rebate = 0 if instance.rules.depot_launch else int(launch)
    battery = instance.endurance * (1 + SNAP) - float(battery_used(instance, 0, 0))
    limit = math.floor(min(max(battery * scale, -1), IMPOSSIBLE))
    service = ticks(np.where(instance.eligible, instance.drone_service, np.inf), NEVER)
    problem = Problem(
        truck=truck,
        outbound=outbound,
        inbound=inbound,
        service=service[nodes].astype(np.int32),
        neighbours=_neighbours(truck, inbound),
        handling=np.int32(launch + recovery),
        depot_rebate=np.int32(rebate),
        flight_limit=np.int32(min(limit, NEVER - 1)),
        drive_limit=limit if instance.rules.counts_waiting else IMPOSSIBLE,
        symmetric=outbound is inbound and _is_symmetric(truck),
        mean_leg=np.int32(_mean_leg(truck)),
    )
    if len(nodes) <= EXACT_FLIGHTS and 0 <= limit < NEVER:
        _admit_exact_flights(instance, nodes, problem, battery)
    return Staging(problem, nodes, scale, penalises)


def nearest(times: Array, count: int) -> Array:
    """For each node, up to `count` others from the nearest on. Ties go by number everywhere."""
    size = len(times)
    count = min(count, size - 1)
    table = np.empty((size, count), np.uint16)
    for start in range(0, size, BLOCK):
        rows = np.arange(start, min(start + BLOCK, size))
        keys = times[rows].astype(np.int64) * size + np.arange(size)
        keys[rows - start, rows] = np.iinfo(np.int64).max
        table[rows] = np.sort(np.partition(keys, count, axis=1)[:, :count], axis=1) % size
    return table


def _longest_useful_time(instance: Instance, tour: list[int]) -> tuple[float, bool]:
    """The longest time that needs a tick value, and whether some roads are longer or missing.

    Nothing that takes longer than the whole start tour can be part of a better plan. Leaving it
    out keeps a stand-in for "no road", such as 1e9, from coarsening the ticks.
    """
    horizon = min(float(leg_time(instance, tour[:-1], tour[1:]).sum()), np.finfo(float).max)
    roads, flights = instance.truck_times, instance.drone_times
    others = np.append(instance.drone_service, [instance.launch_time, instance.recovery_time])
    road = roads.max(where=roads <= horizon, initial=0) + instance.truck_service.max()
    flight = flights.max(where=flights <= min(horizon, instance.endurance * 2), initial=0)
    longest = float(max(road, flight, others.max(where=others <= horizon, initial=0)))
    return longest, bool(roads.max() > horizon)


def _admit_exact_flights(
    instance: Instance, nodes: Array, problem: Problem, battery: float
) -> None:
    """Take back the ticks by which rounding up rules out a flight that just fits the battery.

    A customer's flights are all shortened alike, and only so far that no other starts to fit.
    """
    for at in np.flatnonzero(problem.service < NEVER):
        fits = flight_time(instance, nodes[:, None], nodes[at], nodes) <= battery
        ticks = problem.outbound[at, :, None] + problem.service[at] + problem.inbound[at]
        longest = ticks.max(where=fits & (ticks < NEVER), initial=0)
        if problem.flight_limit < longest < ticks.min(where=~fits, initial=NEVER):
            problem.service[at] -= longest - problem.flight_limit


def _scale(most: float) -> float:
    """A scale below `most` that keeps whole numbers, short decimals and often thirds exact."""
    power = 10.0 ** math.floor(math.log10(min(most, 1e200) * (1 - SNAP)))
    return max(factor * power for factor in (1, 2, 3, 6) if factor * power < most)


def _matrix(nodes: Array, rows: Callable[[Array], Array]) -> Array:
    matrix = np.empty((len(nodes), len(nodes)), np.int32)
    for start in range(0, len(nodes), BLOCK):
        matrix[start : start + BLOCK] = rows(nodes[start : start + BLOCK]).take(nodes, axis=1)
    return matrix


def _is_symmetric(matrix: Array) -> bool:
    blocks = [slice(start, start + BLOCK) for start in range(0, len(matrix), BLOCK)]
    return all(np.array_equal(matrix[a, b], matrix[b, a].T) for a in blocks for b in blocks)


def _neighbours(truck: Array, drone: Array) -> Array:
    size = len(truck)
    own = np.arange(size)[:, None]
    if size <= ROAD_RANKS.max() + 2:  # Few enough for every node to be a neighbour.
        return ((own + 1 + np.arange(NEIGHBOURS) % max(size - 1, 1)) % size).astype(np.uint16)
    by_road = nearest(truck, ROAD_RANKS.max() + 1)[:, ROAD_RANKS]
    by_air = nearest(drone, FLIGHT_RANKS.max() + 1)[:, FLIGHT_RANKS]
    # In a cluster all near nodes are its own; the start tour knows the ways out of it.
    along = (own + np.array([-1, 1])) % size
    return np.hstack([by_road, by_air, along]).astype(np.uint16, order="C")


def _mean_leg(truck: Array) -> int:
    """The start tour's mean leg, in which stops at one spot and a few long hauls count little."""
    legs = np.append(truck.diagonal(1), truck[-1, 0]).astype(np.int64)
    legs = legs[(legs > 0) & (legs < LONGEST_LEG)]
    return int(np.minimum(legs, 8 * np.median(legs)).mean()) if len(legs) else 1
