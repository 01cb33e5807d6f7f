"""Finding the header of a stop list, and what each of its columns is."""

import difflib
import re
from collections.abc import Callable, Sequence

from ...host.checks import SECONDS_PER
from ..tables import units
from ..tables.cells import DEGREES, Column, pair
from ..tables.numerals import is_number
from ..tables.table import Row, Table, heading, words_of

TITLE_ROWS = 50  # at most, above the header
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
INTERCHANGEABLE = ("name", "description", "identifier", "type", "load")  # The first serves.
# Where no heading is one of those, a longer one may hold these words, if the cells below it fit.
WORDS = {
    "latitude": r"\b(lat|lati|latitude)\b|latitude",
    "longitude": r"\b(lon|lng|long|longi|longitude)\b|longitude",
    "x": r"^x |\bx$|\bx coord|easting",
    "y": r"^y |\by$|\by coord|northing",
    "name": r"^(?!.*(driver|file|city|state|street|first|last|contact|country|user))"
    r".*(name|label)$",
    "identifier": r"^(?!.*(phone|house|street|zip|post|route|truck|driver|vehicle|country|area))"
    r".*\b(id|no|nr|num|number|code|ref)$",
    "weight": r"^(?!.*(max|limit|capacity)).*\bweight\b",
    "service": r"^(?!.*(drone|uav)).*\b(service|unload|unloading|dwell) (time|duration)\b",
    "window": r"\b(time|delivery) (window|slot)$",
    "opens": r"\b(window (start|from|open)|opening time|earliest)",
    "closes": r"\b(window (end|to|close)|closing time|latest)",
}
MISSPELT = ("latitude", "longitude", "weight")
POINT = re.compile(r"coord|koord|lat.*l[no]|l[no].*lat|gps|geo|wkt|point|position|location|^xy$")
EAST_FIRST = re.compile(r"(lon|lng).*lat|^xy$")
WINDOW_ROLES = ("opens", "closes", "window")
# Headings that name a window only if times of day stand under them.
VAGUE = re.compile(
    r"open|close|opening|start|begin|from|end|to|early|late|ready|due.*|hours|slot|.*line"
)
CLOCK = re.compile(r"(?i)\d[:h]\d\d|\d ?[ap]\.?m")


def _is_coordinate(cell: str) -> bool:
    return is_number(cell) or bool(len(cell) < 60 and DEGREES.fullmatch(cell))


def _is_amount(cell: str) -> bool:
    return bool(re.fullmatch(r"\d[\d.,:]*( ?[a-z]{1,9})?", cell.lower()))


FITS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(["latitude", "longitude", "x", "y"], _is_coordinate),
    **dict.fromkeys(["weight", "service"], _is_amount),
    **dict.fromkeys(WINDOW_ROLES, CLOCK.search),
}


def exact_role(title: str) -> str | None:
    letters = heading(title)[0]
    return next((role for role, words in SPELLINGS.items() if re.fullmatch(words, letters)), None)


def candidates(header: Row, rows: Sequence[Row]) -> dict[str, list[int]]:
    """For each role, the columns that may have it."""
    found: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for at, title in enumerate(cell[:100] for cell in header.cells):
        (letters, unit), cells = heading(title), [row.cell(at) for row in rows if row.cell(at)]
        role = exact_role(title)
        if role in WINDOW_ROLES and VAGUE.fullmatch(letters) and unit not in SECONDS_PER:
            role = role if any(map(CLOCK.search, cells)) else None
        if cells and POINT.search(letters) and _mostly(_is_pair, cells[:20]):
            loose.setdefault("point", []).append(at)
        elif role:
            found.setdefault(role, []).append(at)
        elif cells and letters:
            spelt = " ".join(map(_respelt, words_of(title)[0]))
            for role, pattern in WORDS.items():
                if re.search(pattern, spelt) and _mostly(FITS.get(role, bool), cells):
                    loose.setdefault(role, []).append(at)
                    break
    if "truck_service" in found:
        loose.pop("service", None)
    if found.keys() & WINDOW_ROLES:
        loose.pop("window", None)
    merged = loose | found
    for known in (found, merged):  # One pair of coordinates is enough, and the plainest serves.
        for roles in ({"latitude", "longitude"}, {"x", "y"}, {"point"}):
            if roles <= known.keys():
                others = {"latitude", "longitude", "x", "y", "point"} - roles
                return {role: ats for role, ats in merged.items() if role not in others}
    return merged


