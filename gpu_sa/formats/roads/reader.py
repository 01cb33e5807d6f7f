"""The truck's road times: a matrix, a list of pairs, or a routing service's reply."""

import os
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats
from ...host.model.memory import check_table
from ..draft import Draft, file_order
from ..notes import assume, warn
from ..source import LARGE_FILE, SMALL_FILE, Source
from ..stored.instances import json_matrix
from ..tables import units
from ..tables.cells import Column, quantities
from ..tables.numerals import is_number
from ..tables.points import JSON
from ..tables.table import Row, Table, frame_table, heading, words_of
from ..tables.workbooks import read_tables
from .labels import by_place, match
from .replies import check_square, is_reply, read_reply

NO_ROAD = {"", "null", "none", "na", "n/a", "#n/a", "-", "unreachable", "+inf", *units.UNLIMITED}
END = r"(location|stop|node|id|name|index)?[ij]?"
LIST_COLUMNS = (
    rf"(from|origin|source|src|start){END}|i",
    rf"(to|destination|dest|dst|target|end){END}|j",
    r"(truck|travel|drive|driving|road)*(time|duration|seconds|secs?|minutes|mins?|hours)",
)
TITLE_ROWS = 50
BOTH_WAYS = "the road times give each pair of stops once, and hold in both directions"
BYTES_PER_PAIR = 500  # more than any list or reply needs
DISTANCES = {"km", "mi", "m", "ft", "distance", "distances", "entfernung"}
SPELT = re.compile(
    r"(?i)\d+:\d\d:\d\d(\.\d+)?|([\d.,]+ ?(h|hr|hour|min|minute|s|sec|second)s? ?){1,3}"
)


class RoadTimes(NamedTuple):
    times: Floats
    unit: str | None
    metres: Floats | None = None


def read_roads(given: Any, draft: Draft, unit: str | None, encoding: str | None) -> RoadTimes:
    """The times between the draft's nodes, infinite where there is no road."""
    check_table(draft.instance.customers)
    if hasattr(given, "columns"):
        found = RoadTimes(*_from_table(_labelled(given, draft), draft, unit))
    elif not isinstance(given, str | os.PathLike):
        found = _from_json("the road times", given, draft, unit)
    else:
        with (source := Source(given, encoding)).blamed():
            found = _from_file(source, draft, unit)
    return found._replace(times=_completed(found.times)) if found.metres is None else found


def _from_file(source: Source, draft: Draft, unit: str | None) -> RoadTimes:
    pairs = (draft.instance.customers + 1) ** 2
    limit = min(max(SMALL_FILE, BYTES_PER_PAIR * pairs), LARGE_FILE)
    if re.match(JSON, source.head()):
        return _from_json(str(source.path), source.json(limit), draft, unit)
    names = {*(draft.instance.stops.names or ()), *(draft.identifiers or ())}

    def merit(table: Table) -> int:
        labels = (
            len(names.intersection(c for c in row.cells if not is_number(c)))
            for row in table.rows[:5]
        )
        listed = any(all(_list_columns(row)) for row in table.rows[:5])
        return 3 if listed else min(max(max(labels, default=0) - 1, 0), 2)

    tables = [t for t in read_tables(source, limit, 2 * pairs + 10_000, merit) if t.rows]
    if not tables:
        raise InputError("is empty")
    return RoadTimes(*_from_table(_only(tables).whole(), draft, unit))


def _labelled(frame: Any, draft: Draft) -> Table:
    """Numbers on a matrix's rows are labels too, and may be those of the stops' own data frame."""
    table = frame_table(frame)
    if not table.index or all(_list_columns(table.rows[0])):
        return table
    header, *body = table.rows
    if draft.numbered and set(table.index) == set(draft.numbered):
        plain = list(map(str, range(len(body))))
        if table.index == plain != [draft.numbered[n] for n in file_order(draft)]:
            raise InputError(
                "the stops' data frame is not in the order of its index, so the road times could "
                "follow either; pass times.loc[stops.index, stops.index], or an array"
            )
        draft.other_labels.insert(0, draft.numbered)
    if set(table.index) != set(header.cells):
        return table
    rows = [Row(row.number, [table.index[row.number - 1], *row.cells]) for row in body]
    return replace(table, rows=[Row(0, ["", *header.cells]), *rows])


