"""The tables of a file: one if it is text, or the sheets of an xlsx, xls or ods workbook.

Calamine reads the values. It does not tell which rows are hidden, or in ods which cells are merged,
and it shows errors and formulas that were never computed as empty cells. Those are looked up in
the file.
"""

import datetime
import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ...host.errors import InputError
from ..source import Source
from .table import Merit, Row, Table, cell_text, limited, text_table

ZIP_START, XLS_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
XML_PER_BYTE = 8  # A workbook unpacks to about this many times its size as CSV.
MOST_CELLS = 160_000_000  # from A1 to the last value; Calamine holds them all
BYTES_PER_CELL = 32
HIDDEN = re.compile(rb'<(?:\w+:)?row\b[^<>]{0,400}?\shidden="(?:1|true)"[^<>]{0,400}>')
FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,7})"([^<>/]{0,200})>')
FORMULA = re.compile(rb"<(?:\w+:)?f\b[^<>]{0,200}>([^<]*)(?:</(?:\w+:)?f>)?")
VALUE = re.compile(rb"\s*<(?:\w+:)?v>([^<]+)")
DAY_ZERO = {(1900, 1): datetime.date(1899, 12, 31), (1904, 1): datetime.date(1904, 1, 1)}
ODS_TIME = re.compile(r"PT(\d+)H(\d\d)M(\d\d(?:\.\d+)?)S")


@dataclass
class _Unseen:
    """What Calamine leaves out of a sheet. Rows count from 1, and columns from 0."""

    hidden: set[int] = field(default_factory=set)
    texts: dict[int, dict[int, str]] = field(default_factory=dict)
    cells: int = 0
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # column, first and last row


def is_workbook(source: Source) -> bool:
    return source.start.startswith((ZIP_START, XLS_START))


def read_sheets(
    source: Source, limit: int, most_rows: int, wanted: str | None, also: re.Pattern[str] | None
) -> list[Table]:
    """The visible sheets, or the one that is wanted and those that `also` matches."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data = source.content(limit)
    try:
        archive = open_archive(source, data, limit) if data.startswith(ZIP_START) else None
        look = _in_xls(data) if archive is None else _in_archive(archive)
        book, tables = CalamineWorkbook.from_filelike(io.BytesIO(data)), []
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        names = [s.name for s in sheets if wanted is None and s.visible == SheetVisibleEnum.Visible]
        names += [s.name for s in sheets if wanted and s.name.lower() == wanted.strip().lower()]
        if wanted is not None and not names:
            listed = ", ".join(repr(sheet.name) for sheet in sheets)
            raise source.error(f"has no sheet {wanted!r}, only {listed}")
        names += [s.name for s in sheets if wanted and also and also.fullmatch(s.name)]
        for name in dict.fromkeys(names):
            if (unseen := look(name)).cells > MOST_CELLS:
                raise source.error("has values too far apart; delete the strays", f"sheet {name!r}")
            source.check_size(unseen.cells * BYTES_PER_CELL // 16, 1 << 62)
            is_ods = archive is not None and "content.xml" in archive.namelist()
            sheet = book.get_sheet_by_name(name, load_merged_cells=not is_ods)
            for (first, column), (last, _) in () if is_ods else sheet.merged_cell_ranges:
                unseen.merged.append((column, first + 1, last + 1))
            rows = _unmerged(_rows(sheet, unseen, most_rows), unseen.merged)
            kept, cut = limited(rows, most_rows)
            hidden = frozenset(unseen.hidden & {row.number for row in kept})
            tables.append(Table(str(source.path), kept, sheet=name, cut_at=cut, hidden=hidden))
        return tables
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in Calamine's Rust is no Exception.
        cause = "is not a workbook that can be read, or has a password; save it as xlsx or CSV"
        raise source.error(cause) from error


def open_archive(source: Source, data: bytes, limit: int) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    source.check_size(sum(member.file_size for member in archive.infolist()) // XML_PER_BYTE, limit)
    return archive


def _rows(sheet: Any, unseen: _Unseen, most: int) -> Iterator[Row]:
    values = sheet.to_python(skip_empty_area=False, nrows=10 * most) if sheet.height else []
    if sheet.end and sheet.end[0] >= 10 * most:  # It is too long, however many rows are blank.
        values += [["more"]] * (most + 1)
    values += [[]] * (min(max(unseen.texts, default=0), 10 * most) - len(values))
    for number, row in enumerate(values, 1):
        cells = ["" if value == "" else _text(value) for value in row]
        for column, text in unseen.texts.get(number, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        while cells and not cells[-1]:
            cells.pop()
        yield Row(number, cells)


def _unmerged(rows: Iterator[Row], merged: list[tuple[int, int, int]]) -> Iterator[Row]:
    """A cell that is merged down over several rows holds for each of them that is not blank."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for column, first, last in merged:
        starts.setdefault(first, []).append((column, last))
    spanning: dict[int, tuple[str, int]] = {}  # by column: the text, and its last row
    for row in rows:
        spanning = {column: span for column, span in spanning.items() if span[1] >= row.number}
        cells = row.cells
        if any(cells):
            for column, (text, _) in spanning.items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
        for column, last in starts.get(row.number, ()):
            if row.cell(column):
                spanning[column] = row.cell(column), last
        yield row


