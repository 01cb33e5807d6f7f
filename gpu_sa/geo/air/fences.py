"""The zones beside a flight, as the few simple polygons that an autopilot has room for."""

from typing import Any

import shapely

from ...host.model.geometry import Floats
from .flights import Sky

MOST_CORNERS = 60  # Small boards store about 64 (PX4) or 70 (ArduPilot).
WIDTHS = (1000, 300, 100)  # metres round the way; the widest that has room is taken


def fence_along(sky: Sky, way: Floats, margin: float) -> list[Floats]:
    """Polygons to stay out of. They lie halfway between the zones and the nearest a flight goes."""
    if sky.barred is None:
        return []
    plane, shape = sky.barred
    line = shapely.LineString(plane.flat(way))
    box = line.oriented_envelope  # Its few corners add few to the polygons that it cuts.
    for width in WIDTHS:
        corridor = box.buffer(width + 2 * margin, cap_style="square", join_style="mitre")
        near = shape.intersection(corridor).buffer(-margin / 2, join_style="mitre")
        parts = _without_holes(near.simplify(margin / 8))
        if shapely.get_num_coordinates(parts).sum() - len(parts) <= MOST_CORNERS:
            break
    rings: list[Floats] = []
    for part in sorted(parts, key=line.distance):
        corners = shapely.get_coordinates(part)[:-1]
        if sum(map(len, rings)) + len(corners) <= MOST_CORNERS:
            rings.append(plane.on_earth(corners))
    return rings


def _without_holes(shape: Any) -> list[Any]:
    """A flight may be inside a hole, so a polygon is cut through each."""
    polygons = []
    for part in (part for part in shapely.get_parts(shape) if part.area):
        if not part.interiors:
            polygons.append(part)
            continue
        west, south, east, north = part.bounds
        cut = shapely.Polygon(part.interiors[0]).representative_point().x
        for half in (shapely.box(west, south, cut, north), shapely.box(cut, south, east, north)):
            polygons += _without_holes(part.intersection(half))
    return polygons
