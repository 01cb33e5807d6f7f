"""The columns of a stop list that say how much each stop gets: weights, and counts in any unit."""

import re

import numpy as np

from ...host.errors import InputError
from ..draft import Loads
from ..notes import doubt, ignoring
from ..tables import units
from ..tables.cells import Column, quantities
from ..tables.numerals import is_number
from ..tables.table import Row, Table
from .columns import LOADS
from .headings import counted_in


def read_loads(table: Table, columns: dict[str, Column], rows: list[Row]) -> list[Loads]:
    """The likeliest to be meant by a capacity comes first."""
    found = []
    for role in LOADS:
        for column in (column for key, column in columns.items() if key.split()[0] == role):
            if role == "weight":
                values, unit = quantities(table, column, rows, "weight")
                found.append(Loads(column.title, values, unit, role))
            elif any(column.cells):
                try:
                    found.append(read_counts(table, column, rows, role))
                except InputError as error:
                    doubt(error, ignoring(column.title))
    return found


def read_counts(table: Table, column: Column, rows: list[Row], role: str) -> Loads:
    unit = column.unit or next(reversed(counted_in(column.title)), None)
    if unit and not re.fullmatch(r"[^\W\d]+3?", unit):  # a remark, as in "Quantity (- Refund)"
        unit = None
    parts = [units.split_load(cell) if cell else ("", None) for cell in column.cells]
    spelt = {units.singular(own) for _, own in parts if own}
    if any(map(units.is_weight, spelt | {unit} if unit else spelt)):
        values, unit = quantities(table, column, rows, "weight")
    else:
        unit = unit or next((own for _, own in parts if own), None)
        values = _bare(table, column, rows, parts, unit)
    return Loads(column.title, values, unit, role)


def _bare(
    table: Table,
    column: Column,
    rows: list[Row],
    parts: list[tuple[str, str | None]],
    unit: str | None,
) -> np.ndarray:
    for cell, row, (amount, own) in zip(column.cells, rows, parts, strict=True):
        if cell and not is_number(amount):
            raise table.error(f"{column.title}: {cell!r:.60} is not a number", row)
        if own and units.singular(own) != units.singular(unit or ""):
            raise table.error(f"{column.title}: {cell:.60} is not in {unit}, like the others", row)
    bare = column._replace(unit=None, cells=[amount for amount, _ in parts])
    return quantities(table, bare, rows, "weight")[0]
