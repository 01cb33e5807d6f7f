"""Times of day, dates and zones as people and programs write them.

dateutil reads the date. It knows no 24:30 or 14h30, so the time of day is cut off first.
"""

import datetime
import re
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ...host.errors import InputError
from ...host.model.day import time_of_day
from . import units
from .numerals import is_number, number
from .table import without_accents

HOUR, DAY = 3600, 24 * 3600
UNIX_TIMES = (1.1e9, 2.1e9)  # 2004 to 2036. Programs write 1e9 and 2**31 - 1 for "no limit".
NEVER = 400 * DAY  # A closing time that is later stands for no limit.

CLOCK = re.compile(r"(?i)\d?\d[:h]\d\d(:\d\d)?|\d?\d ?([ap]\.?m\b\.?|uhr\b)|^\d+\.\d+ s$")
TIME = r"\d\d?(?:[:.h]\d\d(?::\d\d(?:[.,]\d+)?)?|(?= ?(?:[ap]\.?m|uhr|h)))"
TIME += r"(?: ?(?:[ap]\.?m\.?|uhr|h)(?![a-z]))?"
OFFSET = r"(?:utc|gmt)? ?([+-])(\d\d?)(?::?([0-5]\d))?"
DATED = re.compile(
    rf"(?P<date>.*?\d.*?)(?:(?<=\d)t|,? (?:at |um |a )?)(?P<time>{TIME})"
    rf" ?(?:(?P<zone>{OFFSET}|[a-z]{{1,4}})(?: [a-z]{{3,4}}| ?\[.*\]| \(.*\))?)?"
)
COMPACT = re.compile(r"(\d{8})t(\d\d)(\d\d)(\d\d)?(.*)")
EITHER_ORDER = re.compile(r"(?<![\d:])(?<!\d{4}[/-])(\d\d?)([/-])(\d\d?)\2(\d{4}|\d\d)(?![\d:])")
WEEKDAY = re.compile(r"^[a-z]+\.?,? (?=\d+[./-]\d+[./-]\d|\d+\.? [a-z])")
NAMED_TIMES = {"noon": "12:00", "midday": "12:00", "midnight": "00:00"}
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2}
ZONES |= {"mesz": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "est": -5, "edt": -4}
ZONES |= {"cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}  # CST and IST have several.
WEEKDAYS = (
    "monday mon montag mo lundi lunes lun",
    "tuesday tue tues dienstag di mardi martes mar",
    "wednesday wed mittwoch mi mercredi mer miercoles mie",
    "thursday thu thur thurs donnerstag do jeudi jeu jueves jue",
    "friday fri freitag fr vendredi ven viernes vie",
    "saturday sat samstag sa samedi sam sabado sab",
    "sunday sun sonntag so dimanche dim domingo dom",
)
LOCAL_MONTHS = (  # German, French, Spanish, Italian and Dutch, without accents
    "januar janvier janv enero ene gennaio gen januari",
    "februar fevrier fevr febrero febbraio februari",
    "marz mrz mars marzo maart mrt",
    "avril avr abril abr aprile",
    "mai mayo maggio mag mei",
    "juni juin junio giugno giu",
    "juli juillet juil julio luglio lug",
    "aout agosto ago augustus",
    "septembre septiembre settembre set",
    "oktober okt octobre octubre ottobre ott",
    "novembre noviembre",
    "dezember dez decembre diciembre dicembre dic",
)


class Moment(NamedTuple):
    seconds: float | None  # since midnight; None if only the date is given
    date: datetime.date | None = None
    offset: float | None = None  # of its zone, in seconds east of Greenwich
    counted: bool = False  # It is a number of seconds, minutes or hours, which knows no nights.


def plain(text: str) -> str:
    """In the letters that the patterns here expect."""
    text = re.sub("[年月]", "-", text[:200]).replace("日", " ")
    return " ".join(without_accents(text).lower().replace("−", "-").split())


@lru_cache(maxsize=4096)
def read_moment(text: str, unit: str | None = None, day_first: bool = True) -> Moment:
    """A bare number is in `unit`. `day_first` decides for dates such as 3/4/2026."""
    text = COMPACT.sub(_spelt_out, plain(text))
    text = NAMED_TIMES.get(text, text)
    if is_number(text):
        return _from_number(text, unit)
    if length := re.fullmatch(r"([\d.]+) s", text):  # a workbook's cell that is a duration
        return Moment(round(number(length[1], {"."})))
    if dated := DATED.fullmatch(text):
        date = _date(dated["date"], day_first)
        offset = _offset(dated["zone"]) if dated["zone"] else None
        return Moment(_seconds(dated["time"]), date, offset)
    if is_date(text):
        return Moment(None, _date(text, day_first))
    return Moment(_seconds(text))


def is_date(text: str) -> bool:
    """Whether plain text has the form of a date without a time."""
    numeric = r"(\w+\.?,? )?\d{1,4}([./-])\d\d?\2\d{1,4}"
    spelt = r"(?=.*[a-z]{3})(?=.*\b\d\d?(?!\d))[\w .,/-]{4,30}\b\d{4}"
    return bool(re.fullmatch(numeric, text) or re.fullmatch(spelt, text))


def day_order(texts: Iterable[str]) -> tuple[bool, str | None]:
    """Whether the day comes first in some dates, and one of them if that is a guess.

    A day above 12 decides, or else a weekday.
    """
    texts = [plain(text) for text in dict.fromkeys(texts)]
    found = [match for text in texts for match in EITHER_ORDER.finditer(text)]
    firsts, seconds = ([int(match[k]) for match in found] for k in (1, 3))
    if firsts == seconds:
        return True, None
    if max(firsts) > 12 and max(seconds) > 12:
        one, other = found[firsts.index(max(firsts))][0], found[seconds.index(max(seconds))][0]
        raise InputError(f"{one} and {other} differ in the order of day and month")
    if max(*firsts, *seconds) > 12:
        return max(firsts) > 12, None
    by_weekday = {order for match in found if (order := _order_by_weekday(match)) is not None}
    if len(by_weekday) == 1:
        return by_weekday.pop(), None
    spreads = max(firsts) - min(firsts), max(seconds) - min(seconds)
    american = any(re.search(r"\d ?[ap]m\b", text) for text in texts)
    day_first = spreads[0] > spreads[1] if spreads[0] != spreads[1] else not american
    return day_first, next(match[0] for match in found if int(match[1]) != int(match[3]))


def _order_by_weekday(date: re.Match[str]) -> bool | None:
    """Whether the day has to come first, for a date to fall on the weekday written before it."""
    word = re.search(r"([a-z]+)\.?,? $", date.string[: date.start()])
    named = [at for at, names in enumerate(WEEKDAYS) if word and word[1] in names.split()]
    if not named or not (int(date[1]) and int(date[3])):
        return None
    year, first, second = int(date[4]) % 100 + 2000, int(date[1]), int(date[3])
    fits = {
        day_first
        for day_first, day, month in ((True, first, second), (False, second, first))
        if datetime.date(year, month, day).weekday() in named
    }
    if not fits:
        raise InputError(f"{date[0]} is no {word and word[1]}, whichever is its month")
    return fits.pop() if len(fits) == 1 else None


def read_zone(name: str) -> datetime.tzinfo:
    """Europe/Berlin, or an offset such as +01:00."""
    from zoneinfo import ZoneInfo

    if re.fullmatch(OFFSET, name := str(name).strip(), re.IGNORECASE):
        return datetime.timezone(datetime.timedelta(seconds=_offset(name.lower())))
    try:
        return ZoneInfo(name)
    except (LookupError, OSError, ValueError):
        raise InputError(f"{name!r:.60} is not a time zone such as Europe/Berlin") from None


def _spelt_out(compact: re.Match[str]) -> str:
    date, hours, minutes, seconds, zone = compact.groups()
    return f"{date} {hours}:{minutes}:{seconds or '00'}{zone}"


def _from_number(text: str, unit: str | None) -> Moment:
    value = number(text, {"."}) if "," not in text else units.parse(text, "time")[0]
    if value < 0:
        raise InputError(f"{text} is negative")
    for own, size in (("s", 1), ("ms", 1000)):
        if unit in (None, own) and UNIX_TIMES[0] < value / size < UNIX_TIMES[1]:
            days, seconds = divmod(value / size, DAY)
            return Moment(seconds, datetime.date(1970, 1, 1) + datetime.timedelta(days), 0)
    if unit in units.SIZES["time"]:
        return Moment(units.convert(f"{value!r} {unit}", "time", "s"), counted=True)
    if not re.fullmatch(r"\d\d?([.,]0+)?", text) or value > 24:  # 9.50 has two meanings.
        raise InputError(f"{text:.40} is no time of day; write 09:30, or put a unit in the heading")
    return Moment(value * HOUR)


def _seconds(text: str) -> float:
    """To the second, as sums in a workbook leave stray fractions."""
    fraction = re.search(r"(?<=:\d\d:\d\d)[.,](\d+)", text)
    whole = text.replace(fraction[0], "") if fraction else text
    days_long = re.fullmatch(r"(4[89]|[5-9]\d|\d{3}):[0-5]\d:[0-5]\d", whole)
    seconds = units.parse(whole, "time")[0] if days_long else time_of_day(whole, "s")
    return seconds + bool(fraction and fraction[1] >= "5")


def _offset(zone: str) -> float:
    if (given := re.fullmatch(OFFSET, zone)) and int(given[2]) <= 14:
        return (int(given[2]) * HOUR + int(given[3] or 0) * 60) * (-1 if given[1] == "-" else 1)
    if zone not in ZONES:
        raise InputError(f"{zone!r} is not a clear time zone; write an offset such as +01:00")
    return ZONES[zone] * HOUR


@lru_cache(maxsize=256)
def _date(text: str, day_first: bool) -> datetime.date:
    bare = WEEKDAY.sub("", text)
    day_first = not re.match(r"\d{4}", bare) and (day_first or "." in bare)
    try:
        # The parser fills in what is missing, so two fillings must give the same.
        one, other = (
            _parser().parse(bare, datetime.datetime(year, month, month), True, dayfirst=day_first)
            for year, month in ((2000, 1), (2004, 3))
        )
        if one == other and one.year >= 1970 and one.time() == datetime.time():
            return datetime.date(one.year, one.month, one.day)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{text!r:.60} is not a whole date such as 2026-03-24")


@cache
def _parser() -> Any:
    from dateutil.parser import parser, parserinfo

    names = zip(parserinfo.MONTHS, LOCAL_MONTHS, strict=True)
    local = {"MONTHS": [(*english, *others.split()) for english, others in names]}
    local["JUMP"] = [*parserinfo.JUMP, "de", "er"]  # type: ignore[list-item]
    return parser(type("Local", (parserinfo,), local)())
