"""Putting the windows of a stop list on one time line, across zones, dates and nights."""

import datetime
from collections.abc import Callable, Set
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from ...host.model.geometry import Floats
from ...host.model.stops import MAX_WINDOWS
from ..notes import Remedy, confirming, doubt, rows_in_words, warn
from ..settings.start import on_its_day
from ..tables.moments import DAY, HOUR, Moment
from ..tables.table import Row, Table
from .hours import Hours, Window

Span = tuple[float, float]
NIGHT = 12 * HOUR  # The longest that is taken to run past midnight without being told so.
LONGEST_DAY = 18 * HOUR  # between two windows of one date
DAWN = 6 * HOUR
IDLE_DAY = 14 * HOUR  # With more than this between its windows, a list is a night's.


class Days(NamedTuple):
    opens: Floats  # in seconds since the midnight that begins `date`; NaN for no limit
    closes: Floats
    date: datetime.date | None
    offset: float | None  # of the zone that the times are in
    closed: list[list[Span]] | None = None
    available: Floats | None = None

    def fields(self) -> dict[str, Any]:
        """Those of an instance."""
        closes = np.where(np.isnan(self.closes), np.inf, self.closes)
        hours = {"opens": np.nan_to_num(self.opens), "closes": closes, "closed": self.closed}
        return hours | {"date": self.date, "available": self.available}


def place_hours(
    calendar: Callable[[list[Row]], "Calendar"],
    rows: list[Row],
    listed: list[Hours],
    depots: Set[int],
    when: tuple[datetime.tzinfo | None, Moment | None],
) -> Days:
    """`when` is the zone and the start. All times of all rows are placed together."""
    groups = [[*own.windows, *own.closed, (own.available, None)] for own in listed]
    spread = calendar([row for row, own in zip(rows, groups, strict=True) for _ in own])
    days = spread.place([window for own in groups for window in own], *when)
    ends = np.array([days.opens, days.closes]).T
    spans = map(tuple, np.where(np.isnan(ends), (-np.inf, np.inf), ends).tolist())
    hours, closed, available = np.zeros((2, len(rows))), [], np.zeros(len(rows))
    for at, (row, own) in enumerate(zip(rows, listed, strict=True)):
        windows = _without([*islice(spans, len(own.windows))], [*islice(spans, len(own.closed))])
        most = 1 if at in depots else MAX_WINDOWS
        if not 0 < len(windows) <= most:
            who = "a depot" if at in depots else "a stop"
            cause = f"has {len(windows)} windows, but {who} has at most {most}"
            raise spread.table.error(
                f"{spread.titles}: {cause if windows else 'is never open'}", row
            )
        hours[:, at] = windows[0][0], windows[-1][1]
        closed.append([(first[1], second[0]) for first, second in pairwise(windows)])
        available[at] = max(next(spans)[0], 0) * (at not in depots)
    opens, closes = np.where(np.isinf(hours), np.nan, hours)
    return Days(opens, closes, *days[2:4], closed, available if available.any() else None)


def _without(windows: list[Span], closures: list[Span]) -> list[Span]:
    """The times within some window and no closure, as windows that are in order and apart."""
    joined: list[Span] = []
    for opens, closes in sorted(windows):
        if joined and opens <= joined[-1][1]:
            opens, closes = joined[-1][0], max(joined.pop()[1], closes)
        joined.append((opens, closes))
    for shuts, reopens in (own for own in closures if own[0] < own[1]):
        before = [(opens, min(closes, shuts)) for opens, closes in joined if opens < shuts]
        joined = before + [(max(opens, reopens), end) for opens, end in joined if end > reopens]
    return joined


