"""Stops and zones, laid out in kilometres east and north of some point on Earth."""

from typing import NamedTuple

import numpy as np

KM, KM_PER_DEGREE = 1000, 111.19508


class Region(NamedTuple):
    north: float
    east: float

    @property
    def scale(self):
        return KM_PER_DEGREE * np.array([np.cos(np.radians(self.north)), 1])

    def points(self, kilometres):
        """(latitude, longitude), the latter from -180 to 180."""
        east, north = (np.array(kilometres) / self.scale + (self.east, self.north)).T
        return np.c_[north, (east + 180) % 360 - 180]

    def kilometres(self, points):
        east = (points[:, 1] - self.east + 180) % 360 - 180
        return np.c_[east, points[:, 0] - self.north] * self.scale

    def stops(self, *kilometres):
        return dict(zip(("lat", "lon"), self.points(kilometres).T.tolist(), strict=True))

    def polygon(self, *rings, **properties):
        listed = [self.points([*ring, ring[0]])[:, ::-1].tolist() for ring in rings]
        return _feature({"type": "Polygon", "coordinates": listed}, properties)

    def circle(self, east, north, radius, **properties):
        middle = self.points([(east, north)])[0, ::-1].tolist()
        extent = {"subType": "Circle", "radius": float(radius) * KM}
        return _feature({"type": "Point", "coordinates": middle, "extent": extent}, properties)


def _feature(geometry, properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}
