"""How long the ways between the nodes take, by road and by air."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from .arrays import checked_numbers, checked_points, frozen
from .checks import LARGEST, above_zero, any_text, flag
from .fields import Record, declare
from .geometry import Floats, euclidean, great_circle
from .memory import check_table
from .times import Geometry, Times


def _times(values: Any, what: str) -> Times:
    if isinstance(values, Times):
        if not isinstance(values.source, Geometry) or values.longest <= LARGEST:
            return values  # A table was checked when it was made.
        values = values.matrix
    check_table(len(values) - 1 if isinstance(values, Sequence) or np.ndim(values) else 0)
    matrix = checked_numbers(values, what)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"{what} must be a square matrix, not of shape {matrix.shape}")
    ordinary = matrix.min() >= 0 and matrix.max() <= LARGEST  # Spares large temporaries.
    if not ordinary and (bad := ~(matrix >= 0) | ((matrix > LARGEST) & (matrix < math.inf))).any():
        origin, target = np.unravel_index(bad.argmax(), bad.shape)
        raise InputError(
            f"{what} from node {origin} to node {target} is {matrix[origin, target]}; "
            f"it must be from 0 to {LARGEST:g}, or infinite where there is no way"
        )
    if matrix.diagonal().any():  # Staying put takes no time, whatever filler a file has there.
        matrix = matrix.copy()
        np.fill_diagonal(matrix, 0)
    return Times(frozen(matrix))


def _distances(values: Any, what: str) -> Floats:
    return _times(values, what).matrix


@dataclass(frozen=True, kw_only=True, eq=False)
class Travel(Record):
    """Tables go [from, to], and are infinite where there is no way. Files hold them row by row."""

    truck_times: Times = declare(_times, (), is_stored=False)
    drone_times: Times = declare(_times, (), is_stored=False)
    truck_distances: Floats | None = declare(_distances, is_stored=False)  # by road
    distance_unit: str | None = declare(any_text, is_note=True)  # also of the speeds
    truck_speed: float | None = declare(above_zero, is_note=True)  # if the times follow from one
    drone_speed: float | None = declare(above_zero, is_note=True)
    geographic: bool = declare(flag, False, is_note=True)
    # (x, y), or (latitude, longitude) if geographic
    coordinates: Floats | None = declare(checked_numbers, is_note=True)

    def __post_init__(self) -> None:
        self._check_fields()
        nodes, distances = len(self.truck_times), self.truck_distances
        if len(self.drone_times) != nodes:
            raise InputError(
                f"truck_times has {nodes} rows, but drone_times has {len(self.drone_times)}"
            )
        if self.coordinates is None:
            self._set("geographic", False)
        elif len(checked_points(self.coordinates, self.geographic)) != nodes:
            raise InputError(f"there are {len(self.coordinates)} coordinates for {nodes} nodes")
        if distances is not None and len(distances) != nodes:
            raise InputError(f"truck_distances has {len(distances)} rows for {nodes} nodes")
        if distances is not None and np.isinf(distances.max()):
            lacking = np.argwhere(np.isinf(distances) & np.isfinite(self.truck_times.matrix))
            if len(lacking):
                origin, target = lacking[0]
                raise InputError(f"the road from node {origin} to node {target} has no distance")

    @property
    def points(self) -> Floats:
        """`coordinates`, for code that runs only if there are some."""
        assert self.coordinates is not None
        return self.coordinates

    @property
    def metric(self) -> Callable[[Floats, Floats], Floats]:
        """The straight distance between coordinates."""
        return great_circle if self.geographic else euclidean
