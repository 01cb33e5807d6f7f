"""A plan for GIS tools: a point for each stop, and lines for each route and each sortie."""

import math
from itertools import pairwise
from typing import Any

from ..host.model.geometry import Floats
from ..host.model.streets import CREDIT, CREDIT_LINK
from ..result import Result
from ..system.monitor import log
from .text.phrases import sortie_in_words
from .text.schedule import left_out, schedule_rows
from .ways import flight_lines, ways


def features(result: Result) -> dict[str, Any]:
    instance = result.instance
    on_earth = instance.travel.geographic
    points = instance.travel.points[:, :: -1 if on_earth else 1].tolist()
    if not on_earth:
        log.warning(
            "The GeoJSON holds x and y, not longitude and latitude; set its CRS in your GIS."
        )

    def feature(shape: str, coordinates: Any, /, **properties: Any) -> dict[str, Any]:
        if shape == "LineString" and on_earth and len(parts := _cut(coordinates)) > 1:
            shape, coordinates = "MultiLineString", parts
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    times, lines, stops = result.timeline, [], []
    driven, on_streets = ways(result)
    for journey, line in zip(times.journeys, driven, strict=True):
        truck, route = journey.truck + 1, [points[visit.node] for visit in journey.visits]
        if on_streets and len(route) > 1:
            route = _wrapped(line)
        figures = {"makespan": result.makespan, "truck": truck, "duration": journey.duration}
        if len(route) > 1:  # A depot's drone drives nowhere.
            lines.append(feature("LineString", route, kind="route", vehicle="truck", **figures))
        flown = flight_lines(instance, [flight.sortie for flight in journey.flights])
        for flight, way in zip(journey.flights, flown, strict=True):
            facts: Any = sortie_in_words(instance, flight.sortie)
            facts |= {k: getattr(flight, k) for k in ("takeoff", "landing", "battery", "drone")}
            path = [points[node] for node in flight.sortie.nodes]
            path = path if len(way) == len(path) else _wrapped(way)
            lines.append(
                feature("LineString", path, kind="sortie", vehicle="drone", **facts, truck=truck)
            )
    depots, shown = instance.depots, {None}
    for row in schedule_rows(instance, times):
        if row["node"] not in shown:
            shown.add(row["node"])
            kind = "depot" if row["node"] in depots else "customer" if row["truck"] else "unserved"
            name = row.pop("stop")
            stops.append(
                feature("Point", points[row["node"]], **row | {"kind": kind, "name": name})
            )
    for name, cause in left_out(instance, times)[len(times.unserved) :]:
        facts = {"kind": "unserved", "name": name, "task": f"left out: {cause}"}
        stops.append({"type": "Feature", "geometry": None, "properties": facts})
    credit = {"attribution": f"Streets {CREDIT}, {CREDIT_LINK}"} if on_streets else {}
    return {"type": "FeatureCollection", **credit, "features": lines + stops}


def _wrapped(line: Floats) -> list[list[float]]:
    return [[math.remainder(east, 360), north] for east, north in line.tolist()]


def _cut(line: list[list[float]]) -> list[list[list[float]]]:
    """A line in parts that do not cross the antimeridian, as RFC 7946 asks."""
    parts = [line[:1]]
    for (east, north), point in pairwise(line):
        if abs(point[0] - east) > 180:
            edge = math.copysign(180, east)
            share = (edge - east) / (point[0] + 2 * edge - east or 1)
            crossing = north + share * (point[1] - north)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append(point)
    return parts
