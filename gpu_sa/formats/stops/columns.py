"""Finding the header of a stop list, and what each of its columns is."""

import re
from collections.abc import Callable, Sequence
from itertools import islice

from ...host.model.checks import SECONDS_PER
from ..tables import units
from ..tables.cells import DEGREES, NO, YES, Column, mostly, pair
from ..tables.moments import CLOCK
from ..tables.numerals import is_number
from ..tables.table import Row, Table, heading, words_of
from .addresses import ADDRESS_ROLES, address_places, check_street, other_addresses
from .headings import POINT, VAGUE, end_of_window, exact_role, loose_roles, numbered
from .hints import Claim, headed

TITLE_ROWS = 50  # at most, above the header
SAMPLE = 200  # filled cells, by which a column is judged
LOADS = ("load", "quantity", "weight", "count")  # The first that is there meets the capacity.
INTERCHANGEABLE = ("name", "description", "identifier", "type")  # The first column serves.
EAST_FIRST = re.compile(r"(lon|lng).*lat|^xy$")
WINDOW_ROLES = ("opens", "closes", "window")
REPEATABLE = ("load", "quantity", "count", "pickup", "closed")
PLACES = (("latitude", "longitude"), ("x", "y"), ("point",))
# Roles that the user's word on another one leaves no room for.
DISPLACED = {"window": ("opens", "closes"), "opens": ("window",), "closes": ("window",)}
DISPLACED |= {"load": ("quantity", "count"), "service": ("truck_service",)}
Roles = dict[str, list[int]]


def _is_coordinate(cell: str) -> bool:
    return is_number(cell) or bool(len(cell) < 60 and DEGREES.fullmatch(cell))


def _is_amount(cell: str) -> bool:
    return bool(re.fullmatch(r"-?\d[\d.,:]*( ?[a-z]{1,9}[3³]?)?", cell.lower()))


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


FITS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(["latitude", "longitude", "x", "y"], _is_coordinate),
    **dict.fromkeys(["weight", "service", "load", "count"], _is_amount),
    **dict.fromkeys(WINDOW_ROLES, CLOCK.search),
    "eligible": lambda cell: cell.lower() in YES | NO,
}


def candidates(header: Row, rows: Sequence[Row], claims: Sequence[Claim] = ()) -> Roles:
    """For each role, the columns that may have it."""
    said = _claimed(header, claims)
    taken = {at for ats in said.values() for at in ats}
    found: Roles = {}
    loose: Roles = {}
    free: dict[int, list[str]] = {}
    for at, title in enumerate(cell[:100] for cell in header.cells):
        if at in taken:
            continue
        cells = list(islice(filter(None, (row.cell(at) for row in rows)), SAMPLE))
        if cells and POINT.search(heading(title)[0]) and mostly(_is_pair, cells[:20]):
            loose.setdefault("point", []).append(at)
        elif role := _plain_role(title, cells) or _numbered_role(title, cells, found):
            found.setdefault(role, []).append(at)
        elif cells:
            free[at] = cells
            fitting = (r for r in loose_roles(title) if mostly(FITS.get(r, bool), cells))
            if role := next(fitting, None):
                loose.setdefault(role, []).append(at)
    _tell_availability(header, found, said)
    if "truck_service" in found | said:
        loose.pop("service", None)
    if (found | said).keys() & WINDOW_ROLES:
        loose.pop("window", None)
    merged = loose | found
    for role in (role for claimed in said for role in DISPLACED.get(claimed, ())):
        merged.pop(role, None)
    merged |= said
    if "window" not in merged:
        merged |= _missing_ends(header, free, merged)
    for known in (said, found | said, merged):  # One pair of coordinates serves: the plainest.
        for roles in (roles for roles in PLACES if set(roles) <= known.keys()):
            others = {role for place in PLACES for role in place} - set(roles)
            return {role: ats for role, ats in merged.items() if role not in others}
    return merged


