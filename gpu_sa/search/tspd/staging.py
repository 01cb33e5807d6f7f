"""Turning instances into the kernels' integer arrays, and their tours back into plans."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...host.evaluate import battery
from ...host.evaluate.time import flight_time
from ...host.model.instance import Instance
from ...host.model.plans import Plans
from ...host.model.stack import Stack
from ...kernels.cpu import costs_of, split_orders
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
from ...kernels.stack import among, pick
from ...kernels.tours.roads import DEPTH, Roads
from ..horizon import longest_useful_times
from ..matrices import SNAP, Clock, are_directed, stacked_matrices
from ..neighbours import neighbour_tables

PENALTY = 64  # A missing road costs the kernels at least this many longest legs.
EXACT_FLIGHTS = 128  # nodes; the check for exact flights takes cubic time
ROUNDED = 4  # ticks, by which rounding up may put a flight beyond a limit that is rounded down
NODES_PER_THREAD = 300  # With fewer, starting a thread costs more than it saves.


@dataclass(frozen=True)
class Staging:
    """Problems in ticks. Their nodes are numbered along a rough tour, which keeps the times
    between near nodes close in memory.

    All its arrays, and those that its methods take and give, have a row for each instance.
    """

    problems: Problem
    roads: Roads
    nodes: Array  # the instance's number of each of the problem's nodes
    scales: Array  # ticks to the instance's unit of time
    penalises: Array  # whether some legs are priced at LONGEST_LEG instead of their time

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def problem(self) -> Problem:
        """What a `Program` holds: the stack, or its only member."""
        return pick(self.problems, 0) if len(self) == 1 else self.problems

    @property
    def tolerances(self) -> Array:
        """How far rounding up can put a tour's cost from its makespan."""
        return 5 * (self.nodes.shape[1] + 1) / self.scales

    def member(self, at: int) -> "Staging":
        own = slice(at, at + 1)
        arrays = self.nodes[own], self.scales[own], self.penalises[own]
        return Staging(among(self.problems, own), among(self.roads, own), *arrays)

    def start_orders(self) -> Array:
        order = np.append(np.arange(self.nodes.shape[1]), 0).astype(np.uint16)
        return np.tile(order, (len(self), 1))

    def costs(self, stops: Array) -> Array:
        return costs_of(self.problems, np.arange(len(self)), stops)

    def split(self, orders: Array) -> tuple[Array, Array]:
        """The best roles for some orders of all nodes, and their costs."""
        stops, costs = split_orders(self.problems, orders[:, None])
        return stops[:, 0], costs[:, 0]

    def legs(self, orders: Array) -> Array:
        """Without the service at their ends."""
        own, targets = np.arange(len(self))[:, None], orders[:, 1:]
        return self.roads.truck[own, orders[:, :-1], targets] - self.roads.service[own, targets]

    def gauged(self, orders: Array) -> "Staging":
        """With the mean leg of some tours. Stops at one spot and long hauls count little."""
        legs = self.legs(orders).astype(np.int64)
        counts = (is_ordinary := (legs > 0) & (legs < LONGEST_LEG)).sum(axis=1)
        ranked = np.sort(np.where(is_ordinary, legs, LONGEST_LEG), axis=1)
        medians = np.take_along_axis(ranked, counts[:, None] // 2, 1)
        sums = np.minimum(legs, 8 * medians).sum(axis=1, where=is_ordinary)
        means = np.maximum(sums // np.maximum(counts, 1), 1).astype(np.int32)
        return replace(self, problems=self.problems._replace(mean_leg=means))

    def uses_penalty(self, stops: Array) -> Array:
        if not self.penalises.any():
            return np.zeros(len(self), bool)
        driven = _latest(stops < DRONE)
        route = np.take_along_axis(stops, driven, 1) & NODE_MASK
        legs = self.problems.truck[np.arange(len(self))[:, None], route[:, :-1], route[:, 1:]]
        return self.penalises & (legs.max(axis=1) >= LONGEST_LEG)

    def makespans(self, stops: Array, costs: Array) -> Array:
        return np.where(self.uses_penalty(stops), math.inf, costs / self.scales)

    def orders(self, stops: Array) -> Array:
        """The instance's nodes, in the order of some stops."""
        return np.take_along_axis(self.nodes, stops & NODE_MASK, 1)

    def renumbered(self, orders: Array) -> Array:
        """The other way round."""
        return np.take_along_axis(self.nodes.argsort(axis=1), orders, 1).astype(np.uint16)

    def plans(self, stops: Array) -> Plans:
        """Those that some stops stand for."""
        is_joint, last = stops < TRUCK_ONLY, stops.shape[1] - 1
        launches, rendezvous = _latest(is_joint), last - _latest(is_joint[:, ::-1])[:, ::-1]
        return Plans.along(self.orders(stops), stops >= DRONE, launches, rendezvous)

    def stops(self, plans: Plans) -> Array:
        """Those that stand for valid plans."""
        orders = plans.orders(self.nodes.shape[1])
        position = orders[:, 1:].argsort(axis=1) + 1  # The depot's is the last.
        row, at = np.nonzero(plans.sorties[..., 1] > 0)
        flown, landed = (position[row, plans.sorties[row, at, field]] for field in (1, 2))
        roles = np.zeros(orders.shape, int)
        roles[row, flown], roles[row, landed] = TRUCK_ONLY, -TRUCK_ONLY
        roles = roles.cumsum(axis=1)
        roles[row, flown] = DRONE
        return self.renumbered(orders) | roles.astype(np.uint16)


def _latest(marks: Array) -> Array:
    """For each position of each row, the last one up to it that is marked."""
    return np.maximum.accumulate(np.where(marks, np.arange(marks.shape[1]), 0), axis=1)


def stage(stack: Stack, tours: Array, threads: int = 1) -> Staging:
    """Scale instances to ticks, given an order of all nodes for each.

    Times are rounded up and limits down, so a sortie that is feasible in ticks is so in float64.
    """
    first, nodes = stack.first, tours[:, :-1]
    threads = min(threads, tours.shape[1] // NODES_PER_THREAD)
    longest, penalises = longest_useful_times(stack, tours)
    finest = LONGEST_LEG / np.where(penalises, PENALTY, 1) / np.where(longest, longest, 1)
    scales = np.array([decimal_scale(most) for most in finest.tolist()])
    clock = Clock(scales, longest)
    stays = clock.ticks(np.take_along_axis(stack.truck_service, nodes, 1))
    truck, inbound, outbound, directed = stacked_matrices(stack, nodes, clock, stays, threads)
    # Only for a large instance is it worth knowing that both vehicles find the same nodes nearest.
    same_order = not stack.is_tabled and (
        inbound is truck or first.roads.source is first.flights.source
    )
    neighbours, near = neighbour_tables(truck, stays, None if same_order else inbound, threads)

    handling = np.tile([first.drone.launch_time, first.drone.recovery_time], (len(stack), 1))
    launch, recovery = clock.ticks(handling).T
    drops = np.where(stack.eligible, stack.drone_service, np.inf)
    airborne = battery.for_the_air(first, SNAP)
    limits = np.floor(np.clip(airborne * scales, -1, IMPOSSIBLE)).astype(np.int64)
    symmetric = ~(directed | stays.any(axis=1))
    if outbound is not inbound:
        symmetric &= ~are_directed(inbound) if stack.is_tabled else False
    problems = Problem(
        truck=truck,
        outbound=outbound,
        inbound=inbound,
        service=clock.ticks(np.take_along_axis(drops, nodes, 1)),
        neighbours=neighbours,
        handling=launch + recovery,
        depot_rebate=np.zeros_like(launch) if first.rules.depot_launch else launch.copy(),
        flight_limit=np.minimum(limits, NEVER - 1).astype(np.int32),
        drive_limit=limits if first.rules.counts_waiting else np.full_like(limits, IMPOSSIBLE),
        symmetric=symmetric,
        mean_leg=np.ones(len(stack), np.int32),
    )
    if stack.nodes <= EXACT_FLIGHTS and ((limits >= 0) & (limits < NEVER)).any():
        for at, customer in np.argwhere(_are_borderline(problems)):
            own = pick(problems, at)
            _admit_exact_flights(stack.member(at), nodes[at], own, customer, airborne)
    staging = Staging(
        problems, Roads(truck, stays, near, directed, np.array([DEPTH])), nodes, scales, penalises
    )
    return staging.gauged(staging.start_orders())


def _are_borderline(problems: Problem) -> Array:
    """For each customer, whether some flight to it is over the limit by no more than rounding."""
    left = problems.flight_limit[:, None, None] - problems.service[..., None] - problems.outbound
    # What is left after each way out, and each way back, in one order. The first kind is odd.
    marks = np.sort(np.concatenate([2 * left.clip(-NEVER) + 1, 2 * problems.inbound], axis=2))
    gaps, is_left = np.diff(marks), marks & 1 > 0
    is_over = is_left[..., :-1] & ~is_left[..., 1:] & (gaps > 0) & (gaps < 2 * ROUNDED)
    return is_over.any(axis=2) & (problems.service < NEVER) & (problems.flight_limit >= 0)[:, None]


def _admit_exact_flights(
    instance: Instance, nodes: Array, problem: Problem, at: int, airborne: float
) -> None:
    """Take back the ticks by which rounding up rules out a flight that just fits the battery.

    A customer's flights are all shortened alike, and only so far that no other starts to fit.
    """
    fits = flight_time(instance, nodes[:, None], nodes[at], nodes) <= airborne
    ticks = problem.outbound[at, :, None] + problem.service[at] + problem.inbound[at]
    longest = ticks.max(where=fits & (ticks < NEVER), initial=0)
    if problem.flight_limit < longest < ticks.min(where=~fits, initial=NEVER):
        problem.service[at] -= longest - problem.flight_limit


def decimal_scale(most: float) -> float:
    """A scale below `most` that keeps whole numbers, short decimals and often thirds exact."""
    power = 10.0 ** math.floor(math.log10(min(most, 1e200) * (1 - SNAP)))
    return max(factor * power for factor in (1, 2, 3, 6) if factor * power < most)
