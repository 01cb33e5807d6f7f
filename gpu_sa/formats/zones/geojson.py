"""GeoJSON, and the two formats for drone zones that build on it: EUROCAE's ED-318 and ED-269."""

import datetime
import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ...host.errors import InputError, place
from ...host.model.geometry import Floats
from ..tables.units import FOOT
from .listing import (
    GROUND,
    UNKNOWN_EXTENT,
    UNLIMITED,
    Height,
    Hours,
    Listed,
    Period,
    check_layer,
    checked_points,
    circle,
    moment_in,
    not_understood,
    period_of,
    ring_of,
)

LISTS = ("features", "UASZoneList")
DEGREES = re.compile(r"CRS:?84|\b(4326|4258|4269|4979)\b")
WEEK = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
UNITS = {"M": 1.0, "FT": FOOT}
NO_RADIUS = "is a point without a radius, so its area is not known"
GEOID = 110.0  # metres by which the sea may lie above or below the ellipsoid
OTHER_HEIGHTS = re.compile(r"(?i)^(lower|upper|floor|ceiling)")
UNREAD = "heights that are not in the form of ED-318 or ED-269"
# What the two standards call the floor, its reference, the ceiling, its reference, and the unit.
LAYER_318 = ("lower", "lowerReference", "upper", "upperReference", "uom")
LAYER_269 = (
    "lowerLimit",
    "lowerVerticalReference",
    "upperLimit",
    "upperVerticalReference",
    "uomDimensions",
)


def read_json_zones(document: Any) -> Iterator[Listed]:
    items, expires = document, None
    if isinstance(document, Mapping):
        if document.get("crs") and not DEGREES.search(json.dumps(document["crs"], default=str)):
            raise InputError("its crs is not longitude and latitude; save it as WGS 84")
        lists = [_list(document[key], key) for key in LISTS if key in document]
        items = [item for listed in lists for item in listed] if lists else [document]
        with place("its metadata"):
            about = _object(document.get("metadata") or document, "it")
            expires = moment_in(about.get("validTo"), is_end=True)
    for number, item in enumerate(_list(items, "a file of zones"), 1):
        with place(f"zone {number}"):
            facts = _object(_object(item, "it").get("properties") or item, "properties")
        name = _name(facts)
        try:
            with place(f"zone {number}" + (f" ({name:.60})" if name else "")):
                zones = _zones(item, facts)
        except InputError as error:
            zones = [
                not_understood(error, list(_points_in(item)), UNKNOWN_EXTENT + _radius_in(item))
            ]
        for zone in zones:
            yield zone._replace(name=name or f"zone {number}", number=number, expires=expires)


def _zones(item: Mapping[str, Any], facts: Mapping[str, Any]) -> list[Listed]:
    periods = _periods(facts)
    restricts = facts.get("restriction", facts.get("type")) != "NO_RESTRICTION"
    return [zone._replace(periods=periods, restricts=restricts) for zone in _volumes(item, facts)]


def _radius_in(item: Any) -> float:
    """The largest that a zone names anywhere."""
    found = re.findall(r"'radius': '?(\d+\.?\d*(?:e\+?\d+)?)", str(item))
    return max(map(float, found), default=0.0)


