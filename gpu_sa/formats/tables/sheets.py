"""The tables of a file, be it text or a workbook."""

import re

from ..source import Source
from .table import Merit, Table, text_table
from .workbooks import is_workbook, read_sheets


def read_tables(
    source: Source,
    limit: int,
    most_rows: int,
    merit: Merit | None = None,
    sheet: str | None = None,
    also: re.Pattern[str] | None = None,
) -> list[Table]:
    """`limit` is in bytes. A sheet with too many rows is refused only when it is used.

    With a `sheet`, only those are read besides whose names match `also`.
    """
    if is_workbook(source):
        return read_sheets(source, limit, most_rows, sheet, also)
    return [text_table(source, source.text(limit), most_rows, merit).whole()]
