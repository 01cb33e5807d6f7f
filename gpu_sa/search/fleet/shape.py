"""How a fleet's budget is spent: on the whole plan or on parts, in how many rounds, and how hot."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...engine.budget import Lengths
from ...engine.kind import Round
from ...engine.state import Shape

# The chains run apart, and then change the best plan here and there; the merges add that up.
WHOLE_ROUNDS = (Round(76, 1.0), Round(8, 0.3), Round(8, 0.25), Round(8, 0.2))
# With a time limit and many routes, the host picks the best of the first round's routes.
RECOMBINING_ROUNDS = (WHOLE_ROUNDS[0]._replace(breeding=0.07), *WHOLE_ROUNDS[1:])
RECOMBINED_ROUTES, RECOMBINING_SECONDS = 6, 2.0  # at least, in the first plan and in the limit
STEPS_PER_CUSTOMER = 2000
MOST_WHOLE = 300  # customers; more are shared out as parts
# The routes in a part, and the limits that its customers then have.
SMALLEST_PART, LARGEST_PART = (2.5, 125, 350), (16, 600, 2000)
REPLICAS = 3  # From so many chains a part on, each round is a cooling of its own.
TIMINGS = 4

# A sweep is a step for each customer of a part.
ROUNDS, MOST_ROUNDS = 60, 400
MOST_SWEEPS = 150  # in a round
FULL_SWEEPS = 200  # With fewer in all, the first temperature falls in proportion.
PAIRS_PER_STEP = 25  # of a part's tables, so that making them takes a small share of a round
HOST_SECONDS = 1.6e-5  # that a round takes for each customer, while the chains wait,
HOST_SHARE = 0.2  # and the most of a time limit that goes on it
SETTLING = 0.03  # the share of the rounds that come last, and only improve the plan


class Extent(NamedTuple):
    """Of an instance's first plan."""

    customers: int
    routes: int

    def parts(self, size: tuple[float, int, int]) -> float:
        routes, fewest, most = size
        return self.customers / min(max(routes * self.customers / self.routes, fewest), most)

    @property
    def fewest_parts(self) -> int:
        return math.ceil(self.parts(LARGEST_PART))

    @property
    def most_parts(self) -> int:
        most = round(self.parts(SMALLEST_PART)) if self.customers > MOST_WHOLE else 1
        return max(most, self.fewest_parts)


def lengths(extent: Extent, replicas_pay: float = math.inf) -> Lengths:
    """`replicas_pay` is in steps a customer."""
    customers, parts = extent.customers, extent.fewest_parts
    steps = STEPS_PER_CUSTOMER * max(customers, 10) // parts
    return Lengths(
        steps=steps,
        useful=max(18 * customers**2, steps // 2),
        chains=min(16, max(2, 300 // customers, parts)),
        launch=1,
        parts=(parts, extent.most_parts),
        replicas_pay=replicas_pay * customers if customers > MOST_WHOLE else math.inf,
        timings=TIMINGS if customers > MOST_WHOLE else 1,
    )


def shape(
    extent: Extent, chains: int, steps: float, seconds: float | None, replica_sweeps: int
) -> Shape:
    """More chains get smaller parts, and then become replicas, with so many sweeps a round."""
    customers = extent.customers
    if customers <= MOST_WHOLE:
        return Shape(0, len(WHOLE_ROUNDS))
    parts = min(max(chains, extent.fewest_parts), extent.most_parts)
    size = math.ceil(customers / parts)
    sweeps = steps / size
    rounds = min(max(ROUNDS, sweeps / MOST_SWEEPS), sweeps * PAIRS_PER_STEP / size)
    if has_replicas(customers, chains, size):
        rounds = sweeps / replica_sweeps
    if seconds:
        rounds = min(rounds, HOST_SHARE * seconds / (HOST_SECONDS * customers))
    heat = min(1, sweeps * min(chains / parts, 1) / FULL_SWEEPS)
    return Shape(size, max(round(min(rounds, MOST_ROUNDS)), 1), heat)


def has_replicas(customers: int, chains: int, size: int) -> bool:
    return chains >= REPLICAS * math.ceil(customers / size)


@lru_cache(4)
def one_cooling(count: int, heat: float, last_heat: float) -> tuple[Round, ...]:
    """Cut into equal rounds."""
    heats = np.geomspace(max(heat, last_heat), last_heat, count + 1).tolist()
    return tuple(Round(1, *heats[at : at + 2]) for at in range(count))


@lru_cache(4)
def coolings(count: int, heat: float, last_heat: float) -> tuple[Round, ...]:
    """Each from a lower heat. Replicas are compared when cold, as noise would hide their worth."""
    heats = np.geomspace(last_heat, max(heat, last_heat), count)[::-1].tolist()
    return tuple(Round(1, each) for each in heats)


def wanders(round_number: int, rounds: int) -> bool:
    return round_number < rounds - math.ceil(SETTLING * rounds)
