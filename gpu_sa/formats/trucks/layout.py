"""Finding the header of a table of trucks, its rows, and what each of its columns is."""

import re
from collections.abc import Iterator

from ..notes import assume, doubt, ignoring, rows_in_words
from ..options import ReadOptions
from ..stops.headings import COUNTED, counted_in
from ..stops.hints import blanked, headed
from ..stops.unheeded import doubt_column, limit_in
from ..tables.cells import NO, Column, mostly
from ..tables.entries import entries, is_called_total
from ..tables.moments import CLOCK, plain
from ..tables.numerals import is_number
from ..tables.table import Row, Table, heading
from .availability import STANDS, in_service, says_availability

OWNER = "(truck|vehicle|van)?"
WHOSE = "(truck|vehicle|van|driver|route)?"
BREAK = r"(lunch)?break|lunch|rest|pausen?"
SIZES = r"volumen?|pallets|paletten|cbm|m3"
HEADINGS = {
    "name": rf"{OWNER}(name|label|type|id)|truck|vehicle|van|fahrzeug",
    "count": r"count|number|no|n|quantity|qty|available|anzahl|(number|no)of(trucks|vehicles|vans)",
    "depot": r"(home)?(depot|base)|home",
    "start": rf"{WHOSE}(start|starts|from|origin)(depot|location|at)?",
    "end": rf"{WHOSE}(end|ends|to|finish|destination|return)(depot|location|at|to)?",
    "window": r"(working|work|opening|shift)?hours|(time)?window|availability|arbeitszeit",
    "opens": rf"opens|earliest(start)?|{WHOSE}(start|departure)time|(shift|work|tw)(start|from)"
    r"|availablefrom",
    "closes": rf"closes|latest(end|return)?|{WHOSE}(end|return)time|(shift|work|tw)(end|to)"
    r"|available(to|until)",
    "shift": r"(max)?shift(length|duration)?|max(route|work|working)?(duration|time)|schicht",
    "capacity": rf"{OWNER}(max)?(load|weight)?(capacity|payload)|max(load|weight)|kapazitat"
    r"|nutzlast|zuladung|capacit[ea]|capacidad"
    rf"|(max|load|cargo|lade|capacity)({SIZES}|{COUNTED})|({SIZES}|{COUNTED})capacity|capacity\d"
    rf"|{SIZES}",
    "reload": r"reload(s|ing)?(time|duration|minutes)?|nachlade(n|zeit)|rechargement|recarga"
    r"|ricarica|herladen",
    "drones": r"((number|no)of)?(drones?|uavs)|drohnen",
    "cost": r"(variable|travel|running)?costs?(per\w+|km|h)?|rate",
    "fixed_cost": r"fixed(costs?)?|dailycost|costperday|fixkosten",
    "rest": BREAK,
    "rest_length": rf"({BREAK})(duration|length|minutes|dauer)",
    "rest_from": rf"({BREAK})(start|from|earliest|beginn|von)(time)?",
    "rest_until": rf"({BREAK})(end|to|until|ende|bis)(time)?",
}
AS_TIMES = {"start": "opens", "end": "closes", "shift": "window"}  # if times of day stand below
NOT_MODELLED = re.compile(r".*(reload|trips|multitrip|pickup|backhaul).*")
FOR_PEOPLE = re.compile(
    r"driver(name|phone)?|(licen[cs]e|number)?plate|registration|make|model|colou?r|vin|year"
)
BLANK = ("", "-", "n/a")
TITLE_ROWS = 20


def rows_and_columns(
    table: Table, options: ReadOptions
) -> tuple[Row, list[Row], dict[str, Column]]:
    """The header, a row for each kind of truck that is in service, and the columns by role."""
    titles, known = find_header(table.whole())
    if titles is None or not known:
        listed = "name, count, start, end, hours, shift, capacity, drones, cost, break or reload"
        raise table.error(f"has no header with a column such as {listed}")
    rows = [row for row in table.rows if row.number > titles.number]
    table.check_width(titles, rows)
    rows = [row for row in rows if any(cell.lower() not in BLANK for cell in row.cells)]

    def note_hidden(row: Row) -> None:
        assume(f"the truck in row {row.number} is left out, as its row is hidden")

    # Equal counts look like their own average, so only a word marks a total here.
    if not (rows := entries(table, rows, lambda row, _: is_called_total(row), note_hidden)):
        raise table.error("no truck follows the header", titles)
    columns, statuses, _ = _columns(table, titles, known, rows, options)
    if not (rows := in_service(table, rows, statuses, columns.get("name"))):
        raise table.error("has no truck that is in service")
    columns, _, others = _columns(table, titles, known, rows, options)
    _check_others(table, others, rows)
    _check_rows(table, columns, rows)
    return titles, rows, columns


