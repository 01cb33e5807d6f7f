"""Which zones count: those near the stops that reach the flights' altitude on the planned day."""

import datetime
import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...host.errors import InputError
from ...host.model.air import Zone
from ...host.model.geometry import Floats
from .heights import Band
from .listing import Hours, Listed, Period, PlannedDay

ANY_ZONE = 14 * 3600  # seconds by which a time without its zone may be off
DAY = 86_400
COUNTS, LOW = "counted", "below the flights (only the stops inside are barred)"
FAR, HIGH = "elsewhere", "above the flights"
OFF, FREE = "not in force that day", "without restrictions"
UNDATED = "in force only at times, and the day has no date (see --start-time)"
NEARLY = "perhaps in force at one end of the day"


class Flying(NamedTuple):
    box: Any  # the area, in degrees
    band: Band
    day: PlannedDay | None


class Count(NamedTuple):
    zones: list[Zone]
    verdicts: Counter[str]
    doubts: dict[str, list[str]]  # the names of those that count, for each cause
    undecided: list[str]  # the names of those that may or may not, by the height of the ground


def count(listed: list[list[Listed]], flying: Flying) -> Count:
    """Each zone is a list of its parts, and gets the gravest verdict of those."""
    found = Count([], Counter(), {}, [])
    for parts in listed:
        verdicts = {_judge(part, flying, found) for part in parts}
        found.verdicts[next(v for v in (COUNTS, LOW, OFF, HIGH, FREE, FAR) if v in verdicts)] += 1
    return found


def may_touch(zone: Listed, box: Any) -> bool:
    return not zone.rings or bool(_within(zone.rings, box))


def _judge(zone: Listed, flying: Flying, found: Count) -> str:
    if zone.fault and may_touch(zone, flying.box):
        raise InputError(zone.fault)
    if not (polygons := _within(zone.rings, flying.box)):
        return FAR
    if not zone.restricts:
        return FREE
    band, doubts = flying.band, [zone.doubt] if zone.doubt else []
    if zone.periods and flying.day is None:
        doubts.append(UNDATED)
    elif zone.periods and flying.day:
        if not any(_applies(period, flying.day, flying.day.doubt) for period in zone.periods):
            return OFF
        if not any(_applies(period, flying.day, 0) for period in zone.periods):
            doubts.append(NEARLY)
    if band.is_undecided(zone.floor):
        found.undecided.append(zone.name)
    if not (parts := [part for whole in polygons for part in band.reached(zone.floor, whole)]):
        return HIGH
    for cause in doubts:
        found.doubts.setdefault(cause, []).append(zone.name)
    are_low = [band.passes_above(zone.ceiling, part) for part in parts]
    for part, is_low in zip(parts, are_low, strict=True):
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(part)]
        found.zones.append(Zone(zone.name, rings, is_low))
    return LOW if all(are_low) else COUNTS


def _within(rings: list[Floats], box: Any) -> list[Any]:
    """The polygons that a zone has in a box, whose longitudes may run past 180 degrees too."""
    (south, west, north, east), polygons = box.bounds, []
    low, high = rings[0].min(axis=0), rings[0].max(axis=0)
    turns = range(math.ceil((west - high[1]) / 360), math.floor((east - low[1]) / 360) + 1)
    if low[0] <= north and high[0] >= south:
        for turn in turns:
            shape = _filled(rings[0])
            for hole in rings[1:]:
                beside = hole - np.array(
                    [0, 360 * round((hole[0, 1] - (low[1] + high[1]) / 2) / 360)]
                )
                if (gap := shapely.Polygon(beside)).is_valid and not gap.covers(shape):
                    shape = shape.difference(gap)
            shape = shapely.transform(shape, lambda points, by=(0, 360 * turn): points + by)
            polygons += [part for part in shapely.get_parts(shape.intersection(box)) if part.area]
    return polygons


def _filled(ring: Floats) -> Any:
    """All that an outline encloses, however it crosses itself. One with no area is a thin wall."""
    if (polygon := shapely.Polygon(ring)).is_valid:
        return polygon
    lines = shapely.node(shapely.LineString(ring))
    faces = shapely.get_parts(shapely.polygonize([lines]))
    return shapely.union_all([*faces, lines.buffer(1e-7, quad_segs=1)])


def _applies(period: Period, day: PlannedDay, doubt: float) -> bool:
    start = max(day.start - doubt, seconds_of(period.start, -1))
    end = min(day.end + doubt, seconds_of(period.end, 1))
    if start > end or not period.hours:
        return start <= end
    first = datetime.datetime.fromtimestamp(start, datetime.UTC).date()
    dates = (
        first + datetime.timedelta(days) for days in range(-2, min(int(end - start) // DAY, 8) + 3)
    )
    spans = (
        _span(date, own) for date in dates for own in period.hours if date.weekday() in own.weekdays
    )
    return any(opens <= end and closes >= start for opens, closes in spans)


def _span(date: datetime.date, hours: Hours) -> tuple[float, float]:
    if hours.start is None or hours.end is None:  # It may be any of that day and its night.
        midnight = datetime.datetime.combine(date, datetime.time())
        return seconds_of(midnight, -1), seconds_of(midnight, 1) + 1.5 * DAY
    start, end = (datetime.datetime.combine(date, time) for time in (hours.start, hours.end))
    overnight = end.replace(tzinfo=None) <= start.replace(tzinfo=None)
    return seconds_of(start, -1), seconds_of(end, 1) + DAY * overnight


def seconds_of(moment: datetime.datetime | None, side: int) -> float:
    """Since 1970: the earliest that it may be for a side of -1, and the latest for 1."""
    if moment is None:
        return side * math.inf
    if moment.tzinfo is None:
        return moment.replace(tzinfo=datetime.UTC).timestamp() + side * ANY_ZONE
    return moment.timestamp()
