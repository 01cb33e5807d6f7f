"""The cells that say when a stop opens and closes."""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ...host.errors import InputError
from ..notes import Remedy, doubt
from ..tables.cells import NO, Column
from ..tables.moments import DAY, NEVER, Moment, day_order, plain, read_moment
from ..tables.table import Row, Table, words_of
from ..tables.units import UNLIMITED
from .headings import end_of_window

ALWAYS = {"", "-", "any", "anytime", "any time", "all day", "always", "none", "n/a", "null", "24/7"}
BETWEEN = re.compile(r" ?(?:[-–—~/]|\b(?:to|bis|until|till|and)\b) ?")
ONE_SIDED = re.compile(r"(?:(after|from|ab|not before|>=?)|before|by|until|till|bis|<=?) ?(.+)")
LISTED = re.compile(r"[\[(]+ ?['\"]?([^\[\]'\"]+?)['\"]?, ?['\"]?([^\[\]'\"]+?)['\"]? ?[\])]+")
WITH_OFFSET = re.compile(r".*(\dt[\d:.]+|:\d\d:[\d.]+) ?-\d\d:?\d\d")
TIMED = ("window", "opens", "closes", "date", "closed", "available")
JOINING = re.compile(r" ?(?:[,;/&|+]|\b(?:and|und|et|en|y|e|or|oder)\b) ?| ")
LIST_OF_WINDOWS = re.compile(r"\[([\[{].*[\]}]|[^\[\]]*)\]")
OBJECT = re.compile(r"\{'(\w+)': '?([^,']+)'?, '(\w+)': '?([^,']+)'?\}")
A_DATE = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}")
Window = tuple[Moment | None, Moment | None]
AT_ONCE = ("now", "yes", "0", "sofort")


class Hours(NamedTuple):
    """An end of a window is None where the list does not say."""

    windows: list[Window]  # at least one
    closed: list[Window]
    available: Moment | None


def read_windows(
    table: Table, columns: dict[str, Column], rows: list[Row], day_first: bool
) -> list[Window]:
    """For rows that have one window each, such as trucks."""
    listed = read_hours(table, columns, rows, day_first)
    for hours, row in zip(listed, rows, strict=True):
        if len(hours.windows) > 1:
            raise table.error("has several windows, but may have only one", row)
    return [hours.windows[0] for hours in listed]


def read_hours(
    table: Table, columns: dict[str, Column], rows: list[Row], day_first: bool
) -> list[Hours]:
    """Each row's times as they are written."""
    given = timed_columns(columns)
    for key in (key for key in given if key.startswith("window")):
        ends = (given.get(key.replace("window", end)) for end in ("opens", "closes"))
        if other := next(filter(None, ends), None):
            both = f"the columns {given[key].title!r} and {other.title!r} both give times"
            raise table.error(f"{both}; leave one out with --ignore-columns")
    if any(re.match(r"0\d{3}( ?- ?\d{4}|$)", cell) for c in given.values() for cell in c.cells):
        given = {key: _with_colons(column) for key, column in given.items()}
    listed = []
    for at, row in enumerate(rows):
        reading = _Reading(day_first)
        for key, column in given.items():
            try:
                reading.add(key, plain(column.cells[at]), column.unit)
            except InputError as error:
                raise table.error(f"{column.title}: {error} (see --ignore-columns)", row) from None
        listed.append(reading.hours())
    return listed


def timed_columns(columns: dict[str, Column]) -> dict[str, Column]:
    """In the order of TIMED. A further one has a number behind its role."""
    return {key: columns[key] for role in TIMED for key in columns if key.split()[0] == role}


