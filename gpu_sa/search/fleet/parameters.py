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


class Manner(NamedTuple):
    """`Tactics` explains the fields that it shares."""

    temperatures: tuple[float, float]  # in mean legs
    move_weights: tuple[int, ...]  # of a ruin, an exchange, a swap, a nudge, a trade and a break
    reheats: tuple[float, float]  # of rivals' first and last rounds, as shares of the hottest
    rivalry: int = 11  # sweeps in such a round
    rivalry_pays: float = math.inf  # on a CPU, from so many steps a customer on
    reach: int = 16
    strings: int = 3
    string: int = 10
    same_route: int = 0
    further: int = 8
    hope: float = 0.8  # in mean legs
    rise: int = 1
    # Hot chains open long routes that cold ones cannot close. So in this share of the rounds,
    # the parts of a valid plan get no spare trucks.
    closed: float = 0.0
    lowest_overload: int = 4  # doublings
    favour: int = 0


# Where trucks are full, an overload that is ever cheap is hard to get rid of.
BY_LOAD = Manner(
    (1.6, 0.03), (50, 50, 0, 0), (6, 0.7), rivalry_pays=30_000, rise=4, lowest_overload=12
)
BY_WINDOWS = Manner((5, 0.04), (60, 40, 0, 0), (2, 0.12), rise=8)
BY_DRONES = Manner(
    (2.3, 0.014),
    (26, 58, 6, 10),
    (1.3, 0.1),
    rivalry=30,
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


UNLIKE_TEMPERATURES = (3.5, 0.05)  # Another truck for a route is a large step.
UNLIKE_RISE = 2
PRIZE_TEMPERATURES, PRIZE_FAVOUR = (1.5, 0.05), 4
TRADES, RESTS = 10, 5  # as weights of moves
ZEALS = 5  # weights of the makespan, among the chains of a whole instance


def manner_for(staging: FleetStaging) -> Manner:
    manner, trucks = _by_limits(staging), staging.trucks
    ruin, exchange, swap, nudge = manner.move_weights
    trade = TRADES * (len(np.unique(staging.starters["model"])) > 1)
    if staging.sites["held"].any():  # Only a ruin can tell whom it may move.
        exchange = swap = trade = 0
        nudge *= bool((trucks["settled"] == -NEVER).all())
    if trade and not (staging.rules.timed or staging.rules.drones):
        manner = manner._replace(temperatures=UNLIKE_TEMPERATURES)
    if staging.rules.all_prizes:
        manner = manner._replace(temperatures=PRIZE_TEMPERATURES, favour=PRIZE_FAVOUR)
    # Fewer trucks suit a stop, so more ways lead through lateness.
    if trade and staging.rules.timed:
        manner = manner._replace(rise=min(manner.rise, UNLIKE_RISE))
    weights = ruin, exchange, swap, nudge, trade, RESTS * staging.rules.rests
    return manner._replace(move_weights=weights)


def _by_limits(staging: FleetStaging) -> Manner:
    if drones := int(staging.rules.drones):
        manner, more = BY_DRONES if staging.customers > MOST_WHOLE else BY_DRONES_WHOLE, drones - 1
        return manner._replace(reach=manner.reach + 3 * more, string=manner.string + 2 * more)
    return BY_WINDOWS if staging.rules.timed else BY_LOAD


def tactics_for(staging: FleetStaging, manner: Manner, mean_leg: int) -> Tactics:
    rules = staging.rules
    road_can_pay = rules.drones or rules.per_longest or (rules.timed and rules.per_duration)
    hope = int(manner.hope * mean_leg * int(rules.unit)) if road_can_pay else 0
    # A stop's worth has to outweigh the makespan, and a part sees only its own routes.
    is_zealous = len(staging.trucks) > 1 and not rules.picky and staging.customers <= MOST_WHOLE
    return Tactics(
        mean_leg=np.int32(mean_leg),
        reach=np.int32(manner.reach),
        strings=np.int32(manner.strings),
        string=np.int32(manner.string),
        hope=hope + int(staging.trucks["fee"].max()),
        prunes=bool(staging.customers > TINY and not staging.tables.lacks_roads),
        rounds=np.int32(1),
        wanders=False,
        same_route=np.int32(manner.same_route),
        further=np.int32(manner.further),
        rise=np.int32(manner.rise),
        lowest_overload=np.int32(manner.lowest_overload << DOUBLING),
        zeals=np.int32(ZEALS if is_zealous else 1),
        favour=np.int32(manner.favour),
    )
