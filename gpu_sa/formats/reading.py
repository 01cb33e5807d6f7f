"""Reading any instance: its format is recognised, the options are applied, and it is checked."""

import datetime
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..host.errors import InputError
from ..host.model.instance import Instance
from ..host.model.rules import Rules
from ..host.model.vehicles import Truck
from ..host.replan.colocated import shared_places
from ..system.files import PathLike
from .draft import Draft
from .notes import collecting, option, warn
from .papers.point_lines import place_of
from .papers.rounding import rounded
from .papers.words import Line
from .plausibility import check_endurance, check_plausible
from .recognition import Given, read_draft
from .roads import applying
from .settings.air import Wished, speed_unit, with_air, with_reserve
from .settings.costs import cost_rate
from .settings.depot_drones import with_depot_drones
from .settings.parcels import parcels
from .settings.service import Timing, has_windows, is_real_day, with_timing
from .settings.start import lacks_start, read_start, with_assumed_start, with_start
from .stops.hints import Hints, Said, claims
from .stops.hours import doubt_date, is_day_first
from .tables import units
from .tables.moments import Moment, day_order
from .tables.units import Quantity
from .trucks.reader import read_fleet

CLOCKED = (str, datetime.time, datetime.date)  # what a start time may be besides a number


def read(
    source: Any,
    *,
    rules: str | Rules | None = None,
    endurance: Quantity | None = None,
    launch_time: Quantity | None = None,
    recovery_time: Quantity | None = None,
    no_drone: bool = False,
    truck_times: Any = None,
    truck_times_unit: str | None = None,
    truck_speed: Quantity | None = None,
    drone_speed: Quantity | None = None,
    max_payload: Quantity | None = None,
    distance_unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    ignore_columns: str | Sequence[str] = (),
    depot: str | None = None,
    trucks: int | None = None,
    drones: int | None = None,
    capacity: Quantity | None = None,
    shift: Quantity | None = None,
    objective: str | None = None,
    truck_cost: Quantity | None = None,
    drone_cost: Quantity | None = None,
    start_time: Quantity | datetime.time | datetime.datetime | None = None,
    loaded_endurance: Quantity | None = None,
    vehicle: PathLike | None = None,
    column: Said = (),
    time_zone: str | None = None,
    rounding: str | None = None,
    fleet: Any = None,
    late_start: bool | None = None,
    leave_out: bool = False,
    separate_parcels: bool = False,
    ties: str | None = None,
    roads: PathLike | None = None,
    roads_timeout: Quantity | None = None,
    traffic: float | str | None = None,
    tiles: str | None = None,
    depot_drones: int | None = None,
    no_fly: Any = None,
    no_fly_margin: Quantity | None = None,
    altitude: Quantity | None = None,
    elevation: Quantity | None = None,
    wind: Any = None,
    service_time: Quantity | None = None,
    drone_service_time: Quantity | None = None,
    margin: Quantity | None = None,
    truck_height: Quantity | None = None,
    truck_weight: Quantity | None = None,
    date_order: str | None = None,
    confirm: str | Sequence[str] = (),
    max_wind: Quantity | None = None,
    climb: Quantity | None = None,
    descent: Quantity | None = None,
    reserve: float | str | None = None,
    terrain: PathLike | Sequence[PathLike] | None = None,
    autopilot: str | None = None,
    **switches: bool | str,
) -> Instance:
    """Read an instance from a file, a benchmark folder, or a data frame of stops.

    Each format brings its customary rules and times, which the options override. A quantity is a
    number in the instance's own unit, or text such as "24min". `truck_times` is a file, an array,
    a data frame or a routing service's reply; `roads` is a map extract, or the address of OSRM or
    Valhalla. `column` says what a stop list's columns are, as in {"load": "Pallets"}.
    `fleet` is a table of trucks, or a list of `Truck`. `no_fly` is one or more files of zones, or
    parsed GeoJSON, and `terrain` one or more files of heights. The `switches` are those of `Rules`.

    What could make the plan wrong is heeded or refused. One InputError names all causes.
    """
    for name in switches.keys() - vars(Rules()).keys():
        raise TypeError(f"read() got an unexpected keyword argument {name!r}")
    ignored = ignore_columns.split(",") if isinstance(ignore_columns, str) else ignore_columns
    origin = _origin(source)
    if len(_given(roads=roads, truck_times=truck_times, truck_speed=truck_speed)) > 1:
        kinds = "--roads, --truck-times or --truck-speed"
        raise InputError(f"give road times or a truck speed, not both: only one of {kinds}")
    if truck_times is None and truck_times_unit is not None:
        raise InputError("--truck-times-unit needs --truck-times")
    streets = applying.open_roads(roads, roads_timeout, truck_height, truck_weight)
    day_first = None if date_order is None else is_day_first(date_order)
    with collecting(confirm) as notes:
        tiles = None if tiles is None else applying.checked_tiles(str(tiles))
        hints = Hints(distance_unit, sheet, ignored, depot, claims(column), time_zone, date_order)
        is_made = isinstance(fleet, list | tuple) and all(isinstance(t, Truck) for t in fleet)
        table = None if fleet is None or is_made else read_fleet(fleet, encoding, hints)
        book = streets.address_book if streets else None
        given = Given(hints, encoding, vehicle, _clock_start(start_time, day_first), table, book)
        draft, table = read_draft(source, given)
        if table:
            table.check_depots(partial(_node_named, origin, draft))
        is_dated = (given.start and given.start.date) or no_fly is not None or time_zone
        _check_date(origin, draft, bool(is_dated))
        for text in draft.instance.notes.warnings:
            warn(text)
        with option("rounding"):
            draft = replace(draft, instance=rounded(draft, rounding))
        chosen = draft.defaults | _given(trucks=trucks, capacity=capacity, max_payload=max_payload)
        plain = {"rules": rules, "drones": drones, "objective": objective, "late_start": late_start}
        changes: dict[str, Any] = _given(**plain, ties=ties, **switches)
        is_real = is_real_day(draft, rules)
        if is_real and objective is None and has_windows(draft.instance):
            changes["objective"] = "duration"  # The last window would decide the makespan alone.
            draft.assumed["goal"] = "the trucks' time out is made least in sum (see --objective)"
        if "trucks" in chosen and not table and trucks != 0:
            changes["trucks"] = float(chosen["trucks"]) if trucks is None else trucks
        times = _given(endurance=endurance, launch_time=launch_time, recovery_time=recovery_time)
        changes |= _times(draft, times | _given(shift=shift, loaded_endurance=loaded_endurance))
        changes |= _speeds(draft, _given(truck_speed=truck_speed, drone_speed=drone_speed))
        limit = chosen.get("capacity", table and table.capacity())
        changes |= parcels(origin, draft, limit, chosen.get("max_payload"))
        if limit and "capacity" not in chosen:  # It only showed which loads the trucks count.
            changes["capacity"] = draft.instance.vehicles.capacity
        changes |= _given(leave_out=leave_out or None, fleet=fleet if is_made else None)
        changes |= {"eligible": []} if no_drone else {}
        if truck_times is not None:
            changes |= applying.from_file(draft, truck_times, truck_times_unit, encoding)
        elif streets:
            changes |= applying.from_map(origin, draft, streets)
        if tiles and not draft.instance.travel.geographic:
            raise InputError(f"{origin}: --tiles needs latitudes and longitudes")
        instance = draft.instance.replace(**changes, tiles=tiles)
        if traffic is not None:
            instance = applying.in_traffic(instance, traffic, draft.assumed)
        if table:
            listed = table.trucks(instance, partial(_node_named, origin, draft), trucks)
            instance = instance.replace(fleet=listed)
        if depot_drones is not None or trucks == 0 or "depot_drones" in chosen:
            count = int(chosen.get("depot_drones", 0)) if depot_drones is None else depot_drones
            instance = with_depot_drones(instance, count, keeps_trucks=trucks != 0)
        instance = _with_wishes(instance, draft, separate_parcels)
        timing = Timing(service_time, drone_service_time, margin)
        instance = with_timing(instance, draft, timing, is_real)
        instance = _started(instance, draft, start_time, day_first)
        instance = with_reserve(instance, draft, reserve, is_real)
        flying = wind, max_wind, climb, descent, terrain, autopilot
        wished = Wished(no_fly, no_fly_margin, altitude, elevation, *flying)
        instance = with_air(origin, instance, draft, wished, is_real, drone_speed is not None)
        applying.check_vehicles(origin, draft, instance)
        assumed = (text for key, text in draft.assumed.items() if key not in changes)
        instance = _with_costs(
            instance, draft, _given(truck_cost=truck_cost, drone_cost=drone_cost)
        )
        check_plausible(
            origin, instance, draft.rows if draft.is_list else None, truck_times is not None
        )
        if endurance is not None or draft.is_list:  # A benchmark means its own.
            check_endurance(instance, endurance)
    return instance.replace(
        warnings=notes.warnings,
        assumptions=[*instance.notes.assumptions, *assumed, *notes.assumptions],
        omitted=[*instance.notes.omitted, *notes.omitted],
    )


