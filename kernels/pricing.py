"""Delta evaluation: the inside of a piece keeps its roles, and each seam is split anew."""

from .jit import int64, portable, uint32
from .layout import BUFFER, IMPOSSIBLE, NEVER, Problem, Tour, Windows
from .moves import PIECES, Move, piece
from .split import EDGE, measure, split, write_roles
from .tour import is_joint, leg, node_at, note_savings, operation

MARGIN = 2  # A window reaches at least this far into the pieces on both sides of a seam.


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
def append(
    tour: Tour, windows: Windows, size: int, start: int, stop: int, step: int
) -> tuple[int, int]:
    """Copy the nodes from `start` to `stop` to the buffer; returns its size and their savings."""
    if size + abs(stop - start) + 1 >= BUFFER:
        return BUFFER, 0
    savings, at = 0, start
    while at != stop + step:
        node = node_at(tour.stops, at)
        windows.node[uint32(size)] = node
        windows.detour[uint32(size)] = NEVER
        savings += int64(tour.saving[node])
        size += 1
        at += step
    return size, savings


@portable
def gather(tour: Tour, move: Move, windows: Windows) -> tuple[int, int]:
    """Lay out a move's windows. Returns their size (BUFFER on overflow) and present savings."""
    nodes = len(tour.stops) - 1
    size = savings = 0
    for index in range(PIECES):
        first, last, turned = piece(move, index, nodes)
        if first > last:
            continue
        low, high = inside(tour, first, last)
        start, stop, step = (last, first, -1) if turned else (first, last, 1)
        opening = BUFFER
        if low <= high:
            if index > 0:
                size, found = append(tour, windows, size, start, high if turned else low, step)
                savings += found
                windows.detour[uint32(size - 1)] = EDGE
            start, opening = (low if turned else high), size
        if index < PIECES - 1:
            size, found = append(tour, windows, size, start, stop, step)
            savings += found
            windows.detour[uint32(opening)] = EDGE
    return size, savings


@portable
def turning_cost(problem: Problem, tour: Tour, first: int, last: int) -> int:
    """What asymmetric times add to a piece's legs and inner sorties when it runs backwards."""
    change = 0
    for at in range(first, last):
        origin, target = node_at(tour.stops, at), node_at(tour.stops, at + 1)
        change += leg(problem, target, origin) - leg(problem, origin, target)
    low, high = inside(tour, first, last)
    while high > low:
        high, time, customer, saving = operation(problem, tour.stops, high, -1)
        if time >= IMPOSSIBLE:
            return IMPOSSIBLE
        change += int64(tour.saving[uint32(customer)]) - saving
    return change


@portable
def price(
    problem: Problem, tour: Tour, move: Move, seams: int, windows: Windows, allowed: int
) -> tuple[int, int]:
    """A move's change in cost and the size of its windows.

    Pricing stops early, with some figure above `allowed`, once the move is sure to be rejected.
    """
    size, savings = gather(tour, move, windows)
    if size == BUFFER:
        return IMPOSSIBLE, size
    change = seams + savings
    if not problem.symmetric and (move.reverse_left or move.reverse_right):
        first, last, _ = piece(move, 3 if move.reverse_left else 1, 0)
        change += turning_cost(problem, tour, first, last)
    measure(problem, windows, size)
    return change - split(problem, windows, size, change - allowed), size


@portable
def settle(problem: Problem, tour: Tour, move: Move, windows: Windows, size: int) -> None:
    """Last stage of a move: write the roles and savings that pricing chose."""
    write_roles(tour, windows, size)
    if not problem.symmetric and (move.reverse_left or move.reverse_right):
        note_savings(problem, tour, int64(tour.position[windows.node[0]]), move.tail)
