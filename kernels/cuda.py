"""The CUDA kernels. This is the only module that imports `numba.cuda`."""

from typing import Any

from numba import cuda, int32, uint16

from .acceptance import allowance
from .chain import anneal, attempt, identity, widen
from .jit import int64, portable, stamp
from .layout import BUFFER, Array, Chain, Chains, Launch, Problem, Schedule, Tour, Windows
from .moves import Move, exchange_parts, locate_parts, turn_parts
from .pricing import settle
from .randomness import draw
from .thesis import anneal_explicitly
from .tour import copy_stops, index_tour, replay

LANES = 32
THREADS_PER_BLOCK = 64
SUMS, INDICES = (4, BUFFER + 1), (3, BUFFER + 1)  # shapes of the local arrays

# What the lanes of a warp tell each other: the winning lane, then its move and change in cost.
WINNER, LEFT, MIDDLE, RIGHT, TAIL, REVERSE_LEFT, REVERSE_RIGHT, CHANGE = range(8)
BOARD = 8


def kernel(function: Any) -> Any:
    return cuda.jit(cache=True)(stamp(function))


@portable
def windows_in(sums: Array, indices: Array) -> Windows:
    """The kernel itself must own these arrays: a helper's would end with the helper."""
    return Windows(indices[0], sums[0], sums[1], sums[2], sums[3], indices[1], indices[2])


@portable
def column(chains: Chains, launch: Launch, index: int) -> Chain:
    """One chain of a transposed batch, where neighbouring threads have neighbouring words."""
    stops, best = chains.stops[:, index], chains.best[:, index]
    scratch, saving = chains.scratch[:, index], chains.saving[:, index]
    return Chain(launch.first_chain + index, stops, best, scratch, saving)


@kernel
def thread_kernel(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """One chain a thread."""
    index = cuda.grid(1)
    if index < len(chains.cost):
        chain = column(chains, launch, index)
        windows = windows_in(cuda.local.array(SUMS, int32), cuda.local.array(INDICES, uint16))
        costs = anneal(problem, schedule, launch, chain, windows)
        chains.cost[index], chains.best_cost[index] = costs


@kernel
def thesis_kernel(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """One chain of Ponza's annealer a thread."""
    index = cuda.grid(1)
    if index < len(chains.cost):
        costs = anneal_explicitly(problem, schedule, launch, column(chains, launch, index))
        chains.cost[index], chains.best_cost[index] = costs


@kernel
def warp_kernel(problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """One chain a block, its tour in shared memory: step for step the chain of `anneal`.

    Lane k prices step s + k against the same tour. The first lane that accepts wins, all lanes
    carry out its move, and the chain goes on from the step after it.
    """
    row, lane = int64(cuda.blockIdx.x), int64(cuda.threadIdx.x)
    stops, best = chains.stops[row], chains.best[row]
    length = len(stops)
    shared = cuda.shared.array(0, uint16)
    board = cuda.shared.array(BOARD, int64)
    tour = Tour(shared[:length], shared[length : 2 * length], chains.saving[row])
    windows = windows_in(cuda.local.array(SUMS, int32), cuda.local.array(INDICES, uint16))
    chain_key, region = identity(schedule, launch.first_chain + row)

    copy_stops(stops, tour.stops, 0, length, lane, LANES)
    cuda.syncthreads()
    if lane == 0:
        index_tour(problem, tour)
        board[WINNER] = LANES
    cost, best_cost = replay(problem, tour.stops), replay(problem, best)
    stale_first, stale_end = 0, length
    step = launch.first_step
    while step < launch.end_step:
        cuda.syncthreads()
        key = draw(chain_key, step + lane)
        allowed = allowance(schedule, launch, step + lane, key, cost, best_cost)
        move, change, size = attempt(problem, schedule, tour, windows, region, key, allowed)
        if size > 0 and step + lane < launch.end_step:
            cuda.atomic.min(board, WINNER, lane)
        cuda.syncthreads()
        winner = board[WINNER]
        if winner == LANES:
            step += LANES
            continue
        if lane == winner:
            post(board, move, change)
        cuda.syncthreads()
        move, change = posted(board)
        if change > 0 and cost == best_cost:
            copy_stops(tour.stops, best, stale_first, stale_end, lane, LANES)
            stale_first, stale_end = length, 0
            cuda.syncthreads()
        exchange_parts(tour, move, lane, LANES)
        cuda.syncthreads()
        turn_parts(tour, move, lane, LANES)
        cuda.syncthreads()
        locate_parts(tour, move, lane, LANES)
        cuda.syncthreads()
        if lane == winner:  # Only it has the windows.
            settle(problem, tour, move, windows, size)
            board[WINNER] = LANES
        stale_first, stale_end = widen(stale_first, stale_end, move, length)
        cost += change
        best_cost = min(best_cost, cost)
        step += winner + 1

    cuda.syncthreads()
    copy_stops(tour.stops, stops, 0, length, lane, LANES)
    if cost == best_cost:
        copy_stops(tour.stops, best, stale_first, stale_end, lane, LANES)
    if lane == 0:
        chains.cost[row], chains.best_cost[row] = cost, best_cost


@portable
def post(board: Array, move: Move, change: int) -> None:
    board[LEFT], board[MIDDLE] = move.left, move.middle
    board[RIGHT], board[TAIL] = move.right, move.tail
    board[REVERSE_LEFT], board[REVERSE_RIGHT] = move.reverse_left, move.reverse_right
    board[CHANGE] = change


@portable
def posted(board: Array) -> tuple[Move, int]:
    turned_left, turned_right = board[REVERSE_LEFT] != 0, board[REVERSE_RIGHT] != 0
    move = Move(board[LEFT], board[MIDDLE], board[RIGHT], board[TAIL], turned_left, turned_right)
    return move, board[CHANGE]


def select_device(index: int) -> None:
    cuda.select_device(index)


def start(name: str, problem: Problem, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """Launch a kernel over a batch, which is column-major unless the kernel is `warp`."""
    count, length = chains.stops.shape
    if name == "warp":
        warp_kernel[count, LANES, 0, 4 * length](problem, schedule, launch, chains)
    else:
        grid = -(-count // THREADS_PER_BLOCK), THREADS_PER_BLOCK
        transposed = Chains(*(array.T for array in chains))
        chosen = thesis_kernel if name == "thesis" else thread_kernel
        chosen[grid](problem, schedule, launch, transposed)
