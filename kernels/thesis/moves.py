"""Ponza's four moves.

Each returns its change in cost, which comes from the touched legs and sorties alone, or at least
INFEASIBLE. It stays in effect if the change is at most `allowed`, and is undone otherwise.
"""

from ..jit import int64, portable
from ..layout import IMPOSSIBLE, NEVER, Array, Problem
from ..randomness import below
from .routes import (
    FIELDS,
    LAUNCH,
    LAUNCHES,
    NEXT,
    PREVIOUS,
    RECOVERS,
    RENDEZVOUS,
    attach,
    covering,
    cut_out,
    detach,
    get,
    is_flown,
    is_mixed,
    join,
    leg_from,
    put,
    put_in,
    site,
    surcharge,
    surcharges,
)

INFEASIBLE = IMPOSSIBLE >> 1


@portable
def reverse_sortie(links: Array, customer: int) -> bool:
    """Exchange launch and rendezvous, unless one of them is a depot or serves another sortie."""
    launch, rendezvous = get(links, LAUNCH, customer), get(links, RENDEZVOUS, customer)
    if launch == 0 or site(links, rendezvous) == 0:
        return False
    if get(links, RECOVERS, launch) != 0 or get(links, LAUNCHES, rendezvous) != 0:
        return False
    detach(links, customer)
    attach(links, rendezvous, customer, launch)
    return True


@portable
def move_run(problem: Problem, links: Array, first: int, last: int, gap: int, allowed: int) -> int:
    """Move a run of stops behind the stop `gap`. A launch or rendezvous takes its sortie along."""
    before = get(links, PREVIOUS, first)
    if gap == before:
        return IMPOSSIBLE
    arriving, leaving = covering(links, before), covering(links, last)
    touched = (arriving, leaving, covering(links, gap), leaving)
    change = -surcharges(problem, links, touched)
    change += cut_out(problem, links, first, last)
    change += put_in(problem, links, first, last, gap)
    carried = arriving + leaving if arriving == 0 or leaving == 0 else 0
    turned = surcharge(problem, links, carried) == IMPOSSIBLE and reverse_sortie(links, carried)
    change += surcharges(problem, links, touched)
    if change > allowed:
        if turned:
            reverse_sortie(links, carried)
        cut_out(problem, links, first, last)
        put_in(problem, links, first, last, before)
    return change


@portable
def ground(problem: Problem, links: Array, customer: int, gap: int, allowed: int) -> int:
    """Give a drone customer to the truck, behind the stop `gap`."""
    launch, rendezvous = get(links, LAUNCH, customer), get(links, RENDEZVOUS, customer)
    change = -surcharge(problem, links, customer)
    detach(links, customer)
    overhead = covering(links, gap)
    change -= surcharge(problem, links, overhead)
    change += put_in(problem, links, customer, customer, gap)
    change += surcharge(problem, links, overhead)
    if change > allowed:
        cut_out(problem, links, customer, customer)
        attach(links, launch, customer, rendezvous)
    return change


@portable
def draw_rendezvous(problem: Problem, links: Array, launch: int, bits: int) -> int:
    """A random stop after `launch`, before the next sortie starts or the battery surely ends."""
    node, drive, choices = launch, int64(0), 0
    while choices == 0 or (get(links, LAUNCHES, node) == 0 and site(links, node) != 0):
        drive += leg_from(problem, links, node)
        if choices > 0 and drive > problem.drive_limit:
            break
        node = get(links, NEXT, node)
        choices += 1
    node = launch
    for _ in range(1 + below(bits, choices)):
        node = get(links, NEXT, node)
    return node


@portable
def fly_to(
    problem: Problem, links: Array, customer: int, launch: int, bits: int, allowed: int
) -> int:
    """Give a customer that is no launch or rendezvous to a new sortie from the stop `launch`."""
    if problem.service[customer] >= NEVER or is_mixed(links, customer):
        return IMPOSSIBLE
    occupant = covering(links, launch)
    if occupant != 0 and occupant != customer:
        return IMPOSSIBLE
    flown, before = is_flown(links, customer), get(links, PREVIOUS, customer)
    old_launch, old_rendezvous = get(links, LAUNCH, customer), get(links, RENDEZVOUS, customer)
    left = customer if flown else covering(links, customer)
    change = -surcharge(problem, links, left)
    if flown:
        detach(links, customer)
    else:
        change += cut_out(problem, links, customer, customer)
        change += surcharge(problem, links, left)
    rendezvous = draw_rendezvous(problem, links, launch, bits)
    attach(links, launch, customer, rendezvous)
    unchanged = launch == old_launch and rendezvous == old_rendezvous
    change += IMPOSSIBLE if unchanged else surcharge(problem, links, customer)
    if change > allowed:
        detach(links, customer)
        if flown:
            attach(links, old_launch, customer, old_rendezvous)
        else:
            put_in(problem, links, customer, customer, before)
    return change


