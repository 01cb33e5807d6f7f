"""A fleet's legs in ticks. For many points there is no table of all pairs, only those of parts."""

from typing import NamedTuple

import numpy as np

from ...host.model.instance import Instance
from ...kernels.fleet.cpu import gather_table
from ...kernels.layout import LONGEST_LEG, Array
from ..matrices import Clock, matrices
from ..neighbours import nearest
from .ticks import length_scale

MOST_TABLED = 4000  # customers, unless the instance came with a table


class Squares(NamedTuple):
    """The tables of `Parts`, for some nodes. Those that are equal are one array."""

    out_of: Array
    into: Array
    outbound: Array
    inbound: Array
    lengths: Array


class Tables:
    """For `nodes`, and if routes may end anywhere for one more, which no drone reaches."""

    def __init__(
        self, instance: Instance, nodes: Array, clock: Clock, threads: int, is_open: bool = False
    ) -> None:
        self.instance, self.clock, self.threads = instance, clock, threads
        self.per_distance = length_scale(instance, clock)
        self.nodes, self.anywhere = np.append(nodes, np.zeros(int(is_open), int)), len(nodes)
        given = instance.roads.is_tabled or instance.flights.is_tabled or self.per_distance
        is_tabled, every = given or len(nodes) <= MOST_TABLED + 1, np.arange(len(self.nodes))
        self.whole = self._made(every, threads) if is_tabled else None
        self.sample = self.whole or self._made(every[:1], 1)  # It shows which tables are equal.
        self.directed = self.sample.into is not self.sample.out_of
        self.lacks_roads = self.sample.out_of.max() >= LONGEST_LEG

    def _made(self, numbers: Array, threads: int) -> Squares:
        stays, open_ends = np.zeros(len(numbers), np.int32), numbers == self.anywhere
        roads, inbound, outbound, directed = matrices(
            self.instance, self.nodes[numbers], self.clock, stays, threads
        )
        if inbound is not roads:
            for flights in (inbound, outbound):
                np.minimum(flights, LONGEST_LEG, out=flights)
                flights[open_ends] = flights[:, open_ends] = LONGEST_LEG
        roads[open_ends] = roads[:, open_ends] = 0
        lengths = self._lengths(self.nodes[numbers], roads) if self.per_distance else roads
        lengths[open_ends] = lengths[:, open_ends] = 0
        return Squares(roads, roads.T.copy() if directed else roads, outbound, inbound, lengths)

    def _lengths(self, nodes: Array, roads: Array) -> Array:
        assert self.instance.travel.truck_distances is not None
        lengths = self.instance.travel.truck_distances[np.ix_(nodes, nodes)] * self.per_distance
        lengths = np.minimum(np.rint(lengths), LONGEST_LEG)
        return np.where(roads < LONGEST_LEG, lengths, LONGEST_LEG).astype(np.int32)

    def roads(self, origins: Array, targets: Array) -> Array:
        if self.whole:
            return self.whole.out_of[origins, targets]
        ticks = self._ticks(self.instance.roads[self.nodes[origins], self.nodes[targets]])
        return np.where(targets == self.anywhere, np.int32(0), ticks)

    def flights(self, origins: Array, targets: Array) -> Array:
        if self.whole:
            return self.whole.inbound[origins, targets]
        ticks = self._ticks(self.instance.flights[self.nodes[origins], self.nodes[targets]])
        return np.where(targets == self.anywhere, np.int32(LONGEST_LEG), ticks)

    def among(self, count: int) -> Array | None:
        """The roads between the first nodes, if there is a table."""
        return self.whole and np.ascontiguousarray(self.whole.out_of[:count, :count])

    def _ticks(self, times: Array) -> Array:
        return self.clock.ticks(times, LONGEST_LEG) if times.size else times.astype(np.int32)

    def empty(self, pairs: int) -> Squares:
        """Flat tables for `fill`."""
        unique = {id(table): np.empty(pairs, np.int32) for table in self.sample}
        return Squares(*(unique[id(table)] for table in self.sample))

    def fill(self, flat: Squares, first: int, nodes: Array) -> None:
        """Write the tables of some nodes, from some pair on."""
        sources = self.whole or self._made(nodes, 1)
        unique = {
            id(target): (source, target) for source, target in zip(sources, flat, strict=True)
        }
        for source, target in unique.values():
            if self.whole:
                gather_table(source, nodes, target[first:])
            else:
                target[first : first + source.size] = source.ravel()

    def nearest(self, nodes: int, count: int) -> Array:
        """For each of the first nodes, up to so many others of them that are near it by road."""
        if (table := self.among(nodes)) is not None:
            return nearest(table[None], count, threads=self.threads)[0][0]
        from scipy.spatial import KDTree

        points = self.instance.roads.source.points[self.nodes[:nodes]]  # type: ignore[union-attr]
        if self.instance.travel.geographic:
            north, east = np.radians(self.instance.travel.points[self.nodes[:nodes]]).T
            level = np.cos(north)
            points = np.column_stack([level * np.cos(east), level * np.sin(east), np.sin(north)])
        return KDTree(points).query(points, count, workers=max(self.threads, 1))[1]
