"""A launch's plain arrays, seen as one chain's records."""

from typing import Any

import numpy as np

from ..jit import inlined
from ..layout import Array
from .layout import ENTRY, JOB, PART, ROUTE, SITE, STEP, TRUCK, WORDS, Fleet, Parts, Rules

ROW, LISTED, HEAD = 4 * WORDS, ENTRY.itemsize // 2, STEP.itemsize // 2  # in words of `scratch`
FIRST_SWITCH = Rules._fields.index("late")
SWITCHES = Rules._fields[FIRST_SWITCH:]
ALL_OFF: Any = (False,) * len(SWITCHES)


def scratch_words(rows: int, trucks: int) -> int:
    """What `work_in` needs."""
    return 2 * (rows + trucks) * ROW + HEAD + rows * LISTED


def is_plain(rules: Rules) -> bool:
    """Whether the trucks are equal, leave together and serve everyone."""
    return not any(getattr(rules, name) for name in SWITCHES)


@inlined
def plain(rules: Rules) -> Rules:
    """Plain rules with their switches as constants, so that all they guard compiles away."""
    return Rules(*(rules[:FIRST_SWITCH] + ALL_OFF))


@inlined
def part_of(parts: Parts, chain: int) -> Array:
    records = parts.parts.view(PART)
    return records[chain % len(records)]


@inlined
def fleet_of(parts: Parts, part: Array, rules: Rules) -> Fleet:
    return Fleet(
        rules,
        parts.tactics,
        part.customers,
        parts.sites.view(SITE)[part.first_site :],
        parts.trucks.view(TRUCK)[part.first_truck : part.first_truck + part.trucks],
        parts.neighbours,
        parts.out_of,
        parts.into,
        parts.outbound,
        parts.inbound,
        parts.lengths,
        parts.worths,
        part.nodes,
        part.first_site,
        part.first_pair,
    )


@inlined
def work_in(scratch: Array, rows: int, trucks: int) -> tuple[Array, ...]:
    """The arrays of `Work`, and one of its step: Numba cannot return a record in a tuple."""
    routes, kept = rows * ROW, (rows + trucks) * ROW
    lists = 2 * kept + HEAD
    return (
        scratch[:routes].view(JOB),
        scratch[routes:kept].view(ROUTE),
        scratch[kept : kept + routes].view(JOB),
        scratch[kept + routes : 2 * kept].view(ROUTE),
        scratch[: 2 * kept].view(np.int64),
        scratch[lists : lists + rows * LISTED].view(ENTRY),
        scratch[2 * kept : lists].view(STEP),
    )