class Calendar:
    """It places the windows of some rows, and notes what it assumes."""

    def __init__(self, table: Table, rows: list[Row], titles: str, assumed: dict[str, str]) -> None:
        self.table, self.rows, self.titles, self.assumed = table, rows, titles, assumed

    def place(
        self, windows: list[Window], zone: datetime.tzinfo | None, start: Moment | None
    ) -> Days:
        windows, offset = self._in_one_zone(windows, zone)
        dates = [moment.date for window in windows for moment in window if moment and moment.date]
        date = min(dates, default=None)
        times = np.array([self._row_times(at, w, date) for at, w in enumerate(windows)]).T
        opens, closes = times
        dated = np.array([any(m and m.date for m in window) for window in windows])
        counted = np.array([any(m and m.counted for m in window) for window in windows])
        leaving = opens[0] if start is None or not np.isnan(opens[0]) else start.seconds or 0
        if date:
            if start and start.date and not dated[0]:
                leaving += (start.date - date).days * DAY
            elif not (dated[0] or np.isnan(leaving)):
                leaving = on_its_day(leaving, opens[dated], closes[dated])
            first = leaving if not np.isnan(leaving) else np.nanmin(times[:, dated])
            times[:, ~dated] += first // DAY * DAY
        self._place_night(times, ~dated & ~counted, leaving)
        if date and (back := -(np.nanmin(times) // DAY)) > 0:
            times, date = times + back * DAY, date - datetime.timedelta(back)
        self._check_span(*times)
        return Days(times[0], times[1], date, offset)

    def _in_one_zone(
        self, windows: list[Window], zone: datetime.tzinfo | None
    ) -> tuple[list[Window], float | None]:
        """At the offset of the earliest moment, which holds all through a change of the clocks."""
        moments = [moment for window in windows for moment in window if moment]
        dated = [m for m in moments if m.date and m.seconds is not None]
        if not (zoned := [m for m in dated if zone or m.offset is not None]):
            if zone:
                warn(f"--time-zone has no effect, as {self.table.origin} has no times with dates.")
            return windows, None
        first = min(_instant(moment, zone) for moment in zoned)
        offset = (first.astimezone(zone or first.tzinfo)).utcoffset() or datetime.timedelta()
        local = datetime.timezone(offset)
        hint = " (see --time-zone)" if zone is None else ""
        self.assumed["zone"] = f"times are in {local}{hint}"
        if zone is None and not offset:  # Programs export UTC, wherever the drivers are.
            cause = "the times are in UTC; give the drivers' zone, as in --time-zone Europe/Berlin"
            doubt(self.table.error(f"{self.titles}: {cause}, or --time-zone UTC"))

        def moved(moment: Moment | None) -> Moment | None:
            if not moment or moment.date is None or moment.seconds is None:
                return moment
            time = _instant(moment, zone or local).astimezone(local)
            midnight = time.replace(hour=0, minute=0, second=0, microsecond=0)
            return Moment((time - midnight).total_seconds(), time.date())

        return [(moved(opens), moved(closes)) for opens, closes in windows], offset.total_seconds()

    def _row_times(self, at: int, window: Window, first: datetime.date | None) -> list[float]:
        """An end without a date is on the other's. A date alone is its first moment."""
        date = next((moment.date for moment in window if moment and moment.date), None)
        opens, closes = (_since(first, moment, date) for moment in window)
        opening, closing = window
        if closing and closing.seconds is None:
            whole_day = not closes > (opens if opening else 0)
            closes += DAY * whole_day
            if not whole_day:
                self.assumed["dates"] = "a closing date without a time means 00:00 on that date"
        elif closing and not closing.counted and not (closing.date and opening and opening.date):
            if closing.seconds == 0 and not closing.date:
                closes += DAY
            elif opens - closes > 0 and closes + DAY - opens <= NIGHT:
                opens, closes = (opens - DAY, closes) if closing.date else (opens, closes + DAY)
                self.assumed["night"] = "a window that closes before it opens runs past midnight"
        if closes < opens:
            raise self.table.error(
                f"{self.titles}: the window closes before it opens; write 17:00 or 5 pm, "
                "or for the next day 26:00 or a date",
                self.rows[at],
            )
        return [opens, closes]

    def _place_night(self, times: Floats, loose: np.ndarray, leaving: float) -> None:
        """Move the `loose` windows of the small hours behind an evening's start."""
        opens, closes = times
        guessed = np.isnan(leaving)
        if guessed and np.isnan(leaving := _evening(opens[loose], closes[loose])):
            return
        midnight = leaving // DAY * DAY
        early = loose & (opens <= midnight + DAY) & (closes - DAY > leaving) & (opens > leaving)
        early &= closes - opens <= NIGHT  # It has been open since last night.
        opens[early], closes[early] = midnight, closes[early] - DAY
        small_hours = np.isnan(closes) & (opens > midnight) & (opens <= midnight + DAWN)
        late = loose & ((closes < leaving) | (small_hours & (opens < leaving)))
        late &= np.where(np.isnan(opens), closes, opens) + DAY - leaving <= NIGHT
        if late.any():
            times[:, late] += DAY
            named = rows_in_words(sorted({self.rows[at].number for at in np.flatnonzero(late)}))
            self.assumed["small_hours"] = f"the hours of {named} are after midnight"
            if guessed:
                cause = f"the hours of {named} may be before the others, or in the night after"
                start = f"{int(leaving % DAY // HOUR):02}:{int(leaving % HOUR // 60):02}"
                doubt(self.table.error(f"{self.titles}: {cause}"), Remedy("--start-time", start))

    def _check_span(self, opens: Floats, closes: Floats) -> None:
        last, first = np.nan_to_num(opens).argmax(), np.nan_to_num(closes, nan=np.inf).argmin()
        gap, is_next_day = opens[last] - closes[first], opens[last] // DAY > closes[first] // DAY
        if gap > (NIGHT if is_next_day else LONGEST_DAY):
            cause = f"opens {gap / HOUR:.0f} h after row {self.rows[first].number} has closed, and "
            cause += "all stops would go out together with no night's rest; plan each day apart"
            error = self.table.error(f"{self.titles}: {cause}", self.rows[last])
            doubt(error, confirming("several-days"))


def _since(first: datetime.date | None, moment: Moment | None, date: datetime.date | None) -> float:
    """Seconds since the first date began; a moment without a date is on the given one."""
    if moment is None:
        return np.nan
    days = ((moment.date or date) - first).days if first and date else 0
    return days * DAY + (moment.seconds or 0)


def _instant(moment: Moment, zone: datetime.tzinfo | None) -> datetime.datetime:
    if moment.offset is not None:
        zone = datetime.timezone(datetime.timedelta(seconds=moment.offset))
    midnight = datetime.datetime.combine(moment.date or datetime.date.min, datetime.time(), zone)
    return midnight + datetime.timedelta(seconds=moment.seconds or 0)


def _evening(opens: Floats, closes: Floats) -> float:
    """When the work begins, if all windows lie late at night or early in the morning; or NaN."""
    late, early = opens[opens >= DAY / 2], closes[closes <= DAY / 2]
    if len(late) and len(early) and late.min() - early.max() > IDLE_DAY:
        by_day = (opens > early.max()) & (opens < late.min())
        return np.nan if by_day.any() else float(late.min())
    return np.nan
