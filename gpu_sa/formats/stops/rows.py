"""Which rows of a stop list are stops, and which of them is the depot."""

import math
import re
from functools import partial

from ..notes import Remedy, assume, doubt, omit
from ..tables.cells import Column, flags
from ..tables.entries import TOTAL, entries, is_called_total, words_in
from ..tables.table import Row, Table
from .addresses import ADDRESS_ROLES
from .columns import LOADS
from .days import Days

DEPOT = r"d[eé]p[oô]t|deposito|warehouse|hub|base|lager|dc|hq|distribution cent(er|re)"
ITS_NAME = re.compile(rf"((the|our|main|central|start|zentral) ?)?({DEPOT})( ?\(?(\d|start)\)?)?")
ITS_TYPE = re.compile(rf"{DEPOT}|start|origin|source|start ?[/&-] ?end|start point")
LABELS = ("name", "description", "identifier")  # The first that is there names the stops.
COORDINATES = ("latitude", "longitude", "x", "y")


def name_column(columns: dict[str, Column]) -> Column | None:
    return next((columns[role] for role in LABELS if role in columns), None)


def omit_row(columns: dict[str, Column], row: Row, cause: str) -> None:
    name = row.cell(label.place) if (label := name_column(columns)) else ""
    omit(name or f"row {row.number}", cause)


def stop_rows(table: Table, columns: dict[str, Column], rows: list[Row]) -> list[Row]:
    """Without hidden rows and totals."""
    places = [columns[role].place for role in COORDINATES if role in columns]
    note_hidden = partial(omit_row, columns, cause="its row is hidden")
    return entries(table, rows, partial(_is_total, places=places), note_hidden)


def _is_total(row: Row, rows: list[Row], places: list[int]) -> bool:
    """A filling station may be called Total, but its coordinates are no sums."""
    words = words_in(row)
    named, placed = any(map(TOTAL.fullmatch, words)), any(map(row.cell, places))
    if not named and (words or placed or row is not rows[-1]):
        return False

    def adds_up(column: int) -> bool:
        *above, own = (_value(r.cell(column)) for r in rows if r.number <= row.number)
        sums = sum(above), sum(above) / max(len(above), 1)
        return len(above) > 1 and own != 0 and any(math.isclose(own, s, rel_tol=1e-6) for s in sums)

    if placed:
        return all(map(adds_up, places[:2]))
    return is_called_total(row) or any(map(adds_up, range(len(row.cells))))


def _value(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return 0.0


def depot_first(
    table: Table, columns: dict[str, Column], rows: list[Row], chosen: str | None, bases: set[str]
) -> tuple[list[Row], bool]:
    """And whether that row is known to be a depot. `bases` name those of a fleet."""
    labels = [columns[role] for role in LABELS if role in columns]
    names = [[row.cell(column.place).casefold() for column in labels] for row in rows]
    places = [columns[role].place for role in (*COORDINATES, *ADDRESS_ROLES) if role in columns]
    marked = _marked(table, columns, rows)
    if chosen is not None:
        marked = [at for at, own in enumerate(names) if str(chosen).strip().casefold() in own]
        marked = marked or [at for at, row in enumerate(rows) if chosen == f"row {row.number}"]
        if not marked:
            raise table.error(f"has no stop {chosen!r:.60} for --depot")
    based = [at for at, own in enumerate(names) if bases.intersection(own)]
    marked = marked if chosen is not None else [at for at in marked if at not in based]
    is_called = bool(names[0]) and ITS_NAME.fullmatch(names[0][0])
    if marked or (based and not is_called):
        depot = (marked or based)[0]
    else:
        depot = _named(table, rows, names, labels)

    # A round trip often lists the depot again at its end.
    place = [rows[depot].cell(column) for column in places]
    again = [at for at, row in enumerate(rows) if [row.cell(column) for column in places] == place]
    if others := [at for at in marked if at not in again]:
        cause = f"is marked as the depot, and so is row {rows[depot].number}"
        raise table.error(f"{cause}; mark only one, or name them in --fleet", rows[others[0]])
    repeats = [at for at in again if at != depot and names[at] and names[at][0] == names[depot][0]]
    for at in (at for at in repeats if at not in marked):
        assume(f"row {rows[at].number} only repeats the depot")
    stops = [row for at, row in enumerate(rows) if at not in (depot, *marked, *repeats)]
    is_known = marked or based or re.search(rf"\b({DEPOT})\b", " ".join(names[depot]))
    return [rows[depot], *stops], bool(is_known)


def check_first_row(
    table: Table, header: Row, columns: dict[str, Column], rows: list[Row], days: Days | None
) -> None:
    """Doubt the row that became the depot for being the first, if it looks like an order."""
    signs = [
        f"{column.title} {column.cells[0]}"
        for role, column in columns.items()
        if (role.split()[0] in LOADS and re.match(r"[0.,]*[1-9]", column.cells[0]))
        or (role in LABELS and re.match("(?i)order", column.title) and _is_like_others(column))
    ]
    if days and ((days.opens > days.closes[0]) | (days.closes < days.opens[0])).any():
        signs.append("hours that leave out other stops' windows")
    elsewhere = rf"(?i)({DEPOT})[ _]?(lat|x)"
    signs += [
        f"the depot is under {title!r}" for title in header.cells if re.match(elsewhere, title)
    ]
    if signs:
        cause = f"would be the depot, but looks like a customer ({', '.join(signs):.200})"
        remedy = "add the depot as the first row, or name it with --depot"
        labels = [columns[role] for role in LABELS if role in columns]
        doubt(table.error(f"{cause}; {remedy}", rows[0]), _as_depot(rows[0], labels))


def _as_depot(row: Row, labels: list[Column]) -> Remedy:
    name = row.cell(labels[0].place) if labels else ""
    is_unique = name and labels[0].cells.count(name) == 1 and not name.startswith("-")
    return Remedy("--depot", name if is_unique else f"row {row.number}")


def _is_like_others(column: Column) -> bool:
    """Whether the first cell has the second's form, as A1 has that of A2. A depot may be 0."""
    forms = [re.sub(r"\d+", "0", cell) for cell in column.cells[:2]]
    return bool(re.search("[1-9]", column.cells[0])) and forms[:1] == forms[1:]


def _marked(table: Table, columns: dict[str, Column], rows: list[Row]) -> list[int]:
    if "depot" in columns:
        return [at for at, mark in enumerate(flags(table, columns["depot"], rows)) if mark]
    if kinds := columns.get("type"):
        zero = "0" if re.search("(?i)node", kinds.title) else None
        cells = enumerate(cell.lower() for cell in kinds.cells)
        return [at for at, cell in cells if cell == zero or ITS_TYPE.fullmatch(cell)]
    return []


def _named(table: Table, rows: list[Row], names: list[list[str]], labels: list[Column]) -> int:
    """The row that is called a depot, or else the first. "Home Depot" may be a customer."""
    like = [at for at, own in enumerate(names) if re.search(rf"\b({DEPOT})\b", " ".join(own[:1]))]
    called = [at for at in like if ITS_NAME.fullmatch(names[at][0])]
    if called[:1] == [0] or not like or (like[0] == 0 and not called):
        return 0
    if len(called) == 1 and like[0]:
        return called[0]
    row = rows[(called or like)[0]]
    cause = "sounds like the depot, which is otherwise the first row; choose with --depot"
    doubt(table.error(cause, row), _as_depot(row if called else rows[0], labels))
    return 0