def _is_pair(cell: str) -> bool:
    return not is_number(cell) and pair(cell) is not None


def _mostly(fits: Callable[[str], object], cells: list[str]) -> bool:
    return 2 * sum(map(bool, map(fits, cells))) > len(cells)


def _respelt(word: str) -> str:
    close = difflib.get_close_matches(word, MISSPELT, 1, 0.85) if word[0] in "lw" else []
    return close[0] if close else word


def _places(roles: dict[str, list[int]]) -> list[int]:
    """The columns of the coordinates, if all are there."""
    for names in (("latitude", "longitude"), ("x", "y"), ("point",)):
        if all(name in roles for name in names):
            return [roles[name][0] for name in names]
    return []


def find_header(table: Table, filled: bool = False) -> Row | None:
    """The first row that heads coordinates; if `filled`, only one with some right below it."""
    for at, row in enumerate(table.rows[:TITLE_ROWS]):
        below = table.rows[at + 1 : at + 6]
        wordy = not all(map(is_number, row.cells[:5])) and len(row.cells) < 2000
        places = _places(candidates(row, below)) if wordy else []
        cells = [other.cell(column) for other in below for column in places]
        if places and (not filled or _mostly(lambda c: _is_coordinate(c) or pair(c), cells)):
            return row
    return None


def header_merit(table: Table) -> int:
    """How well a way to split a text makes it a stop list: the rows that fit under its header."""
    if (header := find_header(table)) is None:
        return 0
    return 1 + sum(len(row.cells) == len(header.cells) for row in table.rows)


def without_ignored(table: Table, header: Row, ignored: Sequence[str]) -> Row:
    cells = list(header.cells)
    for name in ignored:
        found = [at for at, t in enumerate(header.cells) if t.casefold() == name.strip().casefold()]
        found = found or [
            at for at, t in enumerate(header.cells) if heading(t)[0] == heading(name)[0]
        ]
        if not found:
            raise table.error(f"has no column {name!r:.60} to ignore", header)
        cells = ["" if at in found else title for at, title in enumerate(cells)]
    return Row(header.number, cells)


def find_columns(table: Table, header: Row, rows: list[Row]) -> dict[str, Column]:
    columns, roles = {}, candidates(header, rows[:200])
    if not _places(roles):
        raise table.error("no columns with the coordinates are left", header)
    for role, (at, *others) in roles.items():
        title = header.cells[at]
        if others and role not in INTERCHANGEABLE:
            both = f"the columns {title!r} and {header.cells[others[0]]!r}"
            raise table.error(f"{both} mean the same; leave one out with --ignore-columns", header)
        letters, unit = heading(title)
        unit = unit or (units.SYMBOLS.get(letters) if role == "weight" else None)
        columns[role] = Column(title, unit, [row.cell(at) for row in rows], at)
    return _split(columns.pop("point")) | columns if "point" in columns else columns


def _split(point: Column) -> dict[str, Column]:
    """People write the latitude first. GIS tools, which write POINT, put it last."""
    parts = [pair(cell) or [cell, cell] for cell in point.cells]
    first, second = (point._replace(cells=[part[k] for part in parts]) for k in (0, 1))
    letters = heading(point.title)[0]
    if letters == "xy" or _mostly(
        lambda cell: re.match(r"-?\d{4}", cell), first.cells + second.cells
    ):
        return {"x": first, "y": second}
    east_first = EAST_FIRST.search(letters) or "point" in "".join(point.cells[:5]).lower()
    return (
        {"latitude": second, "longitude": first}
        if east_first
        else {"latitude": first, "longitude": second}
    )
