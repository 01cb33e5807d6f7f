"""The columns that a reader has no use for. One that looks like a constraint is a doubt."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ..notes import doubt, ignoring, rows_in_words
from ..tables import units
from ..tables.cells import NO, Column, mostly
from ..tables.moments import is_date, plain
from ..tables.table import Row, Table, words_of
from .headings import COUNTS, ENDS, PICKUPS

A_TIME = re.compile(r"(?<![\d.:])[0-4]?\d[:h][0-5]\d(?!\d)|\b\d\d? ?([ap]\.?m|uhr)\b")
PART_OF_DAY = re.compile(r"[ap]\.?m\.?|morning|afternoon|evening|night|(vor|nach)mittags?|asap")
A_PICKUP = re.compile(
    rf"((delivery|drop ?off) ?(and|[&/+]) ?)?({PICKUPS})( only| ?(and|[&/+]) ?.*)?"
)
CALLED_OFF = re.compile(
    r"\b(cancell?ed|storniert|annulee?|cancelado|on hold|do not deliver|already delivered)\b"
    r"|^(delivered|completed|done|inactive)$"
)
NO_DRONE = re.compile(r"\b(no|not by|without|keine?) (drones?|drohnen?|uav)\b")
# Times and dates that tell what has been, and a shop's accounts. They ask nothing of the plan.
HISTORY = (
    r"created|updated|modified|placed|ordered|birth\w*|invoiced?|order (date|time(stamp)?)$"
    r"|generated|exported|printed|imported|timestamp$|paid|payments?|tax(es|able)?|vat|mwst|duties"
    r"|discounts?|coupons?|subtotal|refunded|balance|billing|currency|requires shipping"
    r"|shipping$|shipping (amount|method|cost|total)|(order|cart|total|refund) .*amount$"
)
PHONE = r"\w*phone|tel|telefon\w*|mobile?|handy"  # A time beside the number says when to call.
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
    r"|item|lineitem|population|age|year|month|week|notes?|comments?|tracking|barcode|sku|invoice|version|seed"
)
NOTHING = ("", "-", "n/a", "N/A", "none", "None")


class Sign(NamedTuple):
    """A way to look like a constraint, and what to tell the user about it."""

    heading: str  # a pattern for some of its words
    cells: Callable[[list[str]], object]  # of those that are filled
    looks: str
    role: str = ""  # for --column


def _asks_something(cells: list[str]) -> bool:
    return not all(cell in NO for cell in cells)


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
    Sign(LIMITS, _asks_something, "looks like a limit"),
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


def has_words(words: str, title: str) -> bool:
    return bool(re.search(rf"\b({words})\b", _spelt(title)))


def sign_of(title: str, cells: list[str]) -> Sign | None:
    """The first way in which a heading and its cells look like a constraint."""
    filled = [plain(cell) for cell in [cell for cell in cells if cell not in NOTHING][:500]]
    if not filled or has_words(f"{HISTORY}|{PHONE}", title):
        return None
    fitting = (sign for sign in SIGNS if not sign.heading or has_words(sign.heading, title))
    return next((sign for sign in fitting if sign.cells(filled)), None)


def check_others(table: Table, others: list[Column], rows: list[Row]) -> None:
    """Doubt each of a stop list's other columns that the plan would have to heed."""
    for column in others:
        if has_words(r"reload\w*", column.title) and _asks_something([*filter(None, column.cells)]):
            doubt_column(table, column, "is about reloading; give --reload, or a fleet's column")
        elif found_limit := limit_in(column, rows):
            looks, role = found_limit
            offer = f'; if it is meant so, give --column "{role}={column.title}"' if role else ""
            if role == "window":
                offer += ", or opens= and closes= for two columns"
            doubt_column(table, column, looks + offer)


def doubt_column(table: Table, column: Column, looks: str) -> None:
    cause = f"the plan would not heed the column {column.title!r:.80}, which {looks}"
    doubt(table.error(cause), ignoring(column.title))


def limit_in(column: Column, rows: list[Row]) -> tuple[str, str] | None:
    """How a column looks like a constraint, and the role that `--column` could give it."""
    if has_words(f"{HISTORY}|{PHONE}", column.title):
        return None
    if sign := sign_of(column.title, column.cells):
        return sign.looks, sign.role
    if _is_unexplained(column):
        return "holds numbers that may be loads, weights or times", "load"
    distinct = {cell: plain(cell) for cell in set(column.cells)}
    for finds, what in (
        (A_TIME.search, "names a time of day"),
        (A_PICKUP.fullmatch, "names a pickup"),
        (CALLED_OFF.search, "may say that there is nothing to deliver"),
        (NO_DRONE.search, "may bar the drone"),
    ):
        found = {cell for cell, text in distinct.items() if finds(text)}
        if named := [r.number for cell, r in zip(column.cells, rows, strict=True) if cell in found]:
            return f"{what} in {rows_in_words(named)}", ""
    return None


def _is_unexplained(column: Column) -> bool:
    """Whether it holds amounts, and no codes, under a heading that does not account for them."""
    filled = [cell for cell in column.cells if cell][:500]
    if has_words(DESCRIPTIVE, column.title) or not _spelt(column.title):
        return False
    are_codes = all(re.fullmatch(r"\d{5,}|[0.,]+", cell) for cell in filled)
    return _are_amounts(filled) and not are_codes and not mostly(is_date, filled)
