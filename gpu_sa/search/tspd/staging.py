"""Turning an instance into the kernels' integer arrays, and their tours back into plans."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...host.evaluate import battery
from ...host.evaluate.time import flight_time
from ...host.model.instance import Instance
from ...host.model.plan import Plan, Sortie, visiting_order
from ...kernels.layout import (
    DRONE,
    IMPOSSIBLE,
    LONGEST_LEG,
    NEVER,
    NODE_MASK,
    TRUCK_ONLY,
    Array,
    Problem,
)
from ...kernels.tours.roads import Roads
from ..horizon import longest_useful_time
from ..matrices import SNAP, Clock, matrices
from ..neighbours import neighbour_tables

PENALTY = 64  # A missing road costs the kernels at least this many longest legs.
EXACT_FLIGHTS = 128  # nodes; the check for exact flights takes cubic time
NODES_PER_THREAD = 300  # With fewer, starting a thread costs more than it saves.


@dataclass(frozen=True)
class Staging:
    """A problem in ticks. Its nodes are numbered along a rough tour, which keeps the times
    between near nodes close in memory."""

    problem: Problem
    roads: Roads
    nodes: Array  # the instance's number of each of the problem's nodes
    scale: float  # ticks to the instance's unit of time
    penalises: bool  # whether some legs are priced at LONGEST_LEG instead of their time

    @property
    def tolerance(self) -> float:
        """How far rounding up can put a tour's cost from its makespan."""
        return 5 * (len(self.nodes) + 1) / self.scale

    def start_order(self) -> Array:
        return np.append(np.arange(len(self.nodes)), 0).astype(np.uint16)

    def gauged(self, order: Array) -> "Staging":
        return replace(self, problem=self.problem._replace(mean_leg=mean_leg(self.roads, order)))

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


def stage(instance: Instance, tour: list[int], threads: int = 1) -> Staging:
    """Scale an instance to ticks, given an order of all its nodes.

    Times are rounded up and limits down, so a sortie that is feasible in ticks is so in float64.
    """
    nodes, threads = np.array(tour[:-1]), min(threads, len(tour) // NODES_PER_THREAD)
    longest, penalises = longest_useful_time(instance, tour)
    scale = decimal_scale(LONGEST_LEG / (PENALTY if penalises else 1) / (longest or 1))
    clock = Clock(scale, longest)
    stays = clock.ticks(instance.stops.truck_service[nodes])
    truck, inbound, outbound, directed = matrices(instance, nodes, clock, stays, threads)
    same_order = inbound is truck or instance.roads.source is instance.flights.source
    neighbours, near = neighbour_tables(truck, stays, None if same_order else inbound, threads)
    drone, stops = instance.drone, instance.stops
    launch, recovery = clock.ticks(np.array([drone.launch_time, drone.recovery_time]))
    airborne = battery.for_the_air(instance, SNAP)
    limit = math.floor(min(max(airborne * scale, -1), IMPOSSIBLE))
    problem = Problem(
        truck=truck,
        outbound=outbound,
        inbound=inbound,
        service=clock.ticks(np.where(stops.eligible, stops.drone_service, np.inf)[nodes]),
        neighbours=neighbours,
        handling=launch + recovery,
        depot_rebate=np.int32(0 if instance.rules.depot_launch else launch),
        flight_limit=np.int32(min(limit, NEVER - 1)),
        drive_limit=limit if instance.rules.counts_waiting else int(IMPOSSIBLE),
        symmetric=outbound is inbound and not (directed or stays.any()),
        mean_leg=np.int32(1),
    )
    if len(nodes) <= EXACT_FLIGHTS and 0 <= limit < NEVER:
        _admit_exact_flights(instance, nodes, problem, airborne)
    staging = Staging(problem, Roads(truck, stays, near, directed), nodes, scale, penalises)
    return staging.gauged(staging.start_order())


def mean_leg(roads: Roads, order: Array) -> np.int32:
    """That of a tour, in which stops at one spot and long hauls count little."""
    legs = roads.truck[order[:-1], order[1:]] - roads.service[order[1:]]
    legs = legs[(legs > 0) & (legs < LONGEST_LEG)].astype(np.int64)
    return np.int32(np.minimum(legs, 8 * np.sort(legs)[len(legs) // 2]).mean() if len(legs) else 1)


def _admit_exact_flights(
    instance: Instance, nodes: Array, problem: Problem, airborne: float
) -> None:
    """Take back the ticks by which rounding up rules out a flight that just fits the battery.

    A customer's flights are all shortened alike, and only so far that no other starts to fit.
    """
    for at in np.flatnonzero(problem.service < NEVER):
        fits = flight_time(instance, nodes[:, None], nodes[at], nodes) <= airborne
        ticks = problem.outbound[at, :, None] + problem.service[at] + problem.inbound[at]
        longest = ticks.max(where=fits & (ticks < NEVER), initial=0)
        if problem.flight_limit < longest < ticks.min(where=~fits, initial=NEVER):
            problem.service[at] -= longest - problem.flight_limit


def decimal_scale(most: float) -> float:
    """A scale below `most` that keeps whole numbers, short decimals and often thirds exact."""
    power = 10.0 ** math.floor(math.log10(min(most, 1e200) * (1 - SNAP)))
    return max(factor * power for factor in (1, 2, 3, 6) if factor * power < most)
