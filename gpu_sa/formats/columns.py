"""Finding the columns of a stop list by their headings, and reading their values."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..host.checks import SECONDS_PER
from ..host.errors import InputError
from ..host.geometry import Floats
from . import units
from .numerals import is_number, number
from .tables import Row, Table, heading

WINDOW, AT = r"(time|delivery)?(window|tw)?", r"(time|at|hour|arrival|delivery)?"
# What each column may be called, without case, spaces, accents and unit; for names, best first.
SPELLINGS = {
    "latitude": r"(gps|geo|stop|customer)?(lat|latitude)(dd|wgs84)?|breite(ngrad)?|latitud(ine)?",
    "longitude": r"(gps|geo|stop|customer)?(lon|lng|long|longitude)(dd|wgs84)?|lange(ngrad)?"
    r"|longitud(ine)?",
    "x": r"(coord|pos|point)?x(coor|coord|coordinate|pos|position)?|easting",
    "y": r"(coord|pos|point)?y(coor|coord|coordinate|pos|position)?|northing",
    "name": r"(stop|customer|client|location|site|place|node)?name|nom(e|bre)?|label",
    "description": r"stop|customer|client|location|site|place|recipient|title|address|index",
    "identifier": r"(stop|customer|client|location|site|node|order)?(id|no|nr|number|code)|node",
    "depot": r"(is)?(depot|warehouse|hub)(flag)?",
    "type": r"(node|stop|location)?type|kind|role",
    "eligible": r"(is|can|by|allow|use)?(drone|uav)(ok|able|allowed|eligible|eligibility|delivery"
    r"|deliverable|capable|friendly|flag)?|(is)?eligib(le|ility)(for)?(drone)?|canfly|flyable",
    "ineligible": r"no(drone|fly)|truckonly|(too)?heavy|(drone)?ineligible",
    "weight": r"(parcel|package|order|gross)?(weight|wt|mass)|payload|gewicht|poids|peso"
    r"|kg|lbs?|pounds",
    "truck_service": r"truck(service|stop|dwell)(time|duration)?|service(time)?truck",
    "service": r"(service|dwell)(time|duration)?|stop(time|duration)",
    "drone_service": r"(drone|uav)(service|drop|dwell)(time|duration)?|service(time)?(drone|uav)",
    "load": r"(parcel|order|total)?(load|demand|quantity|qty)",
    "opens": rf"{WINDOW}(opens?|opening|start|begin|from|early|earliest){AT}|ready{AT}|notbefore"
    r"|(deliver|delivery|available)(after|from)",
    "closes": rf"{WINDOW}(closes?|closing|end|to|until|till|late|latest){AT}|due(date|by)?{AT}"
    r"|deadline|notafter|(deliver|delivery|available)(by|before|until|to)",
    "window": r"(time|delivery)*(window|slot)s?|tw|(opening|open|business|delivery)?hours"
    r"|zeitfenster",
}
WINDOW_ROLES = ("opens", "closes", "window")
# Headings that name a window only if times of day stand under them.
VAGUE = re.compile(
    r"open|close|opening|start|begin|from|end|to|early|late|ready|due.*|hours|slot|.*line"
)
INTERCHANGEABLE = ("name", "description", "identifier", "type", "load")  # The first serves.
YES = {"yes", "y", "true", "t", "1", "x", "ok", "✓", "✔", "ja", "j", "oui", "si", "sí", "sì"}
YES |= {"wahr", "vrai", "vero", "verdadero", "eligible", "depot", "on"}
NO = {
    "no",
    "n",
    "false",
    "f",
    "0",
    "-",
    "✗",
    "nein",
    "non",
    "nee",
    "falsch",
    "faux",
    "falso",
    "off",
}
DEGREES = re.compile(
    r"([NSEW]?)\s*([-+−–]?)([\d.,e+-]+?)\s*[°º]?\s*"
    r"(?:(?<=[°º\s])([\d.,]+)\s*['′’]\s*(?:([\d.,]+)\s*(?:\"|″|”|'')\s*)?)?([NSEW]?)"
)


class Column(NamedTuple):
    title: str
    unit: str | None
    cells: list[str]


def roles(row: Row) -> list[str | None]:
    """The role that each cell of a row would have as a heading."""
    letters = (heading(cell[:100])[0] for cell in row.cells)
    return [next((r for r, p in SPELLINGS.items() if re.fullmatch(p, h)), None) for h in letters]


def without_ignored(table: Table, header: Row, rows: list[Row], ignored: Sequence[str]) -> Row:
    """The header, blank where the user ignores a column, or a vague heading is not over times."""
    titles = [title.casefold() for title in header.cells]
    unwanted = set()
    for name in ignored:
        found = {at for at, title in enumerate(titles) if title == name.strip().casefold()}
        found = found or {
            at for at, t in enumerate(header.cells) if heading(t)[0] == heading(name)[0]
        }
        if not found:
            raise table.error(f"has no column {name!r:.60} to ignore", header)
        unwanted |= found
    for at, (title, role) in enumerate(zip(header.cells, roles(header), strict=True)):
        letters, unit = heading(title)
        if role in WINDOW_ROLES and VAGUE.fullmatch(letters) and unit not in SECONDS_PER:
            timed = any(re.search(r"(?i)\d[:h]\d\d|\d ?[ap]\.?m", row.cell(at)) for row in rows)
            unwanted |= set() if timed else {at}
    return Row(header.number, ["" if at in unwanted else t for at, t in enumerate(header.cells)])


def find_columns(table: Table, header: Row, rows: list[Row]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for index, (title, role) in enumerate(zip(header.cells, roles(header), strict=True)):
        if role in columns and role not in INTERCHANGEABLE:
            cause = f"the columns {columns[role].title!r} and {title!r} mean the same; rename one"
            raise table.error(cause, header)
        if role and role not in columns:
            letters, unit = heading(title)
            unit = unit or (units.SYMBOLS.get(letters) if role == "weight" else None)
            columns[role] = Column(title, unit, [row.cell(index) for row in rows])
    return columns


def flags(table: Table, column: Column, rows: list[Row]) -> list[bool | None]:
    """Yes or no for each row, and None where it is empty."""
    values: list[bool | None] = []
    for cell, row in zip(column.cells, rows, strict=True):
        word = re.sub(r"^([01])[.,]0+$", r"\1", cell.lower())
        if word and word not in YES | NO:
            raise table.error(f"{column.title} is {cell!r:.60}, not yes or no", row)
        values.append(word in YES if word else None)
    return values


def angles(table: Table, column: Column, rows: list[Row], what: str) -> Floats:
    """Latitudes or longitudes: decimal, or like 47°36'22"N."""
    limit, hemispheres = (90, "NS") if what == "latitude" else (180, "EW")
    values = []
    for cell, row in zip(column.cells, rows, strict=True):
        try:
            values.append(_angle(cell, hemispheres))
        except InputError as error:
            raise table.error(f"{what} {error}", row) from None
        if abs(values[-1]) > limit:
            hint = "; are latitude and longitude swapped?" if abs(values[-1]) <= 180 else ""
            raise table.error(f"{what} {cell} is not between -{limit} and {limit}{hint}", row)
    return np.array(values)


