"""Merging: a plan takes over those parts of other plans that are better than its own.

The operations of two plans fall into components, each of which serves the same customers and
ends at the same joints in both. A component can be taken whole wherever the result is still one
tour, however its segments are placed or directed.
"""

from typing import NamedTuple

import numpy as np

from ..jit import cpu_entry, inlined, int32
from ..layout import IMPOSSIBLE, Array, Problem
from ..stack import pick
from .tour import is_joint, leg, node_at, operation, replay

PAIRED = 8  # How many components that fail alone are tried in pairs.


OWNER, FIRST, END, COST = range(4)  # the columns of a table of merges


class Graph(NamedTuple):
    """The operations of a base (side 0) and a donor (side 1), numbered side * nodes + start."""

    stops: Array  # [side, position]
    arriving: Array  # [side, node]: the operation that ends at the node, or holds it
    leaving: Array  # [side, node]: the one that starts there, or holds it
    end: Array  # [operation]: its last position
    time: Array  # [operation]
    parent: Array  # [operation]: union-find forest of the components
    gain: Array  # [component]: how much cheaper it is in the donor
    taken: Array  # [component]: whether the child has it from the donor


@inlined
def component(graph: Graph, index: int) -> int:
    while graph.parent[index] != index:
        graph.parent[index] = graph.parent[graph.parent[index]]
        index = graph.parent[index]
    return index


@inlined
def unite(graph: Graph, one: int, other: int) -> None:
    graph.parent[component(graph, one)] = component(graph, other)


@inlined
def index_side(problem: Problem, graph: Graph, side: int, source: Array) -> None:
    stops, nodes = graph.stops[side], len(source) - 1
    for at in range(nodes + 1):
        stops[at] = source[at]
    start = 0
    while start < nodes:
        end, time, _, _ = operation(problem, stops, int32(start), int32(1))
        index = side * nodes + start
        graph.end[index], graph.time[index] = end, time
        for at in range(start, end):
            graph.leaving[side, node_at(stops, at)] = index
            graph.arriving[side, node_at(stops, at + 1)] = index
        start = end


@inlined
def far_ends(graph: Graph, side: int, node: int) -> tuple[int, int]:
    """The joints before and after a joint."""
    stops = graph.stops[side]
    before = graph.arriving[side, node] - side * (len(stops) - 1)
    return node_at(stops, before), node_at(stops, graph.end[graph.leaving[side, node]])


@inlined
def find_components(problem: Problem, graph: Graph) -> None:
    nodes = graph.arriving.shape[1]
    for index in range(2 * nodes):
        graph.parent[index] = index
        graph.taken[index], graph.gain[index] = False, 0
    for node in range(nodes):
        arriving, leaving = graph.arriving[1, node], graph.leaving[1, node]
        # At a joint of both plans either pairing is sound. Pair those that head the same way.
        before, after = far_ends(graph, 0, node)
        donor_before, donor_after = far_ends(graph, 1, node)
        straight = leg(problem, before, donor_before) + leg(problem, after, donor_after)
        if leg(problem, before, donor_after) + leg(problem, after, donor_before) < straight:
            arriving, leaving = leaving, arriving
        unite(graph, graph.arriving[0, node], arriving)
        unite(graph, graph.leaving[0, node], leaving)


@inlined
def next_operation(graph: Graph, node: int, previous: int) -> tuple[int, int]:
    """The child's other operation at a joint, and the direction in which to follow it."""
    for step in (1, -1):
        for side in range(2):
            index = graph.leaving[side, node] if step == 1 else graph.arriving[side, node]
            if index != previous and graph.taken[component(graph, index)] == (side == 1):
                return index, step
    return previous, 1  # Not reached: every joint has two operations.


