"""The fleet's annealing: an island, one beat after another. With one worker it is a plain chain."""

from typing import Any, NamedTuple

from ..acceptance import allowance, heat_at, phase_at
from ..jit import inlined, int32, int64, portable
from ..layout import PHASE_BITS, Array, Chains, Launch, Schedule
from ..randomness import below, draw
from ..team import Team, meet, meet_all
from .beat import Beat, commit, try_step
from .costs import Prices
from .journal import claims_of, end_step
from .layout import HEAT_BITS, Fleet, Island, Limits, Parts, Rules, Work, row_count
from .ledger import review, tally
from .prices import Rates, prices_at, rates_of, steered
from .rows import clear, levels_in, pack, unpack, write_levels
from .timing import settle
from .views import fleet_of, island_in, part_of, view_of

LONG_LEGS = 8  # A route within up to so many legs of the longest counts as long.
HARD_SPELL = 128  # steps
NO_BEST: Any = int64((1 << 63) - 1)  # Every plan costs less.
SAMPLE_BITS = 2  # The tally takes 256 samples of a round.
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
    """`rules` are those of the parts, or their `plain` or `mixed` form."""
    part = part_of(parts, launch.first_chain + row)
    fleet = fleet_of(parts, part, rules)
    space = chains.scratch[row]
    island = island_in(space, row_count(fleet), part.trucks, launch.workers, rules.cargo)
    key, plans = (
        draw(schedule.seed, launch.first_chain + row),
        (chains.stops[row], chains.best[row]),
    )
    temper = Temper(part.heat, makespan_price(fleet, launch.first_chain + row))
    anneal(fleet, island, team, schedule, launch, key, temper, plans)
    if is_leader(team):
        chains.cost[row] = island.ledger[0].cost
        chains.best_cost[row] = island.ledger[0].best_cost


@portable
def makespan_price(fleet: Fleet, chain: int) -> int:
    """Most chains end where all routes are short together, but the quickest plan may lie elsewhere.

    So some care 4, 16 or more times as much for the longest route alone.
    """
    zeal = int32(chain) // LIKE_MINDED % fleet.tactics.zeals
    return int32(fleet.rules.per_longest * len(fleet.trucks)) << 2 * zeal


@portable
def step_prices(
    fleet: Fleet, levels: Limits, per_longest: int, longest: int, step: int, key: int
) -> Prices:
    """Paying for the routes that are nearly the longest evens them out."""
    margin = int64(fleet.tactics.mean_leg) * below(key >> 10, 2 * LONG_LEGS) >> 1
    # Some plans of a tiny fleet can be reached only through broken ones, so it takes turns.
    hard = fleet.rules.strict and (fleet.tactics.prunes or step & HARD_SPELL == 0)
    long = longest - margin if len(fleet.trucks) > 1 else int64(0)
    return prices_at(levels, per_longest, long, hard)


@portable
def is_leader(team: Team) -> bool:
    """One lane of an island writes its figures down."""
    return (team.number == 0) & (team.lane == 0)


@portable
def take_up(fleet: Fleet, island: Island, team: Team, stops: Array) -> None:
    """Make a row the island's plan. One team does that."""
    work = Work(*view_of(fleet, island, 0), island.steps[0])
    clear(fleet, island, team)
    meet(team)
    if team.lane == 0:
        unpack(fleet, work, stops)
        settle(fleet, work)
    meet(team)
    claims_of(fleet, work, team)
    end_step(work, team, int64(-1))
    meet(team)


@portable
def begin(fleet: Fleet, island: Island, team: Team, stops: Array, best: Array) -> None:
    """First the best plan, for its cost, and then the present one."""
    if team.lane == 0:
        island.ledger[0].best_cost = NO_BEST
    meet(team)
    for turn in range(2):  # One call site keeps the kernel small.
        take_up(fleet, island, team, stops if turn else best)
        review(fleet, island, team, best)
        meet(team)


@portable
def steer(
    fleet: Fleet,
    ledger: Array,
    schedule: Schedule,
    launch: Launch,
    step: int,
    rates: Rates,
    stops: Array,
) -> None:
    """Set the prices' levels for a beat, and now and then add to the tally."""
    entry, ahead = phase_at(launch, step) >> PHASE_BITS, phase_at(launch, step + 1) >> PHASE_BITS
    heat, cooled = heat_at(schedule, launch, step), int32(ahead - entry)
    write_levels(stops, steered(fleet.tactics, levels_in(stops), ledger, rates, heat, cooled))
    if ahead >> SAMPLE_BITS != entry >> SAMPLE_BITS:
        tally(stops, ledger)


@portable
def anneal(
    fleet: Fleet,
    island: Island,
    team: Team,
    schedule: Schedule,
    launch: Launch,
    island_key: int,
    temper: Temper,
    plans: tuple[Array, Array],
) -> None:
    """Run an island through a launch."""
    (stops, best), ledger = plans, island.ledger[0]
    if team.number == 0:
        begin(fleet, island, team, stops, best)
    rates = rates_of(fleet.tactics, schedule, launch)
    for step in range(launch.first_step, launch.end_step):
        if is_leader(team):
            steer(fleet, ledger, schedule, launch, step, rates, stops)
        meet_all(team)
        key, worker = draw(island_key, step), team.number
        prices = step_prices(fleet, levels_in(stops), temper.per_longest, ledger.longest, step, key)
        beat = Beat(key, schedule.mix, prices, ledger.longest)
        while worker < island.workers:
            own = draw(key, worker)
            allowed = allowance(schedule, launch, step, own, int64(0), int64(0)) >> HEAT_BITS
            work = Work(*view_of(fleet, island, worker), island.steps[worker])
            try_step(fleet, work, team, beat, own, allowed * temper.heat)
            worker += team.teams
        meet_all(team)
        has_changed = commit(fleet, island, team)
        meet_all(team)
        if has_changed and team.number == 0:
            review(fleet, island, team, best)
    if team.number == 0:
        pack(fleet, island, team, stops)
    if is_leader(team):
        write_levels(best, levels_in(stops))
