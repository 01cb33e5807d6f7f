"""Truck tours to start from. A tour lists all nodes, with the depot at both ends."""

from collections.abc import Callable

import numpy as np

from .geometry import Floats
from .instance import Instance
from .timing import leg_time


def nearest_neighbour(instance: Instance) -> list[int]:
    """Always drive to the nearest customer not yet served."""
    tour, waiting = [0], np.arange(1, instance.customers + 1)
    while len(waiting):
        nearest = int(instance.truck_times[tour[-1], waiting].argmin())
        tour.append(int(waiting[nearest]))
        waiting = np.delete(waiting, nearest)
    return [*tour, 0]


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


def _passable(times: Floats) -> Floats:
    """Make missing roads very long instead of infinite, so that differences stay defined."""
    return np.minimum(times, 1e150)
