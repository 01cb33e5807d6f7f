"""Zones as obstacles on the plane: grown by their margin, and with few corners."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from ...host.model.air import Zone
from ...host.model.geometry import Floats
from ...kernels.sight import Walls
from .plane import Plane

STRAIGHT = 0.01  # degrees; an edge of this length bends by centimetres on the plane
# Metres by which an outline may be simplified, and is then grown. The least that will do is taken.
TOLERANCES = (0.25, 2, 5, 10, 20, 40)
ALL_CORNERS, CORNERS = 4000, (12, 64)  # that zones share; the least and the most for each
JAGGED = 1000  # corners. Growing an outline with more may take gigabytes, so it is made coarser.
PLAY = 0.02  # metres between a corner and its wall, so that a line may touch the corner
RUN = 16  # edges


def obstacle(zones: list[Zone], plane: Plane, margin: float) -> Any:
    """Their union."""
    grown, most = [], np.clip(ALL_CORNERS / (len(zones) or 1), *CORNERS)
    for outline, *holes in (zone.rings for zone in zones):
        curved = shapely.segmentize(shapely.Polygon(outline, holes), STRAIGHT)
        exact = shapely.transform(curved, plane.flat)
        for tolerance in TOLERANCES:
            if shapely.get_num_coordinates(shape := exact.simplify(tolerance)) <= most:
                break
        while shapely.get_num_coordinates(shape) > JAGGED and tolerance < exact.length:
            shape = exact.simplify(tolerance := 2 * tolerance)
        distance = margin * plane.stretch + tolerance + 2 * PLAY
        grown.append(shape.buffer(distance, join_style="mitre", mitre_limit=2))
    return shapely.union_all(grown)


def corners_of(shape: Any, plane: Plane) -> Floats:
    """Those that stick out, within the area; each with the steps to its two neighbours."""
    corners = [np.empty((0, 6))]
    for ring in _rings(shape):
        points = ring[:-1]
        before, after = (np.roll(points, step, axis=0) - points for step in (1, -1))
        sticks_out = after[:, 0] * before[:, 1] > after[:, 1] * before[:, 0]
        corners.append(np.hstack([points, before, after])[sticks_out])
    every = np.vstack(corners)
    return every[shapely.contains_xy(plane.area, *every[:, :2].T)]


def walls_of(shape: Any) -> Walls:
    rings = _rings(shape.buffer(-PLAY, join_style="mitre"))
    runs = [ring[at : at + RUN + 1] for ring in rings for at in range(0, len(ring) - 1, RUN)]
    edges = np.array([[*a, *b] for run in runs for a, b in pairwise(run.tolist())])
    middles = [(run.min(axis=0) + run.max(axis=0)) / 2 for run in runs]
    radii = [np.hypot(*(run - m).T).max() + PLAY for run, m in zip(runs, middles, strict=True)]
    firsts = np.cumsum([0, *(len(run) - 1 for run in runs)])
    return Walls(edges, firsts, np.column_stack([middles, radii]))


def _rings(shape: Any) -> list[Floats]:
    """Each has the obstacle on its left."""
    polygons = [orient(part) for part in shapely.get_parts(shape)]
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]
