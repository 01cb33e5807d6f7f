"""Distances between all pairs of points."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

EARTH_RADIUS = 6_371_008.8  # metres, the mean radius
BLOCK = 256  # Rows at a time, so that temporaries stay small beside the result.


def pairwise(points: Floats, metric: Callable[[Floats, Floats], Floats]) -> Floats:
    """The matrix of a metric, which is called on broadcastable arrays of points."""
    matrix = np.empty((len(points), len(points)))
    for start in range(0, len(points), BLOCK):
        matrix[start : start + BLOCK] = metric(points[start : start + BLOCK, None], points[None])
    return matrix


def euclidean(a: Floats, b: Floats) -> Floats:
    return np.sqrt(sum((a[..., axis] - b[..., axis]) ** 2 for axis in range(a.shape[-1])))


def manhattan(a: Floats, b: Floats) -> Floats:
    return np.abs(a - b).sum(axis=-1)


def great_circle(a: Floats, b: Floats) -> Floats:
    """Metres between (latitude, longitude) points in degrees, by the haversine formula."""
    a, b = np.radians(a), np.radians(b)
    north, east = (np.sin(np.abs(a[..., axis] - b[..., axis]) / 2) ** 2 for axis in (0, 1))
    haversine = north + np.cos(a[..., 0]) * np.cos(b[..., 0]) * east
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
