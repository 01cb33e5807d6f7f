"""The time windows of a stop list, in seconds since midnight."""

import datetime
import re

import numpy as np

from ...host.errors import InputError
from ...host.fleet import time_of_day
from ...host.geometry import Floats
from ..tables import units
from ..tables.cells import Column
from ..tables.numerals import is_number
from ..tables.table import Row, Table

ALWAYS = {"", "-", "any", "anytime", "any time", "all day", "always", "none", "n/a"}
BETWEEN = re.compile(r"\s*(?:[-–—~]|\bto\b|\bbis\b|\buntil\b)\s*")
DATED = re.compile(r"(\d{4}-\d\d-\d\d)[ t](\d\d:\d\d(?::\d\d)?)")
DAY = 24 * 3600


def read_windows(
    table: Table, columns: dict[str, Column], rows: list[Row]
) -> tuple[Floats, Floats]:
    """When each stop opens and closes; NaN where the list does not say."""
    if "window" in columns and (other := columns.get("opens") or columns.get("closes")):
        both = f"{columns['window'].title!r} and {other.title!r}"
        raise table.error(
            f"the columns {both} both give times; leave one out with --ignore-columns"
        )
    given = [(role, columns[role]) for role in ("window", "opens", "closes") if role in columns]
    dates = sorted(m[1] for _, c in given for cell in c.cells if (m := DATED.match(cell.lower())))
    times = np.full((2, len(rows)), np.nan)
    for at, row in enumerate(rows):
        for role, column in given:
            try:
                for end, text in enumerate(_ends(role, column.cells[at].lower())):
                    if text not in ALWAYS:
                        times[end, at] = _moment(text, column.unit, dates[0] if dates else "")
            except ValueError as error:
                raise table.error(f"{column.title}: {error} (see --ignore-columns)", row) from None
        if times[1, at] < times[0, at]:
            raise table.error("the window closes before it opens; write 17:00 or 5 pm", row)
    return times[0], times[1]


def _ends(role: str, cell: str) -> list[str]:
    if role != "window" or cell in ALWAYS:
        return ["", cell] if role == "closes" else [cell, ""]
    if side := re.fullmatch(r"(after|from|before|by|until)\s+(\S+(?:\s*[ap]\.?m\.?)?)", cell):
        return [side[2], ""] if side[1] in ("after", "from") else ["", side[2]]
    if len(ends := BETWEEN.split(cell)) != 2:
        raise InputError(f"{cell!r:.60} is not one window such as 09:00-12:00")
    if re.search(r"p\.?m", ends[1]) and re.fullmatch(r"[\d:]+", ends[0]):  # 1-3 pm, but 11-1 pm
        with_pm = ends[0] + "pm"
        early = int(ends[0].partition(":")[0] or 0) <= 12
        if early and time_of_day(with_pm, "s") <= time_of_day(ends[1], "s"):
            ends[0] = with_pm
    return ends


def _moment(text: str, unit: str | None, first_date: str) -> float:
    if dated := DATED.fullmatch(text):
        day, first = map(datetime.date.fromisoformat, (dated[1], first_date))
        return DAY * (day - first).days + time_of_day(dated[2], "s")
    if is_number(text) and unit and unit in units.SIZES["time"]:
        return units.convert(f"{text} {unit}", "time", "s")
    if re.fullmatch(r"[\d.]+ s", text):  # a workbook's cell in the format of a duration
        return units.convert(text, "time", "s")
    if is_number(text) and not (text.isdecimal() and int(text) <= 24):  # 9.50 has two meanings.
        raise InputError(f"{text:.40} is no time of day; write 09:30, or put a unit in the heading")
    return time_of_day(text, "s")