def _columns(
    table: Table, titles: Row, known: dict[int, str], rows: list[Row], options: ReadOptions
) -> tuple[dict[str, Column], list[Column], list[Column]]:
    """Those with a role, those that say whether a truck is in service, and the others."""
    header = blanked(titles, options.ignore_columns)
    said = {at: claim for claim in options.column for at in headed(header, claim.title)}
    columns, statuses, others = dict[str, Column](), [], []
    for at, title in enumerate(header.cells):
        if title != titles.cells[at]:
            continue
        column = Column(title, heading(title)[1], [r.cell(at) for r in rows], at)
        role = known.get(at)
        if claim := said.get(at):
            column, role = column._replace(unit=claim.unit or column.unit), _role_of(claim.meaning)
        if claim and claim.meaning == "status":
            statuses.append(column._replace(title="status"))
        elif not claim and says_availability(column):
            statuses.append(column)
        elif role == "capacity" and not claim and _is_bare_volume(column):
            doubt_column(table, column, "is a volume without a unit, such as (m3)")
        elif role == "capacity":
            number = sum(key.startswith(role) for key in columns)
            column = column._replace(unit=column.unit or next(iter(counted_in(title)), None))
            columns[f"{role} {number + 1}" if number else role] = column
        elif (role := _role_by_cells(role, column)) in columns and role != "name":
            both = f"the columns {columns[role].title!r} and {title!r}"
            doubt(table.error(f"{both} mean the same; a truck has one", header), ignoring(title))
        elif role:
            columns.setdefault(role, column)
        elif not FOR_PEOPLE.fullmatch(heading(title)[0]):
            others.append(column)
    return columns, statuses, others


def _is_bare_volume(column: Column) -> bool:
    """A capacity without a unit would count the weights."""
    is_volume = "volume" in heading(column.title)[0]
    return is_volume and not column.unit and any(map(is_number, column.cells))


def _check_rows(table: Table, columns: dict[str, Column], rows: list[Row]) -> None:
    """Every cell is optional, so a note or a sum below the list would pass for a truck."""
    names = columns["name"].cells if "name" in columns else []
    settings = [column.cells for role, column in columns.items() if role != "name"]
    are_set = [any(cells[at] for cells in settings) for at in range(len(rows))]
    if any(are_set):  # Among the trucks, a short name alone is a truck that has the defaults.
        last = max(at for at, is_set in enumerate(are_set) if is_set)
        for at, name in enumerate(names[:last]):
            are_set[at] |= 0 < len(name.split()) <= 2
    for filled, lack in ((names, "no name"), (are_set, "no setting")):
        lacking = [row.number for row, own in zip(rows, filled, strict=False) if not own]
        if lacking and any(filled):
            cause = f"has {lack} in {rows_in_words(lacking)}; fill it in if it is a truck"
            doubt(table.error(f"{cause}, and otherwise delete it"))


def _role_of(letters: str) -> str | None:
    fitting = [role for role, words in HEADINGS.items() if re.fullmatch(words, letters)]
    return fitting[-1] if fitting else None


def find_header(table: Table) -> tuple[Row | None, dict[int, str]]:
    """The row that has the most known headings, and their roles by column."""

    def roles(row: Row) -> Iterator[tuple[int, str]]:
        for at, title in enumerate(row.cells[:100]):
            letters, unit = heading(title)
            if letters in ("working", "work") and unit == "h":
                letters += "hours"
            if role := _role_of(letters):
                yield at, role

    header = max(table.rows[:TITLE_ROWS], key=lambda row: len([*roles(row)]), default=None)
    return header, dict(roles(header)) if header else {}


def _role_by_cells(role: str | None, column: Column) -> str | None:
    filled = [cell for cell in column.cells if cell]
    if role == "shift":  # 8:00 is a length, and 08:00-16:00 the hours.
        return "window" if mostly(lambda c: re.search(r"\d.*(-|–|to).*\d", c), filled) else role
    return AS_TIMES.get(role, role) if role and mostly(CLOCK.match, filled) else role


def _check_others(table: Table, others: list[Column], rows: list[Row]) -> None:
    for column in others:
        pairs = list(zip(column.cells, rows, strict=True))
        letters = heading(column.title)[0]
        harmless = {"", *NO, *(["1"] if "trips" in letters else [])}
        asking = [(cell, row) for cell, row in pairs if cell.lower() not in harmless]
        standing = [row.number for cell, row in pairs if STANDS.search(plain(cell))]
        if NOT_MODELLED.fullmatch(letters):
            for cell, row in asking[:1]:
                cause = "a truck has only the time of a column reload, and may do any pickup"
                error = table.error(f"{column.title} is {cell!r:.60}, but {cause}", row)
                doubt(error, ignoring(column.title))
        elif standing:
            doubt_column(
                table, column, f"may put a truck out of service in {rows_in_words(standing)}"
            )
        elif found := limit_in(column, rows):
            offer = f'; if it is meant so, say what it is, as in --column "capacity={column.title}"'
            doubt_column(table, column, found[0] + offer)
        elif any(re.search(r"(?i)\d ?(m3|m³|cbm|l|m|t|km)$", cell) for cell in column.cells):
            doubt_column(table, column, "holds sizes")
