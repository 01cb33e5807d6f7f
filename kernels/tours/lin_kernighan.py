"""Chained Lin-Kernighan (Lin and Kernighan, 1973; Martin, Otto and Felten, 1991).

Taking a leg out of the tour leaves a path. An *exchange* joins the path's end to a near node and
takes out a leg there, twice over, which gives a path with a new end. Exchanges follow each other
while more has been taken out than put in, until closing the path gives a shorter tour.
"""

from typing import NamedTuple

from ..jit import cpu_entry, int32, int64, portable
from ..layout import NEVER, Array
from ..randomness import below, draw
from ..stack import pick
from .ring import (
    FACING,
    WAITING,
    Path,
    Ring,
    are_adjacent,
    carry_out,
    index_of,
    next_awake,
    node_of,
    path_to,
    turned,
    wake,
    wrapped,
)
from .roads import DEPTH, Roads, road

TURNS = 3 * DEPTH
WALK = 12  # legs of the random walk between the cuts of a kick


Span = tuple[int, int]  # the first, and the end


class Exchange(NamedTuple):
    """By indices of the path: its end joins i, which lets go of i + side. That node joins j, which
    lets go of k, the new end. If j is i, there is no second half."""

    i: int
    side: int
    j: int
    k: int
    gain: int  # of the open path
    closed: int  # of the tour


@portable
def second_half(
    roads: Roads, ring: Ring, path: Path, home: int, i: int, side: int, gain: int, best: Exchange
) -> Exchange:
    """The first way on from the index i + side that gives a shorter tour, or else the best one."""
    free = node_of(ring, path, i + side)
    for column in range(roads.near.shape[1]):
        joined = int32(roads.near[free, column])
        left = gain - road(roads, free, joined)
        if left <= 0:
            break
        j = index_of(ring, path, joined)
        # After side -1, the nodes from i on are a loop. It must be opened, and either way will do.
        lowest = j + 1 if side == 1 and j < i else j - 1
        highest = j + 1 if side == -1 and not roads.directed else lowest
        if j == i or (j < i if side == -1 else j == i + 2):
            continue
        for k in range(lowest, min(highest + 1, len(ring.node)), 2):
            end = node_of(ring, path, k)
            if are_adjacent(ring, end, joined):  # A leg that was put in stays.
                opened = left + road(roads, end, joined)
                closed = opened - road(roads, end, home)
                if closed > 0:
                    return Exchange(i, side, j, k, opened, closed)
                if opened > best.gain:
                    best = Exchange(i, side, j, k, opened, 0)
    return best


@portable
def best_exchange(roads: Roads, ring: Ring, path: Path, end: int, gain: int) -> Exchange:
    """The first exchange that gives a shorter tour, or else the one that gains most."""
    home, best = node_of(ring, path, 0), Exchange(0, 0, 0, 0, 0, 0)
    for column in range(roads.near.shape[1]):
        joined = int32(roads.near[end, column])
        left = gain - road(roads, end, joined)
        if left <= 0:
            break
        i = index_of(ring, path, joined)
        # Side 1 reverses a stretch, which one-way times do not allow.
        side = -1 if roads.directed or i == len(ring.node) - 2 else 1
        while side >= -1 and i > 0:
            free = node_of(ring, path, i + side)
            if are_adjacent(ring, free, joined):
                opened = left + road(roads, free, joined)
                if side == 1 and opened > road(roads, free, home):
                    return Exchange(i, side, i, i + 1, opened, opened - road(roads, free, home))
                best = second_half(roads, ring, path, home, i, side, opened, best)
                if best.closed > 0:
                    return best
            side -= 2
    return best


@portable
def exchanged(ring: Ring, path: Path, exchange: Exchange) -> Path:
    i, j, k, last = exchange.i, exchange.j, exchange.k, len(ring.node) - 1
    if exchange.side == 1:
        path = turned(ring, path, i + 1, last)
        return path if j == i else turned(ring, path, k if j < i else i + 1 + last - k, last)
    path = turned(ring, turned(ring, path, i, min(j, k)), max(j, k), last)
    return turned(ring, path, i, last) if k < j else path


@portable
def improve(roads: Roads, ring: Ring, end: int, step: int) -> int:
    """Look for a move that starts by taking out the leg after a node; returns what it gained."""
    path = path_to(ring, end, step)
    gain = road(roads, end, node_of(ring, path, 0))
    for _ in range(roads.depth):
        exchange = best_exchange(roads, ring, path, end, gain)
        if exchange.gain == 0 and exchange.closed == 0:
            break
        end, gain = node_of(ring, path, exchange.k), exchange.gain
        path = exchanged(ring, path, exchange)
        if exchange.closed > 0:
            carry_out(ring, path)
            return exchange.closed
    return 0


