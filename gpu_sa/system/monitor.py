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
OVERRUN = (0.1, 0.25)  # A share of the limit, and seconds: less than either is not worth a line.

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
        self.say: Callable[[str], None] = lambda _: None  # what it does before the search
        self.limit, self._search_began = time_limit, now
        self.excused = 0.0
        self.has_reached = False  # whether the present search has met its target
        self._phases: dict[str, float] = {}  # seconds by what took them
        self._lap = now if started is None else started
        self._least_search = (time_limit or 0) * (LEAST_SEARCH if counts_set_up else 1)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._search_began

    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def seconds_to_search(self) -> float:
        """What a search that started now would get."""
        left, limit = self.seconds_left(), self.limit or 0
        # To get half of the limit, it may overrun by as much as is not worth a line.
        return max(left, self._least_search, min(limit / 2, left + limit * OVERRUN[0]))

    def excuse(self, seconds: float) -> None:
        """Keep time that has just passed, such as a first compile, out of the limit."""
        self.deadline += seconds
        self.excused += seconds
        self._lap += seconds

    def lap(self, phase: str) -> None:
        """Put the time since the last lap down to some phase."""
        began, self._lap = self._lap, time.perf_counter()
        self._phases[phase] = self._phases.get(phase, 0) + self._lap - began

    def note_overrun(self) -> None:
        """Say in one line what took the time, if the limit was not kept."""
        total = sum(self._phases.values())
        if self.limit and total > self.limit + max(self.limit * OVERRUN[0], OVERRUN[1]):
            parts = ", ".join(f"{k} {v:.1f} s" for k, v in self._phases.items() if v >= 0.05)
            log.warning(f"This took {total:.1f} s, not the limit of {self.limit:g} s: {parts}.")

    @property
    def overdue(self) -> bool:
        """Whether the whole limit has passed, and not only the search's part of it."""
        spent = sum(self._phases.values()) + time.perf_counter() - self._lap
        return spent > (self.limit or math.inf)

    def is_ended(self) -> bool:
        """Whether a signal or the target has ended the search, whatever the clock says."""
        return self.stop.is_set() or self.has_reached

    @property
    def must_end(self) -> bool:
        return self.is_ended() or self.seconds_left() <= 0

    def report(self, done: float = 0.0, makespan: float = math.inf) -> None:
        """Note the share of the work that is done, and a makespan that may be a record."""
        best = self.history[-1][1] if self.history else math.inf
        if makespan < best:
            best = makespan
            self.history.append((self.seconds, makespan))
        if self.listener:
            timed = self.seconds / max(self.deadline - self._search_began, 1e-9)
            self.listener(min(max(done, timed), 1.0), best)

    def start_search(self, seconds_before: float = 0.0) -> None:
        """Start the search clock, on which a resumed run has some seconds already."""
        self.lap("setting up")
        self._search_began = time.perf_counter() - seconds_before
        self.deadline = self._search_began + self.seconds_to_search()

    @contextmanager
    def searching(self, seconds_before: float = 0.0) -> Iterator[None]:
        """Start the search clock, and let Ctrl-C end the search."""
        self.start_search(seconds_before)
        with catching_signals(self.stop):
            yield
        self.lap("searching")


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
