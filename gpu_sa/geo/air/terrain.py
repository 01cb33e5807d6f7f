"""The ground under an area, and the height at which drones fly above it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates, maximum_filter

from ...host.model.geometry import Floats
from ...kernels.hills import slow_for_hills
from .plane import Plane

CELL = 30.0  # metres between the nodes of the grid, and at most between those of a flight
CLEARANCE = 30.0  # metres; no drone that is under way is nearer to the ground
PLAY = 10.0  # metres by which a mission's straight pieces may miss the height
# A flight passes between two of its own nodes, each between nodes of the grid. Those are at most
# two cells from the nodes that hold the ground below it.
AROUND = 5


@dataclass(frozen=True, eq=False)
class Terrain:
    """Its grids are [north, east], in metres above the sea. NaN is where nothing is known."""

    plane: Plane
    corner: Floats  # the first node, on the plane
    ground: Floats
    level: Floats  # at which drones fly

    @classmethod
    def above(cls, plane: Plane, corner: Floats, ground: Floats, altitude: float) -> "Terrain":
        """Drones keep their altitude, and go higher only beside a cliff."""
        unknown = np.nan_to_num(ground, nan=np.inf, posinf=np.inf)
        highest = maximum_filter(unknown, AROUND, mode="constant", cval=np.inf)
        level = np.maximum(ground + altitude, highest + CLEARANCE + PLAY)
        return cls(plane, corner, ground, np.where(np.isinf(level), np.nan, level))

    def cells(self, points: Floats) -> Floats:
        """From (latitude, longitude) to (east, north) in cells, for an array of any shape."""
        return ((self.plane.flat(points.reshape(-1, 2)) - self.corner) / CELL).reshape(points.shape)

    def on_earth(self, cells: Floats) -> Floats:
        return self.plane.on_earth(self.corner + cells * CELL)

    def heights(self, cells: Floats) -> tuple[Floats, Floats]:
        """Of the ground, and of the flights."""
        ground, level = (
            map_coordinates(grid, cells.T[::-1], float, order=1, cval=np.nan)
            for grid in (self.ground, self.level)
        )
        return ground, level

    def steps(self, origin: Floats, target: Floats) -> Floats:
        """The nodes of a straight leg in cells, as `over_hills` takes them."""
        first, last = self.cells(np.array([origin, target]))
        return np.linspace(first, last, max(math.ceil(math.hypot(*(last - first))), 1) + 1)

    def over_hills(
        self,
        origins: Floats,
        targets: Floats,
        seconds: Floats,
        rates: tuple[float, float],
        longest: float,
    ) -> Floats:
        """From legs' seconds in level flight. `rates` are those of climbing and descending."""
        flown = seconds <= longest
        ends = (np.broadcast_to(self.cells(p), (*seconds.shape, 2)) for p in (origins, targets))
        legs, own = np.hstack([end[flown] for end in ends]), seconds[flown]
        slow_for_hills(self.level, legs, own, *rates, longest)
        slowed = np.full(seconds.shape, np.inf)
        slowed[flown] = own
        return slowed
