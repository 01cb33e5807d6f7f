"""The rows under a header that list something: not the hidden ones, nor the totals."""

import re
from collections.abc import Callable

from ..notes import rows_in_words, warn
from .numerals import is_number
from .table import Row, Table

TOTAL = re.compile(
    r"(grand |sub ?)?(totals?|totale|sums?|summe|gesamt\w*|average|mean|count)\b.{0,20}"
)


def words_in(row: Row) -> list[str]:
    return [cell.lower() for cell in row.cells if cell and not is_number(cell)]


def is_called_total(row: Row) -> bool:
    return any(map(TOTAL.fullmatch, words_in(row)[:1]))


def entries(table: Table, rows: list[Row], is_total: Callable[[Row, list[Row]], bool]) -> list[Row]:
    """`is_total` gets a row, and all that are not hidden."""
    if hidden := [row.number for row in rows if row.number in table.hidden]:
        warn(str(table.error(f"hidden, and so left out: {rows_in_words(hidden)}.")))
    kept = [row for row in rows if row.number not in table.hidden]
    if totals := [row.number for row in kept if is_total(row, kept)]:
        warn(str(table.error(f"taken for totals, and so left out: {rows_in_words(totals)}.")))
    return [row for row in kept if row.number not in totals]