def _text(value: Any) -> str:
    """A time from 24:00 on comes as a date in the workbook's first days, or in ods as PT24H."""
    if isinstance(value, datetime.date) and (value.year, value.month) in DAY_ZERO:
        days = (value.toordinal() - DAY_ZERO[value.year, value.month].toordinal()) * 24
        time = value.time() if isinstance(value, datetime.datetime) else datetime.time()
        return f"{days + time.hour}:{time.isoformat().partition(':')[2]}"
    if isinstance(value, str) and (length := ODS_TIME.fullmatch(value)):
        return ":".join(length.groups())
    return cell_text(value)


def _in_archive(archive: zipfile.ZipFile) -> Any:
    if "content.xml" in archive.namelist():
        return _in_ods(archive.read("content.xml").decode()).__getitem__
    links = _tags("Relationship", archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link["Id"]: posixpath.join("/xl", link["Target"]).lstrip("/") for link in links}
    sheets = {s["name"]: paths[s["id"]] for s in _tags("sheet", archive.read("xl/workbook.xml"))}
    return lambda name: _in_xlsx(archive.read(sheets[name]))


def _tags(name: str, xml: bytes) -> list[dict[str, str]]:
    tag = rf'<(?:\w+:)?{name}((?:\s+[\w:]+="[^"<]*")+)'
    return [_attributes(found) for found in re.findall(tag, xml.decode())]


def _attributes(text: str) -> dict[str, str]:
    pairs = re.findall(r'\s(?:\w+:)?([\w-]+)="([^"]*)"', text)
    return {name: html.unescape(value) for name, value in pairs}


def _in_xlsx(xml: bytes) -> _Unseen:
    unseen, last_row, last_column = _Unseen(), 0, (0, b"")
    if b"hidden=" in xml:
        for tag in HIDDEN.findall(xml):
            unseen.hidden.add(int(_attributes(tag.decode()).get("r", 0)))
    for cell in FILLED.finditer(xml):
        letters, row, kind = cell[1], int(cell[2]), cell[3]
        last_row, last_column = max(last_row, row), max(last_column, (len(letters), letters))
        formula = FORMULA.match(xml, cell.end())
        if (formula and b't="str"' not in kind) or b't="e"' in kind:
            value = VALUE.match(xml, (formula or cell).end())
            if b't="e"' in kind or not value:
                text = value[1] if value else b"=" + (formula[1] if formula else b"")
                unseen.texts.setdefault(row, {})[_column(letters)] = html.unescape(text.decode())
    unseen.cells = last_row * (_column(last_column[1]) + 1)
    return unseen


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _in_ods(xml: str) -> dict[str, _Unseen]:
    sheets, unseen, row, column, last_column = {}, _Unseen(), 0, 0, 0
    for tag, text in re.findall(
        r"<table:(table|table-row|(?:covered-)?table-cell)\b(?!-)([^<>]*)", xml
    ):
        given = _attributes(text)
        if tag == "table":
            unseen = sheets[given["name"]] = _Unseen()
            row = last_column = 0
        elif tag == "table-row":
            first, row, column = row + 1, row + int(given.get("number-rows-repeated", 1)), 0
            if given.get("visibility", "visible") != "visible":
                unseen.hidden.update(range(first, min(row + 1, first + 100)))
        else:
            column += int(given.get("number-columns-repeated", 1))
            if (spanned := int(given.get("number-rows-spanned", 1))) > 1:
                unseen.merged.append((column - 1, row, row + spanned - 1))
            if "value-type" in given:
                last_column = max(last_column, column)
                unseen.cells = row * last_column
            if given.get("value-type") == "error" and column < 1 << 14:
                unseen.texts.setdefault(row, {})[column - 1] = "#ERROR"
    return sheets


def _in_xls(data: bytes) -> Any:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO()
    )

    def look(name: str) -> _Unseen:
        sheet = book.sheet_by_name(name)
        unseen = _Unseen({row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden})
        for row in range(sheet.nrows):
            kinds = enumerate(sheet.row_types(row))
            unseen.texts[row + 1] = {
                at: "#ERROR" for at, kind in kinds if kind == xlrd.XL_CELL_ERROR
            }
        return unseen

    return look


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
