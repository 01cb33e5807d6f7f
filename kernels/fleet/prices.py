"""The prices of broken limits. Each rises while too many routes break its limit, or else falls."""

from typing import Any, NamedTuple

from ..jit import int32, int64, portable
from ..layout import LEVELS, PHASE_BITS, Array, Launch, Schedule
from .costs import Prices
from .layout import Limits, Tactics

# A price is kept as its level, which is about its logarithm with this many fractional bits.
DOUBLING = 11
LOWEST_LEVEL, FIRST_LEVEL, HIGHEST_LEVEL = 4 << DOUBLING, 9 << DOUBLING, 20 << DOUBLING
MOST_HEAT: Any = int64(1 << 38)  # It fits 64 bits, times a count of routes in percent.
SPAN_BITS = 8


class Rates(NamedTuple):
    """By how much a level changes."""

    strict: int  # in each beat, where no route is to break its limit
    lenient: int  # for each level of the cooling table, where some may


@portable
def price_at(level: int) -> int:
    fraction = int64((1 << DOUBLING) + (level & ((1 << DOUBLING) - 1)))
    return int32(fraction << (level >> DOUBLING) >> DOUBLING)


@portable
def prices_at(levels: Limits, longest: int, long: int, hard: bool) -> Prices:
    late, overtime, overload = (
        Limits(HIGHEST_LEVEL, HIGHEST_LEVEL, HIGHEST_LEVEL) if hard else levels
    )
    return Prices(price_at(late), price_at(overtime), price_at(overload), longest, long, hard)


@portable
def rates_of(tactics: Tactics, schedule: Schedule, launch: Launch) -> Rates:
    """However short a cooling is, strict prices can double some hundred times in it.

    A round may be only a slice of it. The fall of its temperature tells how large a one.
    """
    first, last = int64(schedule.cooling[0]), int64(schedule.cooling[LEVELS - 1])
    span = int32((first - last << SPAN_BITS) // (first + last + 1))
    strict = (launch.pace >> (PHASE_BITS + 2 - DOUBLING)) * span >> SPAN_BITS
    return Rates(1 + int32(min(strict, 1 << DOUBLING)), 1 + (tactics.drift * span >> SPAN_BITS))


@portable
def moved(level: int, change: int, lowest: int) -> int:
    return min(max(level + change, lowest), HIGHEST_LEVEL)


@portable
def strictly(tactics: Tactics, rates: Rates, broken: int) -> int:
    return rates.strict * tactics.rise if broken else -rates.strict


@portable
def are_too_many(tactics: Tactics, ledger: Array, heat: int) -> bool:
    """Whether more routes are overloaded than may be at this temperature."""
    heat, strict = min(heat, MOST_HEAT), min(tactics.strict_heat, MOST_HEAT)
    # (heat - strict) / (heat + 4 * strict) grows from 0 towards 1, much as a logarithm would.
    allowed = tactics.overload_share * ledger.used * (heat - strict)
    return 100 * ledger.are_overloaded * (heat + 4 * strict) > allowed


@portable
def steered(
    tactics: Tactics, levels: Limits, ledger: Array, rates: Rates, heat: int, cooled: int
) -> Limits:
    """The levels after a beat, in which the cooling has passed so many entries of its table."""
    change = strictly(tactics, rates, ledger.are_overloaded)
    if tactics.overload_share and heat > tactics.strict_heat:
        change = rates.lenient * cooled
        if change and not are_too_many(tactics, ledger, heat):
            change = -change
    return Limits(
        moved(levels.late, strictly(tactics, rates, ledger.are_late), LOWEST_LEVEL),
        moved(levels.overtime, strictly(tactics, rates, ledger.are_overtime), LOWEST_LEVEL),
        moved(levels.overload, change, tactics.lowest_overload),
    )
