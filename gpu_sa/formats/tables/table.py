"""Rows of text from CSV, TSV and data frames, and the headings of their columns."""

import csv
import datetime
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

from ...host.errors import InputError
from ...host.model.geometry import Floats
from ..source import Source
from .numerals import Exact, decimal_marks, is_number, numbers
from .units import SYMBOLS

DELIMITERS = "\t;|,"  # A tie goes to the first: commas also stand in numbers.
GAP = "  "  # Columns that are lined up with spaces; a single one may stand in a cell.
SAMPLE = 200  # rows from which delimiter and decimal mark are told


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
    cut_at: int | None = None  # the limit on its rows, if it has more
    hidden: frozenset[int] = frozenset()  # the numbers of rows
    index: list[str] | None = None  # a data frame's numbers for its rows
    beside: dict[str, str] = field(default_factory=dict)  # a JSON object's other keys

    def whole(self) -> "Table":
        if self.cut_at:
            raise self.error(f"has more than {self.cut_at:,} rows, which is over the limit")
        return self

    def error(self, cause: str, row: Row | None = None) -> InputError:
        places = [self.origin, self.sheet and f"sheet {self.sheet!r}", row and f"row {row.number}"]
        return InputError(f"{', '.join(filter(None, places))}: {cause}")

    @contextmanager
    def blamed(self, lead: str, row: Row | None = None) -> Iterator[None]:
        """Name this table and a row in the errors of code that knows only a cell."""
        try:
            yield
        except InputError as error:
            raise self.error(f"{lead}{error}", row) from None

    def each(self, read: Any, cells: list[str], rows: list[Row], lead: str) -> list[Any]:
        """What `read` makes of some cells, each of which stands in the row at its index."""
        values = []
        for cell, row in zip(cells, rows, strict=True):
            with self.blamed(lead, row):
                values.append(read(cell))
        return values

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
        if self.delimiter:
            for row in rows:
                if any(row.cells[len(header.cells) :]):
                    raise self.error(
                        f"has {len(row.cells)} cells under {len(header.cells)} headings; "
                        f"put quotes around a value that holds {self.delimiter!r}",
                        row,
                    )
        if self.delimiter in (" ", GAP):
            self._check_alignment(header, rows)

    def _check_alignment(self, header: Row, rows: list[Row]) -> None:
        """Between spaces, an empty cell or a heading of two words moves all that follows it."""
        kinds = [[is_number(cell) for cell in row.cells] for row in rows]
        full = {tuple(kind) for kind in kinds if len(kind) == len(header.cells)}
        for row, kind in zip(rows, kinds, strict=True):
            if not any(whole[: len(kind)] == tuple(kind) for whole in full):
                cause = f"has {len(row.cells)} cells under {len(header.cells)} words of headings"
                raise self.error(f"{cause}; separate the columns by commas or tabs", row)


Merit = Callable[[Table], int]


def text_table(
    source: Source, text: str, most_rows: int, merit: Merit | None = None, strict: bool = True
) -> Table:
    """Of the ways to split a text, that with the most merit, or else the likeliest."""
    stated = re.match(r'"?sep=(.)"?.*\n', text, re.IGNORECASE)
    sample = text[: 1 << 20]

    def split(part: str, delimiter: str, most: int, strict: bool) -> Table:
        rows = _text_rows(source, part, delimiter, strict)
        kept, cut = limited((row for row in rows if not stated or row.number > 1), most)
        return Table(str(source.path), kept, delimiter, cut_at=cut)

    delimiter = stated[1] if stated and stated[1] in DELIMITERS else _delimiter(sample)
    if merit and not stated:
        ways = dict.fromkeys(
            [delimiter, *(way for way in (*DELIMITERS, GAP, " ") if way in sample)]
        )
        delimiter = max(ways, key=lambda way: merit(split(sample[:50_000], way, 60, False)))
    return split(text, delimiter, most_rows, strict)


