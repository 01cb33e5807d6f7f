"""The chains for one truck, compiled for the CPU. They take stacks, and a call releases the GIL."""

import numpy as np

from .jit import cpu_entry, inlined, int32
from .layout import (
    BUFFER,
    SPARE_SLOTS,
    UNSTACKED,
    WIDE_SLOT,
    Array,
    Chains,
    Launch,
    Problem,
    Schedule,
    Tour,
    Windows,
)
from .stack import pick, stacked
from .thesis.chain import thesis_row
from .tspd.chain import anneal_row
from .tspd.tour import replay
from .tspd.whole import split_whole


@inlined
def owner_of(launch: Launch, row: int) -> tuple[int, Launch]:
    """The instance of a row's chain, and the launch with the numbers of that instance's chains."""
    first_chain, first_step, end_step, phase, pace, each, workers = launch
    at = (first_chain + row) // each
    return at, Launch(first_chain - at * each, first_step, end_step, phase, pace, each, workers)


@cpu_entry
def run_anneal(
    problems: Problem, schedules: Schedule, launch: Launch, chains: Chains, windows: Windows
) -> None:
    for row in range(len(chains.stops)):
        at, own = owner_of(launch, row)
        anneal_row(pick(problems, at), pick(schedules, at), own, chains, row, windows)


@cpu_entry
def run_thesis(problems: Problem, schedules: Schedule, launch: Launch, chains: Chains) -> None:
    for row in range(len(chains.stops)):
        at, own = owner_of(launch, row)
        thesis_row(pick(problems, at), pick(schedules, at), own, chains, row)


@cpu_entry
def split_rows(
    problems: Problem, each: int, tours: Tour, rows: Array, windows: Windows, costs: Array
) -> None:
    """Give some rows their best roles. Each instance has `each` rows."""
    for at in range(len(rows)):
        row = rows[at]
        costs[row] = split_whole(pick(problems, row // each), pick(tours, row), windows)


@cpu_entry
def price_rows(problems: Problem, owners: Array, stops: Array, costs: Array) -> None:
    for row in range(len(stops)):
        costs[row] = replay(pick(problems, owners[row]), stops[row], int32(0), int32(1))


def launch_tspd(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    windows = np.zeros(BUFFER + SPARE_SLOTS, WIDE_SLOT)
    run_anneal(*_as_stacks(launch, problem, schedule), launch, chains, windows)


def launch_thesis(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """Unlike a compiled function, this is pickled by its name alone."""
    run_thesis(*_as_stacks(launch, problem, schedule), launch, chains)


def _as_stacks(launch: Launch, problem: Problem, schedule: Schedule) -> tuple[Problem, Schedule]:
    return (
        (stacked(problem), stacked(schedule)) if launch.each == UNSTACKED else (problem, schedule)
    )


def wide_windows(length: int) -> Windows:
    """Room for a whole tour, in any windows: two of them may share a joint."""
    return np.zeros(2 * length + SPARE_SLOTS, WIDE_SLOT)


def costs_of(problems: Problem, owners: Array, stops: Array) -> Array:
    """Of some rows, each of which is a plan for the instance that owns it."""
    price_rows(problems, owners, stops, costs := np.empty(len(stops), np.int64))
    return costs


def split_orders(problems: Problem, orders: Array) -> tuple[Array, Array]:
    """The best roles for orders [instance, k, position] of all nodes, and their costs."""
    stops = np.array(orders, np.uint16, order="C").reshape(-1, orders.shape[2])
    size, costs = stops.shape[1], np.empty(len(stops), np.int64)
    tours = Tour(stops, np.zeros((1, size), np.uint16), np.zeros((1, size), np.int32))
    split_rows(problems, orders.shape[1], tours, np.arange(len(stops)), wide_windows(size), costs)
    return stops.reshape(orders.shape), costs.reshape(orders.shape[:2])
