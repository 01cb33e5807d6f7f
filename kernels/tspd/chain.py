"""The annealing chain, one step after another."""

from ..acceptance import allowance
from ..jit import inlined, int32, portable
from ..layout import LONGEST_SPAN, Chain, Chains, Launch, Problem, Schedule, Tour, Windows
from ..randomness import draw
from .moves import Move, exchange_parts, locate_parts, propose, turn_parts
from .pricing import MARGIN, price, settle
from .tour import copy_stops, index_tour, replay


@inlined
def chain_at(chains: Chains, launch: Launch, row: int) -> Chain:
    stops, best = chains.stops[row], chains.best[row]
    return Chain(launch.first_chain + row, stops, best, chains.scratch[row], chains.saving[row])


@inlined
def anneal_row(
    problem: Problem, schedule: Schedule, launch: Launch, chains: Chains, row: int, windows: Windows
) -> None:
    costs = anneal(problem, schedule, launch, chain_at(chains, launch, row), windows)
    chains.cost[row], chains.best_cost[row] = costs


@portable
def identity(schedule: Schedule, chain: int) -> tuple[int, int]:
    """A chain's random key and its region."""
    return draw(schedule.seed, chain), int32(chain % schedule.regions.shape[0])


@portable
def attempt(
    problem: Problem,
    schedule: Schedule,
    tour: Tour,
    windows: Windows,
    region: int,
    key: int,
    allowed: int,
) -> tuple[Move, int, int]:
    """Draw and price one step, changing nothing. Returns move, change and size (0: rejected)."""
    move, seams, possible = propose(problem, schedule, tour, region, key, allowed)
    if not possible:
        return move, 0, 0
    change, size = price(problem, tour, move, seams, windows, allowed)
    # Half of all acceptable moves change nothing. A quarter of those crosses plateaus as well,
    # and lets a warp advance farther in each round.
    idle = change == 0 and (key >> 12) & 3 != 0
    return move, change, (0 if change > allowed or idle else size)


@portable
def anneal(
    problem: Problem, schedule: Schedule, launch: Launch, chain: Chain, windows: Windows
) -> tuple[int, int]:
    """Run one chain through a launch; returns its cost and its best cost.

    The best plan is the latest of lowest cost. It is copied only when the chain leaves it for a
    worse one, and only where the two may differ.
    """
    tour, best = Tour(chain.stops, chain.scratch, chain.saving), chain.best
    chain_key, region = identity(schedule, chain.number)
    cost = index_tour(problem, tour, 0, len(best) - 1, 0, 1)
    best_cost = replay(problem, best, 0, 1)
    stale_first, stale_end = 0, len(best)
    for step in range(launch.first_step, launch.end_step):
        key = draw(chain_key, step)
        allowed = allowance(schedule, launch, step, key, cost, best_cost)
        move, change, size = attempt(problem, schedule, tour, windows, region, key, allowed)
        if size == 0:
            continue
        if change > 0 and cost == best_cost:
            copy_stops(tour.stops, best, stale_first, stale_end, 0, 1)
            stale_first, stale_end = len(best), 0
        exchange_parts(tour, move, 0, 1)
        turn_parts(tour, move, 0, 1)
        locate_parts(tour, move, 0, 1)
        settle(problem, tour, move, windows, size)
        stale_first, stale_end = widen(stale_first, stale_end, move, len(best))
        cost += change
        best_cost = min(best_cost, cost)
    if cost == best_cost:
        copy_stops(tour.stops, best, stale_first, stale_end, 0, 1)
    return cost, best_cost


@portable
def widen(first: int, end: int, move: Move, length: int) -> tuple[int, int]:
    """Extend a range of positions over all that a move and its windows can have changed."""
    reach = MARGIN + LONGEST_SPAN
    return max(min(first, move.left - reach), 0), min(max(end, move.tail + reach), length)
