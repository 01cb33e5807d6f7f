"""The quickest ways round obstacles. They bend only at corners, and graze each of those."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ...host.model.geometry import Floats
from ...kernels.sight import mark_sight_lines
from .legs import Flyer
from .obstacles import corners_of, walls_of
from .plane import Plane

CELLS = 1 << 22  # of a temporary table
INSTANT = 1e-9  # A sparse matrix may drop a zero.


class Detours:
    """The graph's nodes are the stops, and then the corners. No way leads through a stop."""

    def __init__(self, stops: Floats, shape: Any, plane: Plane, flyer: Flyer) -> None:
        corners, self.count = corners_of(shape, plane), len(stops)
        self.points = np.vstack([stops, plane.on_earth(corners[:, :2])])
        nodes = np.vstack([np.pad(plane.flat(stops), ((0, 0), (0, 4))), corners])
        self.in_sight, (ones, others) = self._sight_lines(nodes, walls_of(shape))
        tails, heads = np.append(ones, others), np.append(others, ones)
        times = np.maximum(flyer.times(self.points[tails], self.points[heads]), INSTANT)
        size, lands = (len(nodes),) * 2, heads < self.count
        self.graph = csr_array((times[~lands], (tails[~lands], heads[~lands])), size)
        self.last_legs = csr_array((times[lands], (heads[lands], tails[lands])), size)

    def _sight_lines(self, nodes: Floats, walls: Any) -> tuple[Any, Any]:
        """Between the stops as a table, and all others as two lists of their ends."""
        between, pairs, step = np.eye(self.count, dtype=bool), [], max(CELLS // len(nodes), 1)
        for first in range(0, len(nodes), step):
            seen = np.zeros((min(step, len(nodes) - first), len(nodes)), bool)
            mark_sight_lines(nodes, walls, first, seen)
            rows = between[first : first + step]
            rows |= seen[: len(rows), : self.count]
            pairs.append(np.argwhere(seen[:, self.count :]) + np.array([first, self.count]))
        return between | between.T, np.vstack(pairs).T.astype(np.int32)

    def correct(self, times: Floats) -> None:
        """Replace the times of the straight legs that are blocked."""
        step = max(CELLS // len(self.points), 1)
        for first in range(0, self.count, step):
            origins = np.arange(first, min(first + step, self.count))
            to_corners = np.ascontiguousarray(dijkstra(self.graph, indices=origins).T)
            for target in range(self.count):
                corners, legs = self._into(target)
                around = (to_corners[corners] + legs[:, None]).min(axis=0, initial=np.inf)
                blocked = ~self.in_sight[target, origins]
                times[origins[blocked], target] = around[blocked]

    def way(self, origin: int, target: int) -> Floats:
        """Its points, with both ends. There has to be one."""
        nodes = [target]
        if not self.in_sight[origin, target]:
            to_corners, before = dijkstra(self.graph, indices=origin, return_predecessors=True)
            corners, legs = self._into(target)
            nodes.append(corners[(to_corners[corners] + legs).argmin()])
            while before[nodes[-1]] >= self.count:
                nodes.append(before[nodes[-1]])
        return self.points[[origin, *nodes[::-1]]]

    def _into(self, stop: int) -> tuple[Any, Floats]:
        """The corners from which it is seen, and the times from there."""
        own = slice(*self.last_legs.indptr[stop : stop + 2])
        return self.last_legs.indices[own], self.last_legs.data[own]
