"""Checks of single values. Each takes a value and its name, and returns the value as it is kept."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..errors import InputError

SECONDS_PER = {"s": 1.0, "min": 60.0, "h": 3600.0}
LARGEST = 1e100  # Keeps every sum and square of inputs finite.
NO_LIMIT = 1e300  # stands for infinity in a file, where null would mean something else
MAX_MEASURES = 3  # of a load, such as weight, volume and pallets


@dataclass(frozen=True)
class Amount:
    """A number that is not negative."""

    may_be_infinite: bool = False
    is_time: bool = False  # Then `read` takes it with a unit.

    def __call__(self, value: Any, what: str) -> float:
        highest = math.inf if self.may_be_infinite else LARGEST
        if not _is_real(value) or not 0 <= value <= highest:
            kind = "number" if self.may_be_infinite else "finite number"
            raise InputError(f"{what} must be a {kind} that is not negative, not {value!r:.40}")
        return float(value) if value < NO_LIMIT else math.inf


AMOUNT, LIMIT = Amount(), Amount(may_be_infinite=True)
TIME, TIME_LIMIT = Amount(is_time=True), Amount(may_be_infinite=True, is_time=True)


def capacities(value: Any, what: str) -> float | tuple[float, ...]:
    """One limit, or one for each measure of the loads. Among several, None is no limit."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return LIMIT(value, what)
    limits = tuple(math.inf if own is None else LIMIT(own, what) for own in value)
    if not 0 < len(limits) <= MAX_MEASURES:
        raise InputError(f"{what} must be one number, or up to {MAX_MEASURES}")
    return limits if len(limits) > 1 else limits[0]


@dataclass(frozen=True)
class Whole:
    lowest: int
    highest: int

    def __call__(self, value: Any, what: str) -> int:
        is_number = _is_real(value) and not isinstance(value, bool)
        if not (is_number and self.lowest <= value <= self.highest and value % 1 == 0):
            limits = f"{self.lowest} to {self.highest:,}"
            raise InputError(f"{what} must be a whole number, {limits}; not {value!r:.40}")
        return int(value)


@dataclass(frozen=True)
class OneOf:
    choices: Sequence[str]

    def __call__(self, value: Any, what: str) -> str:
        if not isinstance(value, str) or value not in self.choices:
            raise InputError(f"{what} must be one of {', '.join(self.choices)}, not {value!r:.40}")
        return value


def above_zero(value: Any, what: str) -> float:
    if not _is_real(value) or not 1 / LARGEST <= value <= LARGEST:
        raise InputError(f"{what} must be a finite number above zero, not {value!r:.40}")
    return float(value)


def signed(value: Any, what: str) -> float:
    if not _is_real(value) or not abs(value) <= LARGEST:
        raise InputError(f"{what} must be a finite number, not {value!r:.40}")
    return float(value)


def flag(value: Any, what: str) -> bool:
    if value not in (True, False):  # The text "false" would count as true.
        raise InputError(f"{what} must be true or false, not {value!r:.40}")
    return bool(value)


def any_text(value: Any, *_: Any) -> str:
    return str(value)


def texts(values: Any, what: str) -> tuple[str, ...]:
    return tuple(map(str, listed(values, what)))


def listed(values: Any, what: str) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list")
    return list(values)


def _is_real(value: Any) -> bool:
    return isinstance(value, Real)
