"""Truck tours to start from. A tour lists all nodes, with the depot at both ends."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..evaluate.time import leg_time
from ..model.geometry import Floats
from ..model.instance import Instance

OR_OPT_PASSES = 2
STARTS = 8
START_NODES = 1600  # Large instances get fewer starts: about this many nodes in all.


def nearest_neighbour(instance: Instance, first: int = 0) -> list[int]:
    """From the node `first`, always drive to the nearest one not yet served."""
    return _from_depot(nearest_neighbours(instance.truck_times[None], first)[0, :-1].tolist())


def nearest_neighbours(tables: Floats, first: int = 0) -> Any:
    """The same for a stack of tables, from that node back to it."""
    (count, nodes, _), rows = tables.shape, np.arange(len(tables))
    tours, served = np.full((count, nodes + 1), first), np.zeros((count, nodes))
    for at in range(1, nodes):
        served[rows, tours[:, at - 1]] = np.inf
        tours[:, at] = (_passable(tables[rows, tours[:, at - 1]]) + served).argmin(axis=1)
    return tours


def rough_tour(instance: Instance) -> list[int]:
    """Any tour whose neighbours are near each other, without making the matrix of many points."""
    if instance.roads.is_tabled or instance.travel.coordinates is None:
        return nearest_neighbour(instance)
    across, up = instance.travel.coordinates.T
    strip = across.argsort(kind="stable").argsort() // math.isqrt(2 * len(up))
    ring = np.lexsort([np.where(strip % 2, -up, up), strip]).tolist()
    return _from_depot(ring)


def _from_depot(ring: list[int]) -> list[int]:
    depot = ring.index(0)
    return ring[depot:] + ring[: depot + 1]


def short_tour(instance: Instance, must_end: Callable[[], bool]) -> list[int]:
    """The best of nearest neighbour, 2-opt and Or-opt from several first nodes.

    One 2-opt tour can be longer than the shortest by more than all its sorties save.
    """
    nodes, tours = instance.customers + 1, []
    for first in range(0, nodes, math.ceil(nodes / min(STARTS, 1 + START_NODES // nodes))):
        tour = two_opt(instance, nearest_neighbour(instance, first), must_end)
        for _ in range(OR_OPT_PASSES):
            if not must_end():
                tour = two_opt(instance, or_opt(instance, tour), must_end)
        tours.append(tour)
        if must_end():
            break
    return min(tours, key=lambda tour: _passable(leg_time(instance, tour[:-1], tour[1:])).sum())


def farthest_insertion(instance: Instance) -> list[int]:
    """Insert the customer farthest from the tour where it adds least, again and again.

    Unlike nearest neighbour, this keeps clear of missing roads and leaves no long way home.
    """
    times = instance.truck_times
    tour, legs = np.zeros(2, int), np.zeros(1)
    distance = _passable(times[0])
    distance[0] = -1
    for _ in range(instance.customers):
        customer = int(distance.argmax())
        leaving = _passable(times[customer])
        into, out = _passable(times[tour[:-1], customer]), leaving[tour[1:]]
        gap = int((into + out - legs).argmin())
        tour = np.concatenate([tour[: gap + 1], [customer], tour[gap + 1 :]])
        legs = np.concatenate([legs[:gap], [into[gap], out[gap]], legs[gap + 1 :]])
        np.minimum(distance, leaving, out=distance)
        distance[customer] = -1
    return [int(node) for node in tour]


def two_opt(instance: Instance, tour: list[int], must_end: Callable[[], bool]) -> list[int]:
    """Reverse stretches of the tour for as long as that shortens it."""
    nodes, improved = np.array(tour), True
    while improved and not must_end():
        improved = False
        for first in range(1, len(nodes) - 2):
            before, rest = nodes[first - 1], nodes[first:]
            forward = _passable(leg_time(instance, rest[:-1], rest[1:]))
            backward = _passable(leg_time(instance, rest[1:], rest[:-1]))
            old = _passable(leg_time(instance, before, rest[0])) + np.cumsum(forward)
            new = _passable(leg_time(instance, before, rest[:-1]))
            new += _passable(leg_time(instance, rest[0], rest[1:]))
            new[1:] += np.cumsum(backward[:-1])
            last = int(np.where(new < old * (1 - 1e-12), new - old, 0).argmin())
            if new[last] < old[last] * (1 - 1e-12):
                nodes[first : first + last + 1] = rest[: last + 1][::-1].copy()
                improved = True
    return [int(node) for node in nodes]


def or_opt(instance: Instance, tour: list[int]) -> list[int]:
    """One pass that moves each run of up to three stops, either way round, to its best place."""

    def legs(origins: ArrayLike, targets: ArrayLike) -> Floats:
        return _passable(leg_time(instance, origins, targets))

    def through(before: ArrayLike, run: Any, after: ArrayLike) -> Floats:
        return legs(before, run[0]) + legs(run[:-1], run[1:]).sum() + legs(run[-1], after)

    nodes = np.array(tour)
    for length in (1, 2, 3):
        for first in range(1, len(nodes) - length):
            run = nodes[first : first + length]
            rest = np.concatenate([nodes[:first], nodes[first + length :]])
            ways, before, after = (run, run[::-1]), rest[:-1], rest[1:]
            via = [through(before, way, after) for way in ways]
            added = np.array(via) - legs(before, after)
            way, gap = np.unravel_index(added.argmin(), added.shape)
            if added[way, gap] < added[0, first - 1]:
                nodes = np.concatenate([rest[: gap + 1], ways[way], rest[gap + 1 :]])
    return [int(node) for node in nodes]


def _passable(times: Floats) -> Floats:
    """Make missing roads very long instead of infinite, so that differences stay defined."""
    return np.minimum(times, 1e150)
