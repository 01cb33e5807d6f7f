"""How a batch is laid over a GPU's threads. Needs no CUDA."""

from typing import Any, NamedTuple

from .layout import Chains, Launch, Problem, Schedule
from .pool import Pool

WARP = 32  # lanes
THREADS_PER_BLOCK = 64  # where each thread has a chain
TEAM_SIZES = (32, 8)  # Lanes to a chain in the warp kernel. Fewer are slower, and waste less.
MOST_TEAMS = WARP // min(TEAM_SIZES)
BOARD = 11  # 64-bit words in which a team's lanes talk
# Each kernel's entry for the calls of a `Pool`.
FLEETS = ("fleet", "mixed")  # The second has all the rules, and the first is quicker without them.
POOLED = {kernel: f"pooled {kernel}" for kernel in ("thread", "warp", "thesis", *FLEETS)}


class Grid(NamedTuple):
    kernel: str
    blocks: int
    threads: int
    shared: int  # bytes a block, besides the boards
    arguments: tuple[Any, ...]


def lane_counts(kernel: str) -> tuple[int, ...]:
    """How many lanes a kernel can give a chain."""
    return TEAM_SIZES if kernel == "warp" else (WARP,) if kernel in FLEETS else (1,)


def shared_bytes(length: int, lanes: int) -> int:
    """All that a block of the warp kernel needs for tours of some length."""
    return _tour_bytes(length, lanes) + MOST_TEAMS * BOARD * 8


def _tour_bytes(length: int, lanes: int) -> int:
    return 4 * length * (WARP // lanes)


def lay_out(
    kernel: str, lanes: int, problem: Problem, schedule: Schedule, launch: Launch, chains: Chains
) -> Grid:
    """The launch of a kernel over a batch."""
    count, length = chains.stops.shape
    return _grid(kernel, lanes, count, length, (problem, schedule, launch, chains))


def lay_out_pool(kernel: str, lanes: int, pool: Pool, longest: int) -> Grid:
    """The launch of a kernel over many batches, whose plans have up to so many words."""
    grid = _grid(kernel, lanes, len(pool.chains), longest, (pool,))
    arguments = (*grid.arguments, longest) if kernel == "warp" else grid.arguments
    return grid._replace(kernel=POOLED[kernel], arguments=arguments)


def _grid(kernel: str, lanes: int, count: int, length: int, arguments: tuple[Any, ...]) -> Grid:
    if kernel == "warp":
        arguments = *arguments, lanes.bit_length() - 1
        return Grid(kernel, -(-count * lanes // WARP), WARP, _tour_bytes(length, lanes), arguments)
    if kernel in FLEETS:
        return Grid(kernel, count, WARP, 0, arguments)
    return Grid(kernel, -(-count // THREADS_PER_BLOCK), THREADS_PER_BLOCK, 0, arguments)
