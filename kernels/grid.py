"""How a batch is laid over a GPU's threads. Needs no CUDA."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .layout import Array, Chains, Launch, Problem, Schedule
from .pool import Pool, leaves

WARP = 32  # lanes
THREADS_PER_BLOCK = 64  # where each thread has a chain
TEAM_SIZES = (32, 8)  # Lanes to a chain in the warp kernel. Fewer are slower, and waste less.
MOST_TEAMS = WARP // min(TEAM_SIZES)
BOARD = 7  # 64-bit words in which a team's lanes talk
FLEETS = ("fleet", "mixed", "full")  # Each has more rules than the one before, and is slower.
# Each kernel's entry for the calls of a `Pool`.
POOLED = {kernel: f"pooled {kernel}" for kernel in ("thread", "warp", "thesis", *FLEETS)}


class Grid(NamedTuple):
    kernel: str
    blocks: int
    threads: int
    shared: int  # bytes a block, besides the boards
    arguments: tuple[Any, ...]
    steps: int  # of all chains together


def lane_counts(kernel: str) -> tuple[int, ...]:
    """How many lanes a kernel can give a chain."""
    return TEAM_SIZES if kernel == "warp" else (WARP,) if kernel in FLEETS else (1,)


def shared_bytes(length: int, lanes: int) -> int:
    """All that a block of the warp kernel needs for tours of some length."""
    return _tour_bytes(length, lanes) + MOST_TEAMS * BOARD * 8


def _tour_bytes(length: int, lanes: int) -> int:
    return 4 * length * (WARP // lanes)


def block_of(kernel: str, lanes: int, length: int, workers: int = 1) -> tuple[int, int]:
    """A block's threads, and the bytes of shared memory that it is given for tours of a length."""
    if kernel == "warp":
        return WARP, _tour_bytes(length, lanes)
    return WARP * workers if kernel in FLEETS else THREADS_PER_BLOCK, 0


def lay_out(
    kernel: str, lanes: int, problem: Problem, schedule: Schedule, launch: Launch, chains: Chains
) -> Grid:
    """The launch of a kernel over a batch."""
    rows, length = chains.stops.shape
    count, arguments = rows * launch.workers, (problem, schedule, launch, chains)
    steps = count * (launch.end_step - launch.first_step)
    return _grid(
        kernel, lanes, count, block_of(kernel, lanes, length, launch.workers), arguments, steps
    )


def lay_out_pool(kernel: str, lanes: int, pool: Pool, longest: int, steps: int) -> Grid:
    """The launch of a kernel over many batches, whose plans have up to so many words."""
    workers = pool.specimen.launch.workers  # All calls have as many.
    block = block_of(kernel, lanes, longest, workers)
    grid = _grid(kernel, lanes, len(pool.chains) * workers, block, (pool,), steps)
    arguments = (*grid.arguments, longest) if kernel == "warp" else grid.arguments
    return grid._replace(kernel=POOLED[kernel], arguments=arguments)


def _grid(
    kernel: str,
    lanes: int,
    count: int,
    block: tuple[int, int],
    arguments: tuple[Any, ...],
    steps: int,
) -> Grid:
    if kernel == "warp":
        arguments = *arguments, lanes.bit_length() - 1
    threads, shared = block
    return Grid(kernel, -(-count * lanes // threads), threads, shared, arguments, steps)


def parameters(
    arguments: tuple[Any, ...], address: Callable[[Array], int]
) -> tuple[list[Any], tuple[Any, ...]]:
    """The numbers that a compiled kernel takes, and what tells their types from any others.

    Numba passes an array as its owner, parent, size, item size, address, shape and strides.
    """
    numbers, kinds = list[Any](), list[Any]()
    for leaf in leaves(arguments):
        if isinstance(leaf, int | np.generic):
            numbers.append(leaf)
            kinds.append(type(leaf))
        else:
            numbers += (0, 0, leaf.size, leaf.itemsize, address(leaf), *leaf.shape, *leaf.strides)
            kinds.append((leaf.dtype, leaf.ndim, leaf.flags.c_contiguous))
    return numbers, tuple(kinds)
