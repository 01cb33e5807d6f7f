"""How the chain searches each sort of fleet. The figures are those that did best on benchmarks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...engine.strategy import HOTTEST
from ...kernels.fleet.layout import Tactics
from ...kernels.fleet.prices import DOUBLING
from ...kernels.layout import NEVER
from .shape import ALWAYS_WHOLE, MOST_WHOLE, Spending
from .staging import FleetStaging

TINY = 15  # customers, among whom no short cut is worth a missed optimum


class Parameters(NamedTuple):
    """Of the search. The kernels' `Tactics` explains those without a comment."""

    temperatures: tuple[float, float]  # in mean legs
    move_weights: tuple[int, ...]  # by the kinds of `moves/choice.py`
    reach: int = 16
    jobs: tuple[int, int] = (15, 15)
    strings: tuple[int, int] = (2, 4)
    crossing: int = 100
    overload_share: int = 0
    strict: float = 0.15  # the last share of a cooling, in which no route is to break a limit
    drift: int = 100
    own_ends: int = 4
    same_route: int = 0
    further: int = 8
    hope: float = 0.8  # in mean legs
    rise: int = 1
    # At high temperature, chains open routes that they cannot empty again once it is low. So in
    # this share of the rounds, the subproblems of a valid plan get no spare trucks.
    closed: float = 0.0
    spending: Spending = Spending()
    lowest_overload: int = 4  # doublings
    favour: int = 0


BY_LOAD = Parameters(
    (1.8, 0.1),
    (100, 0, 0, 0),
    overload_share=42,
    rise=4,
    jobs=(12, 12),
    reach=12,
    spending=Spending(1000, part_heat=0.5, full_sweeps=700),
)
# In a small part of a large plan, full trucks have no room to take back an overload, and a new
# truck would have to. So its price is never low.
BY_LOAD_IN_PARTS = Parameters(
    (1.6, 0.03),
    (55, 45, 0, 0),
    jobs=(8, 16),
    reach=12,
    rise=4,
    lowest_overload=12,
    spending=Spending(1500),
)
# Where only time fills a truck, crossed tails seldom fit.
BY_TIME = BY_LOAD_IN_PARTS._replace(
    reach=16,
    jobs=(1, 16),
    strings=(1, 3),
    crossing=0,
    own_ends=0,
    spending=Spending(most_whole=ALWAYS_WHOLE),
)
BY_WINDOWS = Parameters(
    (5, 0.04),
    (100, 0, 0, 0),
    reach=28,
    jobs=(8, 24),
    strings=(2, 5),
    rise=2,
    spending=Spending(700),
)
# A step that follows trips costs more for each customer, and a trip is short.
BY_TRIPS = BY_WINDOWS._replace(
    temperatures=(2.5, 0.1), reach=16, jobs=(4, 12), strings=(2, 3), overload_share=30
)
BY_DRONES = Parameters(
    (2.3, 0.014),
    (26, 58, 6, 10),
    reach=12,
    jobs=(1, 13),
    strings=(1, 3),
    crossing=0,
    own_ends=0,
    same_route=40,
    hope=0.2,
    closed=0.5,
    spending=Spending(most_whole=ALWAYS_WHOLE),
)
# A whole instance gets many more steps a customer than a part, and its chains start apart.
BY_DRONES_WHOLE = BY_DRONES._replace(
    temperatures=(1.7, 0.04), move_weights=(30, 48, 8, 14), hope=1.1
)


# Another truck for a route is a large step, and an overload hides the need for a larger one.
MIXED_TEMPERATURES, MIXED_OVERLOAD_SHARE = (2.5, 0.08), 25
PRIZE_TEMPERATURES, PRIZE_JOBS, PRIZE_BONUS = (3, 0.05), (4, 16), 8
TRADES, BREAKS, RELOADS = 8, 5, 4  # as weights of moves
MAKESPAN_WEIGHTS = 5  # weights of the makespan, among the chains of a whole instance


