"""The schedule as a workbook, with a sheet for each truck that prints on pages of its own."""

import datetime
import re
import textwrap
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

from ..host.evaluate.timeline import Timeline
from ..host.model.instance import Instance
from ..system.files import replacing
from .calls import Call, calls_by_truck, times_of
from .text.phrases import drone_name, truck_name
from .text.schedule import Row

# The order of the schedule's columns: for people first, and for programs last.
FIRST = "day arrival_time departure_time stop id address vehicle drone task"
LAST = "node arrival departure wait slack late unit truck truck_name"
CLOCKS: tuple[str, ...] = (
    "Arrive at",
    "Leave at",
    "arrival_time",
    "departure_time",
    "opens",
    "closes",
)
CLOCKS += ("available",)
WHO = "Who and where"
WIDEST, MARGIN = 29, 0.4  # letters and inches; with more, a page would print below 8 pt
LINE, TALLEST = 15, 409  # points
LONGEST_TEXT, LONGEST_TITLE = 32_767, 28
RULED = Border(bottom=Side("thin", color="C8CED6"))
BY_DRONE = PatternFill("solid", fgColor="FDF3EA")


def write_workbook(instance: Instance, times: Timeline, path: Path) -> None:
    """What a driver needs is printed. The schedule's own columns follow it, folded away."""
    calls, book = calls_by_truck(instance, times), Workbook()
    rows = [call.row for own in calls.values() for call in own]
    filled = [
        name for name in (rows or [{}])[0] if any(row[name] not in (None, "") for row in rows)
    ]
    first, last = FIRST.split(), LAST.split()
    names = [n for n in first if n in filled] + [n for n in filled if n not in first + last]
    book.remove(book.active)
    for truck, own in calls.items():
        title = truck_name(instance, truck - 1) if truck else "Left out"
        sheet = book.create_sheet(re.sub(r"[][\\/*?:']", " ", title)[:LONGEST_TITLE])
        worded = [_in_words(instance, call) for call in own]
        printed = [n for n in worded[0] if any(line[n] for line in worded)] or [WHO]
        folded = names if truck else [n for n in names if any(call.row[n] for call in own)]
        folded = [n for n in [*folded, *last] if n in filled and n not in printed]
        _fill(sheet, printed, folded, [c.row | w for c, w in zip(own, worded, strict=True)])
    if not calls:
        book.create_sheet("No stops")
    with replacing(path) as temporary:
        book.save(temporary)


def _in_words(instance: Instance, call: Call) -> Row:
    row = call.row
    arrival, departure = times_of(instance, row) if row["truck"] else ("", "")
    task = "; ".join(filter(None, [row["task"], *call.waits]))
    driven = row.get("driven")
    window = call.window.replace(" to ", " to\n"), call.spare
    return {
        "Arrive at": "\n".join(filter(None, [arrival, row.get("day")])),
        "Leave at": departure,
        WHO: "\n".join(filter(None, [row["stop"], call.address])),
        "Delivery window": "\n".join(filter(None, window)) if row["node"] else "",
        "What to do": f"By {drone_name(instance, row['drone'])}: {task}" if row["drone"] else task,
        "Good to know": "; ".join(call.details),
        "Drive there": f"{driven:.1f} {row['distance_unit'] or ''}" if driven else "",
        "Still on board": call.load,
    }


def write_table(rows: list[Row], path: Path) -> None:
    book = Workbook()
    _fill(book.active, list(rows[0]), [], rows)
    with replacing(path) as temporary:
        book.save(temporary)


def _fill(sheet: Any, printed: list[str], folded: list[str], rows: list[Row]) -> None:
    wrapped, plain = Alignment("left", "top", wrap_text=True), Alignment(vertical="top")
    for column, name in enumerate(printed + folded, 1):
        is_printed, heading = column <= len(printed), _put(sheet.cell(1, column), name)
        heading.font = Font("Calibri", 11, bold=True)
        heading.alignment = wrapped if is_printed else plain
        for number, row in enumerate(rows, 2):
            cell = _put(sheet.cell(number, column), row[name], name in CLOCKS)
            if is_printed:
                cell.alignment, cell.border = wrapped, RULED
            if is_printed and row.get("drone"):
                cell.fill = BY_DRONE
        texts = (row[name] if isinstance(row[name], str) else "0" * 8 for row in rows)
        lines = [*(line for text in texts for line in text.split("\n")), *name.split()]
        size = sheet.column_dimensions[heading.column_letter]
        size.width = min(max(map(len, lines)) + 2, WIDEST)
        size.hidden, size.outlineLevel = not is_printed, int(not is_printed)
    # LibreOffice would print them one line high.
    for line in sheet.iter_rows(max_col=len(printed)):
        tallest = max(
            _lines(cell, sheet.column_dimensions[cell.column_letter].width) for cell in line
        )
        sheet.row_dimensions[line[0].row].height = min(LINE * tallest + 2, TALLEST)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.print_area = f"A1:{sheet.cell(len(rows) + 1, len(printed)).coordinate}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.page_margins.left = sheet.page_margins.right = MARGIN
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.oddHeader.center.text = "&A, page &P"


def _lines(cell: Any, width: float) -> int:
    texts = cell.value.split("\n") if isinstance(cell.value, str) else [""]
    return sum(1 if len(text) < width else len(textwrap.wrap(text, int(width))) for text in texts)


def _put(cell: Any, value: Any, is_clock: bool = False) -> Any:
    if is_clock and value and (found := re.fullmatch(r"(\d{1,6}):(\d\d)(?::(\d\d))?", value)):
        hours, minutes, seconds = map(int, found.groups("0"))
        cell.value = datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        cell.number_format = "[hh]:mm:ss" if found[3] else "[hh]:mm"
    elif isinstance(value, str) and value:
        cell.value, cell.data_type = value[:LONGEST_TEXT], "s"  # Never a formula or an error.
    elif value != "":
        cell.value = value
    return cell
