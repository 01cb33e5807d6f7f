"""A shop's export as it comes: an order may take several rows, and some are not to go out."""

import re
from collections.abc import Iterator

from ..notes import doubt, ignoring
from ..tables.cells import NO, YES, Column, mostly
from ..tables.moments import is_date, plain
from ..tables.numerals import is_number
from ..tables.table import Row, Table, cell_text, words_of
from .addresses import ADDRESS_ROLES
from .columns import LOADS
from .rows import COORDINATES, LABELS, omit_row

CANCELLED = (
    r"cancell?ed|cancell?ation|storniert|storno|abgesagt|annul[eé]e?|annullato|cancelad[oa]"
    r"|geannuleerd|void(ed)?|refunded|deleted|rejected|on[ -]?hold|inactive|draft|trash"
)
DONE = r"delivered|completed?|done|fulfilled|zugestellt|geliefert|erledigt|livree?|entregad[oa]"
STATUS = re.compile(r".*\b(status|state|statut|estado|stato|zustand)\b.*|\w*status")
OF_MONEY = re.compile(r"pay|financ|invoice|billing|zahl")  # A payment that is done stops no parcel.
# Headings of yes and no, or of the time at which it came to be so.
CALLS_OFF = re.compile(rf"(is |order )?({CANCELLED}|{DONE}|cancel|skip|exclude)( at| on| date)?")
CALLS_FOR = re.compile(r"(is )?(active|include|enabled|deliver|deliver today|aktiv)")
PER_ITEM = re.compile(r"(?i)item|unit|each|per |st[uü]ck|einzel")
BETWEEN_ITEMS = "; "
AMOUNTS = (*LOADS, "pickup")


def joined_items(table: Table, columns: dict[str, Column], rows: list[Row]) -> list[Row]:
    """A row without a place that repeats an earlier row's label lists more items of that order."""
    places = [c.place for role, c in columns.items() if role in (*COORDINATES, *ADDRESS_ROLES)]
    labels = [columns[role].place for role in ("identifier", *LABELS) if role in columns]
    _check_item_weights(table, columns, rows)
    if not labels or all(any(map(row.cell, places)) for row in rows):
        return rows
    orders: list[list[Row]] = []
    by_label: dict[tuple[int, str], list[Row]] = {}
    for row in rows:
        own = [(at, row.cell(at)) for at in labels if row.cell(at)]
        if own and own[0] in by_label and not any(map(row.cell, places)):
            by_label[own[0]].append(row)
        else:
            orders.append([row])
            by_label |= dict.fromkeys(own, orders[-1])
    amounts = {c.place: c.title for role, c in columns.items() if role.split()[0] in AMOUNTS}
    return [_as_one(table, items, amounts) if items[1:] else items[0] for items in orders]


def _as_one(table: Table, items: list[Row], amounts: dict[int, str]) -> Row:
    cells = []
    for at in range(max(len(row.cells) for row in items)):
        filled = [row for row in items if row.cell(at)]
        texts = [row.cell(at) for row in filled]
        if len(texts) == 1:
            cells.append(texts[0])
        elif at in amounts and texts and all(map(is_number, texts)):
            total = float(table.numbers(texts, filled, amounts[at]).sum())
            cells.append(cell_text(round(total, 9)))
        else:  # Amounts that are no plain numbers are refused when their column is read.
            cells.append(BETWEEN_ITEMS.join(texts if at in amounts else dict.fromkeys(texts)))
    return Row(items[0].number, cells)


def _check_item_weights(table: Table, columns: dict[str, Column], rows: list[Row]) -> None:
    weight = columns.get("weight")
    counts = [columns[role] for role in ("quantity", "count") if role in columns]
    if not (weight and counts and PER_ITEM.search(weight.title)):
        return
    several = [row for row in rows if row.cell(counts[0].place) not in ("", "0", "1")]
    if several:
        cause = f"{weight.title!r} seems to be the weight of one item, and {counts[0].title!r} is "
        cause += f"{several[0].cell(counts[0].place):.20}; give the weight of the whole row"
        doubt(table.error(cause, several[0]), ignoring(weight.title))


def without_called_off(
    table: Table, header: Row, columns: dict[str, Column], rows: list[Row]
) -> tuple[list[Row], set[int]]:
    """The rows that are to go out, and the columns that said so. The others are listed."""
    used = {column.place for column in columns.values()}
    causes: dict[int, str] = {}
    heeded = set()
    for at, title in enumerate(header.cells):
        if at not in used and (verdicts := list(_verdicts(title, [row.cell(at) for row in rows]))):
            heeded.add(at)
            for row, is_off in zip(rows, verdicts, strict=True):
                if is_off:
                    causes.setdefault(row.number, f"{title} is {row.cell(at)!r:.60}")
    for row in rows:
        if row.number in causes:
            omit_row(columns, row, causes[row.number])
    return [row for row in rows if row.number not in causes], heeded


def _verdicts(title: str, cells: list[str]) -> Iterator[bool]:
    """For each cell, whether it calls its order off; nothing if the column does not say."""
    heading, texts = " ".join(words_of(title[:200])[0]), [plain(cell) for cell in cells]
    filled = [text for text in texts if text]
    are_flags = all(text in YES | NO for text in filled)
    if CALLS_OFF.fullmatch(heading) and (are_flags or mostly(_is_moment, filled)):
        yield from (bool(text) and text not in NO for text in texts)
    elif CALLS_FOR.fullmatch(heading) and are_flags:
        yield from (text in NO for text in texts)
    elif STATUS.fullmatch(heading):
        words = CANCELLED if OF_MONEY.search(heading) else f"{CANCELLED}|{DONE}"
        is_off = re.compile(rf"(wc-|order )?({words})\b(?! ?(\?|pending|request)).*")
        yield from (all(map(is_off.fullmatch, text.split(BETWEEN_ITEMS))) for text in texts)


def _is_moment(text: str) -> bool:
    return is_date(re.split(r"(?<=\d)[ t](?=\d\d?:)", text)[0])
