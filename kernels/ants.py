"""An ant colony with one pheromone for the truck's legs and one for the drone's.

It is a MAX-MIN ant system (Stützle and Hoos, 2000). An ant builds an order of all nodes, flying and
driving as it goes; the exact split then improves its roles and makes them feasible.
"""

from typing import NamedTuple

import numpy as np

from .jit import allocating_entry, cpu_helper, int64
from .layout import DRONE, NEVER, SPARE_SLOTS, WIDE_SLOT, Array, Problem, Tour
from .randomness import draw
from .tspd.tour import flight, is_joint, leg, node_at
from .tspd.whole import split_whole

EVAPORATION = 0.05
FAINTEST = 0.004  # Pheromone stays between this and 1.
TRUCK, FLIGHT = 0, 1


class Colony(NamedTuple):
    nearest: Array  # [node, k]: the nodes to which an ant may go on
    closeness: Array  # [vehicle, node, k]: the appeal of a leg without pheromone
    pheromone: Array  # [vehicle, node, k]


@cpu_helper
def uniform(key: int, counter: int) -> float:
    return float(draw(key, counter) >> 10) / (1 << 53)


@cpu_helper
def choose(
    problem: Problem, colony: Colony, here: int, on_board: bool, served: Array, chance: float
) -> tuple[int, int]:
    """The next customer and its vehicle, by roulette; the nearest one if no neighbour is left."""
    total = 0.0
    for spinning in (False, True):
        remaining = chance * total
        for vehicle in range(2 if on_board else 1):
            for k, node in enumerate(colony.nearest[here]):
                if served[node] or (vehicle == FLIGHT and problem.service[node] >= NEVER):
                    continue
                weight = colony.pheromone[vehicle, here, k] * colony.closeness[vehicle, here, k]
                total += weight
                remaining -= weight
                if spinning and remaining < 0:
                    return int64(node), vehicle
    nearest, shortest = 0, NEVER
    for node in range(1, len(served)):
        if not served[node] and leg(problem, here, node) < shortest:
            nearest, shortest = node, leg(problem, here, node)
    return nearest, TRUCK


@cpu_helper
def scent(colony: Colony, vehicle: int, origin: int, target: int, deposit: float) -> float:
    """Add to the pheromone on a leg and return it."""
    for k, node in enumerate(colony.nearest[origin]):
        if node == target:
            level = min(colony.pheromone[vehicle, origin, k] + deposit, 1.0)
            colony.pheromone[vehicle, origin, k] = level
            return float(level)
    return FAINTEST


@cpu_helper
def build_order(problem: Problem, colony: Colony, key: int) -> Array:
    nodes = len(colony.nearest)
    order, served = np.zeros(nodes + 1, np.uint16), np.zeros(nodes, np.bool_)
    served[0] = True
    here = launch = airborne = drive = 0
    for at in range(1, nodes):
        node, vehicle = choose(problem, colony, here, airborne == 0, served, uniform(key, 2 * at))
        order[at], served[node] = node, True
        if vehicle == FLIGHT:
            launch, airborne, drive = here, node, 0
            continue
        drive += leg(problem, here, node)
        here = node
        if airborne != 0:
            called = uniform(key, 2 * at + 1) < scent(colony, FLIGHT, airborne, here, 0.0)
            if called or drive >= flight(problem, launch, airborne, here):
                airborne = 0
    return order


@allocating_entry
def reinforce(colony: Colony, stops: Array) -> None:
    """Let all pheromone fade, and add some to the legs of one plan."""
    levels = colony.pheromone.reshape(-1)
    for at in range(len(levels)):
        levels[at] = max(levels[at] * (1 - EVAPORATION), FAINTEST)
    here = launch = airborne = 0
    for at in range(1, len(stops)):
        node = int64(node_at(stops, at))
        if stops[at] >= DRONE:
            scent(colony, FLIGHT, launch, node, EVAPORATION)
            airborne = node
            continue
        scent(colony, TRUCK, here, node, EVAPORATION)
        here = node
        if is_joint(stops, at):
            if airborne != 0:
                scent(colony, FLIGHT, airborne, node, EVAPORATION)
            launch, airborne = node, 0


@allocating_entry
def best_ant(problem: Problem, colony: Colony, seed: int, first: int, end: int) -> Array:
    """Let some ants build plans, and return the stops of the best."""
    size = len(colony.nearest) + 1
    position, saving = np.zeros(size, np.uint16), np.zeros(size, np.int32)
    windows = np.empty(size + SPARE_SLOTS, WIDE_SLOT)
    leader, leader_cost = position, 0
    for ant in range(first, end):
        stops = build_order(problem, colony, draw(seed, ant))
        cost = split_whole(problem, Tour(stops, position, saving), windows)
        if ant == first or cost < leader_cost:
            leader, leader_cost = stops, cost
    return leader
