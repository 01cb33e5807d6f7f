"""How a fleet's budget is spent: on the whole plan or on parts, in how many rounds, and how hot."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...engine.budget import REPLICA_POWER, Lengths
from ...engine.kind import Round
from ...engine.state import Shape

# The chains run apart, and then change the best plan here and there; the merges add that up.
SMALL_COOLINGS = (Round(76, 1.0), Round(8, 0.3), Round(8, 0.25), Round(8, 0.2))
LARGE_COOLINGS = (Round(94, 1.0), Round(6, 0.12))  # A large plan never has steps to spare.
# With a time limit and many routes, the host picks the best of the first round's routes.
RECOMBINING = 0.07  # of that round's time
RECOMBINED_ROUTES, RECOMBINING_SECONDS = 6, 2.0  # at least, in the first plan and in the limit
# Up to the first number of customers, an island has the whole plan. Up to the second it does if
# the budget is worth so many sweeps. With fewer, parts pay for the edges that they cannot change.
ALWAYS_WHOLE, MOST_WHOLE, WHOLE_SWEEPS = 300, 1500, 1400
# The routes in a part, and the limits that its customers then have.
SMALLEST_PART, LARGEST_PART = (2.5, 125, 350), (8, 750, 1000)
# An island's workers clash less in a part with a route for each, and at least so many customers.
# It is smaller if it would not get so many sweeps.
SHARED_PART, SHARED_SWEEPS = 250, 400
MOST_WORKERS = 8  # of an island: the warps that a block can have, with 255 registers a lane
# A few islands of a small instance are worth more apart, as their plans are merged.
FEWEST_CULLED = 8
MOST_SLICES, SLICE_SWEEPS = 64, 4  # of a cooling; at least, in each
TIMINGS = 4

# A sweep is a step for each customer of a part.
ROUNDS, MOST_ROUNDS = 60, 400
MOST_SWEEPS = 150  # in a round
PAIRS_PER_STEP = 60  # of a part's tables, so that making them takes a small share of a round
HOST_SECONDS = 8e-6  # that a round takes for each customer, while the chains wait,
HOST_SHARE = 0.2  # and the most of a time limit that goes on it
SETTLING = 0.08  # the share of the rounds that come last, and only improve the plan


class Spending(NamedTuple):
    """How some sort of fleet is best given its budget."""

    sweeps: int = 2000  # by default
    most_whole: int = MOST_WHOLE
    part_heat: float = 1.0  # the first temperature of parts, as a share of the usual one
    full_sweeps: int = 200  # With fewer in all, that temperature falls in proportion.


class Extent(NamedTuple):
    """Of an instance's first plan, and of its sort of fleet."""

    customers: int
    routes: int
    islands_differ: bool = False  # in what they pay for, so that their costs cannot be compared
    spending: Spending = Spending()

    def parts(self, size: tuple[float, int, int]) -> float:
        routes, fewest, most = size
        return self.customers / min(max(routes * self.customers / self.routes, fewest), most)

    @property
    def is_small(self) -> bool:
        return self.customers <= ALWAYS_WHOLE

    @property
    def coolings(self) -> tuple[Round, ...]:
        """Of a whole plan."""
        return SMALL_COOLINGS if self.is_small else LARGE_COOLINGS

    @property
    def fewest_parts(self) -> int:
        return math.ceil(self.parts(LARGEST_PART))

    @property
    def most_parts(self) -> int:
        most = 1 if self.is_small else round(self.parts(SMALLEST_PART))
        return max(most, self.fewest_parts)


def lengths(extent: Extent) -> Lengths:
    customers, parts = extent.customers, extent.fewest_parts
    steps = extent.spending.sweeps * max(customers, 10) // parts
    return Lengths(
        steps=steps,
        useful=max(18 * customers**2, steps // 2),
        chains=min(16, max(2, 300 // customers, parts)),
        launch=1,
        parts=(parts, extent.most_parts),
        most_workers=MOST_WORKERS,
        routes=extent.routes,
        timings=1 if extent.is_small else TIMINGS,
    )


def shape(extent: Extent, islands: int, workers: int, steps: float, seconds: float | None) -> Shape:
    """More islands get smaller parts, and then share them."""
    customers, spending = extent.customers, extent.spending
    is_long = steps * workers * islands**REPLICA_POWER >= WHOLE_SWEEPS * customers
    if customers <= (spending.most_whole if is_long else ALWAYS_WHOLE):
        slices = min(int(steps * workers / customers / SLICE_SWEEPS), MOST_SLICES)
        if islands < (FEWEST_CULLED if extent.is_small else 2) or extent.islands_differ:
            slices = 1
        return Shape(0, max(slices - 1, 0) + len(extent.coolings), workers=workers)
    parts = min(islands, extent.most_parts)
    if workers > 1:
        roomy = max(SHARED_PART, workers * customers / extent.routes)
        parts = min(parts, round(customers / max(min(roomy, steps * workers / SHARED_SWEEPS), 1)))
    parts = max(parts, extent.fewest_parts)
    size = math.ceil(customers / parts)
    sweeps = steps * workers / size
    rounds = min(max(ROUNDS, sweeps / MOST_SWEEPS), sweeps * PAIRS_PER_STEP / size)
    if seconds:
        rounds = min(rounds, HOST_SHARE * seconds / (HOST_SECONDS * customers))
    worth = sweeps * min(islands / parts, (islands / parts) ** REPLICA_POWER)
    heat = spending.part_heat * min(1, worth / spending.full_sweeps)
    return Shape(size, max(round(min(rounds, MOST_ROUNDS)), 1), heat, workers)


@lru_cache(4)
def whole_rounds(
    coolings: tuple[Round, ...], count: int, last_heat: float, recombines: bool
) -> tuple[Round, ...]:
    """The first cooling is cut into slices, between which the islands are culled."""
    (first, *others), slices = coolings, count - len(coolings) + 1
    cooling = [each._replace(weight=first.weight) for each in one_cooling(slices, 1.0, last_heat)]
    cooling[-1] = cooling[-1]._replace(last_heat=0.0, breeding=RECOMBINING * slices * recombines)
    return (*cooling, *(each._replace(weight=each.weight * slices) for each in others))


@lru_cache(4)
def one_cooling(count: int, heat: float, last_heat: float) -> tuple[Round, ...]:
    """Cut into equal rounds."""
    heats = np.geomspace(max(heat, last_heat), last_heat, count + 1).tolist()
    return tuple(Round(1, *heats[at : at + 2]) for at in range(count))


def wanders(round_number: int, rounds: int) -> bool:
    return round_number < rounds - math.ceil(SETTLING * rounds)
