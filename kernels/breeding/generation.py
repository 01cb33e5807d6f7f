"""A generation of edge assembly crossover (Nagata and Kobayashi, 2013), priced with the drone.

Each plan tries children that take one cycle of legs from a donor. A child is priced as a chain's
move is: its pieces keep their roles, and the windows at its seams are split anew. The child that
gains most for the variety that it costs the population takes the plan's place.
"""

from typing import NamedTuple

from ..jit import cpu_entry, inlined, int32, int64, portable
from ..layout import Array, Problem, Tour, Windows
from ..randomness import below, draw
from ..stack import pick
from ..tours.roads import Roads, road
from ..tspd.pricing import MOST, gather_piece, turning_cost
from ..tspd.split import measure, split
from ..tspd.tour import leg, node_at
from .child import Child, conceive, next_stretch
from .cycles import Cycles, find_cycles, node_of_end

CHILDREN = 30  # of one pair


class Population(NamedTuple):
    stops: Array  # [member, position]
    position: Array  # [member, node]
    saving: Array  # [member, node]


class Breeding(NamedTuple):
    """What all generations share."""

    problem: Problem
    roads: Roads
    flying: bool  # If not, the plans are the truck's alone.
    variety: Array  # [k]: the entropy of a leg that k members have


class Nursery(NamedTuple):
    """One thread's working space."""

    cycles: Cycles
    child: Child
    windows: Windows
    untried: Array  # cycles


@inlined
def member(population: Population, row: int) -> Tour:
    return Tour(population.stops[row], population.position[row], population.saving[row])


@portable
def price(breeding: Breeding, base: Tour, child: Child, cuts: int, windows: Windows) -> int:
    """A child's change in cost, or some figure that is not negative if it is no better."""
    problem, roads, nodes = breeding.problem, breeding.roads, len(base.stops) - 1
    change, size, end = int64(0), 0, -1
    for _ in range(cuts + 1):
        first, last, turned, end = next_stretch(child, cuts, nodes, end)
        if breeding.flying:
            size = gather_piece(base, windows, size, first, last, turned, first == 0, end < 0)
            if turned and not problem.symmetric:
                change += turning_cost(problem, base, first, last)
        if end >= 0:
            origin, target = node_of_end(base, end), node_of_end(base, child.mate[end])
            old_origin, old_target = node_at(base.stops, last), node_at(base.stops, last + 1)
            if breeding.flying:
                change += leg(problem, origin, target) - leg(problem, old_origin, old_target)
            else:
                change += road(roads, origin, target) - road(roads, old_origin, old_target)
    if not breeding.flying:
        return change
    change += measure(problem, base, windows, size)
    return change - split(problem, windows, size, int32(min(max(change + 1, 0), MOST)))


@portable
def holders(population: Population, origin: int, target: int, directed: bool) -> int:
    """How many members have a leg."""
    count, around = 0, population.position.shape[1] - 1
    for row in range(len(population.stops)):
        apart = int32(population.position[row, target]) - population.position[row, origin]
        count += (apart == 1) | (apart == -around)
        count += (not directed) & ((apart == -1) | (apart == around))
    return count


@portable
def variety_lost(
    breeding: Breeding, population: Population, base: Tour, child: Child, cuts: int
) -> int:
    lost, variety, directed = 0, breeding.variety, breeding.roads.directed
    for rank in range(2 * cuts):
        end = 2 * child.cuts[rank >> 1] + (rank & 1)
        node, mate = node_of_end(base, end), child.mate[end]
        if end & 1 == 0:
            count = holders(population, node, node_of_end(base, end + 1), directed)
            lost += variety[count] - variety[count - 1]
        if end & 1 == 0 if directed else end < mate:
            count = holders(population, node, node_of_end(base, mate), directed)
            lost += variety[count] - variety[count + 1]
    return lost


@portable
def best_cycle(
    breeding: Breeding, population: Population, base: Tour, donor: Tour, nursery: Nursery, key: int
) -> int:
    """The cycle that gives the best child, or -1 if none is better."""
    roads, child, untried = breeding.roads, nursery.child, nursery.untried
    count = find_cycles(nursery.cycles, base, donor, roads.directed, key)
    for cycle in range(count):
        untried[cycle] = cycle
    best, best_merit = -1, 0.0
    for tried in range(min(count, CHILDREN)):
        pick = tried + below(draw(key + 1, tried), count - tried)
        cycle, untried[pick] = untried[pick], untried[tried]
        cuts = conceive(roads, base, nursery.cycles, cycle, child)
        change = price(breeding, base, child, cuts, nursery.windows) if cuts else 0
        if change < 0:
            merit = -change / max(variety_lost(breeding, population, base, child, cuts), 1)
            if merit > best_merit:
                best, best_merit = cycle, merit
    return best


@portable
def write_order(base: Tour, child: Child, cuts: int, stops: Array, row: int) -> None:
    nodes, size, end = len(base.stops) - 1, 0, -1
    for _ in range(cuts + 1):
        first, last, turned, end = next_stretch(child, cuts, nodes, end)
        for offset in range(last - first + 1):
            stops[row, size] = node_at(base.stops, last - offset if turned else first + offset)
            size += 1


@cpu_entry
def breed(
    breedings: Breeding,
    populations: Population,
    donors: Array,
    nursery: Nursery,
    seed: int,
    rows: Array,
    orders: Array,
    born: Array,
) -> None:
    """For some rows, note whether that member has a better child by its donor, and its order.

    Each instance has a row for each entry of `donors`.
    """
    for at in range(len(rows)):
        row = rows[at]
        owner, own = row // len(donors), row % len(donors)
        problem, roads = pick(breedings.problem, owner), pick(breedings.roads, owner)
        breeding = Breeding(problem, roads, breedings.flying, breedings.variety)
        population = pick(populations, owner)
        base, donor = member(population, own), member(population, donors[own])
        cycle = best_cycle(breeding, population, base, donor, nursery, draw(seed, own))
        born[row] = cycle >= 0
        if cycle >= 0:
            cuts = conceive(roads, base, nursery.cycles, cycle, nursery.child)
            write_order(base, nursery.child, cuts, orders, int32(row))
