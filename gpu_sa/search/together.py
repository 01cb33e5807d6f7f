"""Many searches on one worker, which they share."""

import dataclasses
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..engine import scheduler
from ..engine.batches import Batch, Program, Report
from ..engine.budget import Budget, Budgeting, Pace
from ..engine.kind import Kind
from ..engine.search import Search
from ..engine.strategy import Strategy
from ..engine.workers import Fit, Halt, SharedWorker, Slot, ThisThread, WorkerPool
from ..options import Options
from ..system.monitor import Monitor

MOST_CHAINS = 64  # of an instance on a card, under a time limit; the host has to breed them all
HOST_WORK = 3  # times their set-up, is about what searches on a card have yet to ask of the host
CARD_PROBE = {"thesis": 32, "anneal": 500}  # steps of each chain
CORE_PROBE = (2, 3000)  # chains, and their steps
WORTH_TIMING = 300  # steps; a shorter chain is mostly the set-up of its launches


class Entry(NamedTuple):
    kind: Kind
    options: Options
    monitor: Monitor


class Together:
    """One wave of searches after another. A time limit becomes the steps that fit into it."""

    def __init__(self, worker: SharedWorker, threads: int = 1, share: float = 1.0) -> None:
        """`threads` do the host's work, and `share` is what it has of the worker's time."""
        self.worker, self.threads, self._share = worker, threads, share
        # By kind and size, from a core's last wave.
        self._speeds: dict[object, float] = {}  # steps a second
        self._overheads: dict[object, float] = {}  # the host's seconds for each instance

    def run(
        self, entries: Sequence[Entry], clock: Monitor, must_end: Callable[[], bool]
    ) -> list[Search]:
        """To their ends. The clock has run since their set-up began."""
        strategies = [Strategy(entry.kind, entry.options) for entry in entries]
        fits = [self.worker.fit(entry.kind.program, len(entries)) for entry in entries]
        halt, searches = Halt(must_end), []
        budgets = [_default_budget(strategy) for strategy in strategies]
        if clock.limit:
            timed = self._card_budgets if fits[0].kernel else self._core_budgets
            with suppress(Exception):  # The first round will meet the same fault, and report it.
                budgets = timed(strategies, fits, clock, halt)
        for entry, strategy, fit, budget in zip(entries, strategies, fits, budgets, strict=True):
            pool = WorkerPool([Slot(self.worker, fit)], [ThisThread()], budget, is_shared=True)
            entry.monitor.start_search()
            searches.append(Search(strategy, strategy.begin(budget), pool, entry.monitor, halt))
        began = time.perf_counter()
        scheduler.run(searches, searches[0].pool, halt, self.threads)
        self._note(searches, time.perf_counter() - began)
        return searches

    def _note(self, searches: list[Search], seconds: float) -> None:
        topic, busy = _topic(searches[0].kind.program), sum(search.busy for search in searches)
        steps = sum(search.state.steps_done for search in searches)
        if steps >= WORTH_TIMING * sum(search.state.all_rows for search in searches):
            self._speeds[topic] = steps / max(busy, 1e-6)
        self._overheads[topic] = (seconds - busy) / sum(own.kind.instances for own in searches)

    def _core_budgets(
        self, strategies: list[Strategy], _: list[Fit], clock: Monitor, halt: Halt
    ) -> list[Budget]:
        """The searches are of one size and kind, and their instances take turns."""
        first, (chains, steps) = strategies[0], CORE_PROBE
        if not (speed := self._speeds.get(topic := _topic(first.kind.program))):
            speed = _speed(*self._probe([first], [chains], [chains], steps, halt))
        each = clock.seconds_left() / sum(own.kind.instances for own in strategies)
        each = max(each - self._overheads.get(topic, 0), 1e-9)
        options = dataclasses.replace(first.options, time_limit=each)
        budget = Budgeting(options, first.kind.program.lengths, Pace(1, speed), each).on_cpu()
        return [budget] * len(strategies)

    def _card_budgets(
        self, strategies: list[Strategy], fits: list[Fit], clock: Monitor, halt: Halt
    ) -> list[Budget]:
        """The chains fill the card, and are timed beside one another."""
        instances, set_up = sum(own.kind.instances for own in strategies), clock.seconds
        chains, probed = [], []
        for strategy, fit in zip(strategies, fits, strict=True):
            filling = min(fit.width // instances, MOST_CHAINS)
            chains.append(strategy.options.chains or max(_default_budget(strategy).chains, filling))
            probed.append(min(chains[-1] * strategy.kind.instances, fit.capacity))
        steps = CARD_PROBE[strategies[0].options.method]
        reports = self._probe(strategies, chains, probed, steps, halt)
        left = max(clock.seconds_left(), 0)
        seconds = max(min(left - HOST_WORK * set_up, left * self._share), left / 5)
        return [
            Budget(count, int(_speed(report) * seconds / count / own.kind.instances), seconds)
            for own, count, report in zip(strategies, chains, reports, strict=True)
        ]

    def _probe(
        self, strategies: list[Strategy], each: list[int], counts: list[int], steps: int, halt: Halt
    ) -> list[Report]:
        turns = [
            (own.trial(chains)._replace(steps=steps, program=own.kind.program), Batch(0, count))
            for own, chains, count in zip(strategies, each, counts, strict=True)
        ]
        return self.worker.advance_all(turns, 0.0, self.worker.shortest_turn, halt)


def _default_budget(strategy: Strategy) -> Budget:
    options, lengths = strategy.options, strategy.kind.program.lengths
    return Budget(options.chains or lengths.default_chains(1), lengths.steps_for(options), 0.0)


def _speed(report: Report) -> float:
    """The steps a second of all its chains."""
    return max(report.batch.step * report.batch.count, 1) / max(report.busy, 1e-6)


def _topic(program: Program) -> object:
    return program.on_cpu, program.stops
