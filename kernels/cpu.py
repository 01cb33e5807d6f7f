"""The chains for one truck, compiled for the CPU. A call releases the GIL."""

import numpy as np

from .jit import cpu_entry, int32
from .layout import (
    BUFFER,
    SPARE_SLOTS,
    WIDE_SLOT,
    Array,
    Chains,
    Launch,
    Problem,
    Schedule,
    Tour,
    Windows,
)
from .thesis.chain import thesis_row
from .tspd.chain import anneal_row
from .tspd.tour import replay
from .tspd.whole import split_whole


@cpu_entry
def run_anneal(
    problem: Problem, schedule: Schedule, launch: Launch, chains: Chains, windows: Windows
) -> None:
    for row in range(len(chains.stops)):
        anneal_row(problem, schedule, launch, chains, row, windows)


@cpu_entry
def run_thesis(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    for row in range(len(chains.stops)):
        thesis_row(problem, schedule, launch, chains, row)


@cpu_entry
def split_tour(problem: Problem, tour: Tour, windows: Windows) -> int:
    return split_whole(problem, tour, windows)


@cpu_entry
def cost_of(problem: Problem, stops: Array) -> int:
    return replay(problem, stops, int32(0), int32(1))


def launch_tspd(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    run_anneal(problem, schedule, launch, chains, np.zeros(BUFFER + SPARE_SLOTS, WIDE_SLOT))


def launch_thesis(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """Unlike a compiled function, this is pickled by its name alone."""
    run_thesis(problem, schedule, launch, chains)


def wide_windows(length: int) -> Windows:
    """Room for a whole tour, in any windows: two of them may share a joint."""
    return np.zeros(2 * length + SPARE_SLOTS, WIDE_SLOT)


def split_order(problem: Problem, order: Array) -> tuple[Array, int]:
    """The best roles for a whole order of nodes, as stops, and their cost."""
    size = len(order)
    tour = Tour(order.astype(np.uint16), np.zeros(size, np.uint16), np.zeros(size, np.int32))
    return tour.stops, split_tour(problem, tour, wide_windows(size))
