"""The schedule as a workbook, with a sheet for each truck that prints on pages of its own."""

import datetime
import re
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill

from ..display.phrases import truck_name
from ..display.schedule import Row, schedule_rows
from ..host.instance import Instance
from ..host.timeline import Timeline
from ..system.files import replacing

FIRST = [
    "day",
    "arrival_time",
    "departure_time",
    "stop",
    "id",
    "address",
    "vehicle",
    "drone",
    "task",
]
LAST = ["node", "arrival", "departure", "wait", "unit", "truck", "truck_name"]  # of use to programs
CLOCKS = ("arrival_time", "departure_time", "opens", "closes")
WIDEST, LONGEST_TEXT, LONGEST_TITLE = 45, 32_767, 28
BY_DRONE = PatternFill("solid", fgColor="FDF3EA")


def write_workbook(instance: Instance, times: Timeline, path: Path) -> None:
    rows, book = schedule_rows(instance, times), Workbook()
    filled = [name for name in rows[0] if any(row[name] not in (None, "") for row in rows)]
    names = [n for n in FIRST if n in filled] + [n for n in filled if n not in FIRST + LAST]
    book.remove(book.active)
    for truck in dict.fromkeys(row["truck"] for row in rows):
        own = [row for row in rows if row["truck"] == truck]
        title = truck_name(instance, truck - 1) if truck else "Left out"
        sheet = book.create_sheet(re.sub(r"[][\\/*?:']", " ", title)[:LONGEST_TITLE])
        shown = names if truck else [n for n in names if any(row[n] for row in own)] or ["stop"]
        _fill(sheet, shown, [n for n in LAST if n in filled], own)
    with replacing(path) as temporary:
        book.save(temporary)


def write_table(rows: list[Row], path: Path) -> None:
    book = Workbook()
    _fill(book.active, list(rows[0]), [], rows)
    with replacing(path) as temporary:
        book.save(temporary)


def _fill(sheet: Any, printed: list[str], unprinted: list[str], rows: list[Row]) -> None:
    wrapped = Alignment(wrap_text=True, vertical="top")
    for column, name in enumerate(printed + unprinted, 1):
        heading = _put(sheet.cell(1, column), name)
        heading.font = Font(bold=True)
        for number, row in enumerate(rows, 2):
            cell = _put(sheet.cell(number, column), row[name], name in CLOCKS)
            cell.alignment = wrapped
            if row.get("drone"):
                cell.fill = BY_DRONE
        width = max(
            len(name), *(len(row[name]) if isinstance(row[name], str) else 8 for row in rows)
        )
        sheet.column_dimensions[heading.column_letter].width = min(width + 2, WIDEST)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.print_area = f"A1:{sheet.cell(len(rows) + 1, len(printed)).coordinate}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.oddHeader.center.text = True, "&A"


def _put(cell: Any, value: Any, is_clock: bool = False) -> Any:
    if is_clock and value and re.fullmatch(r"\d{1,6}:\d\d:\d\d", value):
        hours, minutes, seconds = map(int, value.split(":"))
        cell.value = datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        cell.number_format = "[hh]:mm:ss"
    elif isinstance(value, str) and value:
        cell.value, cell.data_type = value[:LONGEST_TEXT], "s"  # Never a formula or an error.
    elif value != "":
        cell.value = value
    return cell