@inlined
def assemble(problem: Problem, graph: Graph, child: Array) -> int:
    """Write the child and return its cost, or -1 if it is not one feasible tour."""
    nodes = len(child) - 1
    child[0] = 0
    size, cost, index = 0, 0, -1
    while size == 0 or child[size] != 0:
        index, step = next_operation(graph, child[size], index)
        side = 1 if index >= nodes else 0
        start, end = index - side * nodes, graph.end[index]
        for offset in range(1, end - start + 1):
            child[size + offset] = graph.stops[side, start + offset if step == 1 else end - offset]
        time = graph.time[index]
        if step == -1 or size == 0 or not problem.symmetric or problem.depot_rebate > 0:
            time = operation(problem, child, int32(size), int32(1))[1]
        if time >= IMPOSSIBLE:
            return -1
        size += end - start
        cost += time
    return cost if size == nodes else -1


@inlined
def try_taking(
    problem: Problem, graph: Graph, one: int, other: int, child: Array, cost: int
) -> int:
    """Take two components (or one, given twice) if that beats `cost`; returns the cost then."""
    graph.taken[one] = graph.taken[other] = True
    child_cost = assemble(problem, graph, child)
    if 0 <= child_cost < cost:
        return child_cost
    graph.taken[one] = graph.taken[other] = False
    return cost


@inlined
def take_gains(problem: Problem, graph: Graph, child: Array, cost: int) -> int:
    """Take every component that helps; returns the child's cost."""
    nodes, gain = len(child) - 1, graph.gain
    for side in range(2):
        for start in range(nodes):
            if is_joint(graph.stops[side], start):
                index = side * nodes + start
                gain[component(graph, index)] += graph.time[index] * (1 - 2 * side)
    for index in range(2 * nodes):
        if gain[index] > 0:
            cost = try_taking(problem, graph, index, index, child, cost)

    # A component that cuts the tour in two may be mended by another.
    for _ in range(PAIRED):
        one = 0
        for index in range(2 * nodes):
            gain[index] = 0 if graph.taken[index] else gain[index]
            one = index if gain[index] > gain[one] else one
        if gain[one] <= 0:
            break
        tries = 0
        for other in range(2 * nodes):
            if other != one and gain[other] != 0 and gain[one] + gain[other] > 0:
                cost = try_taking(problem, graph, one, other, child, cost)
                tries += 1
                if graph.taken[one] or tries == 4 * PAIRED:
                    break
        gain[one] = 0
    return cost


@inlined
def merge_into(
    problem: Problem,
    graph: Graph,
    merged: Array,
    donors: Array,
    span: tuple[int, int],
    child: Array,
) -> int:
    cost, stale = replay(problem, merged, int32(0), int32(1)), True
    for row in range(span[0], span[1]):
        for side in range(0 if stale else 1, 2):
            index_side(problem, graph, side, donors[row] if side else merged)
        find_components(problem, graph)
        stale = take_gains(problem, graph, child, cost) < cost
        if stale:
            cost = assemble(problem, graph, merged)
    return cost


@cpu_entry
def merge_rows(
    problems: Problem, graph: Graph, merged: Array, donors: Array, tasks: Array, child: Array
) -> None:
    for row in range(len(merged)):
        problem, span = pick(problems, tasks[row, OWNER]), (tasks[row, FIRST], tasks[row, END])
        tasks[row, COST] = merge_into(problem, graph, merged[row], donors, span, child)


def merge(
    problems: Problem, owners: Array, bases: Array, donors: Array, firsts: Array, ends: Array
) -> tuple[Array, Array]:
    """Each base improved by its own span of the rows of `donors` in turn, and their costs."""
    nodes, merged = bases.shape[1] - 1, bases.copy()
    by_node, by_operation = np.zeros((2, 2, nodes), np.int64), np.zeros((4, 2 * nodes), np.int64)
    stops, taken = np.empty((2, nodes + 1), np.uint16), np.zeros(2 * nodes, np.bool_)
    graph = Graph(stops, *by_node, *by_operation, taken)  # type: ignore[call-arg]
    tasks, child = np.column_stack([owners, firsts, ends, ends]), np.empty(nodes + 1, np.uint16)
    merge_rows(problems, graph, merged, np.ascontiguousarray(donors), tasks, child)
    return merged, tasks[:, COST]
