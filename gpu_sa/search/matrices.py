"""An instance's travel times as the kernels' matrices of ticks."""

from typing import Any, NamedTuple

import numpy as np

from ..host.model.geometry import TILE, tiles
from ..host.model.instance import Instance
from ..host.model.memory import check_table
from ..host.model.stack import Stack
from ..host.model.times import Times
from ..kernels.layout import LONGEST_LEG, NEVER, Array
from ..system.machine import spread

SNAP = 1e-12  # A time this close to a whole tick is that tick; well within the host's tolerance.


class Clock(NamedTuple):
    """For a stack, both are arrays with an entry for each instance."""

    scale: Any  # ticks to the instance's unit of time
    longest: Any  # the longest time that has a value in ticks

    def ticks(self, times: Any, beyond: int = NEVER) -> Array:
        """Rounded up."""
        scale, longest = self
        if np.ndim(scale):
            scale, longest = (own.reshape(-1, *[1] * (times.ndim - 1)) for own in self)
        ticks = times * (scale * (1 - SNAP))
        if (is_beyond := times > longest).any():
            ticks[is_beyond] = beyond
        return np.ceil(ticks, out=ticks).astype(np.int32)


class _Table(NamedTuple):
    times: Times
    beyond: int  # the ticks of what is missing or too long
    ticks: Array


def stacked_matrices(
    stack: Stack, nodes: Array, clock: Clock, stays: Array, threads: int
) -> tuple[Array, Array, Array, Array]:
    """`matrices` for each instance of a stack. Small ones are made all at once."""
    if not stack.is_tabled:
        own = Clock(clock.scale[0], clock.longest[0])
        truck, inbound, outbound, directed = matrices(stack.first, nodes[0], own, stays[0], threads)
        views = {id(table): table[None] for table in (truck, inbound, outbound)}
        return views[id(truck)], views[id(inbound)], views[id(outbound)], np.array([directed])
    rows = nodes + stack.nodes * np.arange(len(stack))[:, None]
    pairs = stack.nodes * rows[:, :, None] + nodes[:, None]
    truck = inbound = outbound = clock.ticks(stack.roads.tables, LONGEST_LEG).take(pairs)
    directed = are_directed(truck)
    if stays.any():
        truck += stays[:, None]
        truck[:, *np.diag_indices(stack.nodes)] = 0
    if (flies := stack.eligible.any(axis=1)).any():
        inbound = outbound = clock.ticks(stack.flights.tables).take(pairs)
        inbound[~flies] = truck[~flies]  # As if such an instance were staged alone.
        if are_directed(inbound).any():
            outbound = inbound.transpose(0, 2, 1).copy()
            outbound[~flies] = truck[~flies]
    return truck, inbound, outbound, directed


def are_directed(tables: Array) -> Array:
    return (tables != tables.transpose(0, 2, 1)).any(axis=(1, 2))


def matrices(
    instance: Instance, nodes: Array, clock: Clock, stays: Array, threads: int
) -> tuple[Array, Array, Array, bool]:
    """The truck's, with its stays; the drone's inbound and outbound; and if roads are directed."""
    check_table(len(nodes) - 1)
    shape = len(nodes), len(nodes)
    tables = [_Table(instance.roads, LONGEST_LEG, np.empty(shape, np.int32))]
    if instance.stops.eligible.any():
        tables.append(_Table(instance.flights, NEVER, np.empty(shape, np.int32)))
    if tables[0].times.source is tables[-1].times.source and not tables[0].times.is_tabled:
        symmetric = [_fill_from_points(tables, nodes, clock, threads)]
    else:
        symmetric = [_fill(table, nodes, clock, threads) for table in tables]
    truck, inbound = tables[0].ticks, tables[-1].ticks
    outbound = inbound if symmetric[-1] or inbound is truck else inbound.T.copy()
    if stays.any():
        truck += stays
        np.fill_diagonal(truck, 0)
    return truck, inbound, outbound, not symmetric[0]


def _fill(table: _Table, nodes: Array, clock: Clock, threads: int) -> bool:
    """Returns whether the ticks are symmetric."""
    if not table.times.is_tabled:
        return _fill_from_points([table], nodes, clock, threads)
    matrix, ticks, height = table.times.matrix, table.ticks, max(1, TILE**2 // len(nodes))

    def fill(first: int, end: int) -> None:
        for top in range(first, end, height):
            rows = slice(top, min(top + height, end))
            clock.ticks(matrix[nodes[rows]], table.beyond).take(nodes, 1, ticks[rows], mode="clip")

    spread(fill, len(nodes), threads)
    return all(np.array_equal(ticks[a, b], ticks[b, a].T) for a, b in tiles(len(nodes)))


def _fill_from_points(tables: list[_Table], nodes: Array, clock: Clock, threads: int) -> bool:
    """Works out each distance once for both directions and all tables, so they are symmetric."""
    geometry: Any = tables[0].times.source
    points, parts = np.asfortranarray(geometry.points[nodes]), list(tiles(len(nodes)))

    def fill(first: int, end: int) -> None:
        for rows, columns in parts[first:end]:
            distances = geometry.metric(points[rows, None], points[None, columns])
            for times, beyond, ticks in tables:
                legs = distances / times.speed
                tile = clock.ticks(legs + times.fixed if times.fixed else legs, beyond)
                ticks[rows, columns], ticks[columns, rows] = tile, tile.T

    spread(fill, len(parts), threads)
    for table in tables:
        np.fill_diagonal(table.ticks, 0)
    return True
