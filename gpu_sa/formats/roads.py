"""The truck's road times: a matrix, a list of pairs, or an OSRM table reply."""

import os
import re
from typing import Any

import numpy as np

from ..host.errors import InputError
from ..host.geometry import Floats, great_circle
from ..monitor import log
from . import units
from .draft import Draft, file_order
from .native import json_matrix
from .numerals import is_number
from .source import LARGE_FILE, SMALL_FILE, Source
from .tables import Row, Table, frame_table, heading, read_tables

NO_ROAD = {"", "null", "none", "na", "n/a", "#n/a", "-", "unreachable", "+inf", *units.UNLIMITED}
END = r"(location|stop|node|id|name|index)?[ij]?"
LIST_COLUMNS = (
    rf"(from|origin|source|src|start){END}|i",
    rf"(to|destination|dest|dst|target|end){END}|j",
    r"(truck|travel|drive|driving|road)*(time|duration|seconds|secs?|minutes|mins?|hours)",
)
TITLE_ROWS = 50
BYTES_PER_PAIR = 200  # more than any line of a list needs
FAR = 2000  # metres from a stop to where OSRM says that it is


def read_roads(
    given: Any, draft: Draft, unit: str | None, encoding: str | None
) -> tuple[Floats, str | None]:
    """The times between the draft's nodes, infinite where there is no road, and their unit."""
    nodes = draft.instance.customers + 1
    if hasattr(given, "columns"):
        return _from_table(frame_table(given), draft, unit)
    if not isinstance(given, str | os.PathLike):
        return _in_node_order(json_matrix(given, "truck_times"), draft), unit
    source = Source(given, encoding)
    with source.blamed():
        if re.match(r"\s*(\{|\[\s*\[)", source.head()):
            return _from_json(source.json(), draft, unit)
        limit = min(max(SMALL_FILE, BYTES_PER_PAIR * nodes**2), LARGE_FILE)
        tables = [t for t in read_tables(source, limit, 2 * nodes**2 + 10_000) if t.rows]
        if not tables:
            raise InputError("is empty")
        return _from_table(_only(tables), draft, unit)


def _only(tables: list[Table]) -> Table:
    named = [t for t in tables if re.search("(?i)time|matrix|road|duration", t.sheet or "")]
    if len(tables) > 1 and len(named) != 1:
        raise InputError("has several sheets; name the one with the road times 'times'")
    return (named or tables)[0]


def _in_node_order(times: Floats, draft: Draft) -> Floats:
    order = np.argsort(file_order(draft))
    if times.shape != (len(order), len(order)):
        size = " x ".join(map(str, times.shape))
        raise InputError(f"the matrix is {size}, but there are {len(order)} stops with the depot")
    return times[np.ix_(order, order)]


def _from_json(reply: Any, draft: Draft, unit: str | None) -> tuple[Floats, str | None]:
    if isinstance(reply, list):
        return _in_node_order(json_matrix(reply, "the matrix"), draft), unit
    if "durations" not in reply and reply.get("code", "Ok") != "Ok":
        raise InputError(f"is an OSRM error: {reply['code']} {reply.get('message', '')}")
    if "durations" not in reply:
        raise InputError("has no durations; ask OSRM's table service for annotations=duration")
    times = _in_node_order(json_matrix(reply["durations"], "durations"), draft)
    points = draft.instance.coordinates
    try:
        snapped = np.array([point["location"][::-1] for point in reply["sources"]], float)
        if points is not None and draft.instance.geographic:
            misses = great_circle(snapped, points[file_order(draft)])
            if misses.max() > FAR:
                log.warning(
                    f"OSRM's point {misses.argmax() + 1} is {misses.max() / 1000:.0f} km from that "
                    "stop; was the table asked for in the order of the stop list?"
                )
    except (LookupError, TypeError, ValueError, OverflowError):
        pass  # A reply need not say where its points are.
    return times, unit or "s"


def _from_table(table: Table, draft: Draft, unit: str | None) -> tuple[Floats, str | None]:
    for header in table.rows[:TITLE_ROWS]:
        titles = [heading(cell[:100]) for cell in header.cells[:TITLE_ROWS]]
        found = [
            [at for at, (letters, _) in enumerate(titles) if re.fullmatch(pattern, letters)]
            for pattern in LIST_COLUMNS
        ]
        if len(found[0]) >= 1 and len(found[1]) >= 1:
            if len(found[2]) != 1:
                raise table.error("a from/to list needs one column of time or duration", header)
            rows = [row for row in table.rows if row.number > header.number]
            table.check_width(header, rows)
            letters, stated = titles[found[2][0]]
            spelled = re.search(r"(sec|min|hour)[a-z]*$", letters)
            stated = stated or (spelled[0] if spelled else None)
            return _from_list(table, rows, [at[0] for at in found], draft), unit or stated
    rows = table.rows
    while len(rows) > 1 and sum(map(bool, rows[0].cells)) == 1 and not _is_times(rows[0].cells):
        rows = rows[1:]  # a title
    nodes = draft.instance.customers + 1
    if len(rows) > max(nodes + 1, 4) and all(len(row.cells) == 3 for row in rows):
        return _from_list(table, rows, [0, 1, 2], draft), unit
    corner = heading(rows[0].cell(0)[:100]) if rows else ("", None)
    stated = corner[1] or units.SYMBOLS.get(corner[0])
    return _from_matrix(table, rows, draft), unit or (
        stated if stated in ("s", "min", "h") else None
    )