def _claimed(header: Row, claims: Sequence[Claim]) -> Roles:
    said: Roles = {}
    for claim in claims:
        if ats := headed(header, claim.title):
            said.setdefault(claim.role, []).extend(ats)
    return said


def _tell_availability(header: Row, found: Roles, said: Roles) -> None:
    """ "Available from" says when a stop opens, unless another column does."""
    ats = [at for at in found.get("opens", ()) if heading(header.cells[at])[0].startswith("avail")]
    others = [at for at in found.get("opens", ()) if at not in ats]
    if ats and (others or "window" in found or said.keys() & {"opens", "window"}):
        found.setdefault("available", []).extend(ats)
        found["opens"] = others
        if not others:
            del found["opens"]


def _numbered_role(title: str, cells: list[str], found: Roles) -> str | None:
    """That of a column of a further window, such as "closes 2"."""
    if not (parts := numbered(title)):
        return None
    (rest, number), are_clocks = parts, any(map(CLOCK.search, cells))
    role = _plain_role(rest, cells)
    if role is None and are_clocks:
        role = end_of_window(words_of(rest)[0]) or next(iter(loose_roles(rest)), None)
    if role not in (*WINDOW_ROLES, "closed") or not (are_clocks or any(map(is_number, cells))):
        return None
    return role if role == "closed" or (number == 1 and role not in found) else f"{role} {number}"


def _plain_role(title: str, cells: list[str]) -> str | None:
    role, (letters, unit) = exact_role(title), heading(title)
    if role in ("closed", "available"):  # They may be days, or yes and no.
        is_counted = unit in SECONDS_PER and mostly(_has_digit, cells) and role == "available"
        return role if is_counted or any(map(CLOCK.search, cells)) else None
    if role == "pickup":
        fits = mostly(lambda cell: cell.lower() in YES | NO or _is_amount(cell), cells)
        return role if fits and not any(":" in cell for cell in cells) else None
    if role == "window" and title.lower().endswith("min") and any(map(CLOCK.search, cells)):
        return None  # tw_min is one end, and no window in minutes.
    if not VAGUE.fullmatch(letters) or unit in SECONDS_PER:
        return role
    if role == "service":  # It may be the kind of job: express, or 24h.
        wordy = [cell for cell in cells if not cell[0].isdigit()]
        return None if wordy and len(wordy) >= len(cells) / 2 else role
    return role if any(map(CLOCK.search, cells)) else None


def _missing_ends(header: Row, free: dict[int, list[str]], known: Roles) -> Roles:
    """Ends of a window under unusual headings. They count only if that makes a pair."""
    has_one, ends = "opens" in known or "closes" in known, Roles()
    taken = {at for ats in known.values() for at in ats}
    for at, cells in free.items():
        (words, unit), clocked = words_of(header.cells[at]), mostly(CLOCK.search, cells)
        role = end_of_window([*words, unit or ""] if clocked else words)
        sure = has_one and exact_role(header.cells[at]) and mostly(_has_digit, cells)
        counted = unit in SECONDS_PER and mostly(is_number, cells) and "max" not in words
        if role and role not in known and at not in taken and (clocked or sure or counted):
            ends.setdefault(role, []).append(at)
    paired = len(ends) == 2 or has_one
    return ends if paired and all(len(ats) == 1 for ats in ends.values()) else {}


def _is_pair(cell: str) -> bool:
    return not is_number(cell) and pair(cell) is not None


def _places(roles: Roles) -> list[int]:
    """The columns of the coordinates, if all are there."""
    names = next((names for names in PLACES if set(names) <= roles.keys()), ())
    return [roles[name][0] for name in names]


