"""Ponza's annealer: explicit sorties, and nothing is split anew."""

from ..acceptance import allowance
from ..jit import inlined, portable
from ..layout import IMPOSSIBLE, MIX, Array, Chain, Chains, Launch, Problem, Schedule
from ..randomness import below, draw
from ..tspd.chain import chain_at
from ..tspd.tour import replay
from .moves import (
    INFEASIBLE,
    cluster_around,
    cross_path,
    fly_to,
    ground,
    move_run,
    swap_customers,
)
from .routes import is_flown, pack, unpack

RELOCATE_CUSTOMER, RELOCATE_CLUSTER, SWAP_CUSTOMERS, CROSS_PATH = range(4)
TRIES_PER_VEHICLE = 42
VEHICLE_CHOICES = 8  # He retries without end; here a step gives up after this many choices.


@portable
def try_move(
    problem: Problem, links: Array, kind: int, by_drone: bool, bits: int, allowed: int
) -> int:
    """Draw one move of a kind, and make it if its change is at most `allowed`."""
    nodes = len(problem.service)
    customer, other = 1 + below(bits, nodes - 1), below(bits >> 24, nodes)
    spare = (bits >> 48) << 9
    if other == customer:
        return IMPOSSIBLE
    if kind == SWAP_CUSTOMERS:
        return swap_customers(problem, links, customer, other, allowed) if other else IMPOSSIBLE
    if is_flown(links, other):
        return IMPOSSIBLE
    if kind == CROSS_PATH:
        return cross_path(problem, links, customer, other, allowed)
    first = last = customer
    if kind == RELOCATE_CLUSTER:
        first, last = cluster_around(links, customer, other, spare)
    elif by_drone:
        return fly_to(problem, links, customer, other, spare, allowed)
    elif is_flown(links, customer):
        return ground(problem, links, customer, other, allowed)
    return move_run(problem, links, first, last, other, allowed) if first else IMPOSSIBLE


@portable
def take_step(problem: Problem, schedule: Schedule, links: Array, key: int, allowed: int) -> int:
    """Retry until a move is feasible; returns the change in cost, 0 if it is rejected."""
    kind = schedule.mix[(key >> 16) & (MIX - 1)]
    for choice in range(VEHICLE_CHOICES):
        by_drone = (key >> (32 + choice)) & 1 == 1
        for attempt in range(choice * TRIES_PER_VEHICLE, (choice + 1) * TRIES_PER_VEHICLE):
            change = try_move(problem, links, kind, by_drone, draw(key, attempt), allowed)
            if change < INFEASIBLE:
                return change if change <= allowed else 0
    return 0


@portable
def anneal_explicitly(
    problem: Problem, schedule: Schedule, launch: Launch, chain: Chain
) -> tuple[int, int]:
    """Run one chain through a launch; returns its cost and its best cost."""
    chain_key = draw(schedule.seed, chain.number)
    cost, best_cost = replay(problem, chain.stops, 0, 1), replay(problem, chain.best, 0, 1)
    unpack(chain.stops, chain.scratch)
    for step in range(launch.first_step, launch.end_step):
        key = draw(chain_key, step)
        allowed = allowance(schedule, launch, step, key, cost, best_cost)
        cost += take_step(problem, schedule, chain.scratch, key, allowed)
        if cost < best_cost:
            best_cost = cost
            pack(chain.scratch, chain.best)
    pack(chain.scratch, chain.stops)
    return cost, best_cost


@inlined
def thesis_row(
    problem: Problem, schedule: Schedule, launch: Launch, chains: Chains, row: int
) -> None:
    costs = anneal_explicitly(problem, schedule, launch, chain_at(chains, launch, row))
    chains.cost[row], chains.best_cost[row] = costs
