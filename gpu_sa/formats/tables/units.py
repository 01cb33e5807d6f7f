"""Quantities as people write them: 24min, 1h 30min, 50 mph, 5lb."""

import math
import re
from numbers import Real
from typing import Any

from ...host.errors import InputError
from ..options import Quantity

EXAMPLES = {"time": "24min", "speed": "50mph", "weight": "5lb", "length": "3km"}
EXAMPLES["cost"] = "45/h"
BASE_UNITS = {"time": "s", "speed": "m/s", "weight": "kg", "length": "m"}
FOOT, MILE, POUND = 0.3048, 1609.344, 0.45359237
# Each unit's symbol, its size in the base unit, and its other spellings.
UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "time": {
        "ms": (0.001, "millisecond milliseconds"),
        "s": (1.0, "sec secs second seconds sek sekunden"),
        "min": (60.0, "mins minute minutes minuten minutos"),
        "h": (3600.0, "hr hrs hour hours std stunden"),
    },
    "weight": {
        "g": (0.001, "gram grams"),
        "kg": (1.0, "kgs kilo kilos kilogram kilograms"),
        "t": (1000.0, "tonne tonnes"),
        "oz": (POUND / 16, "ounce ounces"),
        "lb": (POUND, "lbs pound pounds"),
    },
    "length": {
        "m": (1.0, "meter meters metre metres"),
        "km": (1000.0, "kilometer kilometers kilometre kilometres"),
        "ft": (FOOT, "foot feet"),
        "mi": (MILE, "mile miles"),
    },
    "speed": {
        "m/s": (1.0, "mps"),
        "km/h": (1000 / 3600, "kmh kph kmph"),
        "knot": (1852 / 3600, "kn kt kts knots"),
    },
    "angle": {"deg": (1.0, "degree degrees ° dd")},
}
SYMBOLS = {
    word: symbol
    for own in UNITS.values()
    for symbol, (_, words) in own.items()
    for word in [symbol, *words.split()]
}
SIZES = {kind: {symbol: size for symbol, (size, _) in own.items()} for kind, own in UNITS.items()}
# These are units in a quantity. At the end of a heading they could be ordinary words.
RARER = {
    "time": {"d": 86_400.0, "day": 86_400.0, "week": 604_800.0},
    "weight": {"mg": 1e-6, "stone": 14 * POUND, "st": 14 * POUND},
    "length": {"mm": 0.001, "cm": 0.01, "in": FOOT / 12, "inch": FOOT / 12, "inche": FOOT / 12}
    | {"yd": 3 * FOOT, "yard": 3 * FOOT, "nmi": 1852.0},
    "speed": {"mph": MILE / 3600},
}
# A heading may say how to read 0:05.
CLOCK_FORMS = dict.fromkeys(["hh:mm", "h:mm", "h"], "{}:00")
CLOCK_FORMS |= dict.fromkeys(["mm:ss", "m:ss"], "0:{:0>5}")
VOLUMES = {"m3": 1.0, "cbm": 1.0, "ft3": FOOT**3, "cuft": FOOT**3, "l": 0.001, "litre": 0.001}
VOLUMES |= {"liter": 0.001, "gal": 0.003785411784, "gallon": 0.003785411784}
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
    size, target_size = _size(unit, kind), _size(target, kind)
    if not (size and target_size):
        raise InputError(f"{unit!r} is not a unit of {kind}, as in {EXAMPLES[kind]}")
    return size / target_size


def _size(unit: str, kind: str) -> float | None:
    if kind == "speed" and "/" in unit:
        length, _, time = unit.partition("/")
        metres = _size(symbol(length, "length"), "length")
        seconds = _size(symbol(time, "time"), "time")
        return metres / seconds if metres and seconds else None
    return SIZES.get(kind, {}).get(unit) or RARER.get(kind, {}).get(singular(unit))


def parse(value: Quantity, kind: str) -> tuple[float, str | None]:
    """A number that is not negative, and its unit if it has one."""
    text = repr(float(value)) if isinstance(value, Real) else str(value).strip().lower()
    if text in UNLIMITED:
        return math.inf, None
    if kind == "time" and (clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)", text)):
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
    return float(f"{amount * VOLUMES[singular(unit)] / VOLUMES[singular(target)]:.15g}")


def is_convertible(unit: str, target: str) -> bool:
    try:
        return bool(convert_load(1, unit, target))
    except InputError:
        return False


def singular(unit: str) -> str:
    return re.sub(r"(?<=x)es$|(?<=..)s$", "", unit)


def is_weight(unit: str) -> bool:
    return bool(_size(symbol(unit, "weight"), "weight"))