def _check_date(origin: str, draft: Draft, matters: bool) -> None:
    """A list's only date is no more than a label, unless another date or a zone depends on it."""
    if written := draft.guessed_date:
        if matters:
            doubt_date(origin, written, day_order([written])[0])
        draft.assumed["date"] = f"{written} is {draft.instance.day.date} (see --date-order)"


def _origin(source: Any) -> str:
    if isinstance(source, Line):
        return place_of(source)
    if not isinstance(source, str | os.PathLike):
        return "the data frame"
    return "standard input" if source == "-" else str(source)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _times(draft: Draft, times: dict[str, Quantity]) -> dict[str, float]:
    changes, unit = {}, draft.instance.day.time_unit
    for name, value in times.items():
        with option(name):  # A shift of 8:00 is hours, but an endurance of 2:30 may be minutes.
            spelt = units.with_clock_unit(value, "h" if name == "shift" else None)
            changes[name] = units.convert(spelt, "time", unit)
            if name == "shift" and unit and units.parse(spelt, "time")[1] is None:
                draft.assumed["shift_unit"] = f"the shift {value} is in {unit}"
    return changes


def _node_named(origin: str, draft: Draft, name: str) -> int:
    for cells in draft.labels or [list(draft.instance.stops.names or ())]:
        nodes = [node for node, cell in enumerate(cells) if cell.casefold() == name.casefold()]
        if len(nodes) > 1:
            raise InputError(f"{origin} has {len(nodes)} rows called {name!r:.60}")
        if nodes:
            return nodes[0]
    raise InputError(f"{origin} has no row called {name!r:.60}")


