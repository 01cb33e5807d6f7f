"""The CUDA kernels. This is the only module that imports `numba.cuda`."""

from functools import cache, reduce
from importlib import import_module
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from numba import config, cuda, types

from .acceptance import allowance
from .fleet.chain import fleet_row
from .fleet.layout import Parts
from .fleet.views import mixed, plain
from .grid import BOARD, FLEETS, MOST_TEAMS, POOLED, WARP, Grid
from .jit import for_tuple, inlined, int32, int64, kept_on_disk, portable, stamp
from .layout import (
    BUFFER,
    SLOT,
    SPARE_SLOTS,
    Array,
    Chain,
    Chains,
    Int32,
    Launch,
    Problem,
    Schedule,
    Tour,
    Windows,
)
from .pool import CALL, ROW, Call, Pool, call_in
from .randomness import draw
from .team import least, meet, meet_all, total, union
from .thesis.chain import thesis_row
from .tspd.chain import anneal_row, attempt, chain_at, identity, widen
from .tspd.moves import Move, exchange_parts, locate_parts, turn_parts
from .tspd.pricing import settle
from .tspd.tour import copy_stops, index_tour, replay

SLOTS = BUFFER + SPARE_SLOTS
ALL_LANES = 0xFFFFFFFF
WARP_BITS = WARP.bit_length() - 1
BOARDS = (MOST_TEAMS, BOARD)

# The words of a board, on which a round's winning lane posts its move for its team.
CHANGE, LEFT, MIDDLE, RIGHT, TAIL, TURN_LEFT, TURN_RIGHT = range(BOARD)


class Warp(NamedTuple):
    """Adjacent lanes of a warp, as a team of `team.py`. All teams of a warp call together.

    Its methods serve Numba's simulator, which cannot shuffle, and gets blocks of one warp.
    """

    lane: Int32
    lanes: Int32
    number: Int32
    teams: Int32

    def meet(self) -> None:
        cuda.syncthreads()

    def meet_all(self) -> None:
        cuda.syncthreads()

    def union(self, bits: int) -> int:
        return reduce(or_, self._values(bits))

    def least(self, value: int) -> int:
        return min(self._values(value))

    def total(self, value: int) -> int:
        return sum(self._values(value))

    def _values(self, value: int) -> list[int]:
        board, first = cuda.shared.array(WARP, types.int64), cuda.threadIdx.x - self.lane
        board[cuda.threadIdx.x] = value
        cuda.syncthreads()
        found = [type(value)(word) for word in board[first : first + self.lanes]]
        cuda.syncthreads()
        return found


def warp_meet(team):  # type: ignore[no-untyped-def]
    cuda.syncwarp(ALL_LANES)


def block_meet(team):  # type: ignore[no-untyped-def]
    cuda.syncthreads()


# These shuffle, as a 64-bit atomic operation on shared memory is a compare-and-swap loop.
def warp_least(team, value):  # type: ignore[no-untyped-def]
    for turn in range(5):
        if 1 << turn < team.lanes:
            value = min(value, cuda.shfl_xor_sync(ALL_LANES, value, 1 << turn))
    return value


def warp_total(team, value):  # type: ignore[no-untyped-def]
    for turn in range(5):
        if 1 << turn < team.lanes:
            value += cuda.shfl_xor_sync(ALL_LANES, value, 1 << turn)
    return value


def warp_union(team, bits):  # type: ignore[no-untyped-def]
    for turn in range(5):
        if 1 << turn < team.lanes:
            bits |= cuda.shfl_xor_sync(ALL_LANES, bits, 1 << turn)
    return bits


@portable
def own_warp() -> Warp:
    """As one of its block's teams."""
    thread = int32(cuda.threadIdx.x)
    return Warp(
        thread & (WARP - 1), int32(WARP), thread >> WARP_BITS, int32(cuda.blockDim.x) >> WARP_BITS
    )


for_tuple(Warp, meet, warp_meet)
for_tuple(Warp, meet_all, block_meet)
for_tuple(Warp, union, warp_union)
for_tuple(Warp, least, warp_least)
for_tuple(Warp, total, warp_total)


class Team(NamedTuple):
    """The lanes that share a chain of the warp kernel, as one of them sees it."""

    number: int  # in its warp
    lane: int
    lanes: int
    present: bool  # The last warp may have teams without a chain.
    boards: Array  # [team, BOARD]


