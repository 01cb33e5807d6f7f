"""The nodes that a chain's moves, and the tour search, try to bring together.

All tables are stacks, with an entry for each instance.
"""

import numpy as np

from ..kernels.layout import NEIGHBOURS, Array
from ..kernels.neighbours import list_neighbours
from ..system.machine import spread

OPENINGS = 6  # directions in which a node looks for a neighbour; a plane has room for no more
CANDIDATES = 9  # of the tour search
# The columns of the chains' table, as ranks by nearness; nearer nodes are drawn more often.
ROAD_RANKS = (np.linspace(0, 1, 22, endpoint=False) ** 1.3 * 11).astype(int)
FLIGHTS = 6
ALL_NEAR = 18  # nodes; with so few, every one is a neighbour


def nearest(
    ticks: Array, count: int, added: Array = None, openings: int = 0, threads: int = 1
) -> tuple[Array, Array]:
    """For each node, up to `count` others from the nearest on; and its openings."""
    instances, size, _ = ticks.shape
    added = np.zeros((instances, size), np.int32) if added is None else added
    near = np.zeros((instances, size, min(count, size - 1)), np.uint16)
    outward = np.zeros((instances, size, min(openings, size - 1)), np.uint16)

    def fill(first: int, end: int) -> None:
        list_neighbours(ticks, added, np.empty(size, np.int32), near, outward, first, end)

    spread(fill, instances * size, threads)
    return near, outward


def neighbour_tables(truck: Array, stays: Array, drone: Array, threads: int) -> tuple[Array, Array]:
    """The chains' table and the tour search's. The truck's times include its stays. The drone's
    may be None, if it would find the same nodes nearest."""
    instances, size, _ = truck.shape
    by_road, openings = nearest(
        truck, max(ROAD_RANKS.max() + 1, CANDIDATES), stays, OPENINGS, threads
    )
    if size <= ALL_NEAR:
        others = np.arange(size)[:, None] + 1 + np.arange(NEIGHBOURS) % (size - 1)
        table = np.broadcast_to(others % size, (instances, size, NEIGHBOURS))
    else:
        by_air = by_road if drone is None else nearest(drone, FLIGHTS, threads=threads)[0]
        outwards = openings[..., 1 : 1 + NEIGHBOURS - len(ROAD_RANKS) - FLIGHTS]
        table = np.concatenate([by_road[..., ROAD_RANKS], by_air[..., :FLIGHTS], outwards], axis=2)
    return table.astype(np.uint16, order="C"), _candidates(truck, stays, openings, by_road)


def _candidates(truck: Array, stays: Array, openings: Array, by_road: Array) -> Array:
    """All openings, and the nearest of the others; in order of nearness."""
    instances, size, _ = truck.shape
    wanted = np.concatenate([openings, by_road], axis=2)
    is_new = np.ones(wanted.shape, bool)
    for column in range(openings.shape[2]):
        is_new[..., column + 1 :] &= wanted[..., column + 1 :] != wanted[..., column, None]
    count = min(CANDIDATES, size - 1)
    near = wanted[is_new & (is_new.cumsum(axis=2, dtype=np.int8) <= count)]
    near = near.reshape(instances, size, count)
    roads = np.take_along_axis(truck, near, 2) - np.take_along_axis(stays[:, None], near, 2)
    return np.take_along_axis(near, roads.argsort(axis=2, kind="stable"), 2)
