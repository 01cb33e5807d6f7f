"""The truck's shortest tour: Lin-Kernighan tours are evolved, and the best is kicked on."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...kernels.layout import Array
from ...kernels.tours.lin_kernighan import TURNS, run_kicks
from ...kernels.tours.ring import FACING, Ring
from ...kernels.tours.roads import Roads
from ...system.machine import spread
from .evolution import NODES_PER_THREAD, Evolution
from .staging import Staging

FEWEST_NODES = 5  # An exchange needs so many.
FEWEST_MEMBERS = 6  # A smaller population does worse than kicks alone.
# Work is counted in descents, each from a nearest-neighbour tour to a local optimum.
KICKS_PER_DESCENT = 0.08  # a node
GENERATIONS_PER_DESCENT = 35  # of one member
EVOLVING = 0.85  # the share of the work that a population may be planned to take
KICKS_AT_ONCE = 200  # between two looks at the clock


class Walker:
    """One tour under chained Lin-Kernighan: a new one, or a given order."""

    def __init__(self, roads: Roads, seed: int, order: Array = None) -> None:
        self._roads, self._seed, self._kicks = roads, seed, 0
        size = len(roads.truck)
        nodes = np.arange(size, dtype=np.uint16) if order is None else order[:-1]
        self._rings = _ring(nodes), _ring(nodes)
        if order is None:
            self.kick(1)  # The first lays a new tour.
        self._kicks = 1

    def kick(self, count: int) -> None:
        if count and len(self._roads.truck) >= FEWEST_NODES:
            run_kicks(self._roads, *self._rings, self._seed, self._kicks, self._kicks + count)
        self._kicks += count

    def order(self) -> Array:
        """With the depot at both ends."""
        nodes = self._rings[0].node[:: self._rings[0].state[FACING]]
        depot = int(nodes.argmin())
        return np.concatenate([nodes[depot:], nodes[: depot + 1]])


def _ring(nodes: Array) -> Ring:
    size, state = len(nodes), np.zeros(3, np.int32)
    slots, state[FACING] = np.empty_like(nodes), 1
    slots[nodes] = np.arange(size)
    queue, queued = np.zeros(size, np.uint16), np.zeros(size, np.uint8)
    return Ring(nodes.copy(), slots, state, queue, queued, np.zeros((TURNS, 2), np.int32))


def fresh_tours(
    roads: Roads, seed: int, count: int, threads: int, go_on: Callable[[], bool], kicks: int = 0
) -> Array:
    """Different local optima. Tour k is the same for every count; stopping leaves some out."""
    seeds = np.random.default_rng(seed).integers(1 << 62, size=count).tolist()
    orders = np.zeros((count, len(roads.truck) + 1), np.uint16)

    def fill(first: int, end: int) -> None:
        for row in range(first, end):
            if row == 0 or go_on():
                walker = Walker(roads, seeds[row])
                walker.kick(kicks)
                orders[row] = walker.order()

    spread(fill, count, min(threads, 1 + orders.size * (1 + kicks) // NODES_PER_THREAD))
    return orders[orders.any(axis=1)]


@dataclass(frozen=True)
class Effort:
    """What a tour search may take: some descents, or some seconds if those are given."""

    descents: float
    most_members: int
    seconds: float | None = None


def shortest_tour(
    staging: Staging,
    start: Array,
    effort: Effort,
    seed: int,
    threads: int,
    stopped: Callable[[], bool],
    found: Callable[[Array], None] = lambda _: None,
) -> Array:
    """An order that is no longer than `start`. Without seconds, the threads do not change it."""
    roads, nodes, began = staging.roads, len(start) - 1, time.perf_counter()
    if nodes < FEWEST_NODES:
        return start

    def go_on(share: float = 1.0) -> bool:
        timely = effort.seconds is None or time.perf_counter() - began < share * effort.seconds
        return timely and not stopped()

    def evolved(orders: Array) -> Array:
        evolution = Evolution(staging, orders, False, seed, threads)

        def tell() -> float:
            found(evolution.best())
            return 0.0 if go_on() else 1.0

        evolution.run(tell)
        return evolution.best()

    work = effort.descents
    if effort.seconds is not None:
        fresh_tours(roads, seed, threads, threads, go_on)
        work = threads * effort.seconds / (time.perf_counter() - began)
    each = 1 + (25 + nodes / 35) / GENERATIONS_PER_DESCENT
    members = min(int(EVOLVING * work / each), effort.most_members)
    if members >= FEWEST_MEMBERS:
        # Where there is work to spare, kicks find legs that no descent has.
        spare = min(EVOLVING * work / members - each, 3)
        kicks = int(spare * KICKS_PER_DESCENT * nodes)
        orders = fresh_tours(roads, seed, members, threads, lambda: go_on(0.6), kicks)
        start = evolved(np.vstack([start, orders[1:]]))
        work -= members * (each + spare)

    walkers = [
        Walker(roads, seed + k, start) for k in range(2 if effort.seconds is None else threads)
    ]
    kicks = int(min(work, effort.most_members) * KICKS_PER_DESCENT * nodes / len(walkers))

    def walk(first: int, end: int) -> None:
        for walker in walkers[first:end]:
            for _ in range(math.ceil(kicks / KICKS_AT_ONCE)):
                if go_on(0.95):
                    walker.kick(min(kicks, KICKS_AT_ONCE))

    spread(walk, len(walkers), threads)
    return evolved(np.array([walker.order() for walker in walkers]))
