"""Quantities as people write them: 24min, 1h 30min, 50 mph, 5lb."""

import math
import re
from functools import cache
from numbers import Real
from typing import Any

from ...host.errors import InputError
from ...host.model.checks import SECONDS_PER
from ..options import Quantity

EXAMPLES = {"time": "24min", "speed": "50mph", "weight": "5lb", "length": "3km"}
EXAMPLES["cost"] = "45/h"
BASE_UNITS = {"time": "s", "speed": "m/s", "weight": "kg", "length": "m"}
SPELLINGS = {
    "ms": "millisecond milliseconds",
    "s": "sec secs second seconds sek sekunden",
    "min": "mins minute minutes minuten minutos",
    "h": "hr hrs hour hours std stunden",
    "km/h": "kmh kph kmph",
    "m/s": "mps",
    "knot": "kn kt kts knots",
    "kg": "kgs kilo kilos kilogram kilograms",
    "g": "gram grams",
    "t": "tonne tonnes",
    "lb": "lbs pound pounds",
    "oz": "ounce ounces",
    "m": "meter meters metre metres",
    "km": "kilometer kilometers kilometre kilometres",
    "mi": "mile miles",
    "ft": "foot feet",
    "deg": "degree degrees ° dd",
}
SYMBOLS = {word: symbol for symbol, words in SPELLINGS.items() for word in [symbol, *words.split()]}
FOOT = 0.3048  # metres
# The commonest units, for which loading Pint would take longer than reading the file.
SIZES = {
    "time": SECONDS_PER,
    "weight": {"kg": 1.0, "g": 0.001, "lb": 0.45359237, "t": 1000.0},
    "length": {"m": 1.0, "km": 1000.0, "mi": 1609.344},
}
# A heading may say how to read 0:05.
CLOCK_FORMS = {
    "hh:mm": "{}:00",
    "h:mm": "{}:00",
    "h": "{}:00",
    "mm:ss": "0:{:0>5}",
    "m:ss": "0:{:0>5}",
}
COUNTED = ("pallet", "pc", "piece", "box", "parcel", "package", "unit", "item", "crate", "ct")
VOLUMES = {"m3": "m**3", "cbm": "m**3", "ft3": "ft**3", "cuft": "ft**3", "l": "l", "litre": "l"}
VOLUMES |= {"liter": "l", "gal": "gallon", "gallon": "gallon"}
UNLIMITED = ("inf", "infinity", "infinite", "unlimited", "∞")
PART = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([a-z]+(?:/[a-z]+)?)?\s*"


def symbol(unit: str, kind: str) -> str:
    unit = unit.strip().lower()
    return "min" if (unit, kind) == ("m", "time") else SYMBOLS.get(unit, unit)


def factor(unit: str, target: str, kind: str) -> float:
    """How many of the target unit make one `unit`."""
    unit, target = symbol(unit, kind), symbol(target, kind)
    if unit == target:
        return 1.0
    if unit in (sizes := SIZES.get(kind, {})) and target in sizes:
        return sizes[unit] / sizes[target]
    try:
        if not re.fullmatch(r"[a-z]+(/[a-z]+)?", unit):  # Pint would evaluate any expression.
            raise ValueError(unit)
        return float(_registry().Quantity(1.0, unit).to(target).magnitude)
    except Exception:  # Pint's errors derive from TypeError, AttributeError and others.
        raise InputError(f"{unit!r} is not a unit of {kind}, as in {EXAMPLES[kind]}") from None


def parse(value: Quantity, kind: str) -> tuple[float, str | None]:
    """A number that is not negative, and its unit if it has one."""
    text = repr(float(value)) if isinstance(value, Real) else str(value).strip().lower()
    if text in UNLIMITED:
        return math.inf, None
    if clock := re.fullmatch(
        r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", text if kind == "time" else ""
    ):
        return 3600 * float(clock[1]) + 60 * float(clock[2]) + float(clock[3]), "s"
    text = re.sub(r"^(\d+ ?h) ?([0-5]\d)$", r"\1 \2min", text) if kind == "time" else text
    text = re.sub(r"(?<=\d),(?=\d)(?!\d{3}(?!\d))", ".", text)  # 2,5 is clear; 2,500 is not.
    parts = re.findall(PART, text[:80])
    whole = parts and not re.sub(PART, "", text[:80]) and len(text) <= 80
    if not whole or (len(parts) > 1 and not all(unit for _, unit in parts)):
        raise InputError(f"{value!r:.60} is not a {kind} such as {EXAMPLES[kind]}")
    if any(float(number) < 0 for number, _ in parts):
        raise InputError(f"{value} is negative")
    if not (unit := parts[-1][1]):
        return float(parts[0][0]), None
    return sum(float(number) * factor(own, unit, kind) for number, own in parts), symbol(unit, kind)


def convert(value: Quantity, kind: str, target: str | None) -> float:
    """A quantity in the target unit, in which a bare number is taken to be."""
    number, unit = parse(value, kind)
    if unit is None:
        return number
    if target is None:
        factor(unit, BASE_UNITS[kind], kind)
        raise InputError(f"{value} has a unit, but this instance has none; give a bare number")
    # Fifteen digits drop the noise of conversion, so that 0.1 h is exactly 6 min.
    return float(f"{number * factor(unit, target, kind):.15g}")


def with_clock_unit(value: Quantity, unit: str | None) -> Any:
    """0:05 as hours, minutes and seconds, where `unit` tells which two it is."""
    is_short = re.fullmatch(r"\d+:[0-5]\d", text := str(value).strip())
    return CLOCK_FORMS[unit].format(text) if is_short and unit in CLOCK_FORMS else value


def split_load(text: str) -> tuple[str, str | None]:
    """The number and the unit of 3 pallets or 2.5 m³."""
    found = re.fullmatch(r"(.*\d)\s*(?<![a-z]\d)([a-z]{1,20}[3³]?)\.?", text[:80].lower())
    return (found[1], found[2].replace("³", "3")) if found else (text, None)


def parse_load(value: Quantity) -> tuple[float, str | None]:
    """A weight, a volume, or a count of anything."""
    amount, unit = split_load(str(value).strip())
    if unit is None or is_weight(unit):
        return parse(value, "weight")
    return parse(amount, "weight")[0], unit


def convert_load(amount: float, unit: str | None, target: str | None) -> float:
    """If only one of the two has a unit, it serves both."""
    if unit is None or target is None or singular(unit) == singular(target):
        return amount
    if is_weight(unit) and is_weight(target):
        return convert(f"{amount} {unit}", "weight", target) if amount < math.inf else amount
    if singular(unit) not in VOLUMES or singular(target) not in VOLUMES:
        raise InputError(f"{unit} cannot be turned into {target}")
    volume = _registry().Quantity(amount, VOLUMES[singular(unit)])
    return float(f"{volume.to(VOLUMES[singular(target)]).magnitude:.15g}")


def singular(unit: str) -> str:
    return re.sub(r"(?<=x)es$|(?<=..)s$", "", unit)


@cache
def is_weight(unit: str) -> bool:
    if not unit or singular(unit) in (*COUNTED, *VOLUMES):
        return False
    try:
        return bool(factor(unit, "kg", "weight"))
    except InputError:
        return False


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
