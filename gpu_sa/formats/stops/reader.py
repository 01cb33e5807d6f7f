"""A planner's list of stops."""

from collections.abc import Set
from functools import partial

import numpy as np

from ...host.errors import InputError
from ...host.model.instance import Instance
from ...host.model.memory import MAX_CUSTOMERS, check_size
from ..draft import Draft
from ..generator import DRONE_SPEED, ENDURANCE, LAUNCH_TIME, RECOVERY_TIME, TRUCK_SPEED
from ..notes import option, warn
from ..options import ReadOptions
from ..tables import units
from ..tables.cells import Column
from ..tables.moments import Moment, plain, read_zone
from ..tables.table import Row, Table
from .addresses import AddressBook, other_addresses
from .columns import (
    TITLE_ROWS,
    WINDOW_ROLES,
    candidates,
    find_address_header,
    find_columns,
    find_header,
)
from .days import Calendar, Days, place_hours
from .headings import exact_role
from .hints import without_ignored
from .hours import Hours, date_order, read_hours, timed_columns
from .loads import read_loads
from .orders import joined_items, without_called_off
from .pickups import PICKUP, direction_column, with_pickups
from .places import read_points, read_spots
from .preferences import Preferences
from .rows import COORDINATES, LABELS, check_first_row, depot_first, name_column, stop_rows
from .serving import read_eligible, read_grounded, read_service_times
from .surroundings import names_around, read_surroundings
from .unheeded import check_others

MOST_ROWS = MAX_CUSTOMERS + TITLE_ROWS + 2
FORMATS = (
    "lists of stops with latitude and longitude (or x and y, or addresses) as CSV, xlsx, xls, "
    "ods, JSON, GeoJSON, KML or GPX; its own JSON; and the files of TSPLIB, VRPLIB, Solomon, "
    "Ponza, Agatz, Ha, Sacramento, Mbiadou Saleu, Murray and Chu, and Murray and Raj"
)
PONZA_DEFAULTS = {
    "truck_speed": "truck speed 28 mph, in straight lines",
    "drone_speed": "drone speed 40 mph",
    "launch_time": f"launch time {LAUNCH_TIME:g} s",
    "recovery_time": f"recovery time {RECOVERY_TIME:g} s",
    "endurance": f"endurance {ENDURANCE / 60:g} min",
    "rules": "the default rules",
}


def read_stops(
    tables: list[Table],
    name: str,
    options: ReadOptions,
    start: Moment | None = None,
    bases: Set[str] = frozenset(),
    addresses: AddressBook | None = None,
) -> Draft:
    """The instance in the one table that lists stops.

    The `start` tells which night is meant, and `bases` are the names of a fleet's depots.
    """
    table, titles = _find_header(tables, options)
    rows = [row for row in table.whole().rows if row.number > titles.number]
    table.check_width(titles, rows)
    sheets, assumed = [other for other in tables if other is not table], dict(PONZA_DEFAULTS)
    header = without_ignored(table, titles, options, names_around(table, titles, sheets))
    find = partial(find_columns, table, header, claims=options.column)
    if not (rows and (rows := stop_rows(table, find(rows), rows))):
        raise table.error("no stop follows the header; at least the depot is needed", header)
    rows = joined_items(table, find(rows), rows)
    first = rows[0]
    rows, statuses = without_called_off(table, header, find(rows), rows)
    if not rows:
        raise table.error("every row is called off; at least the depot is needed", header)
    check_size(len(rows) - 1)
    rows, depot_known = depot_first(table, find(rows), rows, options.depot, set(bases))
    if not depot_known and rows[0] is not first:
        raise table.error("would be the depot, but is called off; add the depot above it", first)
    columns = find(rows)
    columns |= direction_column(header, rows, columns)
    others = _other_columns(table, titles, header, rows, columns, statuses, assumed)
    defaults = read_surroundings(table, titles, sheets, options.ignore_columns)

    points, unit = read_points(table, columns, rows, options.distance_unit, assumed, addresses)
    spots, roofs = read_spots(table, columns, rows, points, unit)
    speed = 1.0 if unit == "deg" else units.factor("m", unit, "length")
    day_first, guess = date_order(table, columns, options.date_order)
    labels = [columns[role].cells for role in LABELS if role in columns]
    depots = {0, *(at for cells in labels for at, c in enumerate(cells) if c.casefold() in bases)}
    hours = read_hours(table, columns, rows, day_first)
    days = _days(table, columns, rows, hours, depots, options.time_zone, start, assumed)
    if not depot_known:
        check_first_row(table, header, columns, rows, days)
    parcels = {  # A depot has no parcel, whatever filler stands in its row.
        role: column._replace(
            cells=["" if at in depots else c for at, c in enumerate(column.cells)]
        )
        for role, column in columns.items()
    }
    instance = Instance.from_coordinates(
        points,
        geographic=unit == "deg",
        truck_speed=TRUCK_SPEED * speed,
        drone_speed=DRONE_SPEED * speed,
        launch_time=LAUNCH_TIME,
        recovery_time=RECOVERY_TIME,
        endurance=ENDURANCE,
        time_unit="s",
        eligible=read_eligible(table, parcels, rows, depots),
        name=name,
        names=_names(columns),
        **(days.fields() if days else {}),
    ).replace(distance_unit="m" if unit == "deg" else unit, columns=others)
    instance = instance.replace(utc_offset=days.offset) if days else instance
    numbers = [row.number for row in rows]
    return Draft(
        instance,
        assumed,
        loads=with_pickups(table, parcels, rows, read_loads(table, parcels, rows), assumed),
        loads_said=any(claim.role == "load" for claim in options.column),
        rows=numbers,
        identifiers=columns["identifier"].cells if "identifier" in columns else None,
        other_labels=list(others.values())[:8],
        numbered=table.index and [table.index[number - 1] for number in numbers],
        is_list=True,
        defaults=defaults,
        labels=labels,
        depots=frozenset(depots),
        grounded=read_grounded(table, columns, rows, depots),
        spots=spots,
        roofs=roofs,
        preferences=Preferences(table, rows, parcels).fields,
        service=read_service_times(table, parcels, rows, assumed),
        says_who_flies=bool(columns.keys() & {"eligible", "ineligible"}),
        guessed_date=guess,
        needs_start=bool(days and np.isnan(days.opens[0])),
    )


