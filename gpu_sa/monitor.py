"""The clock, the stop signal and the progress of one solve."""

import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

log = logging.getLogger("gpu_sa")

LEAST_SEARCH = 0.2  # the share of a time limit that the search gets however long set-up took

Listener = Callable[[float, float], None]  # gets the share done and the best makespan


class Monitor:
    """Methods tell it what they find, and ask it whether to go on."""

    def __init__(
        self,
        time_limit: float | None,
        started: float | None = None,
        stop: threading.Event | None = None,
        counts_set_up: bool = True,
    ) -> None:
        now = time.perf_counter()
        self.deadline = (now if started is None else started) + (time_limit or math.inf)
        self.stop = stop or threading.Event()
        self.history: list[tuple[float, float]] = []
        self.listener: Listener | None = None
        self._search_began = now
        self._least_search = (time_limit or 0) * (LEAST_SEARCH if counts_set_up else 1)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._search_began

    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def seconds_to_search(self) -> float:
        """What a search that started now would get."""
        return max(self.seconds_left(), self._least_search)

    @property
    def must_end(self) -> bool:
        return self.stop.is_set() or self.seconds_left() <= 0

    def report(self, done: float = 0.0, makespan: float = math.inf) -> None:
        """Note the share of the work that is done, and a makespan that may be a record."""
        best = self.history[-1][1] if self.history else math.inf
        if makespan < best:
            best = makespan
            self.history.append((self.seconds, makespan))
        if self.listener:
            timed = self.seconds / max(self.deadline - self._search_began, 1e-9)
            self.listener(min(max(done, timed), 1.0), best)

    @contextmanager
    def searching(self, seconds_before: float = 0.0) -> Iterator[None]:
        """Start the search clock, on which a resumed run has some seconds already."""
        self._search_began = time.perf_counter() - seconds_before
        self.deadline = max(self.deadline - seconds_before, self._search_began + self._least_search)
        with catching_signals(self.stop):
            yield


def catching_signals(stop: threading.Event) -> AbstractContextManager[None]:
    """Let Ctrl-C and SIGTERM set `stop` instead of ending the program."""
    return handling_signals(lambda *_: stop.set())


@contextmanager
def handling_signals(handler: Callable[..., None]) -> Iterator[None]:
    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, before in previous.items():
            signal.signal(number, signal.SIG_DFL if before is None else before)