def parameters_for(staging: FleetStaging) -> Parameters:
    parameters, trucks = _by_limits(staging), staging.trucks
    ruin, exchange, swap, nudge = parameters.move_weights
    trade = TRADES * (len(np.unique(staging.starters["model"])) > 1)
    if staging.sites["held"].any():  # Only a ruin can tell whom it may move.
        exchange = swap = trade = 0
        parameters = parameters._replace(crossing=0)
        nudge *= bool((trucks["settled"] == -NEVER).all())
    if trade and not (staging.rules.timed or staging.rules.drones):
        parameters = parameters._replace(
            temperatures=MIXED_TEMPERATURES,
            overload_share=min(parameters.overload_share, MIXED_OVERLOAD_SHARE),
        )
    if staging.rules.all_prizes:
        parameters = parameters._replace(temperatures=PRIZE_TEMPERATURES, favour=PRIZE_BONUS)
        if not staging.rules.drones:  # The stops that are left out join each ruin.
            parameters = parameters._replace(jobs=PRIZE_JOBS, reach=min(parameters.reach, 20))
    rest, reload = BREAKS * staging.rules.rests, RELOADS * staging.rules.reloads
    return parameters._replace(move_weights=(ruin, exchange, swap, nudge, trade, rest, reload))


def _by_limits(staging: FleetStaging) -> Parameters:
    rules = staging.rules
    if rules.drones:
        return _by_drones(staging.customers, int(rules.drones))
    if rules.timed:
        timed = BY_TRIPS if rules.reloads else BY_WINDOWS
        return timed._replace(crossing=0) if rules.per_longest else timed
    fills_trucks = staging.sites["load"].sum() > staging.trucks["capacity"].min()
    if rules.per_longest or not (fills_trucks or rules.cargo):
        return BY_TIME
    return BY_LOAD if staging.customers <= MOST_WHOLE else BY_LOAD_IN_PARTS


def _by_drones(customers: int, drones: int) -> Parameters:
    parameters, more = BY_DRONES if customers > ALWAYS_WHOLE else BY_DRONES_WHOLE, drones - 1
    parameters = parameters._replace(reach=parameters.reach + 3 * more)
    if more and customers <= TINY:  # What is hard here is the order of the driver's jobs at a stop.
        return parameters._replace(
            temperatures=(1, 0.01), move_weights=(40, 10, 15, 35), jobs=(1, 7)
        )
    return parameters._replace(jobs=(parameters.jobs[0], parameters.jobs[1] + 2 * more))


def tactics_for(
    staging: FleetStaging,
    parameters: Parameters,
    mean_leg: int,
    temperatures: Sequence[float] | None,
) -> Tactics:
    rules = staging.rules
    road_can_pay = rules.drones or rules.per_longest or (rules.timed and rules.per_duration)
    hope = int(parameters.hope * mean_leg * int(rules.unit)) if road_can_pay else 0
    # Not with priorities, which have to outweigh the makespan; nor in subproblems, which miss it.
    varies_weights = rules.per_longest and len(staging.trucks) > 1 and not rules.picky
    varies_weights = varies_weights and staging.customers <= ALWAYS_WHOLE
    hot, cold = temperatures or parameters.temperatures
    strict = cold ** (1 - parameters.strict) * hot**parameters.strict * mean_leg * int(rules.unit)
    return Tactics(
        mean_leg=np.int32(mean_leg),
        reach=np.int32(parameters.reach),
        fewest_jobs=np.int32(parameters.jobs[0]),
        most_jobs=np.int32(parameters.jobs[1]),
        fewest_strings=np.int32(parameters.strings[0]),
        most_strings=np.int32(parameters.strings[1]),
        crossing=np.int32(parameters.crossing),
        hope=hope + int(staging.trucks["fee"].max()),
        prunes=bool(staging.customers > TINY and not staging.tables.lacks_roads),
        own_ends=np.int32(parameters.own_ends),
        same_route=np.int32(parameters.same_route),
        further=np.int32(parameters.further),
        rise=np.int32(parameters.rise),
        lowest_overload=np.int32(parameters.lowest_overload << DOUBLING),
        overload_share=np.int32(parameters.overload_share),
        strict_heat=math.ceil(min(strict, HOTTEST)),
        drift=np.int32(parameters.drift),
        zeals=np.int32(MAKESPAN_WEIGHTS if varies_weights else 1),
        favour=np.int32(parameters.favour),
    )
