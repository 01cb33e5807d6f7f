"""Stacks: instances of one size, for one truck and one drone, as arrays with a row for each."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Flags
from .features import fleet_features, single_truck
from .geometry import Floats
from .instance import Instance
from .times import FEW_POINTS, Geometry, Times


@dataclass(eq=False)
class Legs:
    """One vehicle's times. Index it with two arrays of nodes, each with a row for each instance."""

    first: Times
    # For several instances: their tables; or their points, under the first's metric and speed.
    source: Floats | None = None
    _tables: Floats | None = None

    def __getitem__(self, pair: tuple[Any, Any]) -> Floats:
        if self.source is None:
            return self.first[pair]
        (origins, targets), nodes = pair, len(self.first)
        firsts = nodes * np.arange(len(self.source)).reshape(-1, *[1] * (origins.ndim - 1))
        if self._tables is not None or not isinstance(self.first.source, Geometry):
            return self.tables.take((firsts + origins) * nodes + targets)
        points = self.source.reshape(len(self.source) * nodes, -1)
        ends = (points.take(firsts + own, axis=0) for own in (origins, targets))
        return self._times(*ends) * (origins != targets)

    @property
    def tables(self) -> Floats:
        """Before Python 3.12, a `cached_property` would let only one thread at a time make them."""
        if self._tables is None:
            self._tables = self._tabled()
        return self._tables

    def _tabled(self) -> Floats:
        if self.source is None:
            return self.first.matrix[None]
        if not isinstance(self.first.source, Geometry):
            return self.source
        # With each axis in one piece, NumPy works on many points at once.
        points = np.moveaxis(np.moveaxis(self.source, 2, 0).copy(), 0, 2)
        tables, nodes = self._times(points[:, :, None], points[:, None]), np.arange(len(self.first))
        tables[:, nodes, nodes] = 0
        return tables

    def _times(self, origins: Floats, targets: Floats) -> Floats:
        geometry: Any = self.first.source
        times = geometry.metric(origins, targets) / self.first.speed
        return times + self.first.fixed if self.first.fixed else times

    @staticmethod
    def of(times: Sequence[Times]) -> "Legs":
        if len(times) == 1:
            return Legs(times[0])
        sources: list[Any] = [getattr(own.source, "points", own.source) for own in times]
        return Legs(times[0], np.stack(sources))


@dataclass(frozen=True, eq=False)
class Stack:
    """Its members differ in these arrays alone. All else is as in `first`."""

    members: Sequence[Instance]
    first: Instance
    roads: Legs
    flights: Legs
    eligible: Flags
    truck_service: Floats
    drone_service: Floats

    @staticmethod
    def of(instances: Sequence[Instance]) -> "Stack":
        """Several have to have one `stack_key`."""
        return Stack(
            instances,
            single_truck(instances[0]),
            Legs.of([instance.roads for instance in instances]),
            Legs.of([instance.flights for instance in instances]),
            np.stack([instance.flyable for instance in instances]),
            np.stack([instance.stops.truck_service for instance in instances]),
            np.stack([instance.stops.drone_service for instance in instances]),
        )

    def __len__(self) -> int:
        return len(self.members)

    def member(self, at: int) -> Instance:
        return self.first if len(self) == 1 else single_truck(self.members[at])

    @property
    def nodes(self) -> int:
        return self.eligible.shape[1]

    @property
    def is_tabled(self) -> bool:
        """Whether its tables are small enough to make. If not, it has only one member."""
        return self.nodes <= FEW_POINTS


def stack_key(instance: Instance) -> Hashable | None:
    """Instances with equal keys can share a stack. One that has none is for itself."""
    if not 0 < instance.customers < FEW_POINTS or fleet_features(instance):
        return None
    if instance.goal.leave_out:  # A plan that lacks a stop is then valid.
        return None
    drone, ways = instance.drone, map(_way, (instance.roads, instance.flights))
    figures = drone.launch_time, drone.recovery_time, drone.endurance
    return instance.customers, instance.rules, *figures, *ways


def _way(times: Times) -> Hashable:
    if not isinstance(source := times.source, Geometry):
        return None
    return source.metric, source.points.shape, times.speed, times.fixed
