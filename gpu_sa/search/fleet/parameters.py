"""How the chain searches each sort of fleet. The figures are those that did best on benchmarks."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.fleet.costs import DOUBLING
from ...kernels.fleet.layout import Tactics
from ...kernels.layout import NEVER
from .shape import MOST_WHOLE
from .staging import FleetStaging

TINY = 15  # customers, among whom no short cut is worth a missed optimum


class Parameters(NamedTuple):
    """Of the search. The kernels' `Tactics` explains those without a comment."""

    temperatures: tuple[float, float]  # in mean legs
    move_weights: tuple[int, ...]  # of a ruin, an exchange, a swap, a nudge, a trade and a break
    reheats: tuple[float, float]  # of replicas' first and last rounds, as shares of the hottest
    replica_sweeps: int = 11  # sweeps in such a round
    replicas_pay: float = math.inf  # on a CPU, from so many steps a customer on
    reach: int = 16
    strings: int = 3
    string: int = 10
    same_route: int = 0
    further: int = 8
    hope: float = 0.8  # in mean legs
    rise: int = 1
    # At high temperature, chains open routes that they cannot empty again once it is low. So in
    # this share of the rounds, the subproblems of a valid plan get no spare trucks.
    closed: float = 0.0
    lowest_overload: int = 4  # doublings
    favour: int = 0


# Full trucks have no room to take back an overload, so its penalty is never low.
BY_LOAD = Parameters(
    (1.6, 0.03), (50, 50, 0, 0), (6, 0.7), replicas_pay=30_000, rise=4, lowest_overload=12
)
BY_WINDOWS = Parameters((5, 0.04), (60, 40, 0, 0), (2, 0.12), rise=8)
BY_DRONES = Parameters(
    (2.3, 0.014),
    (26, 58, 6, 10),
    (1.3, 0.1),
    replica_sweeps=30,
    reach=12,
    string=11,
    same_route=40,
    hope=0.2,
    closed=0.5,
)
# A whole instance gets many more steps a customer than a part, and its chains start apart.
BY_DRONES_WHOLE = BY_DRONES._replace(
    temperatures=(1.7, 0.04), move_weights=(30, 48, 8, 14), hope=1.1
)


MIXED_TEMPERATURES = (3.5, 0.05)  # Another truck for a route is a large step.
MIXED_RISE = 2
PRIZE_TEMPERATURES, PRIZE_BONUS = (1.5, 0.05), 4
TRADES, BREAKS = 10, 5  # as weights of moves
MAKESPAN_WEIGHTS = 5  # weights of the makespan, among the chains of a whole instance


def parameters_for(staging: FleetStaging) -> Parameters:
    parameters, trucks = _by_limits(staging), staging.trucks
    ruin, exchange, swap, nudge = parameters.move_weights
    trade = TRADES * (len(np.unique(staging.starters["model"])) > 1)
    if staging.sites["held"].any():  # Only a ruin can tell whom it may move.
        exchange = swap = trade = 0
        nudge *= bool((trucks["settled"] == -NEVER).all())
    if trade and not (staging.rules.timed or staging.rules.drones):
        parameters = parameters._replace(temperatures=MIXED_TEMPERATURES)
    if staging.rules.all_prizes:
        parameters = parameters._replace(temperatures=PRIZE_TEMPERATURES, favour=PRIZE_BONUS)
    # Few trucks suit each stop, so the search needs late routes, and their penalty rises slowly.
    if trade and staging.rules.timed:
        parameters = parameters._replace(rise=min(parameters.rise, MIXED_RISE))
    weights = ruin, exchange, swap, nudge, trade, BREAKS * staging.rules.rests
    return parameters._replace(move_weights=weights)


def _by_limits(staging: FleetStaging) -> Parameters:
    if drones := int(staging.rules.drones):
        parameters, more = (
            BY_DRONES if staging.customers > MOST_WHOLE else BY_DRONES_WHOLE,
            drones - 1,
        )
        return parameters._replace(
            reach=parameters.reach + 3 * more, string=parameters.string + 2 * more
        )
    return BY_WINDOWS if staging.rules.timed else BY_LOAD


def tactics_for(staging: FleetStaging, parameters: Parameters, mean_leg: int) -> Tactics:
    rules = staging.rules
    road_can_pay = rules.drones or rules.per_longest or (rules.timed and rules.per_duration)
    hope = int(parameters.hope * mean_leg * int(rules.unit)) if road_can_pay else 0
    # Not with priorities, which have to outweigh the makespan; nor in subproblems, which miss it.
    varies_weights = len(staging.trucks) > 1 and not rules.picky and staging.customers <= MOST_WHOLE
    return Tactics(
        mean_leg=np.int32(mean_leg),
        reach=np.int32(parameters.reach),
        strings=np.int32(parameters.strings),
        string=np.int32(parameters.string),
        hope=hope + int(staging.trucks["fee"].max()),
        prunes=bool(staging.customers > TINY and not staging.tables.lacks_roads),
        rounds=np.int32(1),
        wanders=False,
        same_route=np.int32(parameters.same_route),
        further=np.int32(parameters.further),
        rise=np.int32(parameters.rise),
        lowest_overload=np.int32(parameters.lowest_overload << DOUBLING),
        zeals=np.int32(MAKESPAN_WEIGHTS if varies_weights else 1),
        favour=np.int32(parameters.favour),
    )