def _find_header(tables: list[Table], options: ReadOptions) -> tuple[Table, Row]:
    found = [(t, header) for t in tables if (header := find_header(t, claims=options.column))]
    found = found or [(t, h) for t in tables if (h := find_address_header(t, options.column))]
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
        cause += ", or for addresses --column street=HEADING"
        raise filled.error(cause, likeliest)
    raise filled.error(f"is in an unknown format. gpu-sa reads {FORMATS}")


def _other_columns(
    table: Table,
    titles: Row,
    header: Row,
    rows: list[Row],
    columns: dict[str, Column],
    statuses: set[int],
    assumed: dict[str, str],
) -> dict[str, list[str]]:
    """The cells that a schedule carries along. `header` is `titles` without the ignored ones.

    The `statuses` are the columns that say which orders go out.
    """
    shown = [columns[role].place for role in (*COORDINATES, "name") if role in columns]
    street = columns["street"].place if "street" in columns else None
    shown += other_addresses(titles.cells, street)
    naming = name_column(columns)
    used = {c.place for role, c in columns.items() if role not in LABELS or c is naming} | statuses
    kinds = {columns[role].place for role in ("type", "direction") if role in columns}
    understood = used - kinds
    others, passed_on, doubtful = {}, [], []
    for at in range(max(len(row.cells) for row in [titles, *rows])):
        cells, title = [row.cell(at) for row in rows], titles.cell(at)
        if at not in shown and (title or any(cells)):
            title = title or f"column {at + 1}"
            others[f"{title} ({at + 1})" if title in others else title] = cells
            passed_on += [] if at in used else [title]
            if at not in understood and header.cell(at) == titles.cell(at):
                if "direction" in columns and at == columns["direction"].place:
                    cells = ["" if PICKUP.fullmatch(plain(cell)) else cell for cell in cells]
                doubtful.append(Column(title, None, cells, at))
    check_others(table, doubtful, rows)
    if passed_on:
        listed = ", ".join(map(repr, passed_on))
        assumed["columns"] = f"only passed on to the drivers: the columns {listed}"
    return others


def _names(columns: dict[str, Column]) -> list[str] | None:
    if not (column := name_column(columns)) and "street" in columns:
        parts = (columns[role].cells for role in ("street", "house") if role in columns)
        return [
            " ".join(cells).strip() or str(at) for at, cells in enumerate(zip(*parts, strict=True))
        ]
    return None if column is None else [cell or str(at) for at, cell in enumerate(column.cells)]


def _days(
    table: Table,
    columns: dict[str, Column],
    rows: list[Row],
    hours: list[Hours],
    depots: set[int],
    time_zone: str | None,
    start: Moment | None,
    assumed: dict[str, str],
) -> Days | None:
    """The windows, if the list has any."""
    with option("time_zone"):
        zone = read_zone(time_zone) if time_zone else None
    if not any(any(own.windows[0]) or own.closed or own.available for own in hours):
        if zone:
            warn(f"--time-zone has no effect, as {table.origin} has no windows.")
        return None
    titles = [columns[role].title for role in WINDOW_ROLES if role in columns]
    if not all(exact_role(title) in WINDOW_ROLES for title in titles):
        assumed["windows"] = f"the windows are {' to '.join(map(repr, titles))}"
    named = " and ".join(column.title for column in timed_columns(columns).values())
    calendar = partial(Calendar, table, titles=named, assumed=assumed)
    return place_hours(calendar, rows, hours, depots, (zone, start))
