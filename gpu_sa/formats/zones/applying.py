"""Giving an instance's air the zones of some files."""

import calendar
import math
import os
import time
from dataclasses import replace
from typing import Any

import numpy as np

from ...geo.air.plane import Plane
from ...host.errors import place
from ...host.model.air import Air
from ...host.model.instance import Instance
from ..draft import Draft
from ..notes import confirming, doubt, option, some_of, warn
from . import counting
from .heights import Band
from .listing import Listed, PlannedDay
from .reader import read_zones

LONGEST_DAY = 14 * 3600  # seconds from the start that belong to the day, even past midnight
SOLAR_DOUBT = 3.5 * 3600  # seconds by which a country's clocks may differ from its sun


def with_zones(
    instance: Instance, draft: Draft, sources: list[Any], elevation: float | None, air: Air
) -> Air:
    """`elevation` is that of the highest ground, where there is no terrain."""
    with option("no_fly"):
        plane = Plane(instance.travel.points, air.reach)
        box = plane.box(air.margin)
    day, until = _planned_day(instance, plane.meridian)
    flying = counting.Flying(box, Band(air.altitude, air.margin, elevation, air.terrain), day)
    listed = []
    for origin, zones in map(read_zones, sources):
        with place(origin):
            listed.append(found := counting.count(zones, flying))
        _check_file(origin, zones, found, flying)
        said = [f"{n:,} {verdict}" for verdict, n in found.verdicts.most_common()]
        name = os.path.basename(origin)
        draft.assumed[f"zones {origin}"] = f"zones in {name}: {', '.join(said) or 'none'}"
        for cause, names in found.doubts.items():
            draft.assumed[f"{cause} {origin}"] = f"counted in doubt, {some_of(names)}: {cause}"
    draft.assumed["margin"] = f"flights at {air.altitude:g} m keep {air.margin:g} m from the zones"
    is_timed = any(found.verdicts[counting.OFF] for found in listed)
    zones_in_use = tuple(zone for found in listed for zone in found.zones)
    return replace(air, zones=zones_in_use, until=until if is_timed else None)


def _check_file(
    origin: str, zones: list[list[Listed]], found: counting.Count, flying: counting.Flying
) -> None:
    if found.undecided:
        cause = "may or may not reach down to the flights, as its floor is above the sea"
        remedy = "give --terrain FILE, or the highest ground on the way as in --elevation 700m"
        doubt(f"{origin}: {some_of(found.undecided)} {cause}; {remedy}")
    expires = zones[0][0].expires if zones else None
    planned = flying.day.start + flying.day.doubt if flying.day else time.time()
    if expires and counting.seconds_of(expires, 1) < planned:
        cause = f"expired on {expires:%Y-%m-%d}, so it may lack zones; get a new one"
        doubt(f"{origin}: {cause}", confirming("old-zones"))
    if found.verdicts[counting.FAR] < len(zones):
        return
    if any(counting.may_touch(part.swapped(), flying.box) for parts in zones for part in parts):
        cause = "its zones are near the stops only with latitude and longitude swapped"
        doubt(f"{origin}: {cause}; the longitude has to come first", confirming("places"))
    else:
        warn(f"{origin}: none of its zones is near the stops.")


def _planned_day(instance: Instance, meridian: float) -> tuple[PlannedDay | None, float | None]:
    """If it has a date. And its end, counted from the start."""
    if instance.day.date is None:
        return None, None
    unit = instance.day.seconds
    start, (opens, closes) = (instance.day_start or 0) * unit, instance.windows
    marks = np.append(
        np.append(opens, closes), [vehicle.closes for vehicle in instance.vehicle_types]
    )
    latest = marks.max(where=marks * unit < 366 * 86_400, initial=0) * unit
    # The time at the doors may outlast that; the way between them is in LONGEST_DAY.
    serving = instance.stops.truck_service.sum() * unit / instance.vehicles.trucks
    last = start + max(latest, LONGEST_DAY, serving + LONGEST_DAY / 2)
    first, last = start // 86_400 * 86_400, math.ceil(last / 86_400) * 86_400
    midnight: float = calendar.timegm(instance.day.date.timetuple())
    midnight -= meridian * 240 if instance.day.utc_offset is None else instance.day.utc_offset
    doubt = SOLAR_DOUBT if instance.day.utc_offset is None else 0
    # The date line does not follow the meridian.
    if instance.day.utc_offset is None and abs(meridian) > 150:
        doubt += 86_400
    return PlannedDay(midnight + first, midnight + last, doubt), (last - start) / unit
