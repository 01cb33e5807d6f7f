"""The first plans of a fleet's chains: a short tour, cut into routes. They may break limits."""

import math

import numpy as np

from ..kernels.fleet.layout import Fleet
from ..kernels.layout import LONGEST_LEG, Array

STOPS_IN_WINDOWS = 8  # Routes with windows start about this short, if the trucks allow.
SAVED_BY_DRONES = 0.3  # at most, as a guess at how many shifts the work fills


def cut_tour(problem: Fleet, order: Array, random: np.random.Generator) -> list[list[int]]:
    """The rows of each route's drives."""
    customers = order[1:-1].astype(np.intp)
    if problem.trucks > 1:
        customers = np.roll(customers, random.integers(len(customers)))
    legs = problem.truck[np.roll(customers, 1), customers]
    times = np.where(legs < LONGEST_LEG, legs, 0) + problem.service[customers] + 1.0
    loads = problem.load[customers].astype(float)
    by_load = loads.sum() / max(problem.capacity, 1)
    by_time = times.sum() / max(problem.shift, 1)
    by_time *= 1.1 - SAVED_BY_DRONES * random.random() * (problem.drones > 0)
    wanted = max(1, by_load, by_time, problem.timed * len(customers) / STOPS_IN_WINDOWS)
    count = problem.trucks if problem.per_longest else min(math.ceil(wanted), problem.trucks)
    sizes = loads + 1e-9 if by_load > max(by_time, 0.8 * count) else times
    truck = (count * (sizes.cumsum() - sizes / 2) / sizes.sum()).astype(int)
    routes = np.split(customers, np.flatnonzero(np.diff(truck)) + 1)
    if problem.timed:
        routes = [route[problem.closes[route].argsort(kind="stable")] for route in routes]
    return [(2 * route).tolist() for route in routes]
