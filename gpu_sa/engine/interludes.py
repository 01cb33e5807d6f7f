"""Work for the devices while the host searches a tour, breeds or merges.

An interlude is a short cooling of small regions of the best plan so far. What it improves goes into
the next merge. That depends on the clock, so only a search with a time limit has interludes.
"""

import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ..kernels.layout import Array
from ..system.monitor import Monitor
from .batches import Batch, Elite
from .budget import PARENTS
from .strategy import Strategy
from .workers import Signal, Worker, WorkerPool

PATIENCE = 0.02  # seconds; a quicker chore is not worth an interlude
SHORTEST, SHARE = 0.15, 0.015  # An interlude takes so many seconds, or this share of the limit.


class Interludes:
    def __init__(
        self, strategy: Strategy, pool: WorkerPool, monitor: Monitor, halt: Signal
    ) -> None:
        self.strategy, self.pool, self.monitor, self._halt = strategy, pool, monitor, halt
        self.busy = 0.0  # seconds, of all workers together
        self.error: BaseException | None = None  # of a worker
        self._numbers = itertools.count()
        self._found: list[tuple[int, int, Array]] = []  # each plan's gain, its cost, and itself

    @contextmanager
    def meanwhile(self, best: Callable[[], Array]) -> Iterator[None]:
        """Wrap a chore of the host. It ends when the workers have finished their interludes."""
        done, pool = threading.Event(), self.pool
        playing = [
            thread.submit(self._play, worker, best, done)
            for worker, thread in zip(pool.workers, pool.threads, strict=True)
        ]
        try:
            yield
        finally:
            done.set()
            for future in playing:
                self.error = self.error or future.exception()
                self.busy += 0 if future.exception() else future.result()

    def added_to(self, parents: Elite) -> Elite:
        """Some parents, and then the plans that have gained most since this was last called."""
        found, self._found = sorted(self._found, key=lambda each: -each[0])[:PARENTS], []
        if not found or len(parents.tours) == 0:
            return parents
        _, costs, tours = zip(*found, strict=True)
        return parents.beside(Elite(np.full(len(found), -1), np.array(costs), np.array(tours)))

    def _play(self, worker: Worker, best: Callable[[], Array], done: threading.Event) -> float:
        monitor, busy = self.monitor, 0.0
        seconds = max(SHORTEST, SHARE * (monitor.limit or 0))
        done.wait(PATIENCE)
        while not (done.is_set() or self._halt.is_set()) and monitor.seconds_left() > 2 * seconds:
            plan, number = best(), next(self._numbers)
            job = self.strategy.interlude(plan, number, seconds * worker.speed)
            now, count = monitor.seconds, min(worker.width, worker.capacity)
            batch = Batch(number * count, count, began=now, ends=now + seconds)
            (report,) = worker.advance_all([(job, batch)], now, 2 * seconds, self._halt)
            busy, before = busy + report.busy, self.strategy.kind.cost_of(plan)
            for cost, tour in zip(report.parents.costs.tolist(), report.parents.tours, strict=True):
                if cost < before:
                    self._found.append((before - cost, cost, tour))
        return busy
