"""The chain without delta evaluation, which benchmarks measure the real one against."""

import numpy as np

from ..acceptance import allowance
from ..jit import allocating_entry
from ..layout import NEVER, SPARE_SLOTS, WIDE_SLOT, Array, Launch, Problem, Schedule, Tour
from ..randomness import draw
from .chain import identity
from .moves import PIECES, exchange_parts, locate_parts, piece, propose, turn_parts
from .split import EDGE, measure, split, write_roles
from .tour import index_tour, node_at


@allocating_entry
def run_naive(problem: Problem, schedule: Schedule, launch: Launch, stops: Array) -> int:
    """Anneal with the same moves, but split the whole new order at each step; returns the cost."""
    size = len(stops)
    tour = Tour(stops, np.zeros(size, np.uint16), np.zeros(size, np.int32))
    windows = np.empty(size + SPARE_SLOTS, WIDE_SLOT)
    cost = index_tour(problem, tour, 0, size - 1, 0, 1)
    chain_key, region = identity(schedule, launch.first_chain)
    for step in range(launch.first_step, launch.end_step):
        key = draw(chain_key, step)
        allowed = allowance(schedule, launch, step, key, cost, cost)
        move, _, possible = propose(problem, schedule, tour, region, key, allowed)
        if not possible:
            continue
        at = 0
        for index in range(PIECES):
            first, last, turned = piece(move, index, size - 1)
            for offset in range(last - first + 1):
                windows[at].node = node_at(stops, last - offset if turned else first + offset)
                windows[at].detour = NEVER if windows[at].node else EDGE
                at += 1
        measure(problem, tour, windows, size)
        new_cost = windows[0].remaining - split(problem, windows, size, 0)
        if new_cost - cost <= allowed:
            exchange_parts(tour, move, 0, 1)
            turn_parts(tour, move, 0, 1)
            locate_parts(tour, move, 0, 1)
            write_roles(tour, windows, size)
            cost = new_cost
    return cost