@stamp
def thread_kernel(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """One chain a thread."""
    index = cuda.grid(1)
    if index < len(chains.cost):
        windows = cuda.local.array(SLOTS, SLOT)
        anneal_row(problem, schedule, launch, chains, index, windows)


@stamp
def thesis_kernel(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """One chain of Ponza's annealer a thread."""
    index = cuda.grid(1)
    if index < len(chains.cost):
        thesis_row(problem, schedule, launch, chains, index)


@stamp
def fleet_kernel(parts: Parts, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """A block is an island, and each of its warps a worker."""
    team = own_warp()
    fleet_row(parts, plain(parts.rules), schedule, launch, chains, cuda.blockIdx.x, team)


@stamp
def mixed_kernel(parts: Parts, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """The same with more rules: for trucks that differ, late starts and optional stops."""
    team = own_warp()
    fleet_row(parts, mixed(parts.rules), schedule, launch, chains, cuda.blockIdx.x, team)


@stamp
def full_kernel(parts: Parts, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """And with all: pickups, trips, several windows and measures, several parcels a flight."""
    team = own_warp()
    fleet_row(parts, parts.rules, schedule, launch, chains, cuda.blockIdx.x, team)


@stamp
def warp_kernel(
    problem: Problem, schedule: Schedule, launch: Launch, chains: Chains, lane_bits: int
) -> None:
    """A block is one warp, in teams of 2 ** lane_bits lanes with their tours in shared memory."""
    count, length = chains.stops.shape
    row = cuda.blockIdx.x * (WARP >> lane_bits) + (cuda.threadIdx.x >> lane_bits)
    call = Call(launch, problem, schedule, chains)
    run_team(call, min(row, count - 1), row < count, lane_bits, length)


@stamp
def pooled_thread_kernel(pool: Pool) -> None:
    index = cuda.grid(1)
    if index < len(pool.chains):
        launch, problem, schedule, chains = call_in(pool, pool.chains[index, CALL])
        windows = cuda.local.array(SLOTS, SLOT)
        anneal_row(problem, schedule, launch, chains, pool.chains[index, ROW], windows)


@stamp
def pooled_thesis_kernel(pool: Pool) -> None:
    index = cuda.grid(1)
    if index < len(pool.chains):
        launch, problem, schedule, chains = call_in(pool, pool.chains[index, CALL])
        thesis_row(problem, schedule, launch, chains, pool.chains[index, ROW])


@stamp
def pooled_fleet_kernel(pool: Pool) -> None:
    index, team = cuda.blockIdx.x, own_warp()
    launch, parts, schedule, chains = call_in(pool, pool.chains[index, CALL])
    fleet_row(parts, plain(parts.rules), schedule, launch, chains, pool.chains[index, ROW], team)


@stamp
def pooled_mixed_kernel(pool: Pool) -> None:
    index, team = cuda.blockIdx.x, own_warp()
    launch, parts, schedule, chains = call_in(pool, pool.chains[index, CALL])
    fleet_row(parts, mixed(parts.rules), schedule, launch, chains, pool.chains[index, ROW], team)


@stamp
def pooled_full_kernel(pool: Pool) -> None:
    index, team = cuda.blockIdx.x, own_warp()
    launch, parts, schedule, chains = call_in(pool, pool.chains[index, CALL])
    fleet_row(parts, parts.rules, schedule, launch, chains, pool.chains[index, ROW], team)


@stamp
def pooled_warp_kernel(pool: Pool, lane_bits: int, longest: int) -> None:
    index = cuda.blockIdx.x * (WARP >> lane_bits) + (cuda.threadIdx.x >> lane_bits)
    present, index = index < len(pool.chains), min(index, len(pool.chains) - 1)
    call = call_in(pool, pool.chains[index, CALL])
    run_team(call, pool.chains[index, ROW], present, lane_bits, longest)


@inlined
def run_team(call: Call, row: int, present: bool, lane_bits: int, longest: int) -> None:
    """Each team has room in shared memory for the longest tour of the launch."""
    launch, problem, schedule, chains = call
    lanes, length = int32(1 << lane_bits), chains.stops.shape[1]
    number, lane = int32(cuda.threadIdx.x >> lane_bits), int32(cuda.threadIdx.x & (lanes - 1))
    team = Team(number, lane, lanes, present, cuda.shared.array(BOARDS, types.int64))
    chain = chain_at(chains, launch, row)
    shared = cuda.shared.array(0, types.uint16)[2 * longest * number :]
    tour = Tour(shared[:length], shared[length : 2 * length], chain.saving)
    windows = cuda.local.array(SLOTS, SLOT)
    costs = speculate(problem, schedule, launch, chain, tour, windows, team)
    if lane == 0 and present:
        chains.cost[row], chains.best_cost[row] = costs


@portable
def speculate(
    problem: Problem,
    schedule: Schedule,
    launch: Launch,
    chain: Chain,
    tour: Tour,
    windows: Windows,
    team: Team,
) -> tuple[int, int]:
    """Step for step the chain of `anneal`, run by a team. Every team passes every barrier.

    Lane k prices step s + k against the same tour. The first lane that accepts wins, all lanes
    carry out its move, and the chain goes on from the step after it.
    """
    own, lane, lanes, present, boards = team
    length = len(chain.stops) if present else 0
    chain_key, region = identity(schedule, chain.number)
    copy_stops(chain.stops, tour.stops, 0, length, lane, lanes)
    mates, warp = Warp(lane, lanes, int32(0), int32(1)), own_warp()
    cuda.syncthreads()
    cost = best_cost = int64(0)
    if present:
        cost = index_tour(problem, tour, 0, length - 1, lane, lanes)
        best_cost = replay(problem, chain.best, lane, lanes)
    cost, best_cost = total(mates, cost), total(mates, best_cost)
    stale_first, stale_end = 0, length
    step = int64(launch.first_step if present else launch.end_step)
    while True:
        cuda.syncthreads()
        if least(warp, int32(step >= launch.end_step)):
            break
        move, change, size = Move(0, 0, 0, 0, False, False), 0, 0
        if step + lane < launch.end_step:
            key = draw(chain_key, step + lane)
            allowed = allowance(schedule, launch, step + lane, key, cost, best_cost)
            move, change, size = attempt(problem, schedule, tour, windows, region, key, allowed)
        winner = least(mates, lane if size > 0 else lanes)
        moved = winner < lanes
        if lane == winner:
            post(boards, own, move, change)
        cuda.syncthreads()
        move, change = posted(boards, own)
        if moved and change > 0 and cost == best_cost:
            copy_stops(tour.stops, chain.best, stale_first, stale_end, lane, lanes)
            stale_first, stale_end = length, 0
        cuda.syncthreads()
        if moved:
            exchange_parts(tour, move, lane, lanes)
        cuda.syncthreads()
        if moved:
            turn_parts(tour, move, lane, lanes)
        cuda.syncthreads()
        if moved:
            locate_parts(tour, move, lane, lanes)
            stale_first, stale_end = widen(stale_first, stale_end, move, length)
            cost += change
            best_cost = min(best_cost, cost)
        cuda.syncthreads()
        if lane == winner:  # Only it has the windows.
            settle(problem, tour, move, windows, size)
        step += min(winner + 1, lanes)

    copy_stops(tour.stops, chain.stops, 0, length, lane, lanes)
    if cost == best_cost:
        copy_stops(tour.stops, chain.best, stale_first, stale_end, lane, lanes)
    return cost, best_cost


@portable
def post(boards: Array, own: int, move: Move, change: int) -> None:
    boards[own, LEFT], boards[own, MIDDLE] = move.left, move.middle
    boards[own, RIGHT], boards[own, TAIL] = move.right, move.tail
    boards[own, TURN_LEFT], boards[own, TURN_RIGHT] = move.reverse_left, move.reverse_right
    boards[own, CHANGE] = change


@portable
def posted(boards: Array, own: int) -> tuple[Move, int]:
    left, middle = int32(boards[own, LEFT]), int32(boards[own, MIDDLE])
    right, tail = int32(boards[own, RIGHT]), int32(boards[own, TAIL])
    turn_left, turn_right = boards[own, TURN_LEFT] != 0, boards[own, TURN_RIGHT] != 0
    return Move(left, middle, right, tail, turn_left, turn_right), boards[own, CHANGE]


KERNELS = {
    "thread": thread_kernel,
    "warp": warp_kernel,
    "thesis": thesis_kernel,
    "fleet": fleet_kernel,
    "mixed": mixed_kernel,
    "full": full_kernel,
    POOLED["thread"]: pooled_thread_kernel,
    POOLED["warp"]: pooled_warp_kernel,
    POOLED["thesis"]: pooled_thesis_kernel,
    POOLED["fleet"]: pooled_fleet_kernel,
    POOLED["mixed"]: pooled_mixed_kernel,
    POOLED["full"]: pooled_full_kernel,
}


@cache
def dispatcher(name: str, capability: tuple[int, int]) -> Any:
    """One for each kind of card, as a dispatcher saves only the code that it compiles first."""
    if config.ENABLE_CUDASIM:
        return cuda.jit(KERNELS[name])
    from numba.cuda.dispatcher import CUDACache

    _import_array_support()
    return kept_on_disk(cuda.jit(KERNELS[name]), CUDACache)


def _import_array_support() -> None:
    """numba-cuda overloads `row_stack`, which NumPy 2.5 has removed, while it imports this."""
    if hasattr(np, "row_stack"):
        return
    vars(np)["row_stack"] = np.vstack
    try:
        import_module("numba.cuda.np.arrayobj")
    finally:
        del vars(np)["row_stack"]


def load(grid: Grid, capability: tuple[int, int]) -> tuple[Any, bool]:
    """A grid's kernel for this thread's current device, and whether it had to be compiled."""
    kernels = dispatcher(grid.kernel, capability)
    misses = kernels.stats.cache_misses.total()
    kernel = kernels.compile(tuple(map(kernels.typeof_pyval, grid.arguments)))
    return kernel, kernels.stats.cache_misses.total() > misses


def simulate(grid: Grid) -> None:
    """An island's workers take turns on one warp, as the simulator's only barrier is a block's."""
    threads = WARP if grid.kernel.endswith(FLEETS) else grid.threads
    dispatcher(grid.kernel, (0, 0))[grid.blocks, threads, 0, grid.shared](*grid.arguments)
