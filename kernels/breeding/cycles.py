"""Where two orders differ: cycles that alternate between a leg of one and a leg of the other.

Leg p of an order joins its positions p and p + 1. Its *ends* are numbered 2p and 2p + 1.
"""

from typing import NamedTuple

from ..jit import int32, portable
from ..layout import Array, Tour
from ..randomness import draw
from ..tspd.tour import node_at


class Cycles(NamedTuple):
    ends: Array  # for each cycle in turn, the ends at which it enters the base's legs
    starts: Array  # [cycle]: its place in `ends`; one entry longer
    spent: Array  # [side, leg]: shared by both orders, or walked already; side 0 is the base
    trail: Array  # [k, 2]: the nodes of the present walk, and the ends by which it left them
    visit: Array  # [side, node]: where in the trail that side's leg left the node, or -1


@portable
def has_leg(tour: Tour, origin: int, target: int, directed: bool) -> bool:
    if node_at(tour.stops, tour.position[origin] + 1) == target:
        return True
    return not directed and node_at(tour.stops, tour.position[target] + 1) == origin


@portable
def end_at(tour: Tour, node: int, backwards: int) -> int:
    """The end at a node of the leg that leaves it (0) or reaches it (1)."""
    end = 2 * tour.position[node] - backwards
    return end if end >= 0 else 2 * len(tour.stops) - 3


@portable
def node_of_end(tour: Tour, end: int) -> int:
    return node_at(tour.stops, (end + 1) >> 1)


@portable
def way_on(cycles: Cycles, tour: Tour, side: int, node: int, directed: bool, coin: int) -> int:
    """An end at a node whose leg is not spent, or -1.

    With one-way times, the walk follows the base forwards and the donor backwards.
    """
    for attempt in range(1 if directed else 2):
        end = end_at(tour, node, side if directed else coin ^ attempt)
        if not cycles.spent[side, end >> 1]:
            return end
    return -1


@portable
def find_cycles(cycles: Cycles, base: Tour, donor: Tour, directed: bool, key: int) -> int:
    """Part all legs that only one of two orders has into cycles, at random; returns how many."""
    nodes = len(base.stops) - 1
    for side in range(2):
        own, other = (donor, base) if side else (base, donor)
        for leg in range(nodes):
            origin, target = node_at(own.stops, leg), node_at(own.stops, leg + 1)
            cycles.spent[side, leg] = has_leg(other, origin, target, directed)
            cycles.visit[side, leg] = -1
    count = filled = 0
    for leg in range(nodes):
        node, length = node_at(base.stops, leg), 0
        while length > 0 or not cycles.spent[0, leg]:
            side = length & 1
            earlier = cycles.visit[side, node]
            if earlier >= 0:  # The trail has closed.
                cycles.starts[count], count = filled, count + 1
                for at in range(earlier, length):
                    cycles.visit[at & 1, cycles.trail[at, 0]] = -1
                    if at & 1 == 0:
                        cycles.ends[filled], filled = cycles.trail[at, 1], filled + 1
                length = earlier
                continue
            tour = donor if side else base
            end = way_on(cycles, tour, side, node, directed, int32(draw(key, filled + length) & 1))
            cycles.spent[side, end >> 1] = 1
            cycles.visit[side, node] = length
            cycles.trail[length, 0], cycles.trail[length, 1] = node, end
            node, length = node_of_end(tour, end ^ 1), length + 1
    cycles.starts[count] = filled
    return count
