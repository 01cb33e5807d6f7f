"""A planner's list of stops."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..generator import DRONE_SPEED, ENDURANCE, LAUNCH_TIME, RECOVERY_TIME, TRUCK_SPEED
from ..host.errors import InputError
from ..host.geometry import Floats
from ..host.instance import Instance
from ..host.memory import MAX_CUSTOMERS, check_size
from ..monitor import log
from . import units
from .columns import Column, angles, find_columns, flags, quantities, roles, without_ignored
from .draft import Draft
from .hours import read_windows
from .tables import Row, Table

TITLE_ROWS = 50  # at most, above the header
MOST_ROWS = MAX_CUSTOMERS + TITLE_ROWS + 2
USUAL_START = 8 * 3600.0
DEPOT_WORDS = ("depot", "dépôt", "warehouse", "hub", "base")
PONZA_DEFAULTS = {
    "truck_speed": "truck speed 28 mph (Ponza's 35 mph x 0.8), in straight lines",
    "drone_speed": "drone speed 40 mph (Ponza's 50 mph x 0.8)",
    "launch_time": f"launch time {LAUNCH_TIME:g} s",
    "recovery_time": f"recovery time {RECOVERY_TIME:g} s",
    "endurance": f"endurance {ENDURANCE / 60:g} min",
    "rules": "the ponza rules",
}


def read_stops(
    tables: list[Table], name: str, distance_unit: str | None, ignored: Sequence[str] = ()
) -> Draft:
    """The instance in the one table that lists stops."""
    table, header = _find_header(tables)
    rows = [row for row in table.rows if row.number > header.number]
    if not rows:
        raise table.error("no stop follows the header; at least the depot is needed", header)
    check_size(len(rows) - 1)
    table.check_width(header, rows)
    assumed, titles = dict(PONZA_DEFAULTS), header.cells
    if not _is_header(header := without_ignored(table, header, rows, ignored)):
        raise table.error("the columns of the coordinates cannot be ignored")
    depot = _depot(table, find_columns(table, header, rows), rows)
    rows.insert(0, rows.pop(depot))
    columns = find_columns(table, header, rows)
    unused = [title for title, role in zip(titles, roles(header), strict=True) if not role]
    if any(unused):
        assumed["columns"] = f"not used: the columns {', '.join(map(repr, filter(None, unused)))}"

    points, unit = _points(table, columns, rows, distance_unit, assumed)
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
    ).replace(distance_unit="m" if unit == "deg" else unit)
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
    return Draft(instance, assumed, weights, weight_unit, [row.number for row in rows], identifiers)


def _is_header(row: Row) -> bool:
    found = set(roles(row))
    return found >= {"latitude", "longitude"} or found >= {"x", "y"}


def _find_header(tables: list[Table]) -> tuple[Table, Row]:
    headers = [(table, next(filter(_is_header, table.rows[:TITLE_ROWS]), None)) for table in tables]
    found = [(table, header) for table, header in headers if header]
    if len(found) > 1:
        sheets = " and ".join(repr(table.sheet) for table, _ in found)
        raise InputError(f"the sheets {sheets} all list stops; choose one with --sheet")
    if found:
        return found[0]
    filled = next((table for table in tables if table.rows), None)
    if filled is None:
        raise InputError("is empty")
    raise filled.error(
        "found no header with the columns latitude and longitude (or x and y), "
        "and it is not a Ponza, Agatz, TSPLIB, VRPLIB, Solomon, Sacramento or JSON instance",
        max(filled.rows[:TITLE_ROWS], key=lambda row: sum(map(bool, roles(row)))),
    )


def _depot(table: Table, columns: dict[str, Column], rows: list[Row]) -> int:
    """The index of the marked row, or else of the first."""
    marks: list[Any] = []
    if "depot" in columns:
        marks = flags(table, columns["depot"], rows)
    elif kinds := columns.get("type"):
        words = (*DEPOT_WORDS, "0") if re.search("(?i)node", kinds.title) else DEPOT_WORDS
        marks = [cell.lower() in words for cell in kinds.cells]
    marked = [at for at, mark in enumerate(marks) if mark]
    if len(marked) > 1:
        cause = f"is marked as the depot, and so is row {rows[marked[0]].number}; mark only one"
        raise table.error(cause, rows[marked[1]])
    names = [name.lower() for name in _names(columns) or []]
    if not marked and "depot" in names[1:] and "depot" not in names[0]:
        row = rows[names.index("depot")].number
        log.warning(f"Row {row} is named depot, but the first row is one unless a column marks it.")
    return marked[0] if marked else 0


def _names(columns: dict[str, Column]) -> list[str] | None:
    column = columns.get("name") or columns.get("description") or columns.get("identifier")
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
        spread, size = np.ptp(points, axis=0).max(), np.abs(points).max(axis=0)
        if 0 < spread < 2 and 3 * spread < size.max() and (size <= (180, 90)).all():
            raise InputError(
                "x and y look like longitude and latitude; give --distance-unit deg if they are, "
                "or else their unit of length"
            )
        assumed["distance_unit"] = "x and y are in metres (see --distance-unit)"
    return points, unit or "m"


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
