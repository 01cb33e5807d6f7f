"""Reading, pricing and rearranging a tour.

Functions that take `lane` and `lanes` share their loop among that many threads; the caller sets
the barriers.
"""

from ..jit import int32, int64, portable
from ..layout import DRONE, IMPOSSIBLE, NODE_MASK, TRUCK_ONLY, Array, Problem, Tour


@portable
def node_at(stops: Array, position: int) -> int:
    return int32(stops[position]) & NODE_MASK


@portable
def is_joint(stops: Array, position: int) -> bool:
    return stops[position] < TRUCK_ONLY


@portable
def leg(problem: Problem, origin: int, target: int) -> int:
    return problem.truck[origin, target]


@portable
def flight(problem: Problem, launch: int, customer: int, rendezvous: int) -> int:
    out, back = problem.outbound[customer, launch], problem.inbound[customer, rendezvous]
    return out + problem.service[customer] + back


@portable
def sortie_time(problem: Problem, launch: int, drive: int, fly: int) -> int:
    """The time of a sortie from the node `launch`, or IMPOSSIBLE if the battery does not last."""
    if fly > problem.flight_limit or drive > problem.drive_limit:
        return IMPOSSIBLE
    return problem.handling - (problem.depot_rebate if launch == 0 else 0) + max(drive, fly)


@portable
def operation(problem: Problem, stops: Array, start: int, step: int) -> tuple[int, int, int, int]:
    """Follow the operation that leaves the joint `start`, forwards (step 1) or backwards (-1).

    Returns where it ends, its time, its drone customer (0 if none) and the saving on that.
    """
    launch = previous = parked = node_at(stops, start)
    customer = 0
    along = drive = int64(0)
    at = start
    while at == start or not is_joint(stops, at):
        at += step
        node = node_at(stops, at)
        along += leg(problem, previous, node)
        previous = node
        if stops[at] >= DRONE:
            customer = node
        else:
            drive += leg(problem, parked, node)
            parked = node
    if customer != 0:
        drive = sortie_time(problem, launch, drive, flight(problem, launch, customer, parked))
    return at, drive, customer, along - drive


@portable
def replay(problem: Problem, stops: Array, lane: int, lanes: int) -> int:
    """The cost of a whole tour from scratch, or a lane's share of it."""
    at, cost = lane, int64(0)
    while at < len(stops) - 1:
        if is_joint(stops, at):
            cost += operation(problem, stops, at, 1)[1]
        at += lanes
    return cost


@portable
def index_tour(problem: Problem, tour: Tour, first: int, end: int, lane: int, lanes: int) -> int:
    """Derive positions and savings from the stops between two joints; returns a lane's share of
    their cost."""
    at, cost = first + lane, int64(0)
    while at < end:
        node = node_at(tour.stops, at)
        tour.position[node] = at
        if tour.stops[at] < DRONE:
            tour.saving[node] = 0
        if is_joint(tour.stops, at):
            _, time, customer, saving = operation(problem, tour.stops, at, 1)
            cost += time
            if customer != 0:
                tour.saving[customer] = saving
        at += lanes
    return cost


@portable
def copy_stops(source: Array, target: Array, first: int, end: int, lane: int, lanes: int) -> None:
    at = first + lane
    while at < end:
        target[at] = source[at]
        at += lanes


@portable
def reverse(stops: Array, first: int, end: int, lane: int, lanes: int) -> None:
    left, right = first + lane, end - 1 - lane
    while left < right:
        stops[left], stops[right] = stops[right], stops[left]
        left, right = left + lanes, right - lanes
