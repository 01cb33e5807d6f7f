"""The truck's shortest tour: Lin-Kernighan tours are evolved, and the best is kicked on."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...kernels.layout import Array
from ...kernels.tours.lin_kernighan import TURNS, Span, run_kicks
from ...kernels.tours.ring import Ring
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
KICKS_AT_ONCE, NODES_AT_ONCE = 200, 4000  # between two looks at the clock


def kick(roads: Roads, orders: Array, seeds: Array, rows: Span, kicks: Span) -> None:
    """Chained Lin-Kernighan on some rows of `orders`. Each instance has a row for each seed.

    Kicks are numbered, and kick 0 lays a new tour.
    """
    size = orders.shape[1] - 1
    if size >= FEWEST_NODES and kicks[0] < kicks[1]:
        nodes, slots, queues = np.zeros((3, 2, size), np.uint16)
        states, turns = np.zeros((2, 3), np.int32), np.zeros((2, TURNS, 2), np.int32)
        rings = Ring(nodes, slots, states, queues, np.zeros((2, size), np.uint8), turns)
        run_kicks(roads, rings, orders, seeds, rows, kicks)


def first_tours(roads: Roads) -> Array:
    """A local optimum for each instance, with the depot at both ends."""
    orders = _in_order(roads, 1)
    kick(roads, orders, np.zeros(1, np.int64), (0, len(orders)), (0, 1))
    return orders


def _in_order(roads: Roads, count: int) -> Array:
    instances, nodes = roads.service.shape
    return np.tile(np.arange(nodes + 1, dtype=np.uint16) % nodes, (instances * count, 1))


def fresh_tours(
    roads: Roads, seed: int, count: int, threads: int, go_on: Callable[[], bool], kicks: int = 0
) -> Array:
    """Different local optima [instance, k, position].

    Tour k is the same for every count. Stopping leaves out some of a lone instance's tours.
    """
    seeds = np.random.default_rng(seed).integers(1 << 62, size=count)
    orders, instances = _in_order(roads, count), len(roads.truck)
    is_made = np.zeros(len(orders), bool)
    at_once = max(NODES_AT_ONCE // (orders.shape[1] * (1 + kicks)), 1)

    def fill(first: int, end: int) -> None:
        for row in range(first, end, at_once):
            if row == 0 or instances > 1 or go_on():
                last = min(row + at_once, end)
                kick(roads, orders, seeds, (row, last), (0, 1 + kicks))
                is_made[row:last] = True

    spread(fill, len(orders), min(threads, 1 + orders.size * (1 + kicks) // NODES_PER_THREAD))
    return orders[is_made].reshape(instances, -1, orders.shape[1])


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
    """For a stack of one, an order that is no longer than `start`.

    Without seconds, the threads do not change it.
    """
    roads, nodes, began = staging.roads, len(start) - 1, time.perf_counter()
    if nodes < FEWEST_NODES:
        return start

    def go_on(share: float = 1.0) -> bool:
        timely = effort.seconds is None or time.perf_counter() - began < share * effort.seconds
        return timely and not stopped()

    def evolved(orders: Array) -> Array:
        evolution = Evolution(staging, orders[None], False, seed, threads)

        def tell() -> float:
            found(evolution.best()[0])
            return 0.0 if go_on() else 1.0

        evolution.run(tell)
        return evolution.best()[0]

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
        orders = fresh_tours(roads, seed, members, threads, lambda: go_on(0.6), kicks)[0]
        start = evolved(np.vstack([start, orders[1:]]))
        work -= members * (each + spare)

    walkers = 2 if effort.seconds is None else threads
    orders, seeds = np.tile(start, (walkers, 1)), np.arange(walkers) + seed % (1 << 62)
    kicks = int(min(work, effort.most_members) * KICKS_PER_DESCENT * nodes / walkers)
    at_once = min(kicks, KICKS_AT_ONCE)

    def walk(first: int, end: int) -> None:
        for turn in range(math.ceil(kicks / KICKS_AT_ONCE)):
            if go_on(0.95):
                own = 1 + turn * at_once, 1 + (turn + 1) * at_once
                kick(roads, orders, seeds, (first, end), own)

    spread(walk, walkers, threads)
    return evolved(orders)
