"""One rule for all that a reader has no use for: what looks like a constraint is named.

It holds for a list's other columns, for the rows above its header, and for the keys beside it.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..notes import rows_in_words, warn
from ..tables import units
from ..tables.cells import Column, mostly
from ..tables.moments import is_date, plain
from ..tables.table import Row, Table, words_of
from .headings import COUNTS, ENDS
from .rows import DEPOT

A_TIME = re.compile(r"(?<![\d.:])[0-4]?\d[:h][0-5]\d(?!\d)|\b\d\d? ?([ap]\.?m|uhr)\b")
PART_OF_DAY = re.compile(r"[ap]\.?m\.?|morning|afternoon|evening|night|(vor|nach)mittags?|asap")
PICKUP = re.compile(
    r"((delivery|drop ?off) ?(and|[&/+]) ?)?(pick[ _-]?ups?|collect(ion)?|returns?|backhaul"
    r"|abhol(ung|en)|retoure|recogida|ramassage|ritiro)( only| ?(and|[&/+]) ?.*)?"
)
CALLED_OFF = re.compile(r"cancell?ed|delivered|completed|done|on hold|storniert|inactive")
# Times and dates that tell what has been, and ask for nothing.
HISTORY = r"created|updated|modified|placed|ordered|birth\w*|invoiced?|order (date|time(stamp)?)$"
LIMITS = (
    r"pick ?ups?|collect(ion)?|returns?|backhaul|capacity|capacite|kapazitat|limit|shift|breaks?"
    r"|lunch|pause|closed|skills?|priority|prioritat|prize|penalty|vehicles?|trucks?|drivers?"
    r"|fleet|fahrzeug|sequence|precedence|predecessor|requires?|requirements?|restrictions?"
    r"|constraints?|temperature|refrigerated|chilled|hazmat|maximum|max (?!time)\w+|endurance"
    r"|speed|matrix"
)
STAYS = (
    r"service\w*|durations?|\w*dauer|standzeit|\w*ladezeit|duree|duracion|unload\w*|dwell"
    r"|handling|setup|wait\w*|on site|(?<!tw )(s|min|h)$"
)
HOURS = (
    r"\w*windows?|slots?|tw|hours|times?|\w*zeit\w*|horaires?|creneau|horario|appointment|when"
    rf"|cut ?off|{ENDS['opens']}|{ENDS['closes']}"
)
# Numbers that name or describe a stop. Those under any other heading may well be a limit.
DESCRIPTIVE = (
    r"id|no|nr|num|number|\w*nummer|code|ref\w*|index|unnamed|column|row|node|order|customer|client"
    r"|account|zip\w*|post\w*|plz|cp|phone|tel\w*|mobile|fax|house|street|address|floor|etage"
    r"|level|unit|apt|apartment|suite|room|door|gate|pin|zone|area|region|district|ward|group"
    r"|cluster|category|class|type|name|lat\w*|lon\w*|lng|x|y|z|alt\w*|ele\w*|accuracy|confidence"
    r"|price|preis|cost|value|total|revenue|sales|fee|tip|eur|usd|cod|rating|score|rank"
    r"|population|age|year|month|week|notes?|comments?|tracking|barcode|sku|invoice|version|seed"
)
KIND_OF_JOB = r"type|kind|role|job|task|action|activity|operation|service|direction|art|typ"


class Sign(NamedTuple):
    """A way to look like a constraint, and what to tell the user about it."""

    heading: str  # a pattern for some of its words
    cells: Callable[[list[str]], object]  # of those that are filled
    looks: str
    role: str = ""  # for --column


def _numeric(cells: list[str]) -> bool:
    return mostly(lambda cell: re.search(r"\d", cell), cells)


def _in_unit(kind: str) -> Callable[[list[str]], bool]:
    def has_unit(cell: str) -> bool:
        return units.SYMBOLS.get(units.split_load(cell)[1] or "") in units.SIZES[kind]

    return lambda cells: mostly(has_unit, cells)


def _several_dates(cells: list[str]) -> bool:
    return len(set(cells)) > 1 and mostly(is_date, cells)


def _several(cells: list[str]) -> bool:
    return len(set(cells)) > 1


def _are_times(cells: list[str]) -> bool:
    return _numeric(cells) and not mostly(_is_words_or_date, cells)


def _are_amounts(cells: list[str]) -> bool:
    return mostly(lambda cell: re.fullmatch(r"(?=.*\d)([\[\]\d'., –-]|to)+", cell), cells)


SIGNS = [
    Sign(r"drones?|uav|drohnen?|dron|fly|flight|flug", bool, "seems to say who may fly", "drone"),
    Sign(LIMITS, bool, "looks like a limit"),
    Sign("", lambda cells: mostly(A_TIME.search, cells), "holds times of day", "window"),
    Sign("", lambda cells: mostly(PART_OF_DAY.fullmatch, cells), "holds parts of the day"),
    Sign("", _several_dates, "holds several dates", "date"),
    Sign(r"day|weekday|wochentag|liefertag", _several, "holds several days"),
    Sign(STAYS, _numeric, "looks like time spent at a stop", "service"),
    Sign(HOURS, _are_times, "looks like a window", "window"),
    Sign("", _in_unit("time"), "holds lengths of time", "service"),
    Sign(r"weights?|\w*gewicht|mass|poids|peso|kg|g|lb|oz|t", _numeric, "holds weights", "weight"),
    Sign("", _in_unit("weight"), "holds weights", "weight"),
    Sign(
        rf"loads?|demands?|quantity|qty|delivery$|size$|{COUNTS}",
        _are_amounts,
        "holds loads",
        "load",
    ),
]


def _is_words_or_date(cell: str) -> bool:
    """An address under "ship to" is no time, and neither is the day of the whole list."""
    return is_date(cell) or bool(re.search(r"[a-z]{5}", cell) and not A_TIME.search(cell))


def _spelt(title: str) -> str:
    words, unit = words_of(title[:200])
    return " ".join([*words, unit or ""]).strip()


def _has(words: str, title: str) -> bool:
    return bool(re.search(rf"\b({words})\b", _spelt(title)))


def sign_of(title: str, cells: list[str]) -> Sign | None:
    """The first way in which a heading and its cells look like a constraint."""
    filled = [plain(cell) for cell in [cell for cell in cells if cell][:500]]
    if not filled or _has(HISTORY, title):
        return None
    fitting = (sign for sign in SIGNS if not sign.heading or _has(sign.heading, title))
    return next((sign for sign in fitting if sign.cells(filled)), None)


def check_others(table: Table, others: list[Column], rows: list[Row], offers: bool = True) -> None:
    """Refuse or warn of the columns that the plan does not rest on. Options are for stop lists."""
    for column in others:
        _refuse_unmodelled(table, column, rows)
        for text in _doubts(column, rows):
            text = text if offers else text.partition(". ")[0] + "."
            warn(str(table.error(f"the column {column.title!r:.80} {text}")))


def _refuse_unmodelled(table: Table, column: Column, rows: list[Row]) -> None:
    """The depot's row is skipped, as that is where parcels are picked up."""
    is_kind = _has(KIND_OF_JOB, column.title)
    is_amount = _has(r"^(is )?pick ?ups?($| (qty|quantity|amount|load|weight|kg))", column.title)
    is_second = _has(r"(window|tw|slot) ?[2-9]|(second|2nd) (time )?window", column.title)
    for cell, row in zip(map(plain, column.cells[1:]), rows[1:], strict=True):
        cause = None
        if (is_kind and PICKUP.fullmatch(cell)) or (
            is_amount and re.fullmatch(r"yes|y|true|x|[\[\d., \]]*[1-9][\d., \]]*", cell)
        ):
            cause = "pickups are not modelled, as every parcel leaves from the depot"
        elif _has(r"reload\w*", column.title) and cell and cell not in ("no", "0", "false", "-"):
            cause = "reloading is not modelled, as a truck is loaded once"
        elif is_second and re.search(r"\d", cell):
            cause = "several windows a stop are not modelled"
        if cause:
            way_out = "remove such rows, or leave the column out with --ignore-columns"
            raise table.error(f"{column.title} is {cell!r:.60}, but {cause}; {way_out}", row)


