"""Where flights come within their margin of a zone's heights."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from .listing import Height

HIGHEST_GROUND = 5900.0  # metres; no road lies higher
MOST_CORNERS = 300  # of the part of a zone that flights reach


class Band(NamedTuple):
    """The heights of the flights."""

    altitude: float
    margin: float
    elevation: float | None  # of the highest ground
    terrain: Any

    def is_undecided(self, floor: Height) -> bool:
        """Whether it takes the height of the ground to tell if flights reach a floor."""
        if floor.above_ground or self.terrain or self.elevation is not None:
            return False
        return 0 < floor.lowest - self.altitude - self.margin <= HIGHEST_GROUND

    def reached(self, floor: Height, polygon: Any) -> list[Any]:
        """The parts of a zone in which flights are not well below its floor."""
        if floor.lowest <= self.altitude + self.margin and (floor.above_ground or not self.terrain):
            return [polygon]
        if self.terrain is None:
            ground = 0.0 if floor.above_ground else self.elevation or 0.0
            return [polygon] if floor.lowest <= ground + self.altitude + self.margin else []
        from ...geo.air.terrain import PLAY

        window, first = self._window(polygon)
        level, ground = self.terrain.level[window], self.terrain.ground[window]
        heights = level - ground if floor.above_ground else level
        reaches = heights + PLAY + self.margin >= floor.lowest  # No drone flies where it is NaN.
        if not reaches.any() or reaches.sum() == np.isfinite(level).sum():
            return [polygon] if reaches.any() else []
        parts = shapely.get_parts(polygon.intersection(self._outline(reaches, first)))
        return [part for part in parts if part.area]

    def passes_above(self, ceiling: Height, polygon: Any) -> bool:
        if self.terrain is None:
            return ceiling.above_ground and ceiling.highest < self.altitude - self.margin
        from ...geo.air.terrain import PLAY

        window, _ = self._window(polygon)
        level = self.terrain.level[window]
        heights = level - self.terrain.ground[window] if ceiling.above_ground else level
        return not (heights - PLAY - self.margin <= ceiling.highest).any()

    def _window(self, polygon: Any) -> tuple[tuple[slice, slice], Any]:
        """The nodes of the terrain round a polygon and its margin, and the first of them."""
        from ...geo.air.terrain import CELL

        cells = self.terrain.cells(shapely.get_coordinates(polygon.segmentize(0.01)))
        around = 2 + self.margin / CELL
        first = (cells.min(axis=0) - around).astype(int).clip(0)
        last = (cells.max(axis=0) + around + 1).astype(int).clip(0)
        return (slice(first[1], last[1]), slice(first[0], last[0])), first

    def _outline(self, nodes: Any, first: Any) -> Any:
        """In degrees, with few corners. It holds every cell that touches one of some nodes."""
        from rasterio.features import shapes

        size = 4
        while True:
            padded = np.pad(nodes, [(0, -length % size) for length in nodes.shape])
            blocks = padded.reshape(len(padded) // size, size, -1, size).any(axis=(1, 3))
            found = shapes(blocks.astype(np.uint8), blocks)
            area = shapely.union_all([shapely.geometry.shape(shape) for shape, _ in found])
            area = area.simplify(0.75).buffer(0.75 + 1 / size, join_style="mitre")
            if shapely.get_num_coordinates(area) <= MOST_CORNERS:
                break
            size *= 2
        return shapely.transform(area, lambda at: self.terrain.on_earth(first + at * size))