def _is_times(cells: list[str]) -> bool:
    return all(is_number(cell) or cell.lower() in NO_ROAD for cell in cells)


def _times(table: Table, cells: list[str], rows: list[Row]) -> Floats:
    times = np.full(len(cells), np.inf)
    given = [at for at, cell in enumerate(cells) if cell.lower() not in NO_ROAD]
    times[given] = table.numbers(
        [cells[at] for at in given], [rows[at] for at in given], "the time"
    )
    if (times < 0).any():
        at = int(times.argmin())
        raise table.error(f"the time {cells[at]} is negative; leave a missing road empty", rows[at])
    return times


def _nodes(table: Table, labels: list[str], rows: list[Row], draft: Draft) -> list[int]:
    """The node of each label: by name, by identifier, or by place in the file from 0 or 1."""
    order = file_order(draft)
    names = [draft.identifiers or [], list(draft.instance.names or [])]
    keys = [{name: node for node, name in enumerate(listed)} for listed in names]
    keys += [{_key(name): node for node, name in enumerate(listed)} for listed in names]
    keys += [{str(at): node for at, node in enumerate(order, first)} for first in (0, 1)]
    distinct = set(labels)
    found = [{t: key.get(t, key.get(_key(t), -1)) for t in distinct} for key in keys]
    usable = [nodes for nodes, key in zip(found, keys, strict=True) if len(key) == len(order)]
    nodes = max(usable, key=lambda nodes: sum(node >= 0 for node in nodes.values()))
    for label, row in zip(labels, rows, strict=True):
        if nodes[label] < 0:
            shared = any(other[label] >= 0 for other in found[:4])
            cause = "cannot be matched, as stops share a name" if shared else "is not a stop"
            raise table.error(f"{label!r:.60} {cause}", row)
    if missing := set(order) - set(nodes.values()):
        raise table.error(f"has no times for the stop {draft.instance.label(min(missing))!r}")
    return [nodes[label] for label in labels]


def _key(label: str) -> str:
    return re.sub(r"^0*(\d+?)([.,]0+)?$", r"\1", " ".join(label.casefold().split()))


def _from_list(table: Table, rows: list[Row], columns: list[int], draft: Draft) -> Floats:
    origins, targets, cells = ([row.cell(column) for row in rows] for column in columns)
    for row in rows if table.delimiter else ():
        if len(row.cells) <= max(columns):
            raise table.error("ends before its time; is the file cut short?", row)
    pairs = np.reshape(_nodes(table, origins + targets, rows + rows, draft), (2, -1))
    values, size = _times(table, cells, rows), draft.instance.customers + 1
    times = np.full((size, size), np.nan)
    times[pairs[0], pairs[1]] = values
    for at in np.flatnonzero(times[pairs[0], pairs[1]] != values)[:1]:
        cause = f"{origins[at]!r} to {targets[at]!r} is listed again below with another time"
        raise table.error(cause, rows[at])
    np.fill_diagonal(times, 0)
    absent = np.isnan(times)
    if absent.any() and (absent != absent.T).sum() == size * (size - 1):
        log.warning(f"{table.origin} lists each pair once; both directions get that time.")
        return np.where(absent, times.T, times)
    if absent.any():
        log.warning(f"{table.origin} omits {absent.sum():,} pairs of stops; they are never driven.")
    return np.where(absent, np.inf, times)


def _from_matrix(table: Table, rows: list[Row], draft: Draft) -> Floats:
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
    for row, width in zip(body, widths, strict=True):
        short = table.delimiter and len(row.cells) < size + labelled
        if short or width > size + labelled:
            raise table.error(f"has {len(row.cells) - labelled} times for {size} stops", row)

    def axis(labels: list[str], places: list[Row]) -> list[int]:
        in_order = [draft.instance.label(node) for node in file_order(draft)]
        return file_order(draft) if labels == in_order else _nodes(table, labels, places, draft)

    down = axis([row.cells[0] for row in body], body) if labelled else None
    across = None
    if header:
        filled = max(at + 1 for at, cell in enumerate(header.cells) if cell)
        if filled not in (size, size + labelled):
            raise table.error(f"has {filled} labels for {size} stops", header)
        across = axis(header.cells[filled - size : filled], [header] * size)
    down = down or across or file_order(draft)
    across = across or down
    cells = [
        "0" if origin == target else row.cell(labelled + at)  # A diagonal may hold any filler.
        for origin, row in zip(down, body, strict=True)
        for at, target in enumerate(across)
    ]
    times = _times(table, cells, [row for row in body for _ in range(size)]).reshape(size, size)
    return times[np.ix_(np.argsort(down), np.argsort(across))]
