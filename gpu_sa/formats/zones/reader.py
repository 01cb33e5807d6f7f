"""Telling the format of a file of zones, and reading all of it."""

import os
import re
from itertools import groupby
from typing import Any

from ...host.errors import InputError, place
from ..source import Source
from ..tables import points
from ..tables.workbooks import ZIP_START
from .geojson import NO_RADIUS, read_json_zones
from .kml import read_kml_zones
from .listing import Listed
from .openair import SIGNATURE, read_openair

LARGEST = 400 << 20  # bytes


def read_zones(given: Any) -> tuple[str, list[list[Listed]]]:
    """From a file, or from parsed GeoJSON: what to call it, and each zone's parts."""
    if isinstance(given, str | os.PathLike):
        with (source := Source(given, None)).blamed():
            origin, parts = str(source.path), _from_file(source)
    else:
        with place(origin := "the zones"):
            parts = list(read_json_zones(getattr(given, "__geo_interface__", given)))
    parts = [part for part in parts if not _is_label(part, parts)]
    return origin, [list(own) for _, own in groupby(parts, lambda part: part.number)]


def _is_label(part: Listed, parts: list[Listed]) -> bool:
    """Whether it is a bare point amid a zone of its own name."""
    if not (part.fault.endswith(NO_RADIUS) and part.rings):
        return False
    point = part.rings[0].mean(axis=0)
    outlines = (own.rings[0] for own in parts if own.name == part.name and not own.fault)
    return any(
        ((ring.min(axis=0) <= point) & (point <= ring.max(axis=0))).all() for ring in outlines
    )


def _from_file(source: Source) -> list[Listed]:
    if source.start.startswith(ZIP_START):
        if len(inside := points.kml_inside(source)) != 1:
            raise InputError(f"is a zip file with {len(inside)} KML files; unpack it")
        source = inside[0]
    if re.match(points.XML, source.head()):
        return list(read_kml_zones(points.parsed(source)))
    if re.match(points.JSON, source.head()):
        return list(read_json_zones(source.json(LARGEST)))
    if re.search(SIGNATURE, text := source.text(LARGEST)):
        return list(read_openair(text))
    raise InputError("holds no zones in GeoJSON, ED-318, ED-269, KML or OpenAIR")
