"""The first plans of a fleet's chains: a short tour, shared among the trucks."""

import math

import numpy as np

from ..kernels.fleet.layout import Fleet
from ..kernels.layout import LONGEST_LEG, Array

SAVED_BY_DRONES = 0.3  # at most, as a guess at how many shifts the work fills


def cut_tour(problem: Fleet, order: Array, random: np.random.Generator) -> list[list[int]]:
    """The rows of each route's drives, in as few routes as may do. They may break limits."""
    customers = order[1:-1].astype(np.intp)
    if problem.trucks > 1:
        customers = np.roll(customers, random.integers(len(customers)))
    legs = problem.truck[np.roll(customers, 1), customers]
    times = np.where(legs < LONGEST_LEG, legs, 0) + problem.service[customers] + 1.0
    loads = problem.load[customers].astype(float)
    by_load = loads.sum() / max(problem.capacity, 1)
    by_time = times.sum() / max(problem.shift, 1)
    by_time *= 1.1 - SAVED_BY_DRONES * random.random() * (problem.drones > 0)
    wanted = max(1, by_load, by_time)
    count = problem.trucks if problem.per_longest else min(math.ceil(wanted), problem.trucks)
    sizes = loads + 1e-9 if by_load > max(by_time, 0.8 * count) else times
    truck = (count * (sizes.cumsum() - sizes / 2) / sizes.sum()).astype(int)
    routes = np.split(customers, np.flatnonzero(np.diff(truck)) + 1)
    return [(2 * route).tolist() for route in routes]


def packed(problem: Fleet, order: Array) -> list[list[int]]:
    """Routes that keep the limits if they can: each customer in turn ends the best one."""
    customers, trucks, roads = order[1:-1].astype(np.intp), int(problem.trucks), problem.truck
    routes: list[list[int]] = [[] for _ in range(trucks)]
    ends, clocks, loads = np.zeros((3, trucks), np.int64)
    for node in customers[problem.closes[customers].argsort(kind="stable")].tolist():
        serving = np.maximum(clocks + roads[ends, node], problem.opens[node])
        leaving, carried = serving + problem.service[node], loads + problem.load[node]
        excess = np.maximum(serving - problem.closes[node], 0) * problem.timed
        excess += np.maximum(leaving + roads[node, 0] - problem.shift, 0)
        excess += np.maximum(carried - problem.capacity, 0)
        added = leaving if problem.per_longest else roads[ends, node] - roads[ends, 0]
        truck = np.lexsort([added, excess])[0]
        routes[truck].append(2 * node)
        ends[truck], clocks[truck], loads[truck] = node, leaving[truck], carried[truck]
    return routes
