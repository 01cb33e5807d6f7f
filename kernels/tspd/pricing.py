"""Delta evaluation: the inside of a piece keeps its roles, and each seam is split anew."""

from ..jit import int32, int64, portable
from ..layout import BUFFER, IMPOSSIBLE, NEVER, SPARE_SLOTS, Array, Problem, Tour, Windows
from .moves import PIECES, Move, piece
from .split import EDGE, measure, split, write_roles
from .tour import index_tour, is_joint, leg, node_at, operation

MARGIN = 2  # A window reaches at least this far into the pieces on both sides of a seam.
MOST = (1 << 31) - 1  # More than any windows can save.


@portable
def inside(tour: Tour, first: int, last: int) -> tuple[int, int]:
    """The joints between which a piece keeps its roles; low > high if it is too short for that."""
    nodes = len(tour.stops) - 1
    low = 0 if first == 0 else min(first + MARGIN, nodes)
    high = nodes if last == nodes else max(last - MARGIN, 0)
    if low <= high:
        for _ in range(2):  # Most joints are this near, and a sum cannot be mispredicted.
            low += not is_joint(tour.stops, low)
            high -= not is_joint(tour.stops, high)
        while not is_joint(tour.stops, low):
            low += 1
        while not is_joint(tour.stops, high):
            high -= 1
    return low, high


@portable
def append(stops: Array, windows: Windows, size: int, start: int, stop: int, step: int) -> int:
    """Copy the nodes from `start` to `stop` to the buffer; returns its size, at most its room."""
    end, room = size + abs(stop - start) + 1, len(windows) - SPARE_SLOTS
    if end >= room:
        return room
    at = start
    while at != stop + step:
        windows[size].node, windows[size].detour = node_at(stops, at), NEVER
        size, at = size + 1, at + step
    return end


@portable
def gather_piece(
    tour: Tour,
    windows: Windows,
    size: int,
    first: int,
    last: int,
    turned: bool,
    head: bool,
    tail: bool,
) -> int:
    """Add the next piece of a new order to its windows, but for the inside; returns their size."""
    low, high = inside(tour, first, last)
    start, stop, step = (last, first, -1) if turned else (first, last, 1)
    opening = len(windows) - 1
    if low <= high:
        if not head:
            size = append(tour.stops, windows, size, start, high if turned else low, step)
            windows[size - 1].detour = EDGE
        start, opening = (low if turned else high), size
    if not tail:
        size = append(tour.stops, windows, size, start, stop, step)
        windows[opening].detour = EDGE
    return size


@portable
def gather(tour: Tour, move: Move, windows: Windows) -> int:
    """Lay out a move's windows. Returns their size, or BUFFER on overflow."""
    size = 0
    for index in range(PIECES):
        first, last, turned = piece(move, index, len(tour.stops) - 1)
        if first <= last:
            head, tail = index == 0, index == PIECES - 1
            size = gather_piece(tour, windows, size, first, last, turned, head, tail)
    return size


@portable
def turning_cost(problem: Problem, tour: Tour, first: int, last: int) -> int:
    """What asymmetric times add to a piece's legs and inner sorties when it runs backwards."""
    change = int64(0)
    for at in range(first, last):
        origin, target = node_at(tour.stops, at), node_at(tour.stops, at + 1)
        change += leg(problem, target, origin) - leg(problem, origin, target)
    low, high = inside(tour, first, last)
    while high > low:
        high, time, customer, saving = operation(problem, tour.stops, high, -1)
        if time >= IMPOSSIBLE:
            return IMPOSSIBLE
        change += tour.saving[customer] - saving
    return change


@portable
def price(
    problem: Problem, tour: Tour, move: Move, seams: int, windows: Windows, allowed: int
) -> tuple[int, int]:
    """A move's change in cost and the size of its windows.

    Pricing stops early, with some figure above `allowed`, once the move is sure to be rejected.
    """
    size = gather(tour, move, windows)
    if size == BUFFER:
        return IMPOSSIBLE, size
    change = int64(seams) + measure(problem, tour, windows, size)
    if not problem.symmetric and (move.reverse_left or move.reverse_right):
        first, last, _ = piece(move, 3 if move.reverse_left else 1, 0)
        change += turning_cost(problem, tour, first, last)
    needed = int32(min(max(change - allowed, 0), MOST))
    return change - split(problem, windows, size, needed), size


@portable
def settle(problem: Problem, tour: Tour, move: Move, windows: Windows, size: int) -> None:
    """Last stage of a move: write the roles and savings that pricing chose."""
    write_roles(tour, windows, size)
    if not problem.symmetric and (move.reverse_left or move.reverse_right):
        index_tour(problem, tour, int32(tour.position[windows[0].node]), move.tail, 0, 1)
