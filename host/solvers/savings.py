"""The savings heuristic: a truck tour, then one sortie after another."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..evaluate.time import flight_time, leg_time, sortie_time
from ..model.instance import Instance
from ..model.plan import Plan, Sortie

LAUNCHES = 24  # A customer is flown to from one of this many nearest nodes.
REACH = 8  # A sortie spans at most this many legs of the route.
MISSING_ROAD = 1e6  # Stands in for infinity, in multiples of the longest real leg.


def greedy_plans(instance: Instance, tour: list[int]) -> Iterator[Plan]:
    """Ever better plans: each gives the drone the customer whose sortie saves most."""
    plan = Plan(tour)
    launches = np.array([np.argsort(to)[: LAUNCHES + 1] for to in instance.drone_times.T])
    while sortie := _best_sortie(instance, plan, launches):
        route = [node for node in plan.truck_route if node != sortie.customer]
        plan = Plan(route, [*plan.sorties, sortie])
        yield plan


def _best_sortie(instance: Instance, plan: Plan, launches: NDArray[np.int64]) -> Sortie | None:
    route, end = np.array(plan.truck_route), len(plan.truck_route) - 1
    position = np.full(instance.customers + 1, end)
    position[route[:-1]] = np.arange(end)
    busy = np.zeros(end, bool)  # the legs driven while the drone is away
    for sortie in plan.sorties:
        busy[position[sortie.launch] : position[sortie.rendezvous] or end] = True
    busy_before = np.concatenate([[0], np.cumsum(busy)])
    legs = leg_time(instance, route[:-1], route[1:])
    longest = legs[np.isfinite(legs)].max(initial=0) or 1.0
    legs = np.minimum(legs, MISSING_ROAD * longest)
    clock = np.concatenate([[0], np.cumsum(legs)])

    # Axes: the customer's position, the launch's, and the rendezvous's.
    bypass = leg_time(instance, route[:-2], route[2:])
    free = ~busy[:-1] & ~busy[1:] & instance.stops.eligible[route[1:-1]] & np.isfinite(bypass)
    if not free.any():
        return None
    at = np.flatnonzero(free)[:, None, None] + 1
    i = position[launches[route[at[:, 0, 0]]]][:, :, None]
    j = np.minimum(i + np.arange(1, REACH + 1), end)
    detour = legs[at - 1] + legs[at] - bypass[at - 1]
    drive = clock[j] - clock[i] - np.where((i < at) & (at < j), detour, 0)
    flight = flight_time(instance, route[i], route[at], route[j])
    saving = detour + drive - sortie_time(instance, route[i], drive, flight)
    saving[(i == j) | (at == i) | (at == j) | (busy_before[j] > busy_before[i])] = -np.inf
    c, k, m = np.unravel_index(saving.argmax(), saving.shape)
    if saving[c, k, m] <= 1e-9 * longest:
        return None
    return Sortie(route[i[c, k, 0]], route[at[c, 0, 0]], route[j[c, k, m]])
