"""Telling an instance's format from its structure, and reading it with that format's reader."""

import os
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ..host.errors import InputError
from ..host.model.vehicles import Truck
from .draft import Draft
from .notes import warn
from .options import ReadOptions, flag_of
from .papers import (
    agatz,
    arrays,
    murray_raj,
    point_lines,
    ponza,
    sacramento,
    saleu,
    trucks_only,
    tsplib,
)
from .papers.murray_chu import read_murray_chu
from .papers.words import without_comments
from .settings.start import as_moment
from .source import HEAD, LARGE_FILE, SMALL_FILE, Source
from .stops.addresses import AddressBook
from .stops.columns import TITLE_ROWS, find_header, header_merit
from .stops.hints import FOR_LISTS, besides, with_claims
from .stops.reader import MOST_ROWS, read_stops
from .stored.instances import OWN_KEYS, read_instance
from .tables import points
from .tables.table import Table, frame_table, text_table
from .tables.workbooks import ZIP_START, is_workbook, read_tables
from .trucks.reader import SHEET, FleetTable, fleet_table, read_fleet

# The first pattern that the start of a file holds picks its reader. These two have headings of
# their own; the others count only if no header of a stop list stands above coordinates.
HEADED = [
    (trucks_only.SOLOMON, trucks_only.read_solomon),
    (sacramento.SIGNATURE, sacramento.read_sacramento),
]
READERS = [
    (trucks_only.VRPLIB, trucks_only.read_vrplib),
    (trucks_only.MIN_MAX, trucks_only.read_min_max),
    (tsplib.SIGNATURE, tsplib.read_tsplib),
    (ponza.SIGNATURE, ponza.read_ponza),
    (saleu.SIGNATURE, saleu.read_saleu),
    (agatz.SIGNATURE, agatz.read_agatz),
    (point_lines.SIGNATURE, point_lines.read_only_line),
]


def read_draft(
    source: Any, options: ReadOptions, addresses: AddressBook | None
) -> tuple[Draft, FleetTable | None]:
    """And the table of trucks: the one that is given, or a sheet of the stops' workbook."""
    options, given, fleet = with_claims(options), options.fleet, None
    is_made = isinstance(given, list | tuple) and all(isinstance(t, Truck) for t in given)
    if given is not None and not is_made:
        fleet = read_fleet(given, options)
    left = besides(options, fleet.header, []) if fleet else options
    unused = [flag_of(name) for name in FOR_LISTS.split() if getattr(left, name)]
    is_path = isinstance(source, str | os.PathLike)
    if is_path and os.path.isdir(source):
        for name in unused:
            warn(f"{source}: is no stop list, so {name} has no effect.")
        if os.path.exists((folder := Path(source)) / murray_raj.STOPS):
            return murray_raj.read_murray_raj(folder, options.vehicle, options.encoding), fleet
    if options.vehicle is not None:
        raise InputError(f"--vehicle is for Murray and Raj's folders, with {murray_raj.STOPS}")
    stop_list = partial(_stop_list, fleet=fleet, options=options, addresses=addresses)
    if isinstance(source, arrays.Numbers):
        with source.source.blamed():
            _refuse(unused)
        return source.draft(), fleet
    if not is_path:
        return stop_list([_object_table(source)], "stops")
    if os.path.isdir(source):
        return read_murray_chu(Path(source), options.encoding), fleet
    with (file := Source(source, options.encoding)).blamed():
        if not isinstance(found := _recognised(file, options), Draft):
            return stop_list(found, file.path.stem)
        _refuse(unused)
        return found, fleet


def _stop_list(
    tables: list[Table],
    name: str,
    fleet: FleetTable | None,
    options: ReadOptions,
    addresses: AddressBook | None,
) -> tuple[Draft, FleetTable | None]:
    sheets = [t for t in tables if t.rows and SHEET.fullmatch(t.sheet or "") and len(tables) > 1]
    if sheets:
        fleet = fleet or fleet_table(sheets[0], options)
        tables = [table for table in tables if table is not sheets[0]]
    if fleet:
        options = besides(options, fleet.header, [r for t in tables for r in t.rows[:TITLE_ROWS]])
    start = as_moment(options) or (fleet.first_opening() if fleet else None)
    bases = fleet.depots() if fleet else set()
    return read_stops(tables, name, options, start, bases, addresses), fleet


def _refuse(unused: list[str]) -> None:
    if unused:
        raise InputError(f"is no stop list, so {unused[0]} does not apply")


def _object_table(given: Any) -> Table:
    given = getattr(given, "__geo_interface__", given)
    listed = isinstance(given, list | tuple)
    if listed or (isinstance(given, Mapping) and isinstance(given.get("type"), str)):
        return points.json_table("the data", given)
    return frame_table(given)


def _recognised(source: Source, options: ReadOptions) -> Draft | list[Table]:
    sheet, merit = options.sheet, partial(header_merit, claims=options.column)
    if arrays.is_numpy(source):
        return arrays.read_only_array(source)
    if source.start.startswith(ZIP_START) and (inner := points.kml_inside(source)):
        return [points.xml_table(inner[0])]
    if is_workbook(source):
        return read_tables(source, SMALL_FILE, MOST_ROWS, sheet=sheet, also=SHEET)
    if sheet is not None:
        raise InputError(f"is no workbook, so it has no sheet {sheet!r}")
    head = source.head()
    if re.match(points.XML, head):
        return [points.xml_table(source)]
    if re.match(points.JSON, head):
        listed = head.lstrip().startswith("[") or '"features"' in head
        document = source.json(SMALL_FILE if listed else LARGE_FILE)
        if isinstance(document, dict) and document.keys() & OWN_KEYS:
            return read_instance(source, document)
        return [points.json_table(str(source.path), document)]
    readers = HEADED if _lists_stops(source, head) else HEADED + READERS
    for signature, reader in readers:
        if re.search(signature, without_comments(head), re.MULTILINE):
            return reader(source)
    return read_tables(source, SMALL_FILE, MOST_ROWS, merit)


def _lists_stops(source: Source, head: str) -> bool:
    whole_lines = head if len(source.start) < HEAD else head[: head.rfind("\n")]
    table = text_table(source, whole_lines[:20_000], 60, header_merit, strict=False)
    return find_header(table, filled=True) is not None
