"""A plan with explicit sorties, as linked lists: the state of Ponza's annealer.

The depot is node 0 at the start of the route and node `nodes` at its end. Every edit here is undone
by another call, so a move is priced by making it.
"""

from ..jit import int32, int64, portable
from ..layout import DRONE, IMPOSSIBLE, JOINT, TRUCK_ONLY, Array, Problem
from ..tspd.tour import flight, is_joint, leg, node_at, sortie_time

# A node's fields in `links`: four for a truck stop, where 0 is no sortie; two for a drone customer.
NEXT, PREVIOUS, LAUNCHES, RECOVERS, LAUNCH, RENDEZVOUS = range(6)
FIELDS = 6


@portable
def get(links: Array, field: int, node: int) -> int:
    return int32(links[node * FIELDS + field])


@portable
def put(links: Array, field: int, node: int, value: int) -> None:
    links[node * FIELDS + field] = value


@portable
def site(links: Array, node: int) -> int:
    """A node's row in the time matrices."""
    return 0 if (node + 1) * FIELDS == len(links) else node


@portable
def is_flown(links: Array, node: int) -> bool:
    return get(links, RENDEZVOUS, node) != 0


@portable
def is_mixed(links: Array, node: int) -> bool:
    """Whether a sortie starts or ends here."""
    return get(links, LAUNCHES, node) != 0 or get(links, RECOVERS, node) != 0


@portable
def leg_from(problem: Problem, links: Array, node: int) -> int:
    return leg(problem, node, site(links, get(links, NEXT, node)))


@portable
def covering(links: Array, node: int) -> int:
    """The customer of the sortie that is under way on the leg from a truck stop, or 0."""
    while node != 0 and not is_mixed(links, node):
        node = get(links, PREVIOUS, node)
    return get(links, LAUNCHES, node)


@portable
def surcharge(problem: Problem, links: Array, customer: int) -> int:
    """What a customer's sortie adds to the truck's driving; IMPOSSIBLE if it breaks a rule."""
    if not is_flown(links, customer):
        return 0
    launch, rendezvous = get(links, LAUNCH, customer), get(links, RENDEZVOUS, customer)
    node, drive = launch, int64(0)
    while node != rendezvous:
        blocked = node != launch and (is_mixed(links, node) or site(links, node) == 0)
        if blocked or drive > problem.drive_limit:
            return IMPOSSIBLE
        drive += leg_from(problem, links, node)
        node = get(links, NEXT, node)
    fly = flight(problem, launch, customer, site(links, rendezvous))
    time = sortie_time(problem, launch, drive, fly)
    return IMPOSSIBLE if time == IMPOSSIBLE else time - drive


@portable
def surcharges(problem: Problem, links: Array, customers: tuple[int, int, int, int]) -> int:
    """The sum over the different sorties among four."""
    a, b, c, d = customers
    total = surcharge(problem, links, a)
    total += surcharge(problem, links, 0 if b == a else b)
    total += surcharge(problem, links, 0 if c in (a, b) else c)
    return total + surcharge(problem, links, 0 if d in (a, b, c) else d)


@portable
def join(links: Array, node: int, following: int) -> None:
    put(links, NEXT, node, following)
    put(links, PREVIOUS, following, node)


@portable
def cut_out(problem: Problem, links: Array, first: int, last: int) -> int:
    """Take a run of stops off the route; returns the change in driving."""
    before = get(links, PREVIOUS, first)
    removed = leg_from(problem, links, before) + leg_from(problem, links, last)
    join(links, before, get(links, NEXT, last))
    return leg_from(problem, links, before) - removed


@portable
def put_in(problem: Problem, links: Array, first: int, last: int, before: int) -> int:
    """Put a run of stops on the route behind `before`; returns the change in driving."""
    removed = leg_from(problem, links, before)
    join(links, last, get(links, NEXT, before))
    join(links, before, first)
    return leg_from(problem, links, before) + leg_from(problem, links, last) - removed


@portable
def attach(links: Array, launch: int, customer: int, rendezvous: int) -> None:
    put(links, LAUNCH, customer, launch)
    put(links, RENDEZVOUS, customer, rendezvous)
    put(links, LAUNCHES, launch, customer)
    put(links, RECOVERS, rendezvous, customer)


@portable
def detach(links: Array, customer: int) -> None:
    put(links, LAUNCHES, get(links, LAUNCH, customer), 0)
    put(links, RECOVERS, get(links, RENDEZVOUS, customer), 0)
    put(links, RENDEZVOUS, customer, 0)


@portable
def unpack(stops: Array, links: Array) -> None:
    nodes = len(stops) - 1
    for field in range(FIELDS):
        for node in range(nodes + 1):
            put(links, field, node, 0)
    parked = joint = customer = 0
    for at in range(1, nodes + 1):
        node = node_at(stops, at) if at < nodes else nodes
        if stops[at] >= DRONE:
            customer = node
            continue
        join(links, parked, node)
        parked = node
        if is_joint(stops, at):
            if customer != 0:
                attach(links, joint, customer, node)
            joint, customer = node, 0


@portable
def pack(links: Array, stops: Array) -> None:
    node = at = airborne = 0
    while at < len(stops) - 1:
        if airborne == 0 or is_mixed(links, node):
            stops[at] = node | JOINT
            airborne = get(links, LAUNCHES, node)
            if airborne != 0:
                at += 1
                stops[at] = airborne | DRONE
        else:
            stops[at] = node | TRUCK_ONLY
        at += 1
        node = get(links, NEXT, node)