def _points_in(value: Any, is_position: bool = False) -> Iterator[tuple[float, float]]:
    """Whatever in a zone reads as a position, as (latitude, longitude)."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _points_in(inner, key in ("coordinates", "center"))
    elif isinstance(value, list | tuple):
        is_pair = len(value) > 1 and all(type(number) in (int, float) for number in value[:2])
        if is_position and is_pair and abs(value[0]) <= 360 and abs(value[1]) <= 90:
            yield value[1], value[0]
        if not is_pair:
            for inner in value:
                yield from _points_in(inner, is_position)


def _object(value: Any, what: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be an object")
    return value


def _list(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{what} must be a list")
    return list(value)


def _name(facts: Mapping[str, Any]) -> str:
    keys = ("name", "Name", "NAME", "title", "identifier", "id")
    name = next((facts[key] for key in keys if facts.get(key)), "")
    name = name[0] if isinstance(name, list) else name  # ED-318 has one in each language.
    return str(name.get("text", "") if isinstance(name, Mapping) else name)


def _volumes(item: Mapping[str, Any], facts: Mapping[str, Any]) -> list[Listed]:
    geometry, volumes = item.get("geometry", item), []
    for part in geometry if isinstance(geometry, list | tuple) else [geometry]:
        if isinstance(part, Mapping) and "horizontalProjection" in part:
            volumes += _shapes(part["horizontalProjection"], _layer(part, LAYER_269), facts)
        else:
            layer = _layer_among(facts)
            own = _shapes(part, layer or (GROUND, UNLIMITED), facts)
            is_unread = not layer and any(OTHER_HEIGHTS.search(str(key)) for key in facts)
            volumes += [
                zone._replace(doubt=UNREAD if is_unread and zone.floor == GROUND else "")
                for zone in own
            ]
    if not volumes:
        raise InputError("has no outline")
    return volumes


def _layer_among(facts: Mapping[str, Any]) -> tuple[Height, Height] | None:
    """Map services flatten a zone, and put its heights among its properties."""
    nested = [facts.get(key) for key in ("layer", "geometry")]
    nested = [own[0] if isinstance(own, list) and len(own) == 1 else own for own in nested]
    for own in (own for own in (facts, *nested) if isinstance(own, Mapping)):
        values = {_plain(key): value for key, value in own.items()}
        for keys in (LAYER_318, LAYER_269):
            layer = {key: values.get(_plain(key)) for key in keys}
            if layer[keys[1]] or layer[keys[3]]:
                return _layer(layer, keys)
    return None


def _plain(key: Any) -> str:
    return str(key).replace("_", "").lower()


def _shapes(geometry: Any, layer: tuple[Height, Height], facts: Mapping[str, Any]) -> list[Listed]:
    kind = _object(geometry, "its geometry").get("type")
    layer = _layer(geometry["layer"], LAYER_318) if geometry.get("layer") else layer
    if kind == "GeometryCollection":
        parts = _list(geometry.get("geometries"), "geometries")
        return [zone for part in parts for zone in _shapes(part, layer, facts)]
    return [Listed("", rings, *layer) for rings in _polygons(geometry, facts)]


def _polygons(geometry: Mapping[str, Any], facts: Mapping[str, Any]) -> list[list[Floats]]:
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if kind == "Circle":  # Feet would make it smaller, so in doubt its radius is in metres.
        return [[circle(checked_points([geometry.get("center")])[0], geometry.get("radius"))]]
    if kind == "Point":
        radius = _object(geometry.get("extent") or facts, "extent").get("radius")
        if radius is None:
            raise InputError(NO_RADIUS)
        return [[circle(checked_points([coordinates])[0], radius)]]
    if kind == "LineString":
        points = checked_points(coordinates)
        if len(points) and (points[0] == points[-1]).all():
            return [[ring_of(points)]]
    if kind not in ("Polygon", "MultiPolygon"):
        raise InputError(f"is of the type {kind!r:.40}, and no polygon, closed line or circle")
    polygons = [coordinates] if kind == "Polygon" else _list(coordinates, "coordinates")
    listed = [_list(rings, "coordinates") or [[]] for rings in polygons]
    return [[ring_of(checked_points(ring)) for ring in rings] for rings in listed]


def _layer(layer: Any, keys: tuple[str, ...]) -> tuple[Height, Height]:
    lower, below, upper, above, unit = map(_object(layer, "layer").get, keys)
    if (unit := str(unit or "").upper()) and unit not in UNITS:
        raise InputError(f"its heights are in {unit!r:.40}, and not in m or ft")
    # Without a unit, the zone is as tall as it can be.
    floor = _height(lower, below, UNITS[unit or "FT"]) or GROUND
    ceiling = _height(upper, above, UNITS[unit or "M"]) or UNLIMITED
    check_layer(floor, ceiling, f"its lower limit {lower} is above its upper limit {upper}")
    return floor, ceiling


def _height(value: Any, reference: Any, unit: float) -> Height | None:
    if value in (None, ""):
        return None
    if isinstance(value, str) and re.fullmatch(r"-?\d{1,9}(\.\d\d?)?", value.strip()):
        value = float(value)
    if type(value) not in (int, float) or not -1e9 < value < math.inf:
        raise InputError(f"the height {value!r:.40} is no number")
    if reference not in ("AGL", "AMSL", "WGS84", None):
        raise InputError(f"heights above {reference!r:.40} are unknown; use AGL or AMSL")
    return Height(min(value, 1e9) * unit, reference == "AGL", GEOID * (reference == "WGS84"))


def _periods(facts: Mapping[str, Any]) -> tuple[Period, ...]:
    given = facts.get("limitedApplicability") or facts.get("applicability") or []
    periods = []
    for entry in _list([given] if isinstance(given, Mapping) else given, "its applicability"):
        if str(_object(entry, "a period").get("permanent")).upper() in ("YES", "TRUE"):
            return ()
        schedule = entry.get("schedule") or entry.get("dailyPeriod") or []
        schedule = _list([schedule] if isinstance(schedule, Mapping) else schedule, "a schedule")
        hours = tuple(_hours(_object(daily, "a schedule's entry")) for daily in schedule)
        periods.append(period_of(entry.get("startDateTime"), entry.get("endDateTime"), hours))
    return () if Period() in periods else tuple(periods)


def _hours(daily: Mapping[str, Any]) -> Hours:
    days = daily.get("day") or ["ANY"]
    days = [str(day).upper() for day in _list([days] if isinstance(days, str) else days, "day")]
    if unknown := [day for day in days if day not in (*WEEK, "ANY")]:
        raise InputError(f"the day {unknown[0]!r:.40} is none of {', '.join(WEEK)} and ANY")
    weekdays = frozenset(range(7) if "ANY" in days else map(WEEK.index, days))
    return Hours(weekdays, _time(daily.get("startTime")), _time(daily.get("endTime")))


def _time(text: Any) -> datetime.time | None:
    try:
        return datetime.time.fromisoformat(re.sub("^24:00", "00:00", text)) if text else None
    except (TypeError, ValueError):
        raise InputError(f"{text!r:.40} is no time of day such as 16:00:00Z") from None
