"""A vehicle's travel times: a table, or distances between points at some speed.

Thousands of points make gigabytes of times, of which a solve needs only the kernels' copy. So
those are worked out when asked for, to the same bits as the whole matrix would have.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import frozen
from .geometry import Floats, pairwise
from .memory import MAX_TABLED, check_table

FEW_POINTS = 500  # Their matrix is made at once, as looking up is quicker than working out.


@dataclass(frozen=True, eq=False)
class Geometry:
    """Points under a symmetric metric. Index it as the matrix of their distances."""

    points: Floats
    metric: Callable[[Floats, Floats], Floats]

    def __getitem__(self, pair: tuple[Any, Any]) -> Floats:
        origins, targets = (self.points.take(nodes, axis=0) for nodes in pair)
        return np.where(pair[0] == pair[1], 0, self.metric(origins, targets))

    def __len__(self) -> int:
        return len(self.points)


@dataclass(frozen=True, eq=False)
class Times:
    """Index it as a matrix, with two nodes or two arrays of them."""

    source: Floats | Geometry
    speed: float = 1.0
    fixed: float = 0.0  # what each leg between points takes besides, such as a drone's climb

    def __getitem__(self, pair: tuple[Any, Any]) -> Any:
        origins, targets = map(np.asarray, pair)
        if self.is_tabled:
            return self.matrix[origins, targets]
        return self.source[origins, targets] / self.speed + self.fixed * (origins != targets)

    def __len__(self) -> int:
        return len(self.source)

    @property
    def is_tabled(self) -> bool:
        return not isinstance(self.source, Geometry) or len(self) <= FEW_POINTS

    @cached_property
    def matrix(self) -> Floats:
        if not isinstance(self.source, Geometry):
            return self.source
        check_table(len(self) - 1)
        matrix = pairwise(self.source.points, self.source.metric)
        matrix /= self.speed
        if self.fixed:
            matrix += self.fixed
        np.fill_diagonal(matrix, 0)
        return frozen(matrix)

    @cached_property
    def longest(self) -> float:
        """No time is longer. It is infinite if, and only if, some way is missing."""
        if self.is_tabled:
            return float(self.matrix.max())
        # By way of the depot, and allowing for a metric that rounds.
        farthest = float(self.source[np.zeros(1, int), np.arange(len(self))].max())
        return (2.01 * farthest + min(farthest, 2)) / self.speed + self.fixed

    def longest_within(self, horizon: float) -> float:
        """No time up to the horizon is longer."""
        if self.longest <= horizon or not self.is_tabled:
            return min(self.longest, horizon)
        return float(self.matrix.max(where=self.matrix <= horizon, initial=0))

    def at_speed(self, old: float, new: float, fixed: float) -> "Times":
        """These times at another speed. Each has a `fixed` part, which stays."""
        if len(self) > MAX_TABLED + 1:  # Points that are too many for a table stay points.
            return Times(self.source, self.speed * new / old, fixed)
        matrix = (self.matrix - fixed) * (old / new) + fixed
        np.fill_diagonal(matrix, 0)
        return Times(frozen(matrix))

    def among(self, nodes: Any) -> "Times":
        if isinstance(self.source, Geometry):
            return replace(self, source=Geometry(self.source.points[nodes], self.source.metric))
        return Times(frozen(self.matrix[np.ix_(nodes, nodes)]))

    def legs_at(self, node: int, inward: bool) -> Floats:
        """From a node to every node, or the other way."""
        one, every = np.array([node]), np.arange(len(self))
        return self[every, one] if inward else self[one, every]
