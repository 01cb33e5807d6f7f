"""The search: hand out batches of chains, collect them, and merge at the end of each round."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager

from ..host.errors import WrongResultError
from ..kernels.layout import Array
from ..report.text.phrases import first_line
from ..system.monitor import Monitor
from .batches import Batch, Elite, Job, Report
from .interludes import Interludes
from .state import State
from .strategy import Strategy
from .workers import WorkerPool

LONGEST_TURN = 0.25  # seconds that a worker keeps a batch, unless it needs longer turns


class Search:
    """Runs a state to its end, or until a signal or a fault stops it."""

    def __init__(
        self,
        strategy: Strategy,
        state: State,
        pool: WorkerPool,
        monitor: Monitor,
        save: Callable[[State], None],
    ) -> None:
        self.kind, self.strategy, self.state = strategy.kind, strategy, state
        self.pool, self.monitor, self.save = pool, monitor, save
        self.fault: str | None = None
        self._busy = 0.0
        self.sighting = Elite.empty()  # the best plan that any batch has reported in this round
        self._job: Job | None = None
        self._round_began = 0.0
        self._halt = threading.Event()
        self._interludes = Interludes(strategy, pool, monitor, self._halt)
        self._running: dict[Future[Report], int] = {}
        self._latest_parents: dict[int, Elite] = {}
        self._held: dict[int, Batch] = {}  # by the worker that goes on with it
        self._resumed = list(state.batches.values())
        # With a number of steps, a quicker worker has to take more chains to end with the others.
        shares = [
            w.width * (1 if state.steps is None else math.ceil(w.speed)) for w in pool.workers
        ]
        self._sizes = [
            _batch_size(-(-state.chains * share // sum(shares)), worker.capacity)
            for worker, share in zip(pool.workers, shares, strict=True)
        ]

    def run(self) -> None:
        state = self.state
        self.monitor.history = state.history
        self._report()
        try:
            while state.round < state.rounds and not self._must_halt():
                self._run_round()
        finally:
            self._halt.set()
            state.seconds = self.monitor.seconds

    def best(self) -> tuple[Array, int]:
        """The best round's result, or after an early end the best that can be made of all plans."""
        state, parents = self.state, self.state.parents
        for latest in self._latest_parents.values():
            parents = parents.joined(latest, self._job.parents if self._job else 0)
        incumbent = state.incumbent.joined(self.sighting, 1)
        if len(incumbent.tours) == 0:
            return state.best
        return min(state.best, self._outcome(incumbent, parents), key=lambda plan: plan[1])

    def _run_round(self) -> None:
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
        idle = list(range(len(self.pool.workers)))
        while True:
            for worker in idle:
                if not self._must_halt() and (batch := self._next_batch(job, worker)):
                    self._submit(job, worker, batch)
            self._save()
            if not self._running:
                break
            done, _ = wait(self._running, timeout=0.1, return_when=FIRST_COMPLETED)
            self._must_halt()
            idle = [self._collect(job, future) for future in done]
            self._report()
        if not state.batches and (state.next_chain == state.chains or not self._must_halt()):
            best = state.incumbent.tours[0]
            with self._overlapping(lambda: best, state.round + 1 < state.rounds):
                self._finish_round(job)

    @contextmanager
    def _overlapping(self, best: Callable[[], Array], wanted: bool) -> Iterator[None]:
        """Keep workers other than this machine's cores busy during a chore of the host."""
        apart = self.pool.backend != "cpu" and self.state.steps is None
        if not (wanted and apart and self.kind.has_interludes):
            yield
            return
        with self._interludes.meanwhile(best):
            yield
        if self._interludes.error:
            self._fail(self._interludes.error)

    def _fail(self, error: BaseException) -> None:
        self.fault = self.fault or f"{self.pool.backend} failed: {first_line(error)}"

    @property
    def busy(self) -> float:
        """The seconds for which the workers' kernels ran, together."""
        return self._busy + self._interludes.busy

    def _next_batch(self, job: Job, worker: int) -> Batch | None:
        state, now = self.state, self.monitor.seconds
        if worker in self._held:
            return self._held.pop(worker)
        if self._resumed:  # It may come from a larger device.
            batch, *rest = self._resumed.pop().cut(self._sizes[worker])
            self._resumed += rest
            state.batches |= {part.first: part for part in (batch, *rest)}
            return batch
        left = state.chains - state.next_chain
        too_late = job.steps is None and now > state.round_ends and state.next_chain > 0
        if left == 0 or too_late:
            return None
        ends = now + (state.round_ends - now) / math.ceil(left / sum(self._sizes))
        batch = Batch(state.next_chain, min(left, self._sizes[worker]), began=now, ends=ends)
        state.batches[batch.first] = batch
        state.next_chain += batch.count
        return batch

    def _submit(self, job: Job, index: int, batch: Batch) -> None:
        worker, now = self.pool.workers[index], self.monitor.seconds
        # Turns grow with the run, so that its history is fine at first and cheap later.
        turn = min(max(now / 16, worker.shortest_turn), max(LONGEST_TURN, 4 * worker.shortest_turn))
        future = self.pool.threads[index].submit(worker.advance, job, batch, now, turn, self._halt)
        self._running[future] = index

    def _collect(self, job: Job, future: Future[Report]) -> int:
        """Take in a worker's report, and return the worker."""
        state, worker = self.state, self._running.pop(future)
        try:
            report = future.result()
        except Exception as error:  # Whatever failed, the plans found so far are still good.
            self._fail(error)
            return worker
        batch, self._busy = report.batch, self._busy + report.busy
        state.steps_done += (batch.step - state.batches.pop(batch.first).step) * batch.count
        if state.round == 0:
            costs = self.kind.plan_costs(state, batch.first, report.best_costs)
            state.chain_costs[batch.first : batch.first + batch.count] = costs
        self.sighting = self.sighting.joined(report.incumbent, 1)
        if report.finished:
            state.incumbent = state.incumbent.joined(report.incumbent, 1)
            state.parents = state.parents.joined(report.parents, job.parents)
            self._latest_parents.pop(batch.first, None)
        else:
            state.batches[batch.first] = self._held[worker] = batch
            self._latest_parents[batch.first] = report.parents
        return worker

    def _finish_round(self, job: Job) -> None:
        state = self.state
        incumbent, parents = state.incumbent, state.parents
        if share := self.strategy.breeding(state):
            parents = self._crossover(job, self._checked(parents), share)
            if self._must_halt():  # A resumed run breeds again, and so ends as this one would have.
                self.sighting = self.sighting.joined(parents, 1)
                return
            incumbent = incumbent.joined(parents, 1)
        state.adopt(*self._outcome(incumbent, self._interludes.added_to(parents)))
        state.incumbent = state.parents = self.sighting = Elite.empty()
        state.round, state.next_chain = state.round + 1, 0
        if job.steps is None and job.program and self.monitor.seconds_left() <= 0:
            state.round = state.rounds  # Each further round would take its set-up, for nothing.
        self._report()

    def _crossover(self, job: Job, parents: Elite, share: float) -> Elite:
        monitor, began, seconds = self.monitor, self.monitor.seconds, math.inf
        if job.steps is None:
            seconds = max(share * (began - self._round_began), 1e-9)

        def spent() -> float:
            has_ended = monitor.must_end or self._must_halt()
            return 1.0 if has_ended else (monitor.seconds - began) / seconds

        return self.kind.crossover(parents, job, share, spent)

    def _outcome(self, incumbent: Elite, parents: Elite) -> tuple[Array, int]:
        return self.kind.outcome(self.state, self._checked(incumbent), self._checked(parents))

    def _checked(self, elite: Elite) -> Elite:
        if len(elite.tours) and not self.kind.replays(elite):
            raise WrongResultError(f"{self.pool.hardware} returned a tour that does not replay")
        return elite

    def _must_halt(self) -> bool:
        if self.fault or self.monitor.stop.is_set():
            self._halt.set()
        return self._halt.is_set()

    def _report(self) -> None:
        state = self.state
        stops, cost = state.best
        sees_whole = self._job and not self._job.program
        if sees_whole and len(self.sighting.costs) and self.sighting.costs[0] < cost:
            stops, cost = self.sighting.tours[0], int(self.sighting.costs[0])
        done = state.steps_done / (state.chains * state.steps) if state.steps else 0.0
        self.monitor.report(done, self.kind.objective(stops, cost))

    def _report_and_save(self) -> None:
        self._report()
        self._save()

    def _save(self) -> None:
        self.state.seconds = self.monitor.seconds
        try:
            if not self.fault:
                self.save(self.state)
        except OSError as error:
            self.fault = str(error)


def _batch_size(share: int, capacity: int) -> int:
    """Cut a worker's share into equal batches."""
    return math.ceil(share / math.ceil(share / capacity))
