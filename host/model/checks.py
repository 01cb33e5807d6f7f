"""Checking the numbers that an instance is made of."""

import math
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from .geometry import Floats

SECONDS_PER = {"s": 1.0, "min": 60.0, "h": 3600.0}
LARGEST = 1e100  # Keeps every sum and square of inputs finite.


def frozen(array: Floats) -> Floats:
    """Make an array read-only; an instance keeps such an array instead of a copy."""
    array.flags.writeable = False
    return array


def checked_numbers(values: Any, what: str) -> Floats:
    if isinstance(values, np.ndarray) and values.dtype == float and not values.flags.writeable:
        return values
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must hold only numbers, in rows of equal length") from None


def checked_by_node(values: Any, nodes: int, what: str) -> Floats:
    times = checked_numbers(values, what)
    if times.shape not in ((), (nodes,)):
        raise InputError(f"{what} must be one number, or one for each of the {nodes} nodes")
    if not ((times >= 0) & (times <= LARGEST)).all():
        raise InputError(f"{what} must be finite and not negative")
    return frozen(np.where(np.arange(nodes) > 0, times, 0.0))


def checked_amount(value: Any, what: str, may_be_unlimited: bool = False) -> float:
    highest = math.inf if may_be_unlimited else LARGEST
    if not isinstance(value, Real) or not 0 <= float(value) <= highest:
        kind = "number" if may_be_unlimited else "finite number"
        raise InputError(f"{what} must be a {kind} that is not negative, not {value!r}")
    return float(value)


def checked_speed(value: Any, what: str) -> float:
    if not isinstance(value, Real) or not 1 / LARGEST <= float(value) <= LARGEST:
        raise InputError(f"{what} must be a finite number above zero, not {value!r}")
    return float(value)


def checked_count(value: Any, what: str, lowest: int, highest: int) -> int:
    if (
        not isinstance(value, Real)
        or isinstance(value, bool)
        or value not in range(lowest, highest + 1)
    ):
        raise InputError(
            f"{what} must be a whole number, {lowest} to {highest:,}; not {value!r:.40}"
        )
    return int(float(value))
