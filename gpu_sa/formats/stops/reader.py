"""A planner's list of stops."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from ...host.errors import InputError
from ...host.geometry import Floats
from ...host.instance import Instance
from ...host.memory import MAX_CUSTOMERS, check_size
from ..draft import Draft
from ..generator import DRONE_SPEED, ENDURANCE, LAUNCH_TIME, RECOVERY_TIME, TRUCK_SPEED
from ..notes import option, warn
from ..tables import units
from ..tables.cells import Column, angles, flags, quantities
from ..tables.moments import Moment, read_zone
from ..tables.numerals import is_number
from ..tables.table import Row, Table, heading
from .columns import TITLE_ROWS, WINDOW_ROLES, candidates, find_columns, find_header
from .days import Calendar, Days
from .doubts import check_others, check_surroundings
from .headings import exact_role
from .hints import Hints, without_ignored
from .hours import read_windows
from .loads import read_loads
from .rows import COORDINATES, LABELS, check_first_row, depot_first, stop_rows

MOST_ROWS = MAX_CUSTOMERS + TITLE_ROWS + 2
SETTINGS = {
    "trucks": r"(n|num|number|numberof|max)?(vehicles|trucks)|(vehicle|truck)count|fleetsize",
    "capacity": r"(vehicle|truck)?capacity",
}
FEW_SECONDS = 30  # A driver who never needs more at any stop has probably been given minutes.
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


def read_stops(tables: list[Table], name: str, hints: Hints, start: Moment | None = None) -> Draft:
    """The instance in the one table that lists stops. The `start` tells which night is meant."""
    table, titles = _find_header(tables, hints)
    rows = [row for row in table.whole().rows if row.number > titles.number]
    table.check_width(titles, rows)
    header, assumed = without_ignored(table, titles, hints), dict(PONZA_DEFAULTS)
    find = partial(find_columns, table, header, claims=hints.column)
    if not (rows and (rows := stop_rows(table, find(rows), rows))):
        raise table.error("no stop follows the header; at least the depot is needed", header)
    check_size(len(rows) - 1)
    rows, depot_known = depot_first(table, find(rows), rows, hints.depot)
    columns = find(rows)
    others = _other_columns(table, titles, header, rows, columns, assumed)
    defaults, unused = _settings(table)
    check_surroundings(unused, titles, [other for other in tables if other is not table])

    points, unit = _points(table, columns, rows, hints.distance_unit, assumed)
    speed = 1.0 if unit == "deg" else units.factor("m", unit, "length")
    days = _days(table, columns, rows, hints.time_zone, start, assumed)
    if not depot_known:
        check_first_row(table, header, columns, rows, days)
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
        **(days.fields() if days else {}),
    ).replace(distance_unit="m" if unit == "deg" else unit, columns=others)
    numbers = [row.number for row in rows]
    return Draft(
        instance,
        assumed,
        loads=read_loads(table, parcels, rows),
        loads_said=any(claim.role == "load" for claim in hints.column),
        rows=numbers,
        identifiers=columns["identifier"].cells if "identifier" in columns else None,
        other_labels=list(others.values())[:8],
        numbered=table.index and [table.index[number - 1] for number in numbers],
        is_list=True,
        defaults=defaults,
        offset=days.offset if days else None,
        needs_start=bool(days and np.isnan(days.opens[0])),
    )


def _find_header(tables: list[Table], hints: Hints) -> tuple[Table, Row]:
    found = [(t, header) for t in tables if (header := find_header(t, claims=hints.column))]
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
        cause += "; name them with --column latitude=HEADING --column longitude=HEADING"
        raise filled.error(cause, likeliest)
    raise filled.error(f"is in an unknown format. gpu-sa reads {FORMATS}")


def _other_columns(
    table: Table,
    titles: Row,
    header: Row,
    rows: list[Row],
    columns: dict[str, Column],
    assumed: dict[str, str],
) -> dict[str, list[str]]:
    """The cells that a schedule carries along. `header` is `titles` without the ignored ones."""
    shown = [columns[role].place for role in (*COORDINATES, "name") if role in columns]
    naming = _name_column(columns)
    used = {c.place for role, c in columns.items() if role not in LABELS or c is naming}
    understood = used - {columns["type"].place} if "type" in columns else used
    others, passed_on, doubtful = {}, [], []
    for at in range(max(len(row.cells) for row in [titles, *rows])):
        cells, title = [row.cell(at) for row in rows], titles.cell(at)
        if at not in shown and (title or any(cells)):
            title = title or f"column {at + 1}"
            others[f"{title} ({at + 1})" if title in others else title] = cells
            passed_on += [] if at in used else [title]
            if at not in understood and header.cell(at) == titles.cell(at):
                doubtful.append(Column(title, None, cells, at))
    check_others(table, doubtful, rows)
    if passed_on:
        listed = ", ".join(map(repr, passed_on))
        assumed["columns"] = f"only passed on to the drivers: the columns {listed}"
    return others


def _settings(table: Table) -> tuple[dict[str, str], Table]:
    """The options that stand beside a JSON list, and the table without them."""
    settings, rest = {}, {}
    for key, text in table.beside.items():
        name = next((n for n, keys in SETTINGS.items() if re.fullmatch(keys, heading(key)[0])), "")
        if name and name not in settings and is_number(text):
            settings[name] = f"{text} {heading(key)[1] or ''}".strip()
        else:
            rest[key] = text
    return settings, replace(table, beside=rest)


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


def _days(
    table: Table,
    columns: dict[str, Column],
    rows: list[Row],
    time_zone: str | None,
    start: Moment | None,
    assumed: dict[str, str],
) -> Days | None:
    """The windows, if the list has any."""
    with option("time_zone"):
        zone = read_zone(time_zone) if time_zone else None
    windows = read_windows(table, columns, rows)
    if not any(map(any, windows)):
        if zone:
            warn(f"--time-zone has no effect, as {table.origin} has no windows.")
        return None
    titles = [columns[role].title for role in WINDOW_ROLES if role in columns]
    if not all(exact_role(title) in WINDOW_ROLES for title in titles):
        assumed["windows"] = f"the windows are {' to '.join(map(repr, titles))}"
    return Calendar(table, rows, " and ".join(titles) or "date", assumed).place(
        windows, zone, start
    )


def _service_times(
    table: Table, columns: dict[str, Column], rows: list[Row], assumed: dict[str, str]
) -> dict[str, Floats]:
    times = {}
    for role in ("service", "truck_service", "drone_service"):
        if column := columns.get(role):
            values, unit = quantities(table, column, rows, "time")
            if unit is None:
                text = assumed[f"{role}_unit"] = f"the column {column.title!r} is in seconds"
                if role != "drone_service" and 0 < np.nan_to_num(values).max() <= FEW_SECONDS:
                    remedy = f'for minutes, give --column "service (min)={column.title}".'
                    warn(str(table.error(f"{text}, as it has no unit; {remedy}")))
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