@portable
def cluster_around(links: Array, customer: int, gap: int, bits: int) -> tuple[int, int]:
    """A drone customer's whole sortie, or up to 8 plain stops; (0, 0) if it cannot go to `gap`."""
    first = last = customer
    if is_flown(links, customer):
        first, last = get(links, LAUNCH, customer), get(links, RENDEZVOUS, customer)
        shared = get(links, RECOVERS, first) != 0 or get(links, LAUNCHES, last) != 0
        if first == 0 or site(links, last) == 0 or shared or covering(links, gap) != 0:
            return 0, 0
        return (0, 0) if gap == last else (first, last)
    if is_mixed(links, customer):
        return 0, 0
    for _ in range(1 + below(bits, 7)):
        following = get(links, NEXT, last)
        if site(links, following) == 0 or is_mixed(links, following) or following == gap:
            break
        last = following
    return first, last


@portable
def trade_places(links: Array, one: int, other: int) -> None:
    """Let two customers take each other's place in the route or in a sortie."""
    for field in range(FIELDS):
        a, b = get(links, field, one), get(links, field, other)
        put(links, field, one, other if b == one else b)
        put(links, field, other, one if a == other else a)
    for node in (one, other):
        if is_flown(links, node):
            attach(links, get(links, LAUNCH, node), node, get(links, RENDEZVOUS, node))
            continue
        join(links, get(links, PREVIOUS, node), node)
        join(links, node, get(links, NEXT, node))
        if get(links, LAUNCHES, node) != 0:
            put(links, LAUNCH, get(links, LAUNCHES, node), node)
        if get(links, RECOVERS, node) != 0:
            put(links, RENDEZVOUS, get(links, RECOVERS, node), node)


@portable
def surroundings(problem: Problem, links: Array, node: int, other: int) -> tuple[int, int, int]:
    """The sorties into and out of a customer, and its legs but for one that comes from `other`."""
    if is_flown(links, node):
        return node, node, 0
    before = get(links, PREVIOUS, node)
    legs = leg_from(problem, links, node)
    legs += 0 if before == other else leg_from(problem, links, before)
    return covering(links, before), covering(links, node), legs


@portable
def swap_customers(problem: Problem, links: Array, one: int, other: int, allowed: int) -> int:
    change = 0
    for sign in (-1, 1):
        a, b, legs = surroundings(problem, links, one, other)
        c, d, other_legs = surroundings(problem, links, other, one)
        change += sign * (legs + other_legs + surcharges(problem, links, (a, b, c, d)))
        if sign < 0 or change > allowed:
            trade_places(links, one, other)
    return change


@portable
def stretch_cost(problem: Problem, links: Array, before: int, last: int) -> int:
    """The cost from the stop `before` to the stop after `last`."""
    node, cost = before, int64(leg_from(problem, links, before))
    while node != last and cost < INFEASIBLE:
        node = get(links, NEXT, node)
        cost += leg_from(problem, links, node)
        cost += surcharge(problem, links, get(links, LAUNCHES, node))
    return cost


@portable
def reverse_stretch(links: Array, before: int, last: int) -> int:
    """Reverse the stops after `before` up to `last`, with their sorties; returns the new last."""
    first, after = get(links, NEXT, before), get(links, NEXT, last)
    node = first
    while node != after:
        following, launches = get(links, NEXT, node), get(links, LAUNCHES, node)
        put(links, NEXT, node, get(links, PREVIOUS, node))
        put(links, PREVIOUS, node, following)
        put(links, LAUNCHES, node, get(links, RECOVERS, node))
        put(links, RECOVERS, node, launches)
        if launches != 0:
            put(links, LAUNCH, launches, get(links, RENDEZVOUS, launches))
            put(links, RENDEZVOUS, launches, node)
        node = following
    join(links, before, last)
    join(links, first, after)
    return first


@portable
def cross_path(problem: Problem, links: Array, one: int, other: int, allowed: int) -> int:
    """2-opt on the legs that leave two stops, neither of them inside a sortie."""
    if is_flown(links, one) or covering(links, one) != 0 or covering(links, other) != 0:
        return IMPOSSIBLE
    node = one
    while node != other and node != 0:
        node = get(links, PREVIOUS, node)
    before, last = (other, one) if node == other else (one, other)
    if get(links, NEXT, before) == last:
        return IMPOSSIBLE
    change = -stretch_cost(problem, links, before, last)
    last = reverse_stretch(links, before, last)
    change += stretch_cost(problem, links, before, last)
    if change > allowed:
        reverse_stretch(links, before, last)
    return change
