"""Recombining many plans into a better one, on the host's threads.

What comes out depends on the seed and the number of generations, and not on the threads.
"""

from collections.abc import Callable

import numpy as np

from ...kernels.breeding.child import Child
from ...kernels.breeding.cycles import Cycles
from ...kernels.breeding.generation import Breeding, Nursery, Population, breed, member
from ...kernels.cpu import split_tour, wide_windows
from ...kernels.layout import Array
from ...kernels.tspd.merge import merge
from ...system.machine import spread
from .staging import Staging

STALL = 6  # generations without a better child that end an evolution
# Generations between merges. They improve plans quickly but make them alike, so they are rarer
# in the first part of a budget.
MERGE_EVERY, EARLY_MERGE_EVERY, EARLY = 8, 24, 0.4
NODES_PER_THREAD = 2000  # in all members; with fewer, a thread costs more than it saves


class Evolution:
    """A population of plans, or of the truck's tours if `flying` is false."""

    def __init__(
        self, staging: Staging, orders: Array, flying: bool, seed: int, threads: int
    ) -> None:
        members, length = orders.shape
        share = np.arange(members + 2) / members
        variety = np.rint(-1000 * members * share * np.log(np.maximum(share, 1e-9)))
        self._breeding = Breeding(staging.problem, staging.roads, flying, variety.astype(np.int32))
        self._random = np.random.default_rng(seed)
        self._threads = min(threads, 1 + orders.size // NODES_PER_THREAD)
        self._spaces: dict[int, Nursery] = {}  # by the first member of a thread's share
        by_node = members, length - 1
        self.population = Population(
            orders.copy(), np.zeros(by_node, np.uint16), np.zeros(by_node, np.int32)
        )
        self.costs = np.zeros(members, np.int64)
        self.generations = 0
        self._replace(orders, np.ones(members, bool))

    def best(self) -> Array:
        return self.population.stops[self.costs.argmin()].copy()

    def run(self, spent: Callable[[], float]) -> None:
        """Breed until no child is better any more, or the share of the budget spent reaches 1."""
        idle = unmerged = 0
        while idle < STALL and self.costs.min() < self.costs.max() and (share := spent()) < 1:
            unmerged += 1
            due = unmerged >= (EARLY_MERGE_EVERY if share < EARLY else MERGE_EVERY)
            mixes = self._breeding.flying and (due or idle == STALL - 1)
            unmerged = 0 if mixes else unmerged
            idle = 0 if self.step(mixes) else idle + 1

    def step(self, mixes: bool = False) -> bool:
        """One generation, in which each member has the next of a random ring for its donor."""
        self.generations += 1
        ring = self._random.permutation(len(self.costs))
        parents, seed = np.roll(ring, 1)[ring.argsort()], int(self._random.integers(1 << 62))
        stops = self.population.stops
        orders, born = np.empty_like(stops), np.zeros(len(stops), bool)

        def cross(first: int, end: int) -> None:
            nursery = self._nursery(first)
            breed(self._breeding, self.population, parents, nursery, seed, orders, born, first, end)

        # Sorties change many legs at once, so no single cycle carries them over. A merge does.
        def mix(first: int, end: int) -> None:
            for row in range(first, end):
                orders[row], cost = merge(
                    self._breeding.problem, stops[row], stops[parents[row], None]
                )
                born[row] = cost < self.costs[row]

        spread(mix if mixes else cross, len(stops), self._threads)
        self._replace(orders, born)
        return bool(born.any())

    def _replace(self, orders: Array, born: Array) -> None:
        problem, population = self._breeding.problem, self.population
        population.stops[born] = orders[born]

        def split(first: int, end: int) -> None:
            windows = self._nursery(first).windows
            for row in (first + np.flatnonzero(born[first:end])).tolist():
                self.costs[row] = split_tour(problem, member(population, row), windows)

        if self._breeding.flying:
            spread(split, len(orders), self._threads)
            return
        for row in np.flatnonzero(born):
            order = orders[row].astype(np.intp)
            population.position[row, order[:-1]] = np.arange(len(order) - 1)
            self.costs[row] = problem.truck[order[:-1], order[1:]].sum(dtype=np.int64)

    def _nursery(self, first: int) -> Nursery:
        if first not in self._spaces:
            nodes = self.population.position.shape[1]

            def words(*shape: int) -> Array:
                return np.zeros(shape, np.int32)

            flags = np.zeros((3, nodes), np.uint8)
            cycles = Cycles(
                words(nodes), words(nodes + 1), flags[:2], words(2 * nodes + 1, 2), words(2, nodes)
            )
            child = Child(words(nodes), words(nodes), words(2 * nodes), words(nodes), flags[2])
            self._spaces[first] = Nursery(cycles, child, wide_windows(nodes + 1), words(nodes))
        return self._spaces[first]
