"""An island's figures. Its first team keeps them between two beats."""

from ..jit import portable
from ..layout import Array
from ..team import Team, meet
from .costs import standing
from .layout import Fleet, Island
from .rows import add_to_tally, pack


@portable
def review(fleet: Fleet, island: Island, team: Team, best: Array) -> None:
    """Enter the plan's standing, and keep the plan if it is the best so far."""
    now, ledger = standing(fleet.rules, fleet.trucks, island.plan_routes, team), island.ledger[0]
    is_best = now.cost < ledger.best_cost
    if is_best:
        pack(fleet, island, team, best)
    meet(team)
    if team.lane == 0:
        ledger.cost = now.cost
        ledger.best_cost = now.cost if is_best else ledger.best_cost
        ledger.longest = now.longest
        ledger.price = now.price
        ledger.late, ledger.overtime, ledger.overload = now.excess
        ledger.are_late, ledger.are_overtime, ledger.are_overloaded = now.broken
        ledger.used = now.used


@portable
def tally(stops: Array, ledger: Array) -> None:
    """A plan's cost at one moment is mostly noise, so islands are compared by their means."""
    add_to_tally(stops, 0, 1)
    add_to_tally(stops, 1, ledger.price)
    add_to_tally(stops, 2, ledger.late)
    add_to_tally(stops, 3, ledger.overtime)
    add_to_tally(stops, 4, ledger.overload)
