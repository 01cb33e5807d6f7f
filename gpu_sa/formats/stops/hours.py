"""The cells that say when a stop opens and closes."""

import re
from collections.abc import Iterator

from ...host.errors import InputError
from ..notes import Remedy, doubt
from ..tables.cells import Column
from ..tables.moments import DAY, NEVER, Moment, day_order, plain, read_moment
from ..tables.table import Row, Table
from ..tables.units import UNLIMITED

ALWAYS = {"", "-", "any", "anytime", "any time", "all day", "always", "none", "n/a", "null", "24/7"}
BETWEEN = re.compile(r" ?(?:[-–—~/]|\b(?:to|bis|until|till|and)\b) ?")
ONE_SIDED = re.compile(r"(?:(after|from|ab|not before|>=?)|before|by|until|till|bis|<=?) ?(.+)")
LISTED = re.compile(r"[\[(]+ ?['\"]?([^\[\]'\"]+?)['\"]?, ?['\"]?([^\[\]'\"]+?)['\"]? ?[\])]+")
WITH_OFFSET = re.compile(r".*(\dt[\d:.]+|:\d\d:[\d.]+) ?-\d\d:?\d\d")
TIMED = ("window", "opens", "closes", "date")
A_DATE = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}")
Window = tuple[Moment | None, Moment | None]


def read_windows(
    table: Table, columns: dict[str, Column], rows: list[Row], day_first: bool
) -> list[Window]:
    """When each stop opens and closes, as it is written; None where the list does not say."""
    if "window" in columns and (other := columns.get("opens") or columns.get("closes")):
        both = f"{columns['window'].title!r} and {other.title!r}"
        raise table.error(
            f"the columns {both} both give times; leave one out with --ignore-columns"
        )
    given = {role: columns[role] for role in TIMED if role in columns}
    if any(re.fullmatch(r"0\d{3}( ?- ?\d{4})?", cell) for c in given.values() for cell in c.cells):
        given = {role: _with_colons(column) for role, column in given.items()}
    windows = []
    for at, row in enumerate(rows):
        window: Window = None, None
        for role, column in given.items():
            try:
                window = _with_cell(window, role, plain(column.cells[at]), column.unit, day_first)
            except InputError as error:
                raise table.error(f"{column.title}: {error} (see --ignore-columns)", row) from None
        windows.append(window)
    return windows


def _with_colons(column: Column) -> Column:
    """Beside 0900, 1430 is a time of day too."""
    bare = re.compile(r"\d{4}( ?- ?\d{4})?")
    cells = [re.sub(r"(\d\d)(\d\d)", r"\1:\2", c) if bare.fullmatch(c) else c for c in column.cells]
    return column if column.unit else column._replace(cells=cells)


def date_order(
    table: Table, columns: dict[str, Column], said: str | None
) -> tuple[bool, str | None]:
    """Whether the day comes first, and the list's one date if that is a guess.

    With several dates, the guess decides how far apart they are, and so is a doubt.
    """
    if said is not None:
        return said == "dmy", None
    timed = [columns[role] for role in TIMED if role in columns]
    titles, cells = " and ".join(c.title for c in timed), {t for c in timed for t in c.cells}
    with table.blamed(f"{titles}: "):
        day_first, guess = day_order(sorted(cells))
    if guess and len({date for cell in cells for date in A_DATE.findall(cell)}) > 1:
        doubt_date(str(table.error(titles)), guess, day_first)
        return day_first, None
    return day_first, guess


def doubt_date(place: str, written: str, day_first: bool) -> None:
    one, other = (read_moment(written, None, order).date for order in (day_first, not day_first))
    cause = f"{place}: {written} may be {one}, or with the other --date-order {other}"
    doubt(cause, Remedy("--date-order", "dmy" if day_first else "mdy"))


def _with_cell(window: Window, role: str, cell: str, unit: str | None, day_first: bool) -> Window:
    if cell in ALWAYS or (role == "closes" and cell in UNLIMITED):
        return window
    if role == "window":
        opens, closes = read_window(cell, unit, day_first)
    elif role == "date":
        return _on_date(window, cell, day_first)
    elif WITH_OFFSET.fullmatch(cell) is None and re.search(r" \d\d?:\d\d ?- ?\d\d?:\d\d$", cell):
        raise InputError(f"{cell!r:.60} is a whole window, and not one end of it")
    elif role == "opens":
        opens, closes = read_moment(cell, unit, day_first), window[1]
    else:
        opens, closes = window[0], read_moment(cell, unit, day_first)
    endless = closes and closes.counted and (closes.seconds or 0) > NEVER
    if opens and (opens.seconds or 0) > NEVER:
        raise InputError(f"{cell:.40} is neither a time of day nor a timestamp")
    return opens, None if endless else closes


def _on_date(window: Window, cell: str, day_first: bool) -> Window:
    """A window that has no date of its own falls on that of its row."""
    date = read_moment(cell, None, day_first).date
    if date is None:
        raise InputError(f"{cell!r:.60} is not a date such as 2026-03-24")
    opens, closes = window[0] or Moment(0), window[1] or Moment(DAY)
    return opens._replace(date=opens.date or date), closes


def read_window(cell: str, unit: str | None, day_first: bool) -> Window:
    cell = re.sub(r"^(between|from|von) (?=.*( - |\d-\d+:|\b(to|bis|until|till|and)\b))", "", cell)
    if side := ONE_SIDED.fullmatch(cell):
        moment = read_moment(side[2], unit, day_first)
        return (moment, None) if side[1] else (None, moment)
    ways, faults = [], []
    for first, second in _splits(cell):
        try:
            ends = read_moment(first, unit, day_first), read_moment(second, unit, day_first)
            ways.append(_in_the_afternoon(first, second, *ends))
        except InputError as error:
            faults.append(error)
    several = len(re.findall(r"(?<![\d:])\d\d?:\d\d", cell)) > 3 and not ways
    if len(faults) == 1 and not (ways or several):
        raise faults[0]
    if len(ways) != 1:
        cause = "; several windows a stop are not modelled" if several else ""
        raise InputError(f"{cell!r:.60} is not one window such as 09:00-12:00{cause}")
    return ways[0]


def _splits(cell: str) -> Iterator[tuple[str, str]]:
    """Dates and zones hold dashes too, so every dash is tried."""
    if listed := LISTED.fullmatch(cell):
        yield listed[1], listed[2]
        return
    last_dash = cell.rfind("-") if WITH_OFFSET.fullmatch(cell) else -1
    for mark in BETWEEN.finditer(cell):
        if not mark.start() <= last_dash < mark.end():
            yield cell[: mark.start()], cell[mark.end() :]


def _in_the_afternoon(first: str, second: str, opens: Moment, closes: Moment) -> Window:
    """1-3 pm starts in the afternoon, and 11-1 pm does not."""
    if re.search(r"p\.?m", second) and not re.search(r"[ap]\.?m", first) and not closes.date:
        later = (opens.seconds or 0) + DAY / 2
        if later <= (closes.seconds or 0):
            return opens._replace(seconds=later), closes
    return opens, closes