def _angle(cell: str, hemispheres: str) -> float:
    def decimal(text: str) -> float:  # Nobody groups the digits of an angle.
        return number(text, {","} if "," in text else {"."})

    match = None if is_number(cell) or len(cell) > 60 else DEGREES.fullmatch(cell)
    if not match:
        return decimal(cell)
    letter = match[1] + match[6]
    degrees, minutes, seconds = (decimal(part or "0") for part in match.group(3, 4, 5))
    if letter not in ("", *hemispheres) or (letter and match[2]) or max(minutes, seconds) >= 60:
        raise InputError(f"{cell!r} is not an angle such as 47.6 or 47°36'{hemispheres[0]}")
    negative = letter == hemispheres[1] or match[2] not in ("", "+")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)


def quantities(
    table: Table, column: Column, rows: list[Row], kind: str
) -> tuple[Floats, str | None]:
    """A column's values, NaN where empty, and their unit; cells may spell out their own."""
    values, unit = np.full(len(rows), np.nan), column.unit
    bare = [at for at, cell in enumerate(column.cells) if is_number(cell)]
    values[bare] = table.numbers(
        [column.cells[at] for at in bare], [rows[at] for at in bare], column.title
    )
    for at, (cell, row) in enumerate(zip(column.cells, rows, strict=True)):
        try:
            if values[at] < 0:
                raise InputError(f"{cell} is negative")
            if cell and not is_number(cell):
                own = units.parse(cell, kind)[1]
                if own is None:
                    raise InputError(f"{cell} is not a finite {kind}")
                if unit is None and values[bare].any():
                    raise InputError(
                        f"{cell} has a unit and others have none; put it in the heading"
                    )
                unit = unit or own
                values[at] = units.convert(cell, kind, unit)
        except InputError as error:
            raise table.error(f"{column.title}: {error}", row) from None
    if unit:
        try:
            units.factor(unit, units.BASE_UNITS[kind], kind)
        except InputError as error:
            raise table.error(f"column {column.title!r}: {error}") from None
    return values, unit