@portable
def descend(roads: Roads, ring: Ring) -> int:
    """Improve from every node that is awake, until none is; returns the gain."""
    total = int64(0)
    while ring.state[WAITING] > 0:
        node, step = next_awake(ring), ring.state[FACING]
        for _ in range(1 if roads.directed else 2):
            gain = improve(roads, ring, node, step)
            total, step = total + gain, -step
            if gain > 0:
                break
    return total


@portable
def kick(roads: Roads, ring: Ring, key: int) -> int:
    """Turn A B C D into A D C B at four legs near each other, which no exchange undoes.

    Returns the change in length.
    """
    size, node = len(ring.node), below(key, len(ring.node))
    path, a, b, c = path_to(ring, node, ring.state[FACING]), 0, 0, 0
    for walked in range(3 * WALK):
        node = int32(roads.near[node, below(draw(key, walked), roads.near.shape[1])])
        if walked == WALK - 1 or walked == 2 * WALK - 1 or walked == 3 * WALK - 1:
            a, b, c = b, c, index_of(ring, path, node)
    a, b, c = min(a, min(b, c)), max(min(a, b), min(max(a, b), c)), max(a, max(b, c))
    if a == 0 or a == b or b == c:
        return 0
    change = 0
    for corner in range(4):  # Each piece now comes after the one that used to follow it.
        start = 0 if corner == 0 else a if corner == 1 else b if corner == 2 else c
        other = b if corner == 0 else c if corner == 1 else 0 if corner == 2 else a
        behind = node_of(ring, path, wrapped(start - 1, size))
        change += road(roads, behind, node_of(ring, path, other))
        change -= road(roads, behind, node_of(ring, path, start))
    path = turned(ring, turned(ring, turned(ring, path, a, b - 1), b, c - 1), c, size - 1)
    carry_out(ring, turned(ring, path, a, size - 1))
    return change


@portable
def lay_nearest(roads: Roads, ring: Ring, node: int) -> None:
    """Fill the ring by always driving to the nearest node that is left, and wake them all."""
    size = len(ring.node)
    for slot in range(size):
        ring.node[slot] = ring.slot[slot] = slot
    ring.state[FACING] = 1
    for slot in range(size):
        other, place = ring.node[slot], ring.slot[node]
        ring.node[slot], ring.node[place] = node, other
        ring.slot[other], ring.slot[node] = place, slot
        wake(ring, node)
        here, shortest = node, NEVER
        for column in range(roads.near.shape[1]):
            if ring.slot[roads.near[here, column]] > slot:
                node, shortest = int32(roads.near[here, column]), 0
                break
        for later in range(slot + 1, size if shortest else 0):
            if road(roads, here, ring.node[later]) < shortest:
                node = int32(ring.node[later])
                shortest = road(roads, here, node)


@portable
def copy_ring(source: Ring, target: Ring) -> None:
    for at in range(len(source.node)):
        target.node[at] = source.node[at]
    for at in range(len(source.node)):
        target.slot[at] = source.slot[at]
    target.state[FACING] = source.state[FACING]


@portable
def search(roads: Roads, ring: Ring, spare: Ring, seed: int, first: int, end: int) -> None:
    for number in range(first, end):
        key = draw(seed, number)
        if number == 0:
            lay_nearest(roads, ring, below(key, len(ring.node)))
        change = -NEVER if number == 0 else kick(roads, ring, key)
        if change - descend(roads, ring) <= 0:
            copy_ring(ring, spare)
        else:
            copy_ring(spare, ring)


@portable
def take_order(ring: Ring, order: Array) -> None:
    ring.state[FACING] = 1
    for slot in range(len(ring.node)):
        ring.node[slot], ring.slot[order[slot]] = order[slot], slot


@portable
def give_order(ring: Ring, order: Array) -> None:
    size = len(ring.node)
    for at in range(size + 1):
        order[at] = ring.node[wrapped(ring.slot[0] + at * ring.state[FACING], size)]


@cpu_entry
def run_kicks(
    roads: Roads, rings: Ring, orders: Array, seeds: Array, rows: Span, kicks: Span
) -> None:
    """For some rows: kick, descend, and keep what is no longer. Kick 0 makes a new tour instead.

    Each instance has a row for each seed, with the depot at both ends. Two rings are working space.
    """
    ring, spare = pick(rings, 0), pick(rings, 1)
    for row in range(rows[0], rows[1]):
        order, seed = orders[row], seeds[row % len(seeds)]
        take_order(ring, order)
        copy_ring(ring, spare)
        search(pick(roads, row // len(seeds)), ring, spare, seed, kicks[0], kicks[1])
        give_order(ring, order)
