"""KML's placemarks. It has no floors and ceilings, so each zone counts at every height."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ...host.errors import InputError, place
from ...host.model.geometry import Floats
from .listing import Listed, checked_points, not_understood, period_of, ring_of

UNREAD = ("NetworkLink", "GroundOverlay")
OTHER_SHAPES = ("Track", "Model")


def read_kml_zones(root: Any) -> Iterator[Listed]:
    if root.tag != "kml":
        raise InputError(f"is XML of the kind <{root.tag:.40}>; of XML, only KML holds zones")
    if tag := next((tag for tag in UNREAD if root.find(f".//{tag}") is not None), None):
        raise InputError(f"has a <{tag}>, whose zones cannot be read; save them as polygons")
    for number, mark in enumerate(root.iter("Placemark"), 1):
        name = (mark.findtext("name") or "").strip()
        try:
            with place(f"placemark {number}" + (f" ({name:.60})" if name else "")):
                zones = _zones(mark)
        except InputError as error:
            zones = [not_understood(error, _readable(mark))]
        yield from (z._replace(name=name or f"placemark {number}", number=number) for z in zones)


def _zones(mark: Any) -> list[Listed]:
    polygons, span = _polygons(mark), mark.find("TimeSpan")
    if not polygons or any(mark.find(f".//{tag}") is not None for tag in OTHER_SHAPES):
        raise InputError("is no polygon or closed line, so its area is not known")
    ends = [] if span is None else [span.findtext("begin"), span.findtext("end")]
    periods = (period_of(*ends),) if any(ends) else ()
    return [Listed("", rings, periods=periods) for rings in polygons]


def _readable(mark: Any) -> list[Floats]:
    points: list[Floats] = []
    for element in mark.iterfind(".//coordinates/.."):
        with suppress(InputError):
            points += list(_points(element))
    return points


def _polygons(mark: Any) -> list[list[Floats]]:
    """A point beside them only places their label."""
    polygons, used = [], set()
    for polygon in mark.iter("Polygon"):
        outlines = polygon.findall("outerBoundaryIs/LinearRing")
        if len(outlines) != 1:
            raise InputError("a polygon needs one outerBoundaryIs with a LinearRing")
        used.update(rings := outlines + polygon.findall("innerBoundaryIs/LinearRing"))
        polygons.append([ring_of(_points(ring)) for ring in rings])
    for line in (
        e for tag in ("LinearRing", "LineString") for e in mark.iter(tag) if e not in used
    ):
        polygons.append([ring_of(points := _points(line))])
        if line.tag == "LineString" and (points[0] != points[-1]).any():
            raise InputError("has a line that is not closed, so its area is not known")
    return polygons


def _points(element: Any) -> Floats:
    triples = re.sub(r"\s*,\s*", ",", element.findtext("coordinates") or "").split()
    try:
        pairs = [list(map(float, triple.split(","))) for triple in triples]
    except ValueError:
        pairs = [[]]
    return checked_points([pair if len(pair) <= 3 else [] for pair in pairs])
