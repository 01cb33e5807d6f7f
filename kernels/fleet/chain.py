"""The fleet's annealing chain, one step after another, for a team of any size."""

from typing import Any, NamedTuple

from ..acceptance import allowance
from ..jit import inlined, int32, int64, portable
from ..layout import BROKEN, PHASE_BITS, Array, Chains, Launch, Schedule
from ..randomness import below, draw
from ..team import Team, meet
from .costs import DOUBLING, Prices, Standing, adapted, prices_at, standing
from .journal import begin_step, end_step
from .layout import HEAT_BITS, Fleet, Limits, Parts, Rules, Work, row_count
from .moves import make_move
from .recreate import recreate
from .rows import levels_in, pack, unpack, write_levels
from .timing import settle
from .views import fleet_of, part_of, work_in

LONG_LEGS = 8  # A route within up to so many legs of the longest counts as long.
HARD_SPELL = 128  # steps
UNKNOWN: Any = int64(-1)  # No plan costs that.
LIKE_MINDED = 4  # chains in a row that weigh the makespan alike


class Temper(NamedTuple):
    """What sets one chain apart from others."""

    heat: int
    per_longest: int


@inlined
def fleet_row(
    parts: Parts,
    rules: Rules,
    schedule: Schedule,
    launch: Launch,
    chains: Chains,
    row: int,
    team: Team,
) -> None:
    """`rules` are those of the parts, or their `plain` form."""
    part = part_of(parts, launch.first_chain + row)
    fleet = fleet_of(parts, part, rules)
    views = work_in(chains.scratch[row], row_count(fleet), part.trucks)
    jobs, routes, kept_jobs, kept_routes, words, lists, steps = views
    work = Work(jobs, routes, kept_jobs, kept_routes, words, lists, steps[0])
    key, plans = (
        draw(schedule.seed, launch.first_chain + row),
        (chains.stops[row], chains.best[row]),
    )
    temper = Temper(part.heat, makespan_price(fleet, launch.first_chain + row))
    cost, best_cost = anneal(fleet, work, team, schedule, launch, key, temper, plans)
    if team.lane == 0:
        chains.cost[row] = cost
        chains.best_cost[row] = best_cost


@portable
def adapting_rate(fleet: Fleet, launch: Launch) -> int:
    """However short a cooling is, prices can double some hundred times in it."""
    rate = (launch.pace >> (PHASE_BITS + 2 - DOUBLING)) // fleet.tactics.rounds
    return 1 + int32(min(rate, 1 << DOUBLING))


@portable
def makespan_price(fleet: Fleet, chain: int) -> int:
    """Most chains end where all routes are short together, but the quickest plan may lie elsewhere.

    So some care 4, 16 or more times as much for the longest route alone.
    """
    zeal = int32(chain) // LIKE_MINDED % fleet.tactics.zeals
    return int32(fleet.rules.per_longest * len(fleet.trucks)) << 2 * zeal


@portable
def step_prices(
    fleet: Fleet, levels: Limits, per_longest: int, now: Standing, step: int, key: int
) -> Prices:
    """Paying for the routes that are nearly the longest evens them out."""
    margin = int64(fleet.tactics.mean_leg) * below(key >> 10, 2 * LONG_LEGS) >> 1
    # Some plans of a tiny fleet can be reached only through broken ones, so it takes turns.
    hard = fleet.rules.strict and (fleet.tactics.prunes or step & HARD_SPELL == 0)
    long = now.longest - margin if len(fleet.trucks) > 1 else int64(0)
    return prices_at(levels, per_longest, long, hard)


@portable
def take_up(fleet: Fleet, work: Work, team: Team, stops: Array) -> Standing:
    unpack(fleet, work, team, stops)
    if team.lane == 0:
        settle(fleet, work)
    end_step(fleet.rules, work, team, True)
    meet(team)
    return standing(fleet.rules, fleet.trucks, work.routes)


@portable
def anneal(
    fleet: Fleet,
    work: Work,
    team: Team,
    schedule: Schedule,
    launch: Launch,
    chain_key: int,
    temper: Temper,
    plans: tuple[Array, Array],
) -> tuple[int, int]:
    """Run one chain through a launch; returns its cost and its best cost.

    The best plan is written down only when the chain leaves it.
    """
    stops, best = plans
    best_cost = UNKNOWN
    while True:  # First the best plan, for its cost. One call site keeps the kernel small.
        now = take_up(fleet, work, team, best if best_cost == UNKNOWN else stops)
        if best_cost != UNKNOWN:
            break
        best_cost = now.cost
    levels = levels_in(stops)
    rate, at_best = adapting_rate(fleet, launch), False
    for step in range(launch.first_step, launch.end_step):
        key = draw(chain_key, step)
        allowed = allowance(schedule, launch, step, key, int64(0), int64(0)) >> HEAT_BITS
        allowed *= temper.heat
        levels = adapted(fleet.tactics, levels, now.broken, rate)
        prices = step_prices(fleet, levels, temper.per_longest, now, step, key)
        meet(team)
        if team.lane == 0:
            begin_step(work, key)
            make_move(fleet, work, prices, schedule.mix, allowed)
        meet(team)
        if work.step.touched == 0:
            continue
        accepted = recreate(fleet, work, team, prices, now, draw(key, 0), allowed)
        if accepted:
            now = standing(fleet.rules, fleet.trucks, work.routes)
            is_best = now.cost < best_cost or (fleet.tactics.wanders and now.cost < BROKEN)
            if is_best:
                best_cost = now.cost
            elif at_best:
                pack(work, team, best)
            at_best = is_best
        end_step(fleet.rules, work, team, accepted)
    meet(team)
    pack(work, team, stops)
    if at_best:
        pack(work, team, best)
    if team.lane == 0:
        write_levels(stops, levels)
        write_levels(best, levels)
    return now.cost, best_cost
