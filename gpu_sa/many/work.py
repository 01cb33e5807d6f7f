"""The solves of one call, their answers so far, and how desks take their shares of them."""

import dataclasses
import heapq
import math
import statistics
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from ..host.errors import BackendError, GpuSaError
from ..host.model.instance import Instance
from ..options import ANNEALERS, Options
from ..report.text.phrases import first_line
from ..result import Result
from ..solving.solver import solve_with
from ..system.monitor import Monitor

Answer = Result | GpuSaError
LIGHTEST = 10  # customers; fewer take no less time
RECENT = 15  # turns, whose overruns are remembered
INSTANT = 1e-4  # seconds, for a trial whose turn comes after the limit


class Trial(NamedTuple):
    instance: Instance
    options: Options

    @property
    def weight(self) -> int:
        """Its claim on a time limit."""
        return max(self.instance.customers, LIGHTEST)

    def briefly(self, steps: int) -> "Trial":
        """Only to load its kernels, on this machine."""
        budget: dict[str, Any] = {"steps": steps, "chains": 2, "time_limit": None, "bound": False}
        if self.options.method not in ANNEALERS:
            budget |= {"steps": 0, "chains": None}
        options = dataclasses.replace(self.options, **budget, scheduler=None, client=None)
        return Trial(self.instance, options)


class Work:
    """The monitor has the whole call's limit and stop signal. `hear` gets each answer, in turn."""

    def __init__(
        self, trials: Sequence[Trial], monitor: Monitor, hear: Callable[[int, Answer], None]
    ) -> None:
        self.trials, self.monitor, self._hear = trials, monitor, hear
        self.answers: list[Answer | None] = [None] * len(trials)
        self.fault: str | None = None  # why a desk has given up
        self._lock = threading.Lock()

    def weight(self, numbers: Sequence[int]) -> int:
        return sum(self.trials[number].weight for number in numbers)

    def unanswered(self, numbers: Sequence[int]) -> list[int]:
        return [number for number in numbers if self.answers[number] is None]

    def attempt(self, number: int, seconds: float | None = None, **changes: Any) -> Answer:
        """Solve a trial with some other options, and within some seconds if they are given."""
        instance, options = self.trials[number]
        changes = ({"time_limit": seconds} if seconds else {}) | changes
        options = dataclasses.replace(options, **changes)
        own = Monitor(seconds or options.time_limit, stop=self.monitor.stop)
        try:
            return solve_with(instance, options, own, progress=False)
        except GpuSaError as error:
            return error.with_traceback(None)  # That would keep all the search's tables.
        except Exception as error:  # Whatever went wrong, the other trials are not to be lost.
            failure = BackendError(f"the solve failed: {first_line(error)}")
            failure.__cause__ = error
            return failure
        finally:
            self.monitor.excuse(own.excused)

    def record(self, number: int, answer: Answer) -> None:
        with self._lock:
            self.answers[number] = answer
            self._hear(number, answer)


class Share:
    """Trials that wait for a desk. Under a limit, they leave some seconds of it to later ones."""

    def __init__(self, work: Work, numbers: Sequence[int], reserved: float) -> None:
        self.work, self._reserved = work, reserved
        self._waiting, self._weight = deque(numbers), work.weight(numbers)
        self._overruns: deque[float] = deque(maxlen=RECENT)
        self._expected: float | None = None  # the seconds left, if the last turn keeps its time
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._waiting)

    def take(self, most: int = 1, pairs: float = math.inf) -> tuple[list[int], float | None]:
        """The next trials, if any, with at most so many pairs of stops; and their time."""
        work, taken = self.work, list[int]()
        with self._lock:
            while self._waiting and len(taken) < most and pairs > 0 and not self._has_ended():
                taken.append(self._waiting.popleft())
                pairs -= work.trials[taken[-1]].weight ** 2
            before, self._weight = self._weight, self._weight - work.weight(taken)
            if not (taken and work.monitor.limit):
                return taken, None
            left = work.monitor.seconds_left() - self._reserved
            return taken, self._allow(left, left * (1 - self._weight / before))

    def _allow(self, left: float, due: float) -> float:
        """Take off what turns usually overrun, or the last trials would pay for all of it."""
        if self._expected is not None:
            self._overruns.append(max(self._expected - left, 0))
        overrun = statistics.median(self._overruns or [0])
        allowed = max(due - overrun, due / 2, INSTANT)
        self._expected = left - allowed
        return allowed

    def _has_ended(self) -> bool:
        return self.work.monitor.stop.is_set() or self.work.fault is not None


Desk = Callable[[Share], None]  # It solves trials until its share is empty.


def staff(work: Work, numbers: Sequence[int], desks: Sequence[Desk], reserved: float) -> None:
    """Run desks side by side. Under a limit each has a share of its own, so that all end at it."""
    if work.monitor.limit:
        shares = [Share(work, own, reserved) for own in _dealt(work, numbers, len(desks))]
    else:
        shares = [Share(work, numbers, 0.0)] * len(desks)
    if len(desks) == 1:  # In the main thread, Ctrl-C can break into a compile.
        desks[0](shares[0])
        return
    with ThreadPoolExecutor(len(desks)) as pool:
        try:
            list(pool.map(lambda desk, share: desk(share), desks, shares))
        except BaseException:
            work.monitor.stop.set()
            raise


def _dealt(work: Work, numbers: Sequence[int], count: int) -> list[list[int]]:
    """Into hands of about equal weight."""
    hands = [(0, at, list[int]()) for at in range(count)]
    for number in sorted(numbers, key=lambda number: -work.trials[number].weight):
        weight, at, hand = hands[0]
        hand.append(number)
        heapq.heapreplace(hands, (weight + work.trials[number].weight, at, hand))
    return [sorted(hand) for _, _, hand in hands]


def one_at_a_time(**changes: Any) -> Desk:
    def desk(share: Share) -> None:
        while (turn := share.take())[0]:
            (number,), seconds = turn
            share.work.record(number, share.work.attempt(number, seconds, **changes))

    return desk
