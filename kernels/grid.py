"""How a batch is laid over a GPU's threads. Needs no CUDA."""

from typing import Any, NamedTuple

from .layout import Chains, Launch, Problem, Schedule

WARP = 32  # lanes
THREADS_PER_BLOCK = 64  # where each thread has a chain
TEAM_SIZES = (32, 8)  # Lanes to a chain in the warp kernel. Fewer are slower, and waste less.
MOST_TEAMS = WARP // min(TEAM_SIZES)
BOARD = 11  # 64-bit words in which a team's lanes talk


class Grid(NamedTuple):
    kernel: str
    blocks: int
    threads: int
    shared: int  # bytes a block, besides the boards
    arguments: tuple[Any, ...]


def lane_counts(kernel: str) -> tuple[int, ...]:
    """How many lanes a kernel can give a chain."""
    return {"warp": TEAM_SIZES, "fleet": (WARP,)}.get(kernel, (1,))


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
    if kernel == "warp":
        arguments = problem, schedule, launch, chains, lanes.bit_length() - 1
        return Grid(kernel, -(-count * lanes // WARP), WARP, _tour_bytes(length, lanes), arguments)
    if kernel == "fleet":
        return Grid(kernel, count, WARP, 0, (problem, schedule, launch, chains))
    blocks = -(-count // THREADS_PER_BLOCK)
    return Grid(kernel, blocks, THREADS_PER_BLOCK, 0, (problem, schedule, launch, chains))
