"""The clock that an instance's times are on."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .checks import AMOUNT, SECONDS_PER, OneOf, signed
from .fields import Record, declare

CLOCK = re.compile(r"(\d{1,2})(?:[:.h]([0-5]\d)(?::([0-5]\d))?)?\s*(?:([ap])\.?m\.?|uhr|h)?")


def _date(value: Any, what: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(value))
    except ValueError:
        raise InputError(f"{what} must be one such as 2026-03-24, not {value!r:.40}") from None


@dataclass(frozen=True, kw_only=True)
class Day(Record):
    time_unit: str | None = declare(OneOf(tuple(SECONDS_PER)))  # None where times have no unit
    start_time: float | None = declare(AMOUNT)  # a time of day; by default when the depot opens
    date: datetime.date | None = declare(_date, is_note=True)  # from whose midnight times count
    utc_offset: float | None = declare(signed, is_note=True)  # in seconds east of Greenwich
    now: float | None = declare(AMOUNT, is_stored=False)  # in an update; no loading begins sooner

    def __post_init__(self) -> None:
        if isinstance(self.start_time, str):
            unit = self.time_unit and OneOf(tuple(SECONDS_PER))(self.time_unit, "time_unit")
            self._set("start_time", time_of_day(self.start_time, unit))
        self._check_fields()

    @property
    def seconds(self) -> float:
        """In one unit of time."""
        return SECONDS_PER[self.time_unit or "s"]


def time_of_day(text: str, time_unit: str | None) -> float:
    """08:00, 8:30 pm or 14h30, as the time since midnight."""
    match = CLOCK.fullmatch(text.strip().lower())
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3]) if match else (0,) * 3
    if not match or hours > (12 if match[4] else 47):
        raise InputError(f"{text!r:.40} is not a time of day such as 08:30")
    if time_unit is None:
        raise InputError(f"{text} is a time of day, but this instance's times have no unit")
    hours = hours % 12 + 12 * (match[4] == "p") if match[4] else hours
    return (3600 * hours + 60 * minutes + seconds) / SECONDS_PER[time_unit]
