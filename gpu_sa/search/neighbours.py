"""The nodes that a chain's moves, and the tour search, try to bring together."""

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
    size = len(ticks)
    added = np.zeros(size, np.int32) if added is None else added
    near, outward = (np.zeros((size, min(k, size - 1)), np.uint16) for k in (count, openings))

    def fill(first: int, end: int) -> None:
        list_neighbours(ticks, added, np.empty(size, np.int32), near, outward, first, end)

    spread(fill, size, threads)
    return near, outward


def neighbour_tables(truck: Array, stays: Array, drone: Array, threads: int) -> tuple[Array, Array]:
    """The chains' table and the tour search's. The truck's times include its stays. The drone's
    may be None, if it would find the same nodes nearest."""
    size, own = len(truck), np.arange(len(truck))[:, None]
    by_road, openings = nearest(
        truck, max(ROAD_RANKS.max() + 1, CANDIDATES), stays, OPENINGS, threads
    )
    if size <= ALL_NEAR:
        table = (own + 1 + np.arange(NEIGHBOURS) % (size - 1)) % size
    else:
        by_air = by_road if drone is None else nearest(drone, FLIGHTS, threads=threads)[0]
        outwards = openings[:, 1 : 1 + NEIGHBOURS - len(ROAD_RANKS) - FLIGHTS]
        table = np.hstack([by_road[:, ROAD_RANKS], by_air[:, :FLIGHTS], outwards])

    # All openings, and the nearest of the others.
    wanted = np.hstack([openings, by_road])
    repeated = np.triu(wanted[:, :, None] == wanted[:, None, :], 1).any(axis=1)
    near = wanted[own, repeated.argsort(axis=1, kind="stable")[:, : min(CANDIDATES, size - 1)]]
    near = near[own, (truck[own, near] - stays[near]).argsort(axis=1, kind="stable")]
    return table.astype(np.uint16, order="C"), np.ascontiguousarray(near)
