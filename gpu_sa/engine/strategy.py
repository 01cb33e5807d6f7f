"""How a budget is spent: in which rounds, and at which temperatures."""

from functools import lru_cache

import numpy as np

from ..kernels.acceptance import exponential_table, temperatures, thresholds
from ..kernels.layout import MIX, Array, Schedule
from ..kernels.stack import stacked
from ..options import Options
from .batches import Job
from .budget import PARENTS, Budget
from .kind import ALONE, Assignment, Kind, Round
from .state import State

HOTTEST = 2.0**46  # A temperature times an exponential variate has to fit 64 bits.
MORE_BREEDING = 1.5  # times a round's own share, for a full population under a time limit
INTERLUDE_HEAT = 0.45  # as a share of the run's first temperature


class Strategy:
    """Makes the job of each round from the options and the state of the search."""

    def __init__(self, kind: Kind, options: Options) -> None:
        self.kind, self.options = kind, options
        in_units = options.temperatures or kind.temperatures
        self.hot, self.cold = (np.clip(t * np.float64(kind.unit), 1.0, HOTTEST) for t in in_units)

    def begin(self, budget: Budget) -> State:
        kind, steps = self.kind, budget.steps if self.options.time_limit is None else None
        shape = kind.shape(budget.chains, budget.steps)
        return State.fresh(budget.chains, steps, shape, kind.plan, kind.cost)

    def trial(self, chains: int = 2) -> Job:
        """A job like those of the search, with which to compile and time kernels."""
        kind = self.kind
        starts = np.atleast_2d(kind.plan) if kind.trial_starts is None else kind.trial_starts
        return self._stacked(Job(self._schedule(ALONE[0], None), starts, 0, 1), chains)

    def round(self, state: State) -> Round:
        return self.kind.rounds(state)[state.round]

    def job(self, state: State, task: Assignment) -> Job:
        steps = None
        if state.steps is not None:
            weights = [each.weight for each in self.kind.rounds(state)]
            marks = (sum(weights[:end]) for end in (state.round, state.round + 1))
            before, after = (-(-state.steps * mark // sum(weights)) for mark in marks)
            steps = after - before
        schedule = self._schedule(self.round(state), state)
        job = Job(schedule, task.starts, steps, task.parents, task.program)
        job = job._replace(gives_best=task.gives_best, workers=state.workers)
        return self._stacked(job, state.chains)

    def _stacked(self, job: Job, chains: int) -> Job:
        """Several instances differ in their temperatures, and share the rest of a schedule."""
        if self.kind.instances == 1:
            return job
        schedule = stacked(job.schedule)._replace(cooling=np.atleast_2d(job.schedule.cooling))
        return job._replace(schedule=schedule, instances=self.kind.instances, each=chains)

    def share_of_rest(self, state: State) -> float:
        """How much of the time that is left belongs to the present round."""
        rest = self.kind.rounds(state)[state.round :]
        return rest[0].weight / sum(each.weight for each in rest)

    def breeding(self, state: State) -> float:
        """The most of the present round's time that the host may take for breeding.

        A large population pays for more. With a number of steps, GPUs would wait meanwhile.
        """
        share = self.round(state).breeding
        if state.steps is None:
            return share * (1 + MORE_BREEDING * min(state.chains / PARENTS, 1))
        return share

    def interlude(self, plan: Array, number: int, steps: float) -> Job:
        """For chains that will take about so many steps."""
        schedule = self._schedule(Round(1, INTERLUDE_HEAT), None)
        regions = self.kind.small_regions(plan, number, steps)
        return Job(schedule._replace(regions=regions), plan[None], None, PARENTS)

    def quench(self, starts: Array, steps: int) -> Job:
        """For one chain from each start, at the last temperature."""
        return Job(self._schedule(Round(1, 0.0), None), starts, steps, len(starts), gives_best=True)

    def temperature_range(self, state: State) -> Array:
        """The first and the last, in the instance's unit."""
        if self.options.acceptance == "record":
            return None
        hot = np.maximum(self.hot * self.kind.rounds(state)[0].heat, self.cold)
        return (np.array([hot, self.cold]) / self.kind.scale).T

    def _schedule(self, present: Round, state: State | None) -> Schedule:
        options = self.options
        if options.acceptance == "record":
            cooling = thresholds(present.heat * self.kind.threshold)
        else:
            heats = present.heat, present.last_heat
            cooling = temperatures(*(np.maximum(heat * self.hot, self.cold) for heat in heats))
        seeds = np.random.SeedSequence([options.seed, state.round if state else 0])
        return Schedule(
            seed=int(seeds.generate_state(1, np.uint64)[0]) >> 1,
            cooling=cooling,
            record_to_record=options.acceptance == "record",
            exponential=exponential_table(),
            mix=_move_table(*(options.move_weights or self.kind.move_weights)),
            regions=self.kind.regions(state),
        )


@lru_cache(16)
def _move_table(*weights: float) -> Array:
    """Each kind of move as often as its weight says, and at least once if it has any."""
    shares = np.array(weights, float) / max(weights)
    counts = np.ceil(shares / shares.sum() * MIX).astype(int)
    counts[counts.argmax()] -= counts.sum() - MIX
    return np.repeat(np.arange(len(counts)), counts).astype(np.uint8)
