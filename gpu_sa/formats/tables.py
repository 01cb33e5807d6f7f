"""Rows of text from CSV, TSV, xlsx and data frames, and the headings of their columns."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

from ..host.errors import InputError
from ..host.geometry import Floats
from .numerals import Exact, decimal_marks, numbers
from .source import Source
from .units import SYMBOLS

DELIMITERS = "\t;|,"  # A tie goes to the first: commas also stand in numbers.
ZIP_START, OLD_EXCEL_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
SAMPLE = 200  # rows from which delimiter and decimal mark are told
XML_PER_BYTE = 8  # A workbook unpacks to about this many times its size as CSV.


class Row(NamedTuple):
    number: int  # as an editor or spreadsheet shows it
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """The rows that are not blank."""

    origin: str
    rows: list[Row]
    delimiter: str | None = None  # None where cells cannot slip into another column
    sheet: str | None = None

    def error(self, cause: str, row: Row | None = None) -> InputError:
        places = [self.origin, self.sheet and f"sheet {self.sheet!r}", row and f"row {row.number}"]
        return InputError(f"{', '.join(filter(None, places))}: {cause}")

    def usual_marks(self) -> set[str]:
        found = decimal_marks(cell for row in self.rows[:SAMPLE] for cell in row.cells[:SAMPLE])
        if found or self.delimiter != ";":
            return found
        # Semicolons are there to make room for decimal commas.
        return {","} & {c for row in self.rows[:SAMPLE] for cell in row.cells for c in cell}

    def numbers(self, cells: list[str], rows: list[Row], what: str) -> Floats:
        """The numbers in some cells, each of which stands in the row at its index."""
        return numbers(
            cells, lambda at, why: self.error(f"{what} {why}", rows[at]), self.usual_marks()
        )

    def check_width(self, header: Row, rows: list[Row]) -> None:
        for row in rows if self.delimiter else ():
            if any(row.cells[len(header.cells) :]):
                raise self.error(
                    f"has {len(row.cells)} cells under {len(header.cells)} headings; "
                    f"put quotes around a value that holds {self.delimiter!r}",
                    row,
                )


def read_tables(source: Source, limit: int, most_rows: int) -> list[Table]:
    """A text file's table, or the visible sheets of a workbook; `limit` is in bytes."""
    if source.start.startswith(OLD_EXCEL_START):
        raise source.error("is an old or encrypted Excel file; save it as xlsx or CSV")
    if source.start.startswith(ZIP_START):
        return _sheets(source, limit, most_rows)
    text = source.text(limit)
    stated = re.match(r'"?sep=(.)"?.*\n', text, re.IGNORECASE)
    delimiter = stated[1] if stated and stated[1] in DELIMITERS else _delimiter(text[: 1 << 20])
    rows = (row for row in _text_rows(source, text, delimiter) if not stated or row.number > 1)
    return [Table(str(source.path), _at_most(source, rows, most_rows), delimiter)]


def frame_table(frame: Any) -> Table:
    """The table of a pandas or polars data frame, or of a dict of columns; rows count from 1."""
    try:
        columns = {str(name): list(frame[name]) for name in getattr(frame, "columns", frame)}
        index = getattr(frame, "index", None)
        if index is not None and (index.name or any(isinstance(v, str) for v in index)):
            columns = {str(index.name or "index"): list(index), **columns}
        rows = [list(columns), *zip(*columns.values(), strict=True)]
    except (TypeError, ValueError, AttributeError, LookupError):
        raise InputError("expected a path, a data frame, or a dict of equally long lists") from None
    texts = (Row(number, [_text(value) for value in row]) for number, row in enumerate(rows))
    return Table("the data frame", [row for row in texts if any(row.cells)])