def _with_wishes(instance: Instance, draft: Draft, separate: bool) -> Instance:
    fields = draft.wishes(instance, draft.assumed) if draft.wishes else {}
    if separate or (draft.is_list and shared_places(instance)):
        fields["one_visit"] = not separate
    if fields.get("one_visit"):
        draft.assumed["doors"] = "parcels for one door share a visit (see --separate-parcels)"
    return instance.replace(**fields) if fields else instance


def _clock_start(given: Any, day_first: bool | None) -> Moment | None:
    """The start as a time of day, if it reads as one. An instance without a unit takes a number."""
    if not isinstance(given, CLOCKED):
        return None
    try:
        return read_start(str(given), day_first)
    except InputError:
        return None


def _started(instance: Instance, draft: Draft, given: Any, day_first: bool | None) -> Instance:
    if given is None:
        if draft.is_list and lacks_start(instance, draft.needs_start):
            instance, draft.assumed["start_time"] = with_assumed_start(instance)
        return instance
    with option("start_time"):
        if isinstance(given, CLOCKED) and instance.day.time_unit:
            return with_start(instance, read_start(str(given), day_first))
        return instance.replace(start_time=units.convert(given, "time", None))


def _speeds(draft: Draft, speeds: dict[str, Quantity]) -> dict[str, float]:
    changes = {}
    for name, value in speeds.items():
        with option(name):
            changes[name] = speed_in(draft.instance, name, value)
        if (unit := speed_unit(draft.instance)) and units.parse(value, "speed")[1] is None:
            if draft.is_list:
                with option(name):
                    raise InputError(f"{value} needs its unit, as in {value}km/h, mph or m/s")
            draft.assumed[f"{name}_unit"] = f"the {name.replace('_', ' ')} {value} is in {unit}"
    return changes


def _with_costs(instance: Instance, draft: Draft, costs: dict[str, Quantity]) -> Instance:
    for name in costs if instance.goal.objective != "cost" else ():
        warn(f"--{name.replace('_', '-')} has no effect without --objective cost.")
    for name, value in (draft.defaults | costs).items():
        if name.endswith("_cost"):
            with option(name):
                rate = cost_rate(instance, name.removesuffix("_cost"), value)
                by_road = {"distance_cost": rate.by_distance} if name == "truck_cost" else {}
                instance = instance.replace(**{name: rate.by_time}, **by_road)
    return instance


def speed_in(instance: Instance, name: str, value: Quantity) -> float:
    """A new `truck_speed` or `drone_speed`, in the instance's units."""
    if getattr(instance, name) is None:
        raise InputError("this instance gives that vehicle's times, not its distances and speed")
    return units.convert(value, "speed", speed_unit(instance))
