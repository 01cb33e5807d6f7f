"""A launch's plain arrays, seen as one chain's records."""

from typing import Any

import numpy as np

from ..jit import inlined, int32, portable
from ..layout import Array
from ..narrow import Indirect
from .layout import (
    ENTRY,
    JOB,
    LEDGER,
    PART,
    ROUTE,
    SITE,
    STEP,
    TRUCK,
    WORDS,
    Fleet,
    Island,
    Parts,
    Rules,
    row_count,
)

# In words of `scratch`.
ROW, LISTED, HEAD, SLOT = 4 * WORDS, ENTRY.itemsize // 2, STEP.itemsize // 2, 2
LEDGER_WORDS, FIRST_ROW = LEDGER.itemsize // 2, 2 * ROW  # The ledger comes first.
FIRST_SWITCH = Rules._fields.index("late")
SWITCHES = Rules._fields[FIRST_SWITCH:]
ALL_OFF: Any = (False,) * len(SWITCHES)


def scratch_words(jobs: int, trucks: int) -> int:
    """What `island_in` needs at most, for each worker. It is a whole number of rows."""
    words = FIRST_ROW + (jobs + trucks) * (2 * ROW + SLOT) + HEAD + jobs * LISTED
    return -(-words // ROW) * ROW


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
def island_in(space: Array, jobs: int, trucks: int, workers: int) -> Island:
    rows, ledger, scratch = jobs + trucks, space[:LEDGER_WORDS], space[FIRST_ROW:]
    steps = (1 + workers) * rows * ROW
    lists = steps + workers * HEAD
    slots = lists + workers * jobs * LISTED
    return Island(
        int32(workers),
        ledger.view(LEDGER),
        scratch[:steps].view(JOB),
        scratch[:steps].view(ROUTE),
        scratch[:steps].view(np.int64),
        scratch[jobs * ROW : rows * ROW].view(ROUTE),
        scratch[slots : slots + workers * rows * SLOT].view(np.int32),
        scratch[lists:slots].view(ENTRY),
        scratch[steps:lists].view(STEP),
    )


@inlined
def _slots_and_lists(island: Island, first: int, jobs: int, entry: int) -> tuple[Array, ...]:
    return island.slots[first:], island.slots[first + jobs :], island.lists[entry:]


@portable
def view_of(
    fleet: Fleet, island: Island, worker: int
) -> tuple[Indirect, Indirect, Array, Array, int, int]:
    """A worker's `Work` but for its step, as Numba cannot return a record in a tuple."""
    jobs = row_count(fleet)
    rows = jobs + len(fleet.trucks)
    of_jobs, of_routes, lists = _slots_and_lists(island, worker * rows, jobs, worker * jobs)
    own_jobs, own_routes = Indirect(island.jobs, of_jobs), Indirect(island.routes, of_routes)
    return own_jobs, own_routes, island.words, lists, jobs, (1 + worker) * rows
