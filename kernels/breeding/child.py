"""A child: the base's order, cut at some legs, with the loose ends joined in pairs.

Piece s lies between the cuts s and s + 1. The last piece goes on past the depot to the first cut.
"""

from typing import NamedTuple

from ..jit import int32, portable
from ..layout import NEVER, Array, Tour
from ..tours.roads import Roads, road
from ..tspd.tour import node_at
from .cycles import Cycles, end_at, node_of_end

MOST_CUTS = 200  # Longer cycles are slow to mend, and rarely pay.


class Child(NamedTuple):
    cuts: Array  # legs of the base, in rising order
    rank: Array  # [leg]: its place in `cuts`, if it is there
    mate: Array  # [end]: the end that it is joined to
    loop: Array  # [piece]: the first piece of its subtour
    marked: Array  # [node]: whether it is in the subtour that is being mended


@portable
def is_cut(child: Child, cuts: int, leg: int) -> bool:
    return child.rank[leg] < cuts and child.cuts[child.rank[leg]] == leg


@portable
def join(child: Child, cuts: int, end: int, other: int) -> int:
    """Cut the leg of `end`, and join that end to another; returns the number of cuts."""
    at, leg = cuts, end >> 1
    while at > 0 and child.cuts[at - 1] > leg:
        child.cuts[at] = child.cuts[at - 1]
        child.rank[child.cuts[at]] = at
        at -= 1
    child.cuts[at], child.rank[leg] = leg, at
    child.mate[end], child.mate[other] = other, end
    return cuts + 1


@portable
def cross(child: Child, cuts: int, end: int) -> tuple[int, int]:
    """The piece that a loose end belongs to, and its other end."""
    rank = child.rank[end >> 1]
    if end & 1:
        return rank, 2 * child.cuts[rank + 1 if rank + 1 < cuts else 0]
    piece = (rank if rank else cuts) - 1
    return piece, 2 * child.cuts[piece] + 1


@portable
def piece_end(child: Child, cuts: int, piece: int, nodes: int) -> int:
    """The position after a piece's last; that of the last piece counts on past the depot."""
    return 1 + (child.cuts[piece + 1] if piece + 1 < cuts else child.cuts[0] + nodes)


@portable
def smallest_loop(child: Child, cuts: int, nodes: int) -> int:
    """Label the subtours. Returns the smallest, or -1 if there is one whole tour."""
    for piece in range(cuts):
        child.loop[piece] = -1
    smallest, fewest = -1, nodes
    for first in range(cuts):
        size = 0
        piece, end = cross(child, cuts, 2 * child.cuts[first] + 1)
        while child.loop[piece] < 0:
            child.loop[piece] = first
            size += piece_end(child, cuts, piece, nodes) - child.cuts[piece] - 1
            piece, end = cross(child, cuts, child.mate[end])
        if 0 < size < fewest:
            smallest, fewest = first, size
    return smallest


@portable
def leg_worth(roads: Roads, tour: Tour, leg: int) -> int:
    """About what a leg adds to the plan: the two legs at a drone customer share its saving."""
    origin, target = node_at(tour.stops, leg), node_at(tour.stops, leg + 1)
    return road(roads, origin, target) - ((tour.saving[origin] + tour.saving[target]) >> 1)


@portable
def best_link(
    roads: Roads, base: Tour, child: Child, cuts: int, node: int, best: tuple[int, int, int]
) -> tuple[int, int, int]:
    """The cheapest way out of a marked subtour, so far: its cost, and the two ends to join."""
    least, _, _ = best
    for column in range(roads.near.shape[1]):
        other = int32(roads.near[node, column])
        if child.marked[other]:
            continue
        for ways in range(1 if roads.directed else 4):
            own, foreign = end_at(base, node, ways & 1), end_at(base, other, 1 - (ways >> 1))
            if is_cut(child, cuts, own >> 1) or is_cut(child, cuts, foreign >> 1):
                continue
            cost = road(roads, node, other) - leg_worth(roads, base, own >> 1)
            cost += road(roads, node_of_end(base, foreign ^ 1), node_of_end(base, own ^ 1))
            cost -= leg_worth(roads, base, foreign >> 1)
            if cost < least:
                least, best = cost, (cost, own, foreign)
    return best


@portable
def mend(roads: Roads, base: Tour, child: Child, cuts: int, loop: int) -> int:
    """Join a subtour to another by exchanging two legs. Returns the cuts, or 0 if none will."""
    nodes, best = len(base.stops) - 1, (NEVER, 0, 0)
    for stage in range(3):  # Mark, search, unmark.
        for piece in range(loop, cuts):
            if child.loop[piece] != loop:
                continue
            for at in range(child.cuts[piece] + 1, piece_end(child, cuts, piece, nodes)):
                node = node_at(base.stops, at if at < nodes else at - nodes)
                child.marked[node] = stage < 2
                if stage == 1:
                    best = best_link(roads, base, child, cuts, node, best)
    cost, own, foreign = best
    if cost == NEVER:
        return 0
    return join(child, join(child, cuts, own, foreign), foreign ^ 1, own ^ 1)


@portable
def conceive(roads: Roads, base: Tour, cycles: Cycles, cycle: int, child: Child) -> int:
    """Take one cycle's legs from the donor, and mend the subtours that this leaves.

    Returns the number of cuts, or 0 if there is no such child.
    """
    first, end, cuts = cycles.starts[cycle], cycles.starts[cycle + 1], 0
    if end - first > MOST_CUTS:
        return 0
    for at in range(first, end):
        cuts = join(
            child, cuts, cycles.ends[at], cycles.ends[at - 1 if at > first else end - 1] ^ 1
        )
    while cuts > 0:
        loop = smallest_loop(child, cuts, len(base.stops) - 1)
        if loop < 0:
            break
        cuts = mend(roads, base, child, cuts, loop)
    return cuts


@portable
def next_stretch(child: Child, cuts: int, nodes: int, end: int) -> tuple[int, int, bool, int]:
    """Follow a child from the end at which it left a stretch of the base, or from -1 at the depot.

    Returns the next stretch's first and last position, whether it is turned, and the end at which
    the child leaves it, or -1 at the depot.
    """
    if end < 0:
        return 0, child.cuts[0], False, 2 * child.cuts[0]
    entry = child.mate[end]
    piece, leaving = cross(child, cuts, entry)
    if piece == cuts - 1:
        return child.cuts[piece] + 1, nodes, False, -1
    return child.cuts[piece] + 1, child.cuts[piece + 1], entry & 1 == 0, leaving
