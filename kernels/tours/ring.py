"""A tour as a ring of slots, and as a path that has been rearranged only on paper.

A search tries far more moves than it makes. So it notes the stretches that it would reverse, and
reads the path through those notes. Only a move that pays is carried out.
"""

from typing import NamedTuple

from ..jit import int32, portable
from ..layout import Array

FACING, HEAD, WAITING = range(3)


class Ring(NamedTuple):
    node: Array  # [slot]
    slot: Array  # [node]
    state: Array  # FACING: 1 if the truck drives to higher slots, else -1; and the queue's extent
    queue: Array  # the nodes whose legs have changed
    queued: Array  # [node]
    turns: Array  # [k, 2]: the first and last index of each stretch that a path has reversed


class Path(NamedTuple):
    """The ring, cut open in front of the slot `origin`."""

    origin: int
    step: int  # 1 or -1
    turns: int  # how many rows of `Ring.turns` apply


@portable
def wrapped(slot: int, size: int) -> int:
    return slot + size if slot < 0 else slot - size if slot >= size else slot


@portable
def path_to(ring: Ring, end: int, step: int) -> Path:
    return Path(wrapped(ring.slot[end] + step, len(ring.node)), step, 0)


@portable
def mirrored(ring: Ring, turn: int, index: int) -> int:
    first, last = ring.turns[turn, 0], ring.turns[turn, 1]
    return first + last - index if (first <= index) & (index <= last) else index


@portable
def index_of(ring: Ring, path: Path, node: int) -> int:
    index, turn = wrapped((ring.slot[node] - path.origin) * path.step, len(ring.node)), 0
    while turn < path.turns:
        index, turn = mirrored(ring, turn, index), turn + 1
    return index


@portable
def node_of(ring: Ring, path: Path, index: int) -> int:
    turn = path.turns
    while turn > 0:
        index, turn = mirrored(ring, turn - 1, index), turn - 1
    return int32(ring.node[wrapped(path.origin + index * path.step, len(ring.node))])


@portable
def are_adjacent(ring: Ring, one: int, other: int) -> bool:
    apart = abs(int32(ring.slot[one]) - ring.slot[other])
    return (apart == 1) | (apart == len(ring.node) - 1)


@portable
def turned(ring: Ring, path: Path, first: int, last: int) -> Path:
    ring.turns[path.turns, 0], ring.turns[path.turns, 1] = first, last
    return Path(path.origin, path.step, path.turns + 1)


@portable
def wake(ring: Ring, node: int) -> None:
    if not ring.queued[node]:
        ring.queue[wrapped(ring.state[HEAD] + ring.state[WAITING], len(ring.node))] = node
        ring.queued[node] = 1
        ring.state[WAITING] += 1


@portable
def next_awake(ring: Ring) -> int:
    node = int32(ring.queue[ring.state[HEAD]])
    ring.state[HEAD] = wrapped(ring.state[HEAD] + 1, len(ring.node))
    ring.state[WAITING] -= 1
    ring.queued[node] = 0
    return node


@portable
def reverse_slots(ring: Ring, left: int, right: int, count: int) -> None:
    size = len(ring.node)
    while count > 1:
        one, other = ring.node[left], ring.node[right]
        ring.node[left], ring.node[right] = other, one
        ring.slot[one], ring.slot[other] = right, left
        left, right = 0 if left == size - 1 else left + 1, size - 1 if right == 0 else right - 1
        count -= 2


@portable
def carry_out(ring: Ring, path: Path) -> None:
    """Make the ring what the path says, and wake the nodes at its new legs."""
    size, origin, step = len(ring.node), path.origin, path.step
    for turn in range(path.turns):
        first, last = ring.turns[turn, 0], ring.turns[turn, 1]
        left = wrapped(origin + (first if step == 1 else last) * step, size)
        count = last - first + 1
        right = wrapped(left + count - 1, size)
        for corner in range(4):
            slot = left - corner if corner < 2 else right + corner - 2
            wake(ring, int32(ring.node[wrapped(slot, size)]))
        if 2 * count > size:  # Reversing all the rest gives the same ring, seen in a mirror.
            origin, step = wrapped(left + right - origin, size), -step
            ring.state[FACING] = -ring.state[FACING]
            left, right, count = wrapped(right + 1, size), wrapped(left - 1, size), size - count
        reverse_slots(ring, left, right, count)
