"""A start plan of wedges around the depot (Gillett and Miller, 1974).

Long routes are best as wedges, in which the ways out and back serve customers too. Chains change
a plan's overall shape only slowly, so they have to be given it.
"""

import math
from dataclasses import replace

import numpy as np

from ...geo.positions import positions
from ...kernels.layout import IMPOSSIBLE, Array
from ...system.machine import spread
from ..tspd.tours import first_tours
from . import plans
from .staging import FleetStaging
from .starts import roads_in

BALANCINGS = 2
# Of a truck's shift or capacity. Drones will save some time.
FILL, FILL_WITH_DRONES = 0.99, 1.07
LARGEST_WEDGE = 2000  # customers, on average
PROMISING = 1.1  # times the cost of the plan that it would replace


def swept(staging: FleetStaging, other: Array, threads: int) -> Array | None:
    """If wedges suit the instance. They may break limits a little, as they are never quite even."""
    if staging.rules.cargo or not staging.is_uniform:
        return None
    count = plans.replayed(staging, other).used
    if not max(2, staging.customers / LARGEST_WEDGE) < count <= math.sqrt(staging.customers):
        return None
    plan = _balanced(staging, count, threads)
    promises = _unlimited_cost(staging, plan) < PROMISING * _unlimited_cost(staging, other)
    return plan if promises else None


def _balanced(staging: FleetStaging, count: int, threads: int) -> Array:
    """Each cut shares out the work by what the routes of the last one took."""
    order, truck, rules = _by_angle(staging), staging.trucks[0], staging.rules
    shift = max(truck.shift, 1) * (FILL_WITH_DRONES if rules.drones else FILL)
    capacity = max(truck.capacity, 1) * FILL
    by_load = staging.sites["load"][order] / capacity
    work = np.ones(len(order))
    for _ in range(BALANCINGS + 1):
        wedge = (count * (work.cumsum() - work / 2) / work.sum()).astype(int).clip(max=count - 1)
        wedges = np.split(order, np.flatnonzero(np.diff(wedge)) + 1)
        plan = plans.of_stops(staging, _toured(staging, wedges, threads))
        sizes = [len(customers) for customers in wedges]
        routes = plans.replayed(staging, plan).routes[: len(sizes)]
        work = np.repeat((routes["duration"] + 1.0) / sizes, sizes) / shift
        if not rules.per_longest:
            load_binds = routes["load"] / capacity > routes["duration"] / shift
            work = np.where(np.repeat(load_binds, sizes), by_load, work)
            count = min(math.ceil(work.sum()), len(staging.trucks))
    return plan


def _toured(staging: FleetStaging, wedges: list[Array], threads: int) -> list[Array]:
    routes, tables = wedges.copy(), staging.tables

    def fill(first: int, end: int) -> None:
        for number in range(first, end):
            nodes = np.append(0, wedges[number])
            roads = roads_in(tables.roads(nodes[:, None], nodes[None]), tables.directed)
            routes[number] = nodes[first_tours(roads)[0, 1:-1]]

    spread(fill, len(wedges), threads)
    return routes


def _unlimited_cost(staging: FleetStaging, plan: Array) -> int:
    trucks = staging.trucks.copy()
    trucks["shift"] = trucks["due"] = trucks["capacity"] = IMPOSSIBLE
    return plans.replayed(replace(staging, trucks=trucks), plan).cost


def _by_angle(staging: FleetStaging) -> Array:
    """The customers, from the widest gap between two of them on."""
    points = positions(staging.tables.instance)[staging.nodes]
    angles = np.arctan2(*(points[1:] - points[0]).T)
    order = angles.argsort(kind="stable")
    gaps = np.diff(angles[order], prepend=angles.max() - 2 * np.pi)
    return 1 + np.roll(order, -gaps.argmax())
