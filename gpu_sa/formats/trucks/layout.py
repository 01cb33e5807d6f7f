"""Finding the header of a table of trucks, its rows, and what each of its columns is."""

import re
from collections.abc import Iterator

from ..notes import rows_in_words, warn
from ..stops.doubts import check_others
from ..tables.cells import NO, Column, mostly
from ..tables.entries import entries, is_called_total
from ..tables.moments import CLOCK
from ..tables.table import Row, Table, heading

OWNER = "(truck|vehicle|van)?"
HEADINGS = {
    "name": rf"{OWNER}(name|label|type|id)|truck|vehicle|van|fahrzeug",
    "count": r"count|number|no|n|quantity|qty|available|anzahl|(number|no)of(trucks|vehicles|vans)",
    "depot": r"(home)?(depot|base)|home",
    "start": r"(start|starts|from|origin)(depot|location|at)?",
    "end": r"(end|ends|to|finish|destination|return)(depot|location|at|to)?",
    "window": r"(working|work|opening|shift)?hours|(time)?window|availability|arbeitszeit",
    "opens": r"opens|earliest(start)?|(start|departure)time|shiftstart|availablefrom",
    "closes": r"closes|latest(end|return)?|(end|return)time|shiftend|available(to|until)",
    "shift": r"(max)?shift(length|duration)?|max(route)?(duration|time)|schicht",
    "capacity": rf"{OWNER}(capacity|payload)|max(load|weight)|kapazitat|nutzlast",
    "drones": r"((number|no)of)?(drones?|uavs)|drohnen",
    "cost": r"(variable|travel|running)?costs?(per\w+|km|h)?|rate",
    "fixed_cost": r"fixed(costs?)?|dailycost|costperday|fixkosten",
    "rest": r"(lunch)?break|lunch|rest|pause",
}
AS_TIMES = {"start": "opens", "end": "closes", "shift": "window"}  # if times of day stand below
NOT_MODELLED = re.compile(r".*(reload|trips|multitrip|pickup|backhaul).*")
FOR_PEOPLE = re.compile(r"driver(name|phone)?|(licen[cs]e|number)?plate|registration")
BLANK = ("", "-", "n/a")
TITLE_ROWS = 20


def rows_and_columns(table: Table) -> tuple[list[Row], dict[str, Column]]:
    """A row for each kind of truck, and the columns by role."""
    header, roles = find_header(table.whole())
    if header is None or not roles:
        listed = (
            "name, count, start, end, hours, shift, capacity, drones, cost, fixed cost or break"
        )
        raise table.error(f"has no header with a column such as {listed}")
    rows = [row for row in table.rows if row.number > header.number]
    table.check_width(header, rows)
    rows = [row for row in rows if any(cell.lower() not in BLANK for cell in row.cells)]
    # Equal counts look like their own average, so only a word marks a total here.
    if not (rows := entries(table, rows, lambda row, _: is_called_total(row))):
        raise table.error("no truck follows the header", header)
    columns: dict[str, Column] = {}
    others = []
    for at, title in enumerate(header.cells):
        column = Column(title, heading(title)[1], [row.cell(at) for row in rows], at)
        role = _role_by_cells(roles.get(at), column)
        if role in columns and role != "name":
            both = f"the columns {columns[role].title!r} and {title!r}"
            raise table.error(f"{both} mean the same; a truck has one of each", header)
        if role and role not in columns:
            columns[role] = column
        elif not (role or FOR_PEOPLE.fullmatch(heading(title)[0])):
            others.append(column)
    _check_others(table, others, rows)
    _check_rows(table, columns, rows)
    return rows, columns


def _check_rows(table: Table, columns: dict[str, Column], rows: list[Row]) -> None:
    """Every cell is optional, so a note or a sum below the list would pass for a truck."""
    names = columns["name"].cells if "name" in columns else []
    settings = [column.cells for role, column in columns.items() if role != "name"]
    are_set = [any(cells[at] for cells in settings) for at in range(len(rows))]
    for filled, lack in ((names, "no name"), (are_set, "no setting")):
        lacking = [row.number for row, own in zip(rows, filled, strict=False) if not own]
        if lacking and any(filled):
            cause = f"{lack} in {rows_in_words(lacking)}, which counts as a truck all the same"
            warn(str(table.error(f"{cause}; delete it if it is none.")))


def find_header(table: Table) -> tuple[Row | None, dict[int, str]]:
    """The row that has the most known headings, and their roles by column."""

    def roles(row: Row) -> Iterator[tuple[int, str]]:
        for at, title in enumerate(row.cells[:100]):
            (letters, unit), known = heading(title), HEADINGS.items()
            letters += "hours" * (letters in ("working", "work") and unit == "h")
            yield from [(at, role) for role, words in known if re.fullmatch(words, letters)][-1:]

    header = max(table.rows[:TITLE_ROWS], key=lambda row: len([*roles(row)]), default=None)
    return header, dict(roles(header)) if header else {}


def _role_by_cells(role: str | None, column: Column) -> str | None:
    filled = [cell for cell in column.cells if cell]
    if role == "shift":  # 8:00 is a length, and 08:00-16:00 the hours.
        return "window" if mostly(lambda c: re.search(r"\d.*(-|–|to).*\d", c), filled) else role
    return AS_TIMES.get(role, role) if role and mostly(CLOCK.match, filled) else role


def _check_others(table: Table, others: list[Column], rows: list[Row]) -> None:
    for column in (c for c in others if NOT_MODELLED.fullmatch(heading(c.title)[0])):
        for cell, row in zip(column.cells, rows, strict=True):
            if (
                cell
                and cell.lower() not in NO
                and (cell, "trips" in column.title.lower()) != ("1", True)
            ):
                cause = "pickups and reloading are not modelled: a truck is loaded once"
                raise table.error(f"{column.title} is {cell!r:.60}, but {cause}", row)
    check_others(table, others, rows, offers=False)
