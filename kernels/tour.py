"""Reading, pricing and rearranging a tour.

Indices are cast to unsigned, which spares Numba's check for negative ones. Functions that take
`lane` and `lanes` share their loop among that many threads; the caller sets the barriers.
"""

from .jit import int64, portable, uint32
from .layout import DRONE, IMPOSSIBLE, NODE_MASK, TRUCK_ONLY, Array, Problem, Tour


@portable
def node_at(stops: Array, position: int) -> int:
    return uint32(stops[uint32(position)] & NODE_MASK)


@portable
def is_joint(stops: Array, position: int) -> bool:
    return stops[uint32(position)] < TRUCK_ONLY


@portable
def leg(problem: Problem, origin: int, target: int) -> int:
    return int64(problem.truck[uint32(origin), uint32(target)])


@portable
def flight(problem: Problem, launch: int, customer: int, rendezvous: int) -> int:
    row = uint32(customer)
    out, back = problem.outbound[row, uint32(launch)], problem.inbound[row, uint32(rendezvous)]
    return int64(out) + int64(problem.service[row]) + int64(back)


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
    customer = uint32(0)
    along = drive = 0
    at = start
    while at == start or not is_joint(stops, at):
        at += step
        node = node_at(stops, at)
        along += leg(problem, previous, node)
        previous = node
        if stops[uint32(at)] >= DRONE:
            customer = node
        else:
            drive += leg(problem, parked, node)
            parked = node
    if customer != 0:
        drive = sortie_time(problem, launch, drive, flight(problem, launch, customer, parked))
    return at, drive, customer, along - drive


@portable
def replay(problem: Problem, stops: Array) -> int:
    """The cost of a whole tour, from scratch."""
    at = cost = 0
    while at < len(stops) - 1:
        at, time, _, _ = operation(problem, stops, at, 1)
        cost += time
    return cost


@portable
def note_savings(problem: Problem, tour: Tour, first: int, last: int) -> None:
    """Record the savings of the sorties between two joints."""
    while first < last:
        first, _, customer, saving = operation(problem, tour.stops, first, 1)
        tour.saving[uint32(customer)] = saving  # A plain leg writes the depot's 0.


@portable
def index_tour(problem: Problem, tour: Tour) -> None:
    """Derive positions and savings from the stops."""
    nodes = len(tour.stops) - 1
    for at in range(nodes):
        tour.position[node_at(tour.stops, at)] = at
        tour.saving[at] = 0
    note_savings(problem, tour, 0, nodes)


@portable
def copy_stops(source: Array, target: Array, first: int, end: int, lane: int, lanes: int) -> None:
    for at in range(first + lane, end, lanes):
        target[uint32(at)] = source[uint32(at)]


@portable
def reverse(stops: Array, first: int, end: int, lane: int, lanes: int) -> None:
    for offset in range(lane, (end - first) >> 1, lanes):
        left, right = uint32(first + offset), uint32(end - 1 - offset)
        stops[left], stops[right] = stops[right], stops[left]
