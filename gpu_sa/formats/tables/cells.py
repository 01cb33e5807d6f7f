"""The values in the columns of a stop list."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats
from . import units
from .numerals import is_number, number
from .table import Row, Table

YES = {"yes", "y", "true", "t", "1", "x", "ok", "✓", "✔", "ja", "j", "oui", "si", "sí", "sì"}
YES |= {"wahr", "vrai", "vero", "verdadero", "eligible", "depot", "on"}
NO = {"no", "n", "false", "f", "0", "-", "✗", "off"}
NO |= {"nein", "non", "nee", "falsch", "faux", "falso"}
DEGREES = re.compile(
    r"([NSEW]?)\s*([-+−–]?)([\d.,e+-]+?)\s*[°º]?\s*"
    r"(?:(?<=[°º\s])([\d.,]+)\s*['′’]\s*(?:([\d.,]+)\s*(?:\"|″|”|'')\s*)?)?([NSEW]?)"
)


class Column(NamedTuple):
    title: str
    unit: str | None
    cells: list[str]
    place: int  # among the columns


def mostly(fits: Callable[[str], object], cells: list[str]) -> bool:
    return 2 * sum(map(bool, map(fits, cells))) > len(cells)


def pair(cell: str) -> list[str] | None:
    """The two coordinates in one cell: 48.1, 11.5 or (48,1; 11,5) or 48°6'N 11°30'E."""
    text = re.sub(r"(?i)^(srid=\d+;)?point\s*z?|[()\[\]]", "", cell[:100]).strip()
    for separator in (r"\s*;\s*", r",\s+", r"(?<=[NS])[\s,]+", r"\s+", r",", r"\s*/\s*"):
        parts = re.split(separator, text)
        if len(parts) == 2 and all(is_number(part) or DEGREES.fullmatch(part) for part in parts):
            return parts
    return None


def flags(table: Table, column: Column, rows: list[Row]) -> list[bool | None]:
    """Yes or no for each row, and None where it is empty."""
    values: list[bool | None] = []
    for cell, row in zip(column.cells, rows, strict=True):
        word = re.sub(r"^([01])[.,]0+$", r"\1", cell.lower())
        if word and word not in YES | NO:
            raise table.error(f"{column.title} is {cell!r:.60}, not yes or no", row)
        values.append(word in YES if word else None)
    return values


def angles(table: Table, column: Column, rows: list[Row], what: str) -> Floats:
    """Latitudes or longitudes: decimal, or like 47°36'22"N."""
    limit, hemispheres = (90, "NS") if what == "latitude" else (180, "EW")

    def within_limit(cell: str) -> float:
        if abs(value := _angle(cell, hemispheres)) > limit:
            hint = "; are latitude and longitude swapped?" if abs(value) <= 180 else ""
            raise InputError(f"{cell} is not between -{limit} and {limit}{hint}")
        return value

    return np.array(table.each(within_limit, column.cells, rows, f"{what} "))


def _angle(cell: str, hemispheres: str) -> float:
    def decimal(text: str) -> float:  # Nobody groups the digits of an angle.
        return number(text, {","} if "," in text else {"."})

    match = None if is_number(cell) or len(cell) > 60 else DEGREES.fullmatch(cell)
    if not match:
        return decimal(cell)
    letter = match[1] + match[6]
    degrees, minutes, seconds = (decimal(part or "0") for part in match.group(3, 4, 5))
    if letter not in ("", *hemispheres) or (letter and match[2]) or max(minutes, seconds) >= 60:
        raise InputError(f"{cell!r} is not an angle such as 47.6 or 47°36'{hemispheres[0]}")
    negative = letter == hemispheres[1] or match[2] not in ("", "+")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)


def quantities(
    table: Table, column: Column, rows: list[Row], kind: str
) -> tuple[Floats, str | None]:
    """A column's values, NaN where empty, and their unit; cells may spell out their own."""
    values, unit = np.full(len(rows), np.nan), column.unit
    unit = None if kind == "time" and ":" in (unit or "") else unit  # hh:mm is a form, not a unit.
    bare = [at for at, cell in enumerate(column.cells) if is_number(cell)]
    values[bare] = table.numbers(
        [column.cells[at] for at in bare], [rows[at] for at in bare], column.title
    )
    for at, (cell, row) in enumerate(zip(column.cells, rows, strict=True)):
        with table.blamed(f"{column.title}: ", row):
            if values[at] < 0:
                raise InputError(f"{cell} is negative")
            if cell and not is_number(cell):
                cell = units.with_clock_unit(cell, column.unit) if kind == "time" else cell
                own = units.parse(cell, kind)[1]
                if own is None:
                    raise InputError(f"{cell} is not a finite {kind}")
                if unit is None and values[bare].any():
                    raise InputError(
                        f"{cell} has a unit and others have none; put it in the heading"
                    )
                unit = unit or own
                values[at] = units.convert(cell, kind, unit)
    if unit:
        with table.blamed(f"column {column.title!r}: "):
            units.factor(unit, units.BASE_UNITS[kind], kind)
    return values, unit
