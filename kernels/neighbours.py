"""Finding each node's neighbours in a matrix of ticks."""

from .jit import cpu_entry, int32, portable
from .layout import NEVER, Array


@portable
def find_nearest(times: Array, node: int, found: Array) -> None:
    """Ties go to the nodes that follow `node`, so that no few get them all."""
    size, count, farthest = len(times), 0, NEVER + 1
    for offset in range(1, size):
        other = node + offset if node + offset < size else node + offset - size
        if times[other] >= farthest:
            continue
        count += count < found.shape[1]
        at = count - 1
        while at > 0 and times[found[node, at - 1]] > times[other]:
            found[node, at] = found[node, at - 1]
            at -= 1
        found[node, at] = other
        if count == found.shape[1]:
            farthest = times[found[node, count - 1]]


@portable
def find_openings(
    ticks: Array, added: Array, times: Array, node: int, nearest: int, found: Array
) -> None:
    """A node's nearest neighbour in each direction, without the need for coordinates.

    Each one hides all nodes that are nearer to it than to `node`. Unlike the nearest few, these
    lead out of a cluster. Where there are too few, the last is repeated.
    """
    times[node], neighbour = NEVER, nearest
    for column in range(found.shape[1]):
        found[node, column], times[neighbour], least = neighbour, NEVER, NEVER
        for other in range(len(times)):
            hidden = ticks[neighbour, other] - added[other] < times[other]
            times[other] = NEVER if hidden else times[other]
            least = min(least, times[other])
        if least < NEVER:
            neighbour = node
            while times[neighbour] != least:
                neighbour = neighbour + 1 if neighbour + 1 < len(times) else 0


@portable
def find_neighbours(
    ticks: Array, added: Array, times: Array, node: int, nearest: Array, openings: Array
) -> None:
    for other in range(len(times)):
        times[other] = ticks[node, other] - added[other]
    find_nearest(times, node, nearest)
    find_openings(ticks, added, times, node, int32(nearest[node, 0]), openings)


@cpu_entry
def list_neighbours(
    ticks: Array, added: Array, space: Array, nearest: Array, openings: Array, first: int, end: int
) -> None:
    """Fill in some rows of `nearest` and `openings`. All are stacks, with a row for each node."""
    for row in range(first, end):
        at, node = row // len(space), int32(row % len(space))
        find_neighbours(ticks[at], added[at], space, node, nearest[at], openings[at])
