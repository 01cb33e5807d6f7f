"""CSV that spreadsheets open safely."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

NEGATIVE = re.compile(r"-\d+([.,]\d+)?|-")


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    columns = list(dict.fromkeys(name for row in rows for name in row))  # A row may lack some.
    if columns:
        writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    text = buffer.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Without the mark, Excel garbles accents.


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.10g}"
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    if is_formula and not NEGATIVE.fullmatch(value):
        return "'" + value  # A spreadsheet would run it as a formula.
    return value
