"""The best choice of sorties for a given order of all nodes."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..evaluate import battery
from ..evaluate.time import launch_time, leg_time
from ..evaluate.timeline import TOLERANCE
from ..model.geometry import TILE, Floats
from ..model.instance import Instance
from ..model.plan import Plan, Sortie
from .construction import farthest_insertion

WIDEST = 100  # Positions on either side of a drone customer; bounds the work on long tours.


def best_split(instance: Instance, order: Sequence[int]) -> Plan:
    """The fastest plan that serves the nodes in this order, which has the depot at both ends."""
    nodes = np.asarray(order)
    legs = leg_time(instance, nodes[:-1], nodes[1:]).tolist()
    bypasses = leg_time(instance, nodes[:-2], nodes[2:]).tolist()
    flights = _flights_around(instance, nodes)
    launching = launch_time(instance, nodes[:2]).tolist()  # at the depot, and at any stop
    ready = [0.0] + [math.inf] * len(legs)
    came_from = [(at - 1, 0) for at in range(len(order))]
    for d in range(1, len(order)):
        if ready[d - 1] + legs[d - 1] <= ready[d]:
            ready[d], came_from[d] = ready[d - 1] + legs[d - 1], (d - 1, 0)
        if instance.stops.eligible[order[d]]:
            found = _sorties(instance, order, legs, bypasses[d - 1], d, next(flights), launching)
            for i, j, time in found:
                if ready[i] + time < ready[j]:
                    ready[j], came_from[j] = ready[i] + time, (i, order[d])
    sorties, j = [], len(legs)
    while j > 0:
        i, customer = came_from[j]
        if customer:
            sorties.append(Sortie(order[i], customer, order[j]))
        j = i
    flown = {sortie.customer for sortie in sorties}
    return Plan([node for node in order if node not in flown], sorties[::-1])


def _flights_around(instance: Instance, nodes: NDArray[Any]) -> Iterator[Floats]:
    """For each eligible customer in turn, the flights from earlier nodes and to later ones."""
    flown = np.flatnonzero(instance.stops.eligible[nodes])
    reach = np.arange(1, min(WIDEST, len(nodes)) + 1)
    for first in range(0, len(flown), TILE):
        at = flown[first : first + TILE, None]
        before, after = (nodes.take(at + way * reach, mode="clip") for way in (-1, 1))
        times = instance.flights
        yield from np.stack([times[before, nodes[at]], times[nodes[at], after]], axis=1)


def _sorties(
    instance: Instance,
    order: Sequence[int],
    legs: list[float],
    bypass: float,
    d: int,
    flights: Floats,
    launching: list[float],
) -> Iterator[tuple[int, int, float]]:
    """Launch position, rendezvous position and time of the useful sorties to position d."""
    rules, customer, flies = instance.rules, order[d], flights.item
    longest = battery.for_the_air(instance, TOLERANCE / 2)
    onward = list(accumulate(legs[d + 1 : d + WIDEST], initial=bypass))
    width, approach = len(onward), 0.0
    for i in range(d - 1, max(d - 1 - WIDEST, -1), -1):
        approach += legs[i] if i < d - 1 else 0.0
        if i == 0 and not rules.depot_launch:
            width = len(onward)  # A free launch can beat a narrower sortie.
        if width == 0:
            if rules.depot_launch or d > WIDEST:
                return
            continue
        out = flies(0, d - 1 - i) + float(instance.stops.drone_service[customer])
        handling = launching[i > 0] + instance.drone.recovery_time
        for offset in range(width if out <= longest else 0):
            j, drive = d + 1 + offset, approach + onward[offset]
            flight = out + flies(1, offset)
            too_far = rules.counts_waiting and drive > longest
            if flight <= longest and not too_far:
                yield i, j, handling + max(drive, flight)
            if too_far or flight <= min(drive, longest):  # No wider sortie can do better.
                width = offset
                break


def quick_plan(instance: Instance) -> Plan:
    """A fair plan without any search; invalid only where roads are missing."""
    return best_split(instance, farthest_insertion(instance))
