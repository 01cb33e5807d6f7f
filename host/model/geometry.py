"""Distances between all pairs of points."""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

EARTH_RADIUS = 6_371_008.8  # metres, the mean radius
TILE = 192  # Rows and columns at a time, so that temporaries stay in the processor's cache.


def tiles(size: int) -> Iterator[tuple[slice, slice]]:
    """The rows and columns of tiles that cover a square matrix on and above its diagonal."""
    for row in range(0, size, TILE):
        for column in range(row, size, TILE):
            yield slice(row, row + TILE), slice(column, column + TILE)


def pairwise(points: Floats, metric: Callable[[Floats, Floats], Floats]) -> Floats:
    """The matrix of a symmetric metric, which is called on broadcastable arrays of points."""
    matrix, points = np.empty((len(points), len(points))), np.asfortranarray(points)
    for rows, columns in tiles(len(points)):
        matrix[rows, columns] = tile = metric(points[rows, None], points[None, columns])
        matrix[columns, rows] = tile.T
    return matrix


def euclidean(a: Floats, b: Floats) -> Floats:
    return np.sqrt(reduce(np.add, ((a[..., k] - b[..., k]) ** 2 for k in range(a.shape[-1]))))


def whole_euclidean(a: Floats, b: Floats) -> Floats:
    return np.rint(euclidean(a, b))


def whole_great_circle(a: Floats, b: Floats) -> Floats:
    return np.rint(great_circle(a, b))


def manhattan(a: Floats, b: Floats) -> Floats:
    return np.abs(a - b).sum(axis=-1)


def great_circle(a: Floats, b: Floats) -> Floats:
    """Metres between (latitude, longitude) points in degrees, by the haversine formula."""
    a, b = np.radians(a), np.radians(b)
    north, east = (np.sin(np.abs(a[..., axis] - b[..., axis]) / 2) ** 2 for axis in (0, 1))
    haversine = north + np.cos(a[..., 0]) * np.cos(b[..., 0]) * east
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
