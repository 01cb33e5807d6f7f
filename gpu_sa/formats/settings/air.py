"""Giving an instance the air that its options name."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...geo.air.flights import Sky, sky_of
from ...geo.air.legs import Flyer
from ...host.errors import InputError
from ...host.evaluate import load
from ...host.model.air import AUTOPILOTS, CLIMB, DESCENT, MAX_WIND, RESERVE, Air, Wind
from ...host.model.arrays import frozen
from ...host.model.instance import Instance
from ...host.model.times import Times
from ..draft import Draft
from ..notes import option, some_of, warn
from ..options import READ_OPTIONS, Quantity, ReadOptions, flag_of
from ..tables import units
from .fields import speed_unit

COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
WIND = re.compile(
    r"(?i)(?:from )?(\d{1,3}(?:\.\d+)?|[NESW]{1,3})(?: ?(?:°|deg))?(?: ?[,/@] ?| at | )(.+)"
)
LIMITS = {"altitude": (1, 5000), "no_fly_margin": (1, 10_000), "elevation": (-450, 9000)}  # metres
FARTHEST = 100_000  # metres that a flight may stray from the stops
DETOURS, BESIDE = 10_000, 300  # metres of terrain beyond the stops, with zones and without
# These decide which zones count, so they cannot be given to an instance that has its zones.
WITH_ZONES = {"no_fly", "no_fly_margin", "altitude", "elevation", "wind"}


def apply(instance: Instance, draft: Draft, options: ReadOptions) -> Instance:
    return _with_air(_with_reserve(instance, draft, options.reserve), draft, options)


def _with_reserve(instance: Instance, draft: Draft, given: float | str | None) -> Instance:
    """The endurance is then what a flight may use."""
    drone, share = instance.drone, RESERVE if draft.is_real_day else 0.0
    if given is not None:
        text = str(given).replace(",", ".").strip()
        is_percent = re.fullmatch(r"\d\d?(\.\d+)? ?%", text)
        if not (is_percent or re.fullmatch(r"0(\.\d+)?", text)):
            raise InputError(f"--reserve: {given!r:.40} is no share of the battery, such as 20%")
        share = float(text.rstrip("%")) / (100 if is_percent else 1)
    if not share or math.isinf(instance.drone.endurance):
        return instance
    if instance.flyable.any():
        draft.assumed["reserve"] = f"{100 * share:g}% of the battery stays unused (see --reserve)"
    loaded = drone.loaded_endurance and drone.loaded_endurance * (1 - share)
    return instance.replace(endurance=drone.endurance * (1 - share), loaded_endurance=loaded)


def _with_air(instance: Instance, draft: Draft, options: ReadOptions) -> Instance:
    given = list(options.given(*(n for n, own in READ_OPTIONS.items() if own.group == "the air")))
    if not (given or draft.is_real_day or draft.grounded or draft.roofs or draft.spots is not None):
        return instance
    air = instance.map.air or Air(spots=draft.spots, roofs=draft.roofs)
    _check_options(draft, instance, air, given)
    air = replace(air, altitude=_metres(options, "altitude") or air.altitude)
    if given == ["altitude"] and not (draft.is_real_day or air.climb or draft.is_list):
        return instance.replace(air=air)
    if not (draft.is_list or air.climb or air.reach or air.wind or _flies_straight(instance, air)):
        raise InputError(
            f"{draft.origin}: gives its own flight times, so {flag_of(given[0])} cannot change them"
        )
    air = replace(air, grounded=air.grounded or _at_places_of(instance, draft.grounded))
    air = _with_rates(instance, draft, options, air)
    if options.autopilot is not None and options.autopilot != air.autopilot:
        instance, air = _for_autopilot(instance, draft, options, air)
    if options.wind is not None:
        with option("wind"):
            air = replace(air, wind=_wind(instance, options.wind, draft.assumed))
    if _is_too_windy(instance, air, options.max_wind):
        air = replace(air, grounded=tuple(range(instance.customers + 1)))
    if options.no_fly is not None:
        air = replace(air, reach=_reach(instance, air))
    if options.terrain is not None:
        air = _with_terrain(instance, draft, options.terrain, air)
    if options.no_fly is not None:
        from ..zones.applying import with_zones

        air = replace(air, margin=_metres(options, "no_fly_margin") or air.margin)
        air = with_zones(instance, draft, options.no_fly, _metres(options, "elevation"), air)
    return _with_times(instance, draft, air)


def _check_options(draft: Draft, instance: Instance, air: Air, given: list[str]) -> None:
    fixed = WITH_ZONES if air.is_hilly or not air.reach else {*WITH_ZONES, "terrain"}
    if (air.reach or air.wind) and (late := [name for name in given if name in fixed]):
        cause = "has its zones and wind already"
        raise InputError(f"{draft.origin}: {cause}; give {flag_of(late[0])} with the stops")
    if air.is_hilly and "terrain" not in given:
        raise InputError(
            f"{draft.origin}: was made with terrain, so {flag_of(given[0])} needs --terrain"
        )
    for name in ("no_fly", "terrain", "autopilot"):
        if name in given and not instance.travel.geographic:
            raise InputError(f"{draft.origin}: {flag_of(name)} needs latitudes and longitudes")


def _with_times(instance: Instance, draft: Draft, air: Air) -> Instance:
    speed, times = instance.travel.drone_speed, instance.flights
    if air.is_uniform and not isinstance(times.source, np.ndarray):  # It needs no table.
        uniform = Times(times.source, times.speed, air.up_and_down)
        return instance.replace(drone_times=uniform, drone_speed=speed, air=air)
    table = frozen((sky := sky_of(instance, air)).times())
    _say_what_is_grounded(instance, air, sky, draft.assumed)
    eligible = instance.stops.eligible & (np.isfinite(table).sum(axis=0) > 1)
    return instance.replace(drone_times=table, drone_speed=speed, eligible=eligible, air=air)


def _with_rates(instance: Instance, draft: Draft, options: ReadOptions, air: Air) -> Air:
    """Of climbing and descending. `inf` for both takes no time."""
    climb, descent = (_rate(options, name) for name in ("climb", "descent"))
    if not (climb or descent or draft.is_real_day or options.terrain is not None):
        return air
    if instance.day.time_unit != "s":
        raise InputError(f"{draft.origin}: --climb and --descent need an instance in seconds")
    if not (climb or air.climb) and instance.flyable.any():
        draft.assumed["climb"] = (
            f"a drone climbs to {air.altitude:g} m at {CLIMB:g} m/s, and descends at "
            f"{descent or DESCENT:g} m/s (see --altitude, --climb and --descent)"
        )
    climb, descent = climb or air.climb or CLIMB, descent or air.descent or DESCENT
    if math.isinf(climb) and math.isinf(descent) and options.terrain is None:
        return replace(air, climb=None, descent=None)
    if math.isinf(climb) or math.isinf(descent):
        raise InputError("--climb and --descent may be inf only together, and without --terrain")
    return replace(air, climb=climb, descent=descent)


def _rate(options: ReadOptions, name: str) -> float | None:
    if (value := getattr(options, name)) is None:
        return None
    with option(name):
        amount, unit = units.parse(value, "speed")
        if math.isinf(amount):
            return amount
        if not (amount and unit):
            raise InputError(f"{value} must be above zero and have its unit, as in 3m/s")
        return units.convert(value, "speed", "m/s")


def _for_autopilot(
    instance: Instance, draft: Draft, options: ReadOptions, air: Air
) -> tuple[Instance, Air]:
    """No flight is then planned that could get no mission."""
    name = str(options.autopilot)
    limit = AUTOPILOTS[name] if options.drone_speed is None else None
    if limit and (instance.travel.drone_speed or 0) > limit:
        draft.assumed["drone_speed"] = (
            f"drone speed {limit:g} m/s, the most that {name} flies by default"
        )
        times = instance.flights
        slower = Times(times.source, times.speed * limit / (instance.travel.drone_speed or limit))
        instance = instance.replace(drone_times=slower, drone_speed=limit)
    if name == "ardupilot" and instance.stops.pickups is not None:
        draft.assumed["pickups"] = "trucks do all pickups, as ardupilot does not land at a stop"
        only_delivers = ~load.picks_up(instance)
        instance = instance.replace(eligible=instance.stops.eligible & only_delivers)
    if air.roofs:
        named = some_of([instance.describe(node) for node in air.roofs])
        warn(
            f"No drone takes off or lands at {named}: an address may be a roof. The columns "
            "'landing latitude' and 'landing longitude' give a spot."
        )
    grounded = tuple(sorted({*air.grounded, *air.roofs}))
    return instance, replace(air, autopilot=name, top_speed=limit, grounded=grounded)


def _is_too_windy(instance: Instance, air: Air, given: Quantity | None) -> bool:
    unit = speed_unit(instance)
    with option("max_wind"):
        if given is not None and unit and 0 < units.parse(given, "speed")[0] < math.inf:
            _check_unit(given)
        most = given if given is not None else f"{MAX_WIND:g}m/s" if unit else "inf"
        limit = units.convert(most, "speed", unit)
    if air.wind is None or air.wind.speed <= limit * (1 + 1e-9):
        return False
    warn(f"The wind is above {most}, so no drone flies (see --max-wind).")
    return True


def _check_unit(speed: Quantity) -> None:
    if units.parse(speed, "speed")[1] is None:
        raise InputError(f"its speed {speed} needs a unit, as in km/h, m/s, mph or kn")


def _reach(instance: Instance, air: Air) -> float:
    """A flight starts and ends at a stop, so it gets no farther away than half its range."""
    fastest = (instance.travel.drone_speed or 0) + (air.wind.speed if air.wind else 0)
    return min(max(fastest * instance.drone.endurance / 2, 1000), FARTHEST)


def _with_terrain(instance: Instance, draft: Draft, paths: list[Any], air: Air) -> Air:
    from ..terrain import read_terrain

    spots = instance.travel.points if air.spots is None else air.spots
    terrain = read_terrain(paths, spots, min(air.reach, DETOURS) or BESIDE, air.altitude)
    unknown = np.flatnonzero(np.isnan(terrain.heights(terrain.cells(spots))[1])).tolist()
    if len(unknown) == len(spots):
        raise InputError("--terrain has no heights at any of the stops; is it of their area?")
    if unknown:
        named = some_of([instance.describe(node) for node in unknown])
        draft.assumed["voids"] = f"the terrain has a void, or is missing, at {named}"
    if np.isnan(terrain.ground).any():
        draft.assumed["terrain"] = "no drone flies where the terrain is not known"
    grounded = tuple(sorted({*air.grounded, *unknown}))
    return replace(air, terrain=terrain, is_hilly=True, grounded=grounded)


def _metres(options: ReadOptions, name: str) -> float | None:
    if (value := getattr(options, name)) is None:
        return None
    with option(name):
        text, (least, most) = str(value).strip(), LIMITS[name]
        sign = -1 if text.startswith("-") else 1
        metres = sign * units.convert(text.removeprefix("-"), "length", "m")
        if not least <= metres <= most:
            raise InputError(f"must be from {least:,} to {most:,} m")
    return metres


def _flies_straight(instance: Instance, air: Air) -> bool:
    points, speed = instance.travel.coordinates, instance.travel.drone_speed
    if points is None or not speed:
        return False
    free = np.setdiff1d(np.arange(len(points)), air.grounded)
    lengths = Flyer(speed, None, instance.travel.geographic).lengths(points[free[:1]], points[free])
    return np.allclose(instance.flights[free[:1], free] * speed, lengths, rtol=1e-6, atol=0.51)


def _at_places_of(instance: Instance, nodes: list[int]) -> tuple[int, ...]:
    """What holds for a stop holds for all parcels to its door."""
    points = list(map(tuple, instance.travel.points.tolist()))
    places = {points[node] for node in nodes}
    return tuple(node for node, point in enumerate(points) if point in places)


def _wind(instance: Instance, given: Any, assumed: dict[str, str]) -> Wind | None:
    text = " ".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    match, points = WIND.fullmatch(" ".join(text.split())), COMPASS.split()
    source = match[1].upper() if match else ""
    direction = 22.5 * points.index(source) if source in points else math.inf
    direction = float(source) if source[:1].isdigit() else direction
    if not match or direction > 360:
        example = 'such as "270 20km/h" or "NW 10kn"'
        raise InputError(f"{text!r:.60} is not where it blows from and how hard, {example}")
    if (unit := speed_unit(instance)) and units.parse(match[2], "speed")[0]:
        _check_unit(match[2])
    speed = units.convert(match[2], "speed", unit)
    if math.isinf(speed):
        raise InputError("its speed must be finite")
    assumed["wind"] = f"the same wind all day and everywhere, {match[2]} from {direction:g}°"
    return Wind(direction % 360, speed) if speed else None


def _say_what_is_grounded(instance: Instance, air: Air, sky: Sky, assumed: dict[str, str]) -> None:
    names = [instance.describe(node) for node in np.flatnonzero(sky.grounded).tolist()]
    if sky.flyer.is_too_slow:
        warn("The wind is at least as fast as the drone, so no drone flies.")
    elif sky.grounded.all() and air.zones and len(air.grounded) < len(names):
        warn(
            f"Every stop is in a zone ({some_of([z.name for z in air.zones])}), so no drone flies."
        )
    elif names:
        assumed["grounded"] = f"no drone takes off, delivers or lands at {some_of(names)}"
    starts = {vehicle.start for vehicle in instance.vehicle_types if vehicle.parked}
    if sky.grounded[list(starts)].any() and not sky.grounded.all():
        warn("No drone may take off at the depot, so the depot's drones stay on the ground.")
