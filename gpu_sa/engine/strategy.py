"""How a budget is spent: how many chains, in which rounds, at which temperatures."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..kernels.acceptance import exponential_table, temperatures, thresholds
from ..kernels.layout import LONGEST_LEG, MIX, NODE_MASK, Array, Schedule
from ..options import Options
from ..staging.tour import Staging
from .batches import Job
from .budget import DONORS, Budget
from .state import State


class Round(NamedTuple):
    percent: int  # of the budget
    heat: float  # its first temperature, as a share of the run's


# The chains first run apart. Then they all restart from the merged plan, warm enough to change
# it here and there, and each merge keeps the changes that paid.
MERGING = (Round(86, 1.0), Round(7, 0.4), Round(7, 0.35))
# Where chains are too short for the whole tour, each anneals one region of the merged plan.
REGIONAL = (Round(20, 1.0), Round(20, 0.92), Round(20, 0.73), Round(20, 0.58), Round(20, 0.46))
SHORT = 400  # steps a customer: less is too short for a tour, and enough for a region's round
SMALLEST_REGION = 60
ALONE = (Round(100, 1.0),)

# Per method: in mean legs of the start tour for anneal, in whole start tours for thesis.
TEMPERATURES = {"anneal": (0.7, 0.03), "thesis": (0.012, 0.0008)}
# The less the drone saves, the less heat it takes to improve on the truck's shortest tour.
MILD, HEAT_BY_SAVING = 0.25, 20
MOVE_WEIGHTS = {"anneal": (18, 22, 4, 20), "thesis": (1, 0, 0, 0)}
THESIS_THRESHOLD = 0.10
THRESHOLD_LEGS = 4  # The default annealer's record-to-record threshold, if that is less than his.


class Strategy:
    """Makes the job of each round from the options and the state of the search."""

    def __init__(
        self, staging: Staging, options: Options, start_cost: int, saving: float = 1.0
    ) -> None:
        self.staging, self.options = staging, options
        self.customers = len(staging.nodes) - 1
        self.donors = DONORS if options.merges else 0
        unit = int(staging.problem.mean_leg)
        if options.method == "thesis":  # A missing road in the start tour must not set the scale.
            unit = unit * (self.customers + 1) if staging.penalises else start_cost
        hot, cold = TEMPERATURES[options.method]
        hot, cold = options.temperatures or (min(hot, MILD + HEAT_BY_SAVING * saving), cold)
        self.hot, self.cold = (max(1.0, min(t * unit, 1e3 * LONGEST_LEG)) for t in (hot, cold))

    def begin(self, budget: Budget, start: Array, cost: int) -> State:
        region = self._region(budget.chains, budget.steps)
        steps = budget.steps if self.options.time_limit is None else None
        return State.fresh(budget.chains, steps, len(self._rounds(region)), region, start, cost)

    def trial(self, start: Array) -> Job:
        """A job like those of the search, with which to compile and time kernels."""
        return Job(self._schedule(0, 1.0), start[None], 0, self.donors)

    def job(self, state: State, starts: Array) -> Job:
        rounds, steps = self._rounds(state.region), None
        if state.steps is not None:
            marks = list(accumulate((each.percent for each in rounds), initial=0))
            before, after = (-(-state.steps * mark // 100) for mark in marks[state.round :][:2])
            steps = after - before
        schedule = self._schedule(state.round, rounds[state.round].heat)
        if state.region and state.round > 0:
            schedule = schedule._replace(regions=self._regions(state))
        return Job(schedule, starts, steps, self.donors)

    def share_of_rest(self, state: State) -> float:
        """How much of the time that is left belongs to the present round."""
        percents = [later.percent for later in self._rounds(state.region)[state.round :]]
        return percents[0] / sum(percents)

    def temperature_range(self) -> tuple[float, float] | None:
        if self.options.acceptance == "record":
            return None
        return self.hot / self.staging.scale, self.cold / self.staging.scale

    def _rounds(self, region: int) -> tuple[Round, ...]:
        return REGIONAL if region else MERGING if self.donors else ALONE

    def _region(self, chains: int, steps: float) -> int:
        """A region that a chain can anneal in a round, yet with which all cover the tour."""
        if not self.donors or steps >= SHORT * self.customers:
            return 0
        covering = 3 * self.customers / min(chains, DONORS)
        size = math.ceil(max(steps / len(REGIONAL) / SHORT, covering, SMALLEST_REGION))
        return size if size <= self.customers / 4 else 0

    def _regions(self, state: State) -> Array:
        """For each group of chains, the customers nearest to one of evenly spaced stops."""
        groups = min(state.chains, DONORS)
        places = (np.arange(groups) + state.round / state.rounds) * self.customers / groups
        centres = state.plan[1 + places.astype(int)] & NODE_MASK
        by_nearness = np.argsort(self.staging.problem.truck[centres, 1:], axis=1, kind="stable")
        return (1 + by_nearness[:, : state.region]).astype(np.uint16, order="C")

    def _schedule(self, number: int, heat: float) -> Schedule:
        options = self.options
        if options.acceptance == "record":
            legs = THRESHOLD_LEGS / self.customers if options.method == "anneal" else math.inf
            cooling = thresholds(heat * min(THESIS_THRESHOLD, legs))
        else:
            cooling = temperatures(max(heat * self.hot, self.cold), self.cold)
        seed = np.random.SeedSequence([options.seed, number]).generate_state(1, np.uint64)[0]
        return Schedule(
            seed=int(seed) >> 1,
            cooling=cooling,
            record_to_record=options.acceptance == "record",
            exponential=exponential_table(),
            mix=_move_table(options.move_weights or MOVE_WEIGHTS[options.method]),
            regions=np.arange(1, self.customers + 1, dtype=np.uint16)[None],
        )


def _move_table(weights: Array) -> Array:
    """Each kind of move as often as its weight says, and at least once if it has any."""
    shares = np.array(weights, float) / max(weights)
    counts = np.ceil(shares / shares.sum() * MIX).astype(int)
    counts[counts.argmax()] -= counts.sum() - MIX
    return np.repeat(np.arange(len(counts)), counts).astype(np.uint8)
