"""One search, step by step: it opens a round, hands out batches of chains, and merges them.

The scheduler decides when each step is taken.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..host.errors import WrongResultError
from ..kernels.layout import Array
from ..report.text.phrases import first_line
from ..system.monitor import Monitor
from .batches import Batch, Elite, Job, Report, Turn
from .interludes import Interludes
from .state import State
from .strategy import Strategy
from .workers import Halt, WorkerPool

ROUNDING = 1e-3  # The chains round times up, by less than this share of a plan.


class Search:
    """Takes a state to its end, unless it is halted."""

    def __init__(
        self,
        strategy: Strategy,
        state: State,
        pool: WorkerPool,
        monitor: Monitor,
        halt: Halt,
        save: Callable[[State], None] = lambda _: None,
    ) -> None:
        self.kind, self.strategy, self.state = strategy.kind, strategy, state
        self.pool, self.monitor, self._halt, self._save = pool, monitor, halt, save
        self.fault: str | None = None  # of a worker or the disk. The plans so far are still good.
        self.error: Exception | None = None  # of the host, after which there is no result
        self._busy = 0.0
        self.sighting = Elite.empty()  # the best plan that any batch has reported in this round
        self._job: Job | None = None
        self._round_began = 0.0
        self._target = target = strategy.options.target or 0.0
        is_wanted = strategy.options.target is not None
        self._near_target = target + ROUNDING * abs(target) if is_wanted else -math.inf
        self._checked_cost = math.inf  # of the last plan that was held against the target
        self._interludes = Interludes(strategy, pool, monitor, halt)
        self._latest_parents: dict[int, Elite] = {}
        self._held: dict[int, Batch] = {}  # by the worker that goes on with it
        self._resumed = list(state.batches.values())
        # With a number of steps, a quicker worker has to take more chains to end with the others.
        shares = [
            w.width * (1 if state.steps is None else math.ceil(w.speed)) for w in pool.workers
        ]
        self._sizes = [
            _batch_size(
                -(-state.all_rows * share // sum(shares)), max(worker.capacity // state.workers, 1)
            )
            for worker, share in zip(pool.workers, shares, strict=True)
        ]
        monitor.history, monitor.has_reached = state.history, False

    @property
    def goes_on(self) -> bool:
        return self.state.round < self.state.rounds and not self._must_halt()

    @property
    def busy(self) -> float:
        """The seconds for which the workers' kernels ran, together."""
        return self._busy + self._interludes.busy

    def best(self) -> tuple[Array, Any]:
        """The best round's result, or after an early end the best that can be made of all plans."""
        state, groups = self.state, self._job.parents if self._job else 0
        incumbent, parents = state.incumbent.joined(self.sighting, 1), state.parents
        if len(incumbent.tours) == 0:
            return state.best
        for latest in self._latest_parents.values():
            parents = parents.joined(latest, groups)
        outcome = self._outcome(incumbent, parents)
        return outcome if np.any(outcome[1] < state.best[1]) else state.best

    def last_best(self) -> tuple[Array, Any]:
        """The same, once the chains have stopped. They may have been among broken plans."""
        parents = self.state.parents.beside(*self._latest_parents.values())
        return self.kind.concluded(self.state, self._checked(parents), self.best())

    def open_round(self) -> None:
        state, monitor, began = self.state, self.monitor, self.monitor.seconds
        with self._overlapping(lambda: state.plan, self.kind.opens_with_search(state)):
            task = self.kind.task(state, monitor, self._report_and_save)
        self._job = job = self.strategy.job(state, task)
        self._round_began = monitor.seconds
        if job.steps is None and state.next_chain == 0:
            # The first round's set-up may be a search of its own. A later one's is part of it.
            began = began if state.round else monitor.seconds
            left = max(monitor.seconds_left() + monitor.seconds - began, 0)
            share = self.strategy.share_of_rest(state)
            share *= 1 - self.strategy.breeding(state)
            state.round_ends = began + left * share

    def next_turn(self, worker: int) -> Turn | None:
        """What a worker that is free is to do next in this round, if anything."""
        job = self._job
        if job is None or self._must_halt() or not (batch := self._next_batch(job, worker)):
            return None
        if self.pool.is_shared and not job.program:
            job = job._replace(program=self.kind.program)
        return job, batch

    def collect(self, worker: int, report: Report) -> None:
        assert self._job
        state, batch, self._busy = self.state, report.batch, self._busy + report.busy
        state.steps_done += (batch.step - state.batches.pop(batch.first).step) * batch.count
        if self.kind.are_apart(state):
            costs = self.kind.plan_costs(state, batch.first, report.best_costs)
            state.chain_costs[batch.first : batch.first + batch.count] = costs
        self.sighting = self.sighting.joined(report.incumbent, 1)
        if report.finished:
            state.incumbent = state.incumbent.joined(report.incumbent, 1)
            state.parents = state.parents.joined(report.parents, self._job.parents)
            self._latest_parents.pop(batch.first, None)
        else:
            state.batches[batch.first] = self._held[worker] = batch
            self._latest_parents[batch.first] = report.parents

    def close_round(self) -> None:
        """If its chains have all ended, or time has left no room for more."""
        state = self.state
        if self.error or state.batches:
            return
        if self._job and (state.next_chain == state.all_rows or not self._must_halt()):
            best = state.incumbent.tours[0]
            with self._overlapping(lambda: best, state.round + 1 < state.rounds):
                self._merge(self._job)

    def report(self) -> None:
        """Tell the monitor how far it is. A stack's instances have no history of their own."""
        state = self.state
        done = state.steps_done / (state.all_rows * state.steps) if state.steps else 0.0
        if self.kind.instances > 1:
            self.monitor.report(done)
            return
        stops, cost = state.best
        sees_whole = self._job and not self._job.program
        if is_sighted := sees_whole and len(self.sighting.costs) and self.sighting.costs[0] < cost:
            stops, cost = self.sighting.tours[0], int(self.sighting.costs[0])
        objective = self.kind.objective(stops, cost)
        if objective <= self._near_target and cost < self._checked_cost:
            best = self._outcome(self.sighting, Elite.empty()) if is_sighted else state.best
            self.monitor.has_reached |= self.kind.reaches(*best, self._target)
            self._checked_cost = cost
        self.monitor.report(done, objective)

    def save(self) -> None:
        self.state.seconds = self.monitor.seconds
        try:
            if not self.fault:
                self._save(self.state)
        except OSError as error:
            self.fault = str(error)
            self._halt.set()

    def fail(self, error: BaseException) -> None:
        """A worker has."""
        self.fault = self.fault or f"{self.pool.backend} failed: {first_line(error)}"
        self._halt.set()

    @contextmanager
    def _overlapping(self, best: Callable[[], Array], wanted: bool) -> Iterator[None]:
        """Keep workers other than this machine's cores busy during a chore of the host."""
        apart = self.pool.backend != "cpu" and self.state.steps is None and not self.pool.is_shared
        if not (wanted and apart and self.kind.has_interludes):
            yield
            return
        with self._interludes.meanwhile(best):
            yield
        if self._interludes.error:
            self.fail(self._interludes.error)

    def _next_batch(self, job: Job, worker: int) -> Batch | None:
        state, now = self.state, self.monitor.seconds
        if worker in self._held:
            return self._held.pop(worker)
        if self._resumed:  # It may come from a larger device.
            batch, *rest = self._resumed.pop().cut(self._sizes[worker])
            self._resumed += rest
            state.batches |= {part.first: part for part in (batch, *rest)}
            return batch
        left = state.all_rows - state.next_chain
        too_late = job.steps is None and now > state.round_ends and state.next_chain > 0
        if left == 0 or too_late:
            return None
        ends = now + (state.round_ends - now) / math.ceil(left / sum(self._sizes))
        batch = Batch(state.next_chain, min(left, self._sizes[worker]), began=now, ends=ends)
        state.batches[batch.first] = batch
        state.next_chain += batch.count
        return batch

    def _merge(self, job: Job) -> None:
        state = self.state
        incumbent, parents = state.incumbent, state.parents
        if share := self.strategy.breeding(state):
            parents = self._crossover(job, self._checked(parents), share)
            if self._must_halt():  # A resumed run breeds again, and so ends as this one would have.
                self.sighting = self.sighting.joined(parents, 1)
                return
            incumbent = incumbent.joined(parents, 1)
        state.adopt(*self._outcome(incumbent, self._interludes.added_to(parents)))
        state.survivors = self.kind.survivors(state, parents)
        state.incumbent = state.parents = self.sighting = Elite.empty()
        state.round, state.next_chain = state.round + 1, 0
        if job.steps is None and job.program and self.monitor.seconds_left() <= 0:
            state.round = state.rounds  # Each further round would take its set-up, for nothing.
        self.report()

    def _crossover(self, job: Job, parents: Elite, share: float) -> Elite:
        monitor, began, seconds = self.monitor, self.monitor.seconds, math.inf
        if job.steps is None:
            seconds = max(share * (began - self._round_began), 1e-9)

        def spent() -> float:
            has_ended = monitor.must_end or self._must_halt()
            return 1.0 if has_ended else (monitor.seconds - began) / seconds

        return self.kind.crossover(parents, job, share, spent)

    def _outcome(self, incumbent: Elite, parents: Elite) -> tuple[Array, Any]:
        return self.kind.outcome(self.state, self._checked(incumbent), self._checked(parents))

    def _checked(self, elite: Elite) -> Elite:
        if len(elite.tours) and not self.kind.replays(elite):
            raise WrongResultError(f"{self.pool.hardware} returned a tour that does not replay")
        return elite

    def _must_halt(self) -> bool:
        return self._halt.is_set() or self.monitor.has_reached or self.error is not None

    def _report_and_save(self) -> None:
        self.report()
        self.save()


def _batch_size(share: int, capacity: int) -> int:
    """Cut a worker's share into equal batches."""
    return math.ceil(share / math.ceil(share / capacity))