def _completed(times: Floats) -> Floats:
    """A triangle that is empty, or all zeros, takes the times of the other."""
    upper = np.triu(np.ones(times.shape, bool), 1)
    if len(times) > 2:
        for whole in (times, times.T):
            half, other = whole[upper], whole.T[upper]
            is_empty = np.isinf(half).all() or not half.any()
            if is_empty and other.any() and np.isfinite(other).any():
                assume(BOTH_WAYS)
                return np.where(upper, whole.T, whole)
    return times


def _only(tables: list[Table]) -> Table:
    named = [t for t in tables if re.search("(?i)time|matrix|road|duration", t.sheet or "")]
    if len(tables) > 1 and len(named) != 1:
        raise InputError("has several sheets; name the one with the road times 'times'")
    return (named or tables)[0]


def _from_json(origin: str, document: Any, draft: Draft, unit: str | None) -> RoadTimes:
    if is_reply(document):
        times, metres = read_reply(origin, document, draft)
        return RoadTimes(times, unit or "s", metres)
    check_square(times := json_matrix(document, "the matrix"), draft.instance.customers + 1)
    order = np.argsort(by_place(draft))
    return RoadTimes(times[np.ix_(order, order)], unit)


def _list_columns(header: Row) -> list[list[int]]:
    """Those that could be the origin, the target and the time."""
    titles = [heading(cell)[0] for cell in header.cells[:TITLE_ROWS]]
    return [[at for at, t in enumerate(titles) if re.fullmatch(p, t)] for p in LIST_COLUMNS]


def _from_table(table: Table, draft: Draft, unit: str | None) -> tuple[Floats, str | None]:
    for at, header in enumerate(table.rows[:TITLE_ROWS]):
        origins, targets, durations = _list_columns(header)
        if origins and targets:
            if len(durations) != 1:
                raise table.error("a from/to list needs one column of time or duration", header)
            table.check_width(header, rows := table.rows[at + 1 :])
            times, own = _from_list(table, rows, [origins[0], targets[0], durations[0]], draft)
            titles = [header.cells[durations[0]], *(row.cells[0] for row in table.rows[:at])]
            return times, own or unit or _stated_unit(table, titles)
    rows, titles = table.rows, []
    while len(rows) > 1 and sum(map(bool, rows[0].cells)) == 1 and not _is_times(rows[0].cells):
        if rows[0].cell(0) in (draft.instance.stops.names or ()):
            break  # the first row of a triangle
        rows, titles = rows[1:], [*titles, "".join(rows[0].cells)]
    nodes = draft.instance.customers + 1
    if len(rows) > max(nodes + 1, 4) and all(len(row.cells) == 3 for row in rows):
        times, own = _from_list(table, rows, [0, 1, 2], draft)
    else:
        times, own = _from_matrix(table, rows, draft)
        corner = rows[0].cell(0)
        titles += [] if corner in (draft.instance.stops.names or ()) else [corner]
    return times, own or unit or _stated_unit(table, [*titles[::-1], table.sheet or ""])


def _stated_unit(table: Table, titles: list[str]) -> str | None:
    """That of a heading, a corner cell, a title or a sheet's name."""
    for title in titles:
        words, aside = words_of(re.sub(r"['’]s\b", "", title[:200]))
        symbols = [units.SYMBOLS.get(word, word) for word in [aside or "", *words] if word != "std"]
        spelt = re.search(
            r"(sec|min|hour)[a-z]{0,4}$", "".join(words[-1:]) if "time" in "".join(words) else ""
        )
        symbols += [units.SYMBOLS[spelt[1]]] if spelt else []
        if stated := next((own for own in symbols if own in ("s", "min", "h", "ms")), None):
            return stated
        if DISTANCES & {*symbols} and not {"time", "times", "duration"} & {*words}:
            cause = f"{title!r:.60} says that it holds distances, but times are needed"
            raise table.error(f"{cause}; if they are times, give --truck-times-unit")
    return None


def _is_times(cells: list[str]) -> bool:
    return all(
        is_number(cell) or cell.lower() in NO_ROAD or SPELT.fullmatch(cell) for cell in cells
    )