class _Reading:
    """One row's cells, as they are added."""

    def __init__(self, day_first: bool) -> None:
        self.day_first = day_first
        self.available: Moment | None = None
        self.windows: dict[str, list[Window]] = {}  # by the number of their columns
        self.closed: list[Window] = []
        self.date: datetime.date | None = None

    def add(self, key: str, cell: str, unit: str | None) -> None:
        role, _, number = key.partition(" ")
        if cell in ALWAYS or (role == "closes" and cell in UNLIMITED):
            return
        if role == "window":
            self.windows[number] = [_checked(own, cell) for own in self._several(cell, unit)]
        elif role == "closed":
            self.closed += [] if cell in NO else self._several(cell, unit)
        elif role == "available":
            self.available = None if cell in AT_ONCE else read_moment(cell, unit, self.day_first)
        elif role == "date":
            if (date := read_moment(cell, None, self.day_first).date) is None:
                raise InputError(f"{cell!r:.60} is not a date such as 2026-03-24")
            self.date = date
        elif not WITH_OFFSET.fullmatch(cell) and re.search(r" \d\d?:\d\d ?- ?\d\d?:\d\d$", cell):
            raise InputError(f"{cell!r:.60} is a whole window, and not one end of it")
        else:
            opens, closes = self.windows.get(number, [(None, None)])[0]
            moment = read_moment(cell, unit, self.day_first)
            ends = (moment, closes) if role == "opens" else (opens, moment)
            self.windows[number] = [_checked(ends, cell)]

    def _several(self, cell: str, unit: str | None) -> list[Window]:
        """One window, or else one and some more, from the first mark at which one has ended."""
        try:
            return [read_window(cell, unit, self.day_first)]
        except InputError:
            if LIST_OF_WINDOWS.fullmatch(cell):
                return self._several(OBJECT.sub(_as_range, cell[1:-1]), unit)
            faults = []
            for mark in JOINING.finditer(cell):
                with suppress(InputError):
                    first = read_window(cell[: mark.start()], unit, self.day_first)
                    if mark[0] == " " and any(own and own.seconds is None for own in first):
                        continue  # What follows is that date's time.
                    try:
                        return [first, *self._several(cell[mark.end() :], unit)]
                    except InputError as fault:
                        faults += [fault] if re.search(r"\d", cell[mark.end() :]) else []
            if faults:
                raise faults[0] from None
            raise

    def hours(self) -> Hours:
        """What has no date of its own falls on that of its row, or of its first window."""
        windows = [own for each in self.windows.values() for own in each] or [(None, None)]
        if self.date:
            windows = [(opens or Moment(0), closes or Moment(DAY)) for opens, closes in windows]
        date = self.date or next((own.date for own in windows[0] if own and own.date), None)

        def dated(window: Window) -> Window:
            opens, closes = window
            if opens:
                keeps_own = opens.date or (closes and closes.date and not self.date)
                return opens if keeps_own else opens._replace(date=date), closes
            return None, closes and closes._replace(date=closes.date or date)

        available = dated((self.available, None))[0]
        return Hours([*map(dated, windows)], [*map(dated, self.closed)], available)


def _as_range(found: re.Match[str]) -> str:
    """One of a list of objects, if its keys name the two ends."""
    ends = {end_of_window(words_of(found[at])[0]): found[at + 1] for at in (1, 3)}
    return (
        f"[{ends['opens']}, {ends['closes']}]" if ends.keys() == {"opens", "closes"} else found[0]
    )


def _checked(window: Window, cell: str) -> Window:
    opens, closes = window
    endless = closes and closes.counted and (closes.seconds or 0) > NEVER
    if opens and (opens.seconds or 0) > NEVER:
        raise InputError(f"{cell:.40} is neither a time of day nor a timestamp")
    return opens, None if endless else closes


def _with_colons(column: Column) -> Column:
    """Beside 0900, 1430 is a time of day too."""
    bare = re.compile(r"\d{4}( ?- ?\d{4}([,;/ ]+\d{4} ?- ?\d{4})*)?")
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
    timed = timed_columns(columns).values()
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
    if len(faults) == 1 and not ways:
        raise faults[0]
    if len(ways) != 1:
        raise InputError(f"{cell!r:.60} is not a window such as 09:00-12:00")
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
