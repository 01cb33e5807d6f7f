"""Which straight lines between points meet no wall. This runs on the CPU."""

from typing import NamedTuple

from .jit import cpu_entry, inlined
from .layout import Array


class Walls(NamedTuple):
    """In runs, each within a circle that most lines miss."""

    edges: Array  # [edge]: x and y of both ends
    firsts: Array  # [run]: its first edge, and last the number of edges
    circles: Array  # [run]: x, y and radius


@inlined
def grazes(corners: Array, corner: int, dx: float, dy: float) -> bool:
    """Whether a line through a corner has both its neighbours on one side."""
    before = corners[corner, 2] * dy - corners[corner, 3] * dx
    after = corners[corner, 4] * dy - corners[corner, 5] * dx
    return before * after >= 0


@inlined
def is_blocked(walls: Walls, run: int, x: float, y: float, dx: float, dy: float) -> bool:
    """Whether the line from (x, y) by (dx, dy) crosses an edge of some run."""
    cx, cy, radius = walls.circles[run, 0] - x, walls.circles[run, 1] - y, walls.circles[run, 2]
    square, aside, along = dx * dx + dy * dy, cx * dy - cy * dx, cx * dx + cy * dy
    beyond = max(-along, along - square, 0.0)
    if aside * aside + beyond * beyond > radius * radius * square:
        return False
    for edge in range(walls.firsts[run], walls.firsts[run + 1]):
        ax, ay = walls.edges[edge, 0] - x, walls.edges[edge, 1] - y
        bx, by = walls.edges[edge, 2] - x, walls.edges[edge, 3] - y
        if (ax * dy > ay * dx) != (bx * dy > by * dx):
            at_start, at_end = ax * by - ay * bx, (ax - dx) * (by - dy) - (ay - dy) * (bx - dx)
            if at_start * at_end <= 0:
                return True
    return False


@cpu_entry
def mark_sight_lines(corners: Array, walls: Walls, first: int, seen: Array) -> None:
    """For the corners from `first` on, each later one to which a shortest way may lead straight.

    A corner is x and y, and the steps to its two neighbours on an outline. A stop has none.
    """
    runs, last_blocker = len(walls.circles), 0
    for row in range(len(seen)):
        one = first + row
        x, y = corners[one, 0], corners[one, 1]
        for other in range(one + 1, len(corners)):
            dx, dy = corners[other, 0] - x, corners[other, 1] - y
            if not (grazes(corners, one, dx, dy) and grazes(corners, other, dx, dy)):
                continue
            seen[row, other] = True
            for turn in range(-1, runs):  # What blocked the last line is likely to block this one.
                run = last_blocker if turn < 0 else turn
                if is_blocked(walls, run, x, y, dx, dy):
                    seen[row, other], last_blocker = False, run
                    break