def _times(table: Table, cells: list[str], rows: list[Row]) -> tuple[Floats, str | None]:
    """And their unit, if the cells spell it out."""
    times, unit = np.full(len(cells), np.inf), None
    given = [at for at, cell in enumerate(cells) if cell.lower() not in NO_ROAD]
    cells, rows = [cells[at] for at in given], [rows[at] for at in given]
    if any(map(SPELT.fullmatch, cells[:200])):
        times[given], unit = quantities(table, Column("the time", None, cells, 0), rows, "time")
        return times, unit
    times[given] = values = table.numbers(cells, rows, "the time")
    if (values < 0).any():
        at = int(values.argmin())
        raise table.error(f"the time {cells[at]} is negative; leave a missing road empty", rows[at])
    return times, None


def _from_list(
    table: Table, rows: list[Row], columns: list[int], draft: Draft
) -> tuple[Floats, str | None]:
    origins, targets, cells = ([row.cell(column) for row in rows] for column in columns)
    if table.delimiter:
        for row in rows:
            if len(row.cells) <= max(columns):
                raise table.error("ends before its time; is the file cut short?", row)
    pairs = np.reshape(match(table, origins + targets, rows + rows, draft), (2, -1))
    (values, unit), size = _times(table, cells, rows), draft.instance.customers + 1
    times = np.full((size, size), np.nan)
    times[pairs[0], pairs[1]] = values
    if (differs := times[pairs[0], pairs[1]] != values).any():
        at = int(differs.argmax())
        cause = f"{origins[at]!r} to {targets[at]!r} is listed again below with another time"
        raise table.error(cause, rows[at])
    np.fill_diagonal(times, 0)
    absent = np.isnan(times)
    if absent.any() and (absent != absent.T).sum() == size * (size - 1):
        assume(BOTH_WAYS)
        return np.where(absent, times.T, times), unit
    if absent.any():
        warn(f"{table.origin} omits {absent.sum():,} pairs of stops; they are never driven.")
    return np.where(absent, np.inf, times), unit


def _from_matrix(table: Table, rows: list[Row], draft: Draft) -> tuple[Floats, str | None]:
    size = draft.instance.customers + 1
    header = rows[0] if len(rows) == size + 1 else None
    body = rows[1:] if header else rows
    widths = [max(at + 1 for at, cell in enumerate(row.cells) if cell) for row in body or rows]
    labelled = max(widths) == size + 1 or not _is_times([row.cell(0) for row in body])
    wrong_size = table.error(
        f"has {len(rows)} rows of up to {max(widths)} cells, but there are {size} stops with the "
        f"depot: expected {size} x {size} times, with or without labels"
    )
    # An unlabelled matrix that is one too large must not pass for a labelled one.
    padded = header and _is_times(header.cells) and header.cell(0) == body[0].cell(1) != ""
    if len(body) != size or max(widths) < size - 1 or padded:
        raise wrong_size
    lower = {width - labelled - at for at, width in enumerate(widths)} in ({0}, {1})  # a triangle
    for row, width in zip(body, widths, strict=True):
        short = table.delimiter and len(row.cells) < size + labelled and not lower
        if short or width > size + labelled:
            raise table.error(f"has {len(row.cells) - labelled} times for {size} stops", row)

    def axis(labels: list[str], places: list[Row]) -> list[int]:
        in_order = [draft.instance.label(node) for node in file_order(draft)]
        return file_order(draft) if labels == in_order else match(table, labels, places, draft)

    down = axis([row.cells[0] for row in body], body) if labelled else None
    across = None
    if header:
        filled = max(at + 1 for at, cell in enumerate(header.cells) if cell)
        if filled not in (size, size + labelled):
            raise table.error(f"has {filled} labels for {size} stops", header)
        across = axis(header.cells[filled - size : filled], [header] * size)
    down = down or across or by_place(draft)
    across = across or down
    cells = [
        "0" if origin == target else row.cell(labelled + at)  # A diagonal may hold any filler.
        for origin, row in zip(down, body, strict=True)
        for at, target in enumerate(across)
    ]
    times, unit = _times(table, cells, [row for row in body for _ in range(size)])
    return times.reshape(size, size)[np.ix_(np.argsort(down), np.argsort(across))], unit