def find_header(table: Table, filled: bool = False, claims: Sequence[Claim] = ()) -> Row | None:
    """The first row that heads coordinates; if `filled`, only one with some right below it."""
    for at, row in enumerate(table.rows[:TITLE_ROWS]):
        below = table.rows[at + 1 : at + 6]
        wordy = not all(map(is_number, row.cells[:5])) and len(row.cells) < 2000
        places = _places(candidates(row, below, claims)) if wordy else []
        cells = [other.cell(column) for other in below for column in places]
        if places and (not filled or mostly(lambda c: _is_coordinate(c) or pair(c), cells)):
            return row
    return None


def find_address_header(table: Table, claims: Sequence[Claim] = ()) -> Row | None:
    """The first row that heads streets."""
    rows = (row for row in table.rows[:TITLE_ROWS] if len(row.cells) < 2000)
    headers = [row for row in rows if "street" in _address_roles(row, claims)]
    return max(headers, key=lambda row: len(_address_roles(row, claims)), default=None)


def _address_roles(header: Row, claims: Sequence[Claim]) -> Roles:
    said = _claimed(header, claims)
    street = next((said[role][0] for role in ("street", "description") if role in said), None)
    roles = {role: [at] for role, at in address_places(header.cells, street).items()}
    return roles | {role: said[role] for role in ADDRESS_ROLES if role in said}


def header_merit(table: Table, claims: Sequence[Claim] = ()) -> int:
    """How well a way to split a text makes it a stop list: the rows that fit under its header."""
    if (header := find_header(table, claims=claims)) is None:
        return int(find_address_header(table, claims) is not None)
    return 2 + sum(len(row.cells) == len(header.cells) for row in table.rows)


def find_columns(
    table: Table, header: Row, rows: list[Row], claims: Sequence[Claim]
) -> dict[str, Column]:
    """By role. Further columns of loads are "load 2" and so on, as capacities pick theirs."""
    columns, roles = {}, candidates(header, rows, claims)
    address, places = _address_roles(header, claims), _places(roles)
    if "street" in address and not all(any(map(row.cell, places)) for row in rows):
        if roles.get("identifier") == address.get("house"):
            roles.pop("identifier", None)
        roles |= address
        if not any(claim.role in ("street", "description") for claim in claims):
            check_street(table, header, address["street"][0])
    elif not places:
        raise table.error("no columns with the coordinates are left", header)
    wrong = other_addresses(header.cells, roles.get("street", [None])[0])
    if "description" in roles:  # The payer's address is no name for the stop.
        kept = [at for at in roles.pop("description") if at not in wrong]
        roles |= {"description": kept} if kept else {}
    said_units = {at: claim.unit for claim in claims for at in headed(header, claim.title)}
    for role, ats in roles.items():
        may_repeat = role in REPEATABLE
        if len(ats) > 1 and not may_repeat and role not in INTERCHANGEABLE:
            both = f"the columns {header.cells[ats[0]]!r} and {header.cells[ats[1]]!r}"
            raise table.error(f"{both} mean the same; leave one out with --ignore-columns", header)
        for number, at in enumerate(ats if may_repeat else ats[:1], 1):
            title = header.cells[at]
            letters, unit = heading(title)
            unit = unit or (units.SYMBOLS.get(letters) if role == "weight" else None)
            cells = [row.cell(at) for row in rows]
            key = role if number == 1 else f"{role} {number}"
            columns[key] = Column(title, said_units.get(at) or unit, cells, at)
    return _split(columns.pop("point")) | columns if "point" in columns else columns


def _split(point: Column) -> dict[str, Column]:
    """People write the latitude first. GIS tools, which write POINT, put it last."""
    parts = [pair(cell) or [cell, cell] for cell in point.cells]
    first, second = (point._replace(cells=[part[k] for part in parts]) for k in (0, 1))
    letters = heading(point.title)[0]
    if letters == "xy" or mostly(
        lambda cell: re.match(r"-?\d{4}", cell), first.cells + second.cells
    ):
        return {"x": first, "y": second}
    east_first = EAST_FIRST.search(letters) or "point" in "".join(point.cells[:5]).lower()
    north, east = (second, first) if east_first else (first, second)
    return {"latitude": north, "longitude": east}