def heading(cell: str) -> tuple[str, str | None]:
    """A heading's letters and its unit: `Parcel Wt (lbs)` and `parcelWtLbs` are (parcelwt, lb)."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c))
    aside = re.search(r"[(\[]\s*(?:in )?(.*?)\.?\s*[)\]]", plain)
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain.replace(aside[0], " ") if aside else plain)
    words = re.findall(r"[^\W_]+", plain.lower())
    unit = aside[1].lower() if aside else None
    if unit is None and len(words) > 1 and words[-1] in SYMBOLS:
        unit = words.pop()
        words = words[:-1] if words[-1] == "in" else words
    return "".join(words), unit and SYMBOLS.get(unit, unit)


def _at_most(source: Source, rows: Iterable[Row], most: int) -> list[Row]:
    kept = list(islice((row for row in rows if any(row.cells)), most + 1))
    if len(kept) > most:
        raise source.error(f"has more than {most:,} rows, which is over the limit")
    return kept


def _delimiter(text: str) -> str:
    """The delimiter that stands in most lines, or else a space."""
    lines = [line for line in re.sub(r'"[^"]*"', "q", text).split("\n") if line.strip()][:SAMPLE]
    counts = {delimiter: sum(delimiter in line for line in lines) for delimiter in DELIMITERS}
    if not any(re.search(r"[^\s,;|] *\t\s*[^\s,;|]", line) for line in lines):
        counts["\t"] = 0  # Beside another delimiter or at a line's end, a tab is only padding.
    most = max(counts.values())
    for delimiter, count in counts.items():
        # One line's grace, for a title with a comma above rows with decimal commas.
        if count >= max(most - 1, 1) and delimiter in lines[-1]:
            return delimiter
    return max(counts, key=counts.__getitem__) if most > len(lines) / 2 else " "


def _text_rows(source: Source, text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        text = re.sub(r"[ \t]+\n", "\n", text.replace("\t", " ").rstrip())
    else:  # Padding around quotes is no fault.
        padding = " " if delimiter == "\t" else " \t"
        text = re.sub(rf'"[{padding}]+(?=[{delimiter}\n]|$)', '"', text)
        text = re.sub(rf'([{delimiter}])[{padding}]+"', r'\1"', text) if '"' in text else text
    # Strictness catches an unclosed quote, which would swallow the stops after it.
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            if not (cells and cells[0].startswith(("# ", "// ")) and len(cells) == 1):
                yield Row(number, [_trimmed(cell) for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "its quotes do not pair up"
        raise source.error(cause, f"row {number}") from None


def _sheets(source: Source, limit: int, most_rows: int) -> list[Table]:
    import openpyxl

    data = io.BytesIO(source.content(limit))
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(data).infolist())
        source.check_size(unpacked // XML_PER_BYTE, limit)
        with warnings.catch_warnings(action="ignore"):  # They concern styles, which we do not read.
            values, formulas = (
                openpyxl.load_workbook(data, read_only=True, data_only=computed).worksheets
                for computed in (True, False)
            )
            tables = []
            for sheet, written in zip(values, formulas, strict=True):
                if sheet.sheet_state == "visible":
                    rows = _at_most(source, _sheet_rows(sheet, written), most_rows)
                    tables.append(Table(str(source.path), rows, sheet=sheet.title))
            return tables
    except InputError:
        raise
    except Exception as error:  # The zip, XML and workbook readers have errors of many types.
        raise source.error("is not a readable xlsx workbook; save it as xlsx or CSV") from error


def _sheet_rows(sheet: Any, written: Any) -> Iterator[Row]:
    for view in (sheet, written):
        view.reset_dimensions()  # Some programs state them wrongly, which would drop rows.
    for number, pair in enumerate(zip(sheet.values, written.values, strict=True), 1):
        # A formula that was never computed shows as its text, not as an empty cell.
        cells = [_text(raw if value is None else value) for value, raw in zip(*pair, strict=True)]
        while cells and not cells[-1]:
            cells.pop()
        yield Row(number, cells)


def _text(value: Any) -> str:
    if value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>", "NaT")):
        return ""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, Real) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))
    return _trimmed(str(value))


def _trimmed(text: str) -> str:
    """Text that looks the same is the same, however its accents and spaces were typed."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip(" \u200b\ufeff")
    return text.strip()