def frame_table(frame: Any, origin: str = "the data frame") -> Table:
    """The table of a pandas or polars data frame, or of a dict of columns; rows count from 1."""
    try:
        columns = {str(name): list(frame[name]) for name in getattr(frame, "columns", frame)}
        index, labels = getattr(frame, "index", None), None
        if index is not None and (index.name or any(isinstance(v, str) for v in index)):
            columns = {str(index.name or "index"): list(index), **columns}
        elif index is not None:
            labels = [cell_text(value) for value in index]
        rows = [list(columns), *zip(*columns.values(), strict=True)]
    except (TypeError, ValueError, AttributeError, LookupError):
        raise InputError("expected a path, a data frame, or a dict of equally long lists") from None
    texts = (Row(number, [cell_text(value) for value in row]) for number, row in enumerate(rows))
    return Table(origin, [row for row in texts if any(row.cells)], index=labels)


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def words_of(cell: str) -> tuple[list[str], str | None]:
    """A heading's words without case and accents, and its unit."""
    plain = without_accents(cell)
    aside = re.search(r"[(\[]\s*(?:in )?(.*?)\.?\s*[)\]]", plain)
    aside = None if aside and aside[0] == plain else aside
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain.replace(aside[0], " ") if aside else plain)
    words = re.findall(r"[^\W_]+", plain.lower())
    unit = aside[1].lower() if aside else None
    if unit is None and len(words) > 1 and words[-1] in SYMBOLS and not _names_hours(words):
        unit = words.pop()
        words = words[:-1] if words[-1] == "in" else words
    return words, unit and SYMBOLS.get(unit, unit)


def _names_hours(words: list[str]) -> bool:
    """Opening hours are no opening in hours."""
    return words[-1] == "hours" and words[-2] in ("opening", "open", "business", "delivery")


def heading(cell: str) -> tuple[str, str | None]:
    """A heading's letters and its unit: `Parcel Wt (lbs)` and `parcelWtLbs` are (parcelwt, lb)."""
    words, unit = words_of(cell[:200])
    return "".join(words), unit


def limited(rows: Iterable[Row], most: int) -> tuple[list[Row], int | None]:
    """The rows that are not blank, and the limit if it cut them short."""
    kept = list(islice((row for row in rows if any(row.cells)), most + 1))
    return kept[:most], most if len(kept) > most else None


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


def _text_rows(source: Source, text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    if delimiter == GAP:
        lines = (re.sub(r"[ \t]{2,}", "\t", line.strip()) for line in text.split("\n"))
        text, delimiter = "\n".join(lines), "\t"
    elif delimiter == " ":
        text = "\n".join(line.rstrip() for line in text.replace("\t", " ").split("\n"))
    else:  # Padding around quotes is no fault.
        padding = " " if delimiter == "\t" else " \t"
        text = re.sub(rf'"[{padding}]+(?=[{delimiter}\n]|$)', '"', text)
        text = re.sub(rf'([{delimiter}])[{padding}]+"', r'\1"', text) if '"' in text else text
    # Strictness catches an unclosed quote, which would swallow the stops after it.
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    number = 1
    try:
        for cells in reader:
            if not (cells and cells[0].startswith(("# ", "// ")) and len(cells) == 1):
                yield Row(number, [_trimmed(cell) for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        if not strict:
            return
        cause = "a cell is too long" if "limit" in str(error) else "its quotes do not pair up"
        raise source.error(cause, f"row {number}") from None


def cell_text(value: Any, depth: int = 4) -> str:
    if value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>", "NaT")):
        return ""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, list | tuple):
        if len(value) == 2 and all(isinstance(v, str) and re.match(r"\d+:", v) for v in value):
            return "-".join(value)
        items = ", ".join(cell_text(item, depth - 1) for item in value) if depth else "..."
        return f"[{items}]" if value else ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))
    return _trimmed(str(value))


def _trimmed(text: str) -> str:
    """Text that looks the same is the same, however its accents and spaces were typed."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip(" \u200b\ufeff")
    return text.strip()
