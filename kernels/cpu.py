"""The chain compiled for the CPU. A call runs on one thread and releases the GIL."""

import numpy as np

from .chain import anneal
from .jit import cpu_entry, cpu_helper
from .layout import BUFFER, NEVER, Array, Chain, Chains, Launch, Problem, Schedule, Tour, Windows
from .split import EDGE, measure, split, write_roles
from .thesis import anneal_explicitly
from .tour import replay


@cpu_helper
def new_windows(size: int) -> Windows:
    """Buffers with 64-bit sums, so that they can hold a whole tour too."""
    sums, indices = np.empty((4, size + 1), np.int64), np.empty((3, size + 1), np.uint16)
    return Windows(indices[0], sums[0], sums[1], sums[2], sums[3], indices[1], indices[2])


@cpu_helper
def chain_at(chains: Chains, launch: Launch, row: int) -> Chain:
    number = launch.first_chain + row
    return Chain(
        number, chains.stops[row], chains.best[row], chains.scratch[row], chains.saving[row]
    )


@cpu_entry
def run_anneal(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    windows = new_windows(BUFFER)
    for row in range(len(chains.stops)):
        costs = anneal(problem, schedule, launch, chain_at(chains, launch, row), windows)
        chains.cost[row], chains.best_cost[row] = costs


@cpu_entry
def run_thesis(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    for row in range(len(chains.stops)):
        costs = anneal_explicitly(problem, schedule, launch, chain_at(chains, launch, row))
        chains.cost[row], chains.best_cost[row] = costs


@cpu_entry
def split_order(problem: Problem, order: Array) -> tuple[Array, int]:
    """The best roles for a whole order of nodes, as stops, and their cost."""
    size = len(order)
    windows = new_windows(size)
    tour = Tour(np.zeros(size, np.uint16), np.zeros(size, np.uint16), np.zeros(size, np.int32))
    for at in range(size - 1, -1, -1):
        windows.node[at] = order[at]
        windows.detour[at] = NEVER if order[at] else EDGE
        tour.position[order[at]] = at
    measure(problem, windows, size)
    split(problem, windows, size, 0)
    write_roles(tour, windows, size)
    return tour.stops, replay(problem, tour.stops)


@cpu_entry
def cost_of(problem: Problem, stops: Array) -> int:
    return replay(problem, stops)