def _doubts(column: Column, rows: list[Row]) -> Iterator[str]:
    quiet = "--ignore-columns quiets this."
    if sign := sign_of(column.title, column.cells):
        offer = f'If it is meant so, give --column "{sign.role}={column.title}"'
        offer += ", or opens= and closes= for two columns" * (sign.role == "window")
        yield (
            f"{sign.looks}, but the plan does not heed it. "
            + f"{offer}. " * bool(sign.role)
            + quiet
        )
        return
    if _is_unexplained(column):
        offer = f'If they are loads, weights or times, say so as in --column "load={column.title}"'
        yield f"holds numbers, but the plan does not heed them. {offer}. {quiet}"
    distinct = {cell: plain(cell) for cell in set(column.cells)}
    for finds, what in (
        (A_TIME.search, "names a time of day"),
        (PICKUP.fullmatch, "names a pickup"),
        (CALLED_OFF.fullmatch, "says that there is nothing to deliver"),
    ):
        found = {cell for cell, text in distinct.items() if finds(text)}
        named = [r.number for cell, r in zip(column.cells, rows, strict=True) if cell in found]
        if named and not _has(HISTORY, column.title):
            yield f"{what} in {rows_in_words(named)}, but the plan does not heed it. {quiet}"


def _is_unexplained(column: Column) -> bool:
    """Whether it holds amounts, and no codes, under a heading that does not account for them."""
    filled = [cell for cell in column.cells if cell][:500]
    if _has(DESCRIPTIVE, column.title) or _has(HISTORY, column.title) or not _spelt(column.title):
        return False
    are_codes = all(re.fullmatch(r"\d{5,8}", cell) for cell in filled)
    return _are_amounts(filled) and not are_codes and not mostly(is_date, filled)


def check_surroundings(table: Table, header: Row, other_sheets: list[Table]) -> None:
    """Warn of limits above the header, beside a JSON list, or on a sheet of their own."""
    for row in (row for row in table.rows if row.number < header.number):
        setting = re.fullmatch(r"(\D+?)[:= ]+(\d.*)", " ".join(filter(None, row.cells))[:200])
        if setting and sign_of(setting[1], [setting[2]]) and not is_date(plain(setting[2])):
            cause = (
                f"{setting[0]!r:.80} is above the header, and is not kept; give it as an option."
            )
            warn(str(table.error(cause, row)))
    for key, text in table.beside.items():
        if sign_of(key, [text]) or _has(DEPOT, key) or text.startswith(("{", "[")):
            cause = f"the key {key!r:.60} beside the list of stops is not used; see the options."
            warn(str(table.error(cause)))
    for sheet in other_sheets:
        if sheet.rows and _has(r"trucks|vehicles|fleet|drivers|depots?|windows", sheet.sheet or ""):
            warn(
                str(sheet.error("is not used; only the stops, and one sheet of trucks, are read."))
            )
