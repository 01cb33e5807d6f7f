"""The moves: how they are drawn, screened and carried out."""

from typing import NamedTuple

from ..jit import int32, portable
from ..layout import MIX, NEIGHBOURS, NEVER, Problem, Schedule, Tour
from ..randomness import below, draw
from .tour import leg, node_at, reverse

RELOCATE, RELOCATE_SEGMENT, SWAP, TWO_OPT = range(4)
PIECES = 5
ATTEMPTS = 4


class Move(NamedTuple):
    """Turns `head left middle right tail` into `head right middle left tail`.

    The fields are the positions where the parts start. A relocation has no middle, and 2-opt
    has nothing but a reversed right.
    """

    left: int
    middle: int
    right: int
    tail: int
    reverse_left: bool
    reverse_right: bool


@portable
def piece(move: Move, index: int, nodes: int) -> tuple[int, int, bool]:
    """The old first and last position of a piece of the new order, and whether it is reversed."""
    if index == 0:
        return 0, move.left - 1, False
    if index == 1:
        return move.right, move.tail - 1, move.reverse_right
    if index == 2:
        return move.middle, move.right - 1, False
    if index == 3:
        return move.left, move.middle - 1, move.reverse_left
    return move.tail, nodes, False


@portable
def neighbour_position(problem: Problem, tour: Tour, node: int, bits: int) -> int:
    neighbour = problem.neighbours[node, bits & (NEIGHBOURS - 1)]
    at = int32(tour.position[neighbour])
    either_end = at == 0 and bits & NEIGHBOURS != 0  # The depot stands at both.
    return len(tour.stops) - 1 if either_end else at


@portable
def draw_move(problem: Problem, tour: Tour, kind: int, customer: int, bits: int) -> Move:
    """A move that brings a customer and one of its neighbours together; it may be impossible."""
    here = int32(tour.position[customer])
    there = neighbour_position(problem, tour, customer, bits)
    after = (bits >> 6) & 1
    low, high = min(here, there), max(here, there)
    if kind == TWO_OPT:
        return Move(low + after, low + after, low + after, high + after, False, True)
    if kind == SWAP:
        return Move(low, low + 1, high, high + 1, False, False)

    # The segment runs from the customer to `far`, and goes in front of the position `gap`.
    gap, far = there + after, here
    if kind == RELOCATE_SEGMENT:  # Its far end suits the other side of the gap.
        beyond = min(max(gap + after - 1, 0), len(tour.stops) - 1)
        far = neighbour_position(problem, tour, node_at(tour.stops, beyond), bits >> 8)
    first, end = min(here, far), max(here, far) + 1
    turned = (far < here) == (after == 1)
    if gap <= first:
        return Move(gap, first, first, end if gap < first else first, False, turned)
    return Move(first, end, end, gap, turned, False)


@portable
def is_possible(move: Move, nodes: int) -> bool:
    """Whether a move changes the order and leaves the depot at both ends."""
    inside = move.left >= 1 and move.tail <= nodes
    return inside and move.right < move.tail and move.tail - move.left >= 2


@portable
def seam_change(problem: Problem, tour: Tour, move: Move) -> int:
    """How much longer the legs across the seams make the order."""
    stops = tour.stops
    behind = node_at(stops, move.left - 1)
    change = -leg(problem, behind, node_at(stops, move.left))
    for index in range(1, PIECES - 1):
        first, last, turned = piece(move, index, 0)
        if first <= last:
            front, back = node_at(stops, first), node_at(stops, last)
            change -= leg(problem, back, node_at(stops, last + 1))
            change += leg(problem, behind, back if turned else front)
            behind = front if turned else back
    return change + leg(problem, behind, node_at(stops, move.tail))


@portable
def propose(
    problem: Problem, schedule: Schedule, tour: Tour, region: int, key: int, allowed: int
) -> tuple[Move, int, bool]:
    """Draw moves until one is worth pricing. Returns it, its seam change, and if it is possible.

    Long seams are rarely accepted, and every kind of move can exchange two adjacent stops, so
    both are passed over. The last attempt stands whatever it is: no move is ruled out.
    """
    customers = schedule.regions.shape[1]
    longest = int32(min(max(2 * allowed + problem.mean_leg, -NEVER), NEVER))
    attempt = 0
    while True:
        bits = draw(key, attempt)
        attempt += 1
        customer = schedule.regions[region, below(bits >> 32, customers)]
        kind = schedule.mix[(bits >> 16) & (MIX - 1)]
        move = draw_move(problem, tour, kind, customer, int32(bits & 0xFFFF))
        possible = is_possible(move, len(tour.stops) - 1)
        change = seam_change(problem, tour, move) if possible else 0
        promising = move.tail - move.left > 2 and change <= longest
        if attempt == ATTEMPTS or (possible and promising):
            return move, change, possible


@portable
def exchange_parts(tour: Tour, move: Move, lane: int, lanes: int) -> None:
    """First stage of a move: every part gets to its new place, but backwards."""
    if move.middle == move.right:
        reverse(tour.stops, move.left, move.tail, lane, lanes)
    elif lane == 0:  # A swap leaves its middle alone.
        left, right = move.left, move.right
        tour.stops[left], tour.stops[right] = tour.stops[right], tour.stops[left]


@portable
def turn_parts(tour: Tour, move: Move, lane: int, lanes: int) -> None:
    """Second stage: parts that keep their direction are turned back."""
    if not move.reverse_right:
        reverse(tour.stops, move.left, move.left + move.tail - move.right, lane, lanes)
    if not move.reverse_left:
        reverse(tour.stops, move.tail - (move.middle - move.left), move.tail, lane, lanes)


@portable
def locate_parts(tour: Tour, move: Move, lane: int, lanes: int) -> None:
    """Third stage: the nodes that moved learn their positions."""
    stride = 1 if move.middle == move.right else move.right - move.left
    at = move.left + lane * stride
    while at < move.tail:
        tour.position[node_at(tour.stops, at)] = at
        at += lanes * stride
