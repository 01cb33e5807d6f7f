"""The area of some stops as a plane in metres, on which great circles are straight (gnomonic)."""

from typing import Any

import numpy as np
import shapely

from ...host.errors import InputError
from ...host.model.geometry import EARTH_RADIUS, Floats

WIDEST = 1_500_000  # metres from the middle
POLAR = 85  # degrees


class Plane:
    def __init__(self, stops: Floats, reach: float) -> None:
        up = _unit_vectors(stops).mean(axis=0)
        self.meridian = float(np.degrees(np.arctan2(up[1], up[0])))
        east = _unit_vectors(np.array([[0, self.meridian + 90]]))[0]
        up /= np.linalg.norm(up) or 1
        self.axes = np.array([east, np.cross(up, east), up])
        if (_unit_vectors(stops) @ up).min() < np.cos(WIDEST / EARTH_RADIUS):
            raise InputError(f"the stops lie too far apart, over {WIDEST // 1000:,} km")
        # A metre on the ground is at most so long on the plane.
        widest = np.hypot(*self.flat(stops).T).max() + 1.1 * reach
        self.stretch = 1 + float(widest / EARTH_RADIUS) ** 2
        hull = shapely.MultiPoint(self.flat(stops)).convex_hull
        self.area = hull.buffer(reach * self.stretch, join_style="mitre", cap_style="square")

    def flat(self, points: Floats) -> Floats:
        east, north, up = self.axes @ _unit_vectors(points).T
        return np.column_stack([east, north]) * (EARTH_RADIUS / up[:, None])

    def on_earth(self, flat: Floats) -> Floats:
        """(latitude, longitude), the latter within 180 degrees of the meridian."""
        x, y, z = (np.column_stack([flat, np.full(len(flat), EARTH_RADIUS)]) @ self.axes).T
        east = (np.degrees(np.arctan2(y, x)) - self.meridian + 180) % 360 - 180 + self.meridian
        return np.column_stack([np.degrees(np.arctan2(z, np.hypot(x, y))), east])

    def box(self, margin: float) -> Any:
        """In degrees of latitude and longitude: all that lies within a margin of the area."""
        outline = self.area.buffer(2 * margin + 1000).exterior.segmentize(1000)
        points = self.on_earth(shapely.get_coordinates(outline))
        low, high = points.min(axis=0), points.max(axis=0)
        if max(-low[0], high[0]) > POLAR or high[1] - low[1] > 180:
            raise InputError("the stops are too near a pole")
        return shapely.box(*low, *high)


def _unit_vectors(points: Floats) -> Floats:
    north, east = np.radians(points).T
    level = np.cos(north)
    return np.column_stack([level * np.cos(east), level * np.sin(east), np.sin(north)])
