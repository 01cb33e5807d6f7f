"""A model of how long one warp takes, alone on its multiprocessor. It is no measurement.

The warp issues one instruction a clock, in order, and waits until that instruction's operands are
ready. The latencies are assumed. As the executor has no caches, it keeps one clock for each place
in which all of global and local memory might lie. Arrays that are too large for a multiprocessor
can be named as *far*, and then lie in L2 in every case. At a block's barrier, its warps wait for
the slowest. That they share four schedulers is left out.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from .program import Verb

# In clocks.
ARITHMETIC, SHUFFLE, TAKEN_BRANCH, BARRIER = 4, 24, 12, 20
SHARED_MEMORY, L1, L2 = 23, 33, 260
PLACES = (SHARED_MEMORY, L1, L2)
ANYWHERE = 0  # in place of a latency


class Scoreboard(NamedTuple):
    now: np.ndarray  # [place]: when the next instruction could issue
    ready: np.ndarray  # [register, place]: when its value arrives


def scoreboard(registers):
    return Scoreboard(np.zeros(len(PLACES), np.int64), np.zeros((registers, len(PLACES)), np.int64))


@njit(_nrt=False)
def issue(board, instruction, jumps, fixed_latency, clocks):
    """Add to `clocks`, for each place, what passes from the last instruction to the next."""
    verb = instruction.verb
    for place in range(len(PLACES)):
        begins = board.now[place]
        for operand in (instruction.guard, instruction.a, instruction.b, instruction.c):
            begins = max(begins, board.ready[operand, place])
        ends = begins + 1
        if verb in (Verb.BAR, Verb.WARP_BAR):
            ends = begins + BARRIER
        elif verb == Verb.BRA:
            ends = begins + TAKEN_BRANCH if jumps else ends
        elif verb == Verb.SHFL:
            board.ready[instruction.result, place] = begins + SHUFFLE
        elif verb in (Verb.LD, Verb.ATOMIC_ADD, Verb.ATOMIC_MIN):
            latency = PLACES[place] if fixed_latency == ANYWHERE else fixed_latency
            board.ready[instruction.result, place] = begins + latency
        elif verb != Verb.ST:
            board.ready[instruction.result, place] = begins + ARITHMETIC
        clocks[place] += ends - board.now[place]
        board.now[place] = ends
