"""Recombining many plans into a better one, on the host's threads.

What comes out depends on the seed and the number of generations. It does not depend on the threads,
or on the other instances of a stack.
"""

from collections.abc import Callable

import numpy as np

from ...kernels.breeding.child import Child
from ...kernels.breeding.cycles import Cycles
from ...kernels.breeding.generation import Breeding, Nursery, Population, breed
from ...kernels.cpu import split_rows, wide_windows
from ...kernels.layout import Array, Tour
from ...kernels.tspd.merge import merge
from ...system.machine import spread
from .staging import Staging

STALL = 6  # generations without a better child that end an evolution
# Generations between merges. They improve plans quickly but make them alike, so they are rarer
# in the first part of a budget.
MERGE_EVERY, EARLY_MERGE_EVERY, EARLY = 8, 24, 0.4
NODES_PER_THREAD = 2000  # in all members; with fewer, a thread costs more than it saves


class Evolution:
    """For each instance a population of plans, or of the truck's tours if `flying` is false."""

    def __init__(
        self, staging: Staging, orders: Array, flying: bool, seed: int, threads: int
    ) -> None:
        """`orders` is [instance, member, position]."""
        instances, members, length = orders.shape
        share = np.arange(members + 2) / members
        variety = np.rint(-1000 * members * share * np.log(np.maximum(share, 1e-9)))
        self._breeding = Breeding(staging.problems, staging.roads, flying, variety.astype(np.int32))
        self._random = np.random.default_rng(seed)
        self._threads = min(threads, 1 + orders.size // NODES_PER_THREAD)
        self._spaces: dict[int, Nursery] = {}  # by the start of a thread's share
        by_node = instances, members, length - 1
        self.population = Population(
            orders.copy(), np.zeros(by_node, np.uint16), np.zeros(by_node, np.int32)
        )
        # The same arrays, with a row for each member of each instance.
        self._rows = Tour(*(array.reshape(instances * members, -1) for array in self.population))
        self.costs = np.zeros((instances, members), np.int64)
        self.generations = 0
        self._price(np.arange(self.costs.size))

    def best(self) -> Array:
        return self.population.stops[np.arange(len(self.costs)), self.costs.argmin(axis=1)]

    def run(self, spent: Callable[[], float]) -> None:
        """Breed until no child is better any more, or the share of the budget spent reaches 1."""
        idle, unmerged = np.zeros((2, len(self.costs)), int)
        while True:
            goes_on = (idle < STALL) & (self.costs.min(axis=1) < self.costs.max(axis=1))
            if not goes_on.any() or (share := spent()) >= 1:
                return
            unmerged += 1
            is_due = unmerged >= (EARLY_MERGE_EVERY if share < EARLY else MERGE_EVERY)
            mixes = self._breeding.flying & (is_due | (idle == STALL - 1))
            unmerged[mixes] = 0
            idle = np.where(self.step(goes_on & ~mixes, goes_on & mixes), 0, idle + 1)

    def step(self, crosses: Array, mixes: Array) -> Array:
        """One generation, in which each member has the next of a random ring for its donor.

        The flags tell which instances cross their members and which merge them. It returns which
        have got a better child.
        """
        self.generations += 1
        members, stops = self.costs.shape[1], self._rows.stops
        ring = self._random.permutation(members)
        donors, seed = np.roll(ring, 1)[ring.argsort()], int(self._random.integers(1 << 62))
        crossed, mixed = (np.flatnonzero(flags.repeat(members)) for flags in (crosses, mixes))
        orders, born = np.empty_like(stops), np.zeros(len(stops), bool)

        def cross(first: int, end: int) -> None:
            rows, nursery = crossed[first:end], self._nursery(first)
            breed(self._breeding, self.population, donors, nursery, seed, rows, orders, born)

        # Sorties change many legs at once, so no single cycle carries them over. A merge does.
        def mix(first: int, end: int) -> None:
            owners, own = np.divmod(rows := mixed[first:end], members)
            given = owners * members + donors[own]
            problems = self._breeding.problem
            orders[rows], costs = merge(problems, owners, stops[rows], stops, given, given + 1)
            born[rows] = costs < self.costs[owners, own]

        for work, rows in ((cross, crossed), (mix, mixed)):
            if len(rows):
                spread(work, len(rows), self._threads)
        stops[born] = orders[born]
        self._price(np.flatnonzero(born))
        return born.reshape(-1, members).any(axis=1)

    def _price(self, rows: Array) -> None:
        problems, members, costs = self._breeding.problem, self.costs.shape[1], self.costs.ravel()

        def split(first: int, end: int) -> None:
            windows = self._nursery(first).windows
            split_rows(problems, members, self._rows, rows[first:end], windows, costs)

        if self._breeding.flying:
            spread(split, len(rows), self._threads)
            return
        orders, rows = self._rows.stops[rows], rows[:, None]
        self._rows.position[rows, orders[:, :-1]] = np.arange(orders.shape[1] - 1)
        legs = problems.truck[rows // members, orders[:, :-1], orders[:, 1:]]
        costs[rows] = legs.sum(axis=1, dtype=np.int64, keepdims=True)

    def _nursery(self, first: int) -> Nursery:
        if first not in self._spaces:
            nodes = self._rows.position.shape[1]

            def words(*shape: int) -> Array:
                return np.zeros(shape, np.int32)

            flags = np.zeros((3, nodes), np.uint8)
            cycles = Cycles(
                words(nodes), words(nodes + 1), flags[:2], words(2 * nodes + 1, 2), words(2, nodes)
            )
            child = Child(words(nodes), words(nodes), words(2 * nodes), words(nodes), flags[2])
            self._spaces[first] = Nursery(cycles, child, wide_windows(nodes + 1), words(nodes))
        return self._spaces[first]


def load_breeding(staging: Staging, orders: Array, flying: bool) -> None:
    """Compile now what an evolution needs, and not in mid-search."""
    every = np.ones(len(staging), bool)
    Evolution(staging, orders[:, None], flying, 0, 1).step(every, ~every)
