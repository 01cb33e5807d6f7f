"""A planner's list of stops."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...host.errors import InputError
from ...host.geometry import Floats
from ...host.instance import Instance
from ...host.memory import MAX_CUSTOMERS, check_size
from ..draft import Draft
from ..generator import DRONE_SPEED, ENDURANCE, LAUNCH_TIME, RECOVERY_TIME, TRUCK_SPEED
from ..tables import units
from ..tables.cells import Column, angles, flags, quantities
from ..tables.table import Row, Table
from .columns import TITLE_ROWS, candidates, find_columns, find_header, without_ignored
from .hours import read_windows
from .rows import COORDINATES, LABELS, depot_first, stop_rows

MOST_ROWS = MAX_CUSTOMERS + TITLE_ROWS + 2
USUAL_START = 8 * 3600.0
FORMATS = (
    "lists of stops with latitude and longitude (or x and y) as CSV, xlsx, xls, ods, JSON, "
    "GeoJSON, KML or GPX; its own JSON; and the files of TSPLIB, VRPLIB, Solomon, Ponza, Agatz, "
    "Ha, Sacramento, Murray and Chu, and Murray and Raj"
)
PONZA_DEFAULTS = {
    "truck_speed": "truck speed 28 mph, in straight lines",
    "drone_speed": "drone speed 40 mph",
    "launch_time": f"launch time {LAUNCH_TIME:g} s",
    "recovery_time": f"recovery time {RECOVERY_TIME:g} s",
    "endurance": f"endurance {ENDURANCE / 60:g} min",
    "rules": "the default rules",
}


class Hints(NamedTuple):
    """What the user says about a stop list."""

    distance_unit: str | None = None
    sheet: str | None = None
    ignore_columns: Sequence[str] = ()
    depot: str | None = None


def read_stops(tables: list[Table], name: str, hints: Hints) -> Draft:
    """The instance in the one table that lists stops."""
    table, titles = _find_header(tables)
    rows = [row for row in table.whole().rows if row.number > titles.number]
    table.check_width(titles, rows)
    header, assumed = without_ignored(table, titles, hints.ignore_columns), dict(PONZA_DEFAULTS)
    if not (rows and (rows := stop_rows(table, find_columns(table, header, rows), rows))):
        raise table.error("no stop follows the header; at least the depot is needed", header)
    check_size(len(rows) - 1)
    rows = depot_first(table, find_columns(table, header, rows), rows, hints.depot)
    columns = find_columns(table, header, rows)
    others = _other_columns(titles, rows, columns, assumed)

    points, unit = _points(table, columns, rows, hints.distance_unit, assumed)
    speed = 1.0 if unit == "deg" else units.factor("m", unit, "length")
    # The depot has no parcel, whatever filler stands in its row.
    parcels = {role: c._replace(cells=["", *c.cells[1:]]) for role, c in columns.items()}
    instance = Instance.from_coordinates(
        points,
        geographic=unit == "deg",
        truck_speed=TRUCK_SPEED * speed,
        drone_speed=DRONE_SPEED * speed,
        launch_time=LAUNCH_TIME,
        recovery_time=RECOVERY_TIME,
        endurance=ENDURANCE,
        time_unit="s",
        eligible=_eligible(table, parcels, rows),
        name=name,
        names=_names(columns),
        **_service_times(table, parcels, rows, assumed),
        **_windows(table, columns, rows, assumed),
    ).replace(distance_unit="m" if unit == "deg" else unit, columns=others)
    if column := parcels.get("load"):
        try:
            loads, load_unit = quantities(table, column, rows, "weight")
            instance = instance.replace(loads=np.nan_to_num(loads), load_unit=load_unit)
        except InputError as error:  # It matters only with a capacity.
            assumed["load"] = f"not used: the column {column.title!r} ({error})"
    weights, weight_unit = None, None
    if "weight" in parcels:
        weights, weight_unit = quantities(table, parcels["weight"], rows, "weight")
        assumed["max_payload"] = "the drone carries any weight (see --max-payload)"
    identifiers = columns["identifier"].cells if "identifier" in columns else None
    numbers, labels = [row.number for row in rows], list(others.values())[:8]
    numbered = table.index and [table.index[number - 1] for number in numbers]
    return Draft(
        instance, assumed, weights, weight_unit, numbers, identifiers, labels, numbered, True
    )


def _find_header(tables: list[Table]) -> tuple[Table, Row]:
    found = [(table, header) for table in tables if (header := find_header(table))]
    if len(found) > 1:
        sheets = " and ".join(repr(table.sheet) for table, _ in found)
        raise InputError(f"the sheets {sheets} all list stops; choose one with --sheet")
    if found:
        return found[0]
    filled = next((table for table in tables if table.rows), None)
    if filled is None:
        raise InputError("is empty")
    likeliest = max(filled.rows[:TITLE_ROWS], key=lambda row: len(candidates(row, [])))
    if len(candidates(likeliest, [])) > 1 or filled.delimiter is None:
        cause = "found no header with the columns latitude and longitude, or x and y"
        raise filled.error(cause, likeliest)
    raise filled.error(f"is in an unknown format. gpu-sa reads {FORMATS}")


def _other_columns(
    header: Row, rows: list[Row], columns: dict[str, Column], assumed: dict[str, str]
) -> dict[str, list[str]]:
    """The cells that a schedule carries along. Those that the plan does not rest on are named."""
    shown = [columns[role].place for role in COORDINATES if role in columns]
    shown += [columns["name"].place] if "name" in columns else []
    naming = _name_column(columns)
    used = {c.place for role, c in columns.items() if role not in LABELS or c is naming}
    others, unused = {}, []
    for at in range(max(len(row.cells) for row in [header, *rows])):
        cells, title = [row.cell(at) for row in rows], header.cell(at)
        if at not in shown and (title or any(cells)):
            title = title or f"column {at + 1}"
            others[f"{title} ({at + 1})" if title in others else title] = cells
            unused += [] if at in used else [title]
    if unused:
        assumed["columns"] = f"not used: the columns {', '.join(map(repr, unused))}"
    return others


def _name_column(columns: dict[str, Column]) -> Column | None:
    return next((columns[role] for role in LABELS if role in columns), None)


def _names(columns: dict[str, Column]) -> list[str] | None:
    column = _name_column(columns)
    return None if column is None else [cell or str(at) for at, cell in enumerate(column.cells)]


def _points(
    table: Table,
    columns: dict[str, Column],
    rows: list[Row],
    given_unit: str | None,
    assumed: dict[str, str],
) -> tuple[Floats, str]:
    """The coordinates and their unit, which is `deg` for latitude and longitude."""
    if "latitude" in columns and "longitude" in columns:
        if given_unit and units.symbol(given_unit, "length") != "deg":
            raise InputError("has latitudes and longitudes, so --distance-unit does not apply")
        north, east, unit = columns["latitude"], columns["longitude"], "deg"
    else:
        north, east = columns["y"], columns["x"]
        if north.unit and east.unit and north.unit != east.unit:
            raise InputError(f"the columns {east.title!r} and {north.title!r} differ in unit")
        unit = units.symbol(given_unit or east.unit or north.unit or "", "length")
    if unit == "deg":
        pair = angles(table, north, rows, "latitude"), angles(table, east, rows, "longitude")
        return np.column_stack(pair), unit
    points = np.column_stack([table.numbers(c.cells, rows, c.title) for c in (east, north)])
    if not unit:
        if _look_like_degrees(points):
            raise InputError(
                "x and y look like longitude and latitude; give --distance-unit deg if they are, "
                "or else their unit of length"
            )
        assumed["distance_unit"] = "x and y are in metres (see --distance-unit)"
    return points, unit or "m"


def _look_like_degrees(points: Floats) -> bool:
    """Metres would start near zero or run into the thousands, and have few decimals."""
    spread, size = np.ptp(points, axis=0).max(), np.abs(points).max(axis=0)
    fine = (np.round(points, 2) != points).mean() > 0.5
    western = (points[:, 0] < -50).all() and (points[:, 1] > 0).all()
    offset = 3 * spread < size.max() and (spread < 2 or (points % 1 != 0).any())
    return bool(
        spread > 0 and size.max() <= 180 and size.min() <= 90 and (offset or (fine and western))
    )


def _eligible(table: Table, columns: dict[str, Column], rows: list[Row]) -> list[bool]:
    eligible = [True] * len(rows)
    for role, wanted in (("eligible", True), ("ineligible", False)):
        if role not in columns:
            continue
        marks = flags(table, columns[role], rows)
        # Where only yes, or only no, is ever written, an empty cell is the other one.
        written = {mark for mark in marks if mark is not None}
        for at, mark in enumerate(marks[1:], 1):
            if mark is None and len(written) == 2:
                raise table.error(f"{columns[role].title} is empty; write yes or no", rows[at])
            meant = (True not in written if written else wanted) if mark is None else mark
            eligible[at] &= meant == wanted
    return eligible


def _windows(
    table: Table, columns: dict[str, Column], rows: list[Row], assumed: dict[str, str]
) -> dict[str, Any]:
    opens, closes = read_windows(table, columns, rows)
    if np.isnan([opens, closes]).all():
        return {}
    windows = {"opens": np.nan_to_num(opens), "closes": np.where(np.isnan(closes), np.inf, closes)}
    if not np.isnan(opens[0]):
        return windows
    start = USUAL_START if np.isnan(opens).all() else float(np.nanmin(opens))
    start = min(start, windows["closes"][0])
    clock = f"{start // 3600:02.0f}:{start // 60 % 60:02.0f}"
    assumed["start_time"] = (
        f"the trucks leave at {clock}, as the depot has no hours (see --start-time)"
    )
    return windows | {"start_time": start}


def _service_times(
    table: Table, columns: dict[str, Column], rows: list[Row], assumed: dict[str, str]
) -> dict[str, Floats]:
    times = {}
    for role in ("service", "truck_service", "drone_service"):
        if column := columns.get(role):
            values, unit = quantities(table, column, rows, "time")
            if unit is None:
                assumed[f"{role}_unit"] = f"the column {column.title!r} is in seconds"
            times[role] = np.nan_to_num(values) * units.factor(unit or "s", "s", "time")
    if "service" in times:
        vehicle = "drone" if "truck_service" in times else "truck"
        if f"{vehicle}_service" in times:
            raise InputError(
                f"the column {columns['service'].title!r} is one service time too many"
            )
        assumed["service"] = f"the column {columns['service'].title!r} is the {vehicle}'s alone"
        times[f"{vehicle}_service"] = times.pop("service")
    return times
