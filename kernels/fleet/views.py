"""A launch's plain arrays, seen as one chain's records."""

from typing import Any

import numpy as np

from ..jit import inlined, int32, portable
from ..layout import Array
from ..narrow import Indirect
from .layout import (
    CARGO,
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
FIRST_FULL = Rules._fields.index("cargo")
ALL_OFF: Any = (False,) * len(SWITCHES)
FULL_OFF: Any = (False,) * len(Rules._fields[FIRST_FULL:])


def scratch_words(jobs: int, trucks: int, has_cargo: bool) -> int:
    """What `island_in` needs at most, for each worker. It is a whole number of rows."""
    words = (
        FIRST_ROW + (jobs + trucks) * ((4 if has_cargo else 2) * ROW + SLOT) + HEAD + jobs * LISTED
    )
    return -(-words // ROW) * ROW


def variant_for(rules: Rules) -> str:
    """The quickest form of the chain that has all these rules."""
    if any(rules[FIRST_FULL:]):
        return "full"
    return "mixed" if any(rules[FIRST_SWITCH:]) else "fleet"


@inlined
def plain(rules: Rules) -> Rules:
    """Plain rules with their switches as constants, so that all they guard compiles away."""
    return Rules(*(rules[:FIRST_SWITCH] + ALL_OFF))


@inlined
def mixed(rules: Rules) -> Rules:
    """Likewise, with only the switches of the full chain turned off."""
    return Rules(*(rules[:FIRST_FULL] + FULL_OFF))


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
        part.reloads,
    )


@inlined
def island_in(space: Array, jobs: int, trucks: int, workers: int, has_cargo: bool) -> Island:
    rows, ledger, scratch = jobs + trucks, space[:LEDGER_WORDS], space[FIRST_ROW:]
    to_cargo = (1 + workers) * rows if has_cargo else 0
    steps = ((1 + workers) * rows + to_cargo) * ROW
    lists = steps + workers * HEAD
    slots = lists + workers * jobs * LISTED
    return Island(
        int32(workers),
        ledger.view(LEDGER),
        scratch[:steps].view(JOB),
        scratch[:steps].view(ROUTE),
        scratch[:steps].view(np.int64),
        scratch[to_cargo * ROW : steps].view(CARGO),
        int32(to_cargo),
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
) -> tuple[Indirect, Indirect, Indirect, int, Array, Array, int, int]:
    """A worker's `Work` but for its step, as Numba cannot return a record in a tuple."""
    jobs = row_count(fleet)
    rows = jobs + len(fleet.trucks)
    of_jobs, of_routes, lists = _slots_and_lists(island, worker * rows, jobs, worker * jobs)
    own_jobs, own_routes = Indirect(island.jobs, of_jobs), Indirect(island.routes, of_routes)
    cargo, first_slot = Indirect(island.cargo, of_jobs), (1 + worker) * rows
    return own_jobs, own_routes, cargo, island.to_cargo, island.words, lists, jobs, first_slot
