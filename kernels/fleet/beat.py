"""One beat of an island: each worker tries a step, and those that do not clash are committed."""

from typing import Any, NamedTuple

from ..jit import int32, int64, portable
from ..layout import Array
from ..randomness import draw
from ..team import Team, meet
from .costs import Prices
from .journal import begin_step, claims_of, end_step
from .layout import Fleet, Island, Work
from .moves.choice import make_move
from .moves.recreate import recreate
from .views import view_of

# A plan is slow to trade customers between routes, so such steps go ahead of all others.
TRADE_LEAD: Any = int64(1 << 60)


class Beat(NamedTuple):
    """What all workers of an island share at one time."""

    key: int
    mix: Array
    prices: Prices
    longest: int  # of the plan's routes


@portable
def try_step(fleet: Fleet, work: Work, team: Team, beat: Beat, key: int, allowed: int) -> None:
    """An accepted step gets its claims and its rank."""
    if team.lane == 0:
        begin_step(work, key)
        make_move(fleet, work, beat.prices, beat.mix, beat.key, allowed)
    meet(team)
    if work.step.touched == 0:
        return
    beyond = recreate(fleet, work, team, beat.prices, beat.longest, draw(key, 0), allowed)
    if beyond > 0:
        return
    claims = claims_of(fleet, work, team)
    if team.lane == 0:
        work.step.claims = claims
        work.step.rank = beyond - TRADE_LEAD if claims & (claims - 1) else beyond


@portable
def winners(island: Island) -> int:
    """A bit for each worker whose step is committed. They take their routes in order of rank."""
    steps, waiting = island.steps, 0
    for worker in range(island.workers):
        waiting |= int32(steps[worker].claims != 0) << worker
    won, taken = 0, int64(0)
    while waiting:
        first = -1
        for worker in range(island.workers):
            if waiting >> worker & 1 and (first < 0 or steps[worker].rank < steps[first].rank):
                first = worker
        waiting -= 1 << first
        if steps[first].claims & taken == 0:
            won |= 1 << first
            taken |= steps[first].claims
    return won


@portable
def commit(fleet: Fleet, island: Island, team: Team) -> bool:
    """Whether the plan has changed."""
    won, worker = winners(island), team.number
    while worker < island.workers:
        work = Work(*view_of(fleet, island, worker), island.steps[worker])
        end_step(work, team, work.step.claims if won >> worker & 1 else int64(0))
        worker += team.teams
    return won != 0
