"""The chain compiled for the CPU. A call runs on one thread and releases the GIL."""

import numpy as np

from .chain import anneal_row
from .jit import cpu_entry
from .layout import (
    BUFFER,
    NEVER,
    SLOT,
    SPARE_SLOTS,
    WIDE_SLOT,
    Array,
    Chains,
    Launch,
    Problem,
    Schedule,
    Tour,
)
from .split import EDGE, measure, split, write_roles
from .thesis import thesis_row
from .tour import replay


@cpu_entry
def run_anneal(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    windows = np.empty(BUFFER + SPARE_SLOTS, SLOT)
    for row in range(len(chains.stops)):
        anneal_row(problem, schedule, launch, chains, row, windows)


@cpu_entry
def run_thesis(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    for row in range(len(chains.stops)):
        thesis_row(problem, schedule, launch, chains, row)


@cpu_entry
def split_order(problem: Problem, order: Array) -> tuple[Array, int]:
    """The best roles for a whole order of nodes, as stops, and their cost."""
    size = len(order)
    windows = np.empty(size + SPARE_SLOTS, WIDE_SLOT)
    tour = Tour(np.zeros(size, np.uint16), np.zeros(size, np.uint16), np.zeros(size, np.int32))
    for at in range(size - 1, -1, -1):
        windows[at].node = order[at]
        windows[at].detour = NEVER if order[at] else EDGE
        tour.position[order[at]] = at
    measure(problem, tour, windows, size)
    split(problem, windows, size, 0)
    write_roles(tour, windows, size)
    return tour.stops, replay(problem, tour.stops, 0, 1)


@cpu_entry
def cost_of(problem: Problem, stops: Array) -> int:
    return replay(problem, stops, 0, 1)
