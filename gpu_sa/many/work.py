"""The solves of one call, and their answers so far."""

import dataclasses
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..host.errors import BackendError, GpuSaError
from ..host.model.instance import Instance
from ..host.model.listing import Listing
from ..host.model.plans import Plans
from ..options import ANNEALERS, Options
from ..report.text.phrases import first_line
from ..results import Answer, Found
from ..solving.solver import solve_with
from ..system.monitor import Monitor

LIGHTEST = 10  # customers; fewer take no less time


class Trial(NamedTuple):
    instance: Instance
    options: Options

    def briefly(self, steps: int) -> "Trial":
        """Only to load its kernels."""
        budget: dict[str, Any] = {"steps": steps, "chains": 2, "time_limit": None, "bound": False}
        if self.options.method not in ANNEALERS:
            budget |= {"steps": 0, "chains": None}
        budget |= {"scheduler": None, "client": None, "target": None}
        return Trial(self.instance, dataclasses.replace(self.options, **budget))


class Work:
    """The monitor has the whole call's limit and stop signal. `hear` gets the answers, in turn."""

    def __init__(
        self,
        instances: Listing,
        options: Sequence[Options],
        monitor: Monitor,
        starts: Plans | None = None,
    ) -> None:
        self.instances, self.options, self.starts = instances, options, starts
        self.monitor, self.refusals = monitor, instances.errors()
        self.hear: Callable[[dict[int, Found]], None] = lambda _: None
        self.answers: list[Found | None] = [None] * len(instances)
        self.fault: str | None = None  # why a worker has been given up
        sizes = [getattr(part, "customers", 0) for part in instances.parts]
        # Each one's claim on a time limit.
        self.weights = np.maximum(np.array(sizes, int), LIGHTEST)[instances.owners]
        self.has_start = starts.are_given if starts else np.zeros(len(instances), bool)
        self._lock = threading.Lock()

    @staticmethod
    def of(trials: Sequence[Trial], monitor: Monitor) -> "Work":
        instances = Listing(trial.instance for trial in trials)
        return Work(instances, [trial.options for trial in trials], monitor)

    def weight(self, numbers: Sequence[int]) -> int:
        return int(self.weights[list(numbers)].sum())

    def unanswered(self, numbers: Sequence[int] | None = None) -> list[int]:
        every = range(len(self.answers)) if numbers is None else numbers
        return [number for number in every if self.answers[number] is None]

    def alike(self, numbers: Sequence[int]) -> list[tuple[Trial, list[int]]]:
        """Those that are held in one array stand together, with a trial that is like them all."""
        by_part, owners = dict[int, list[int]](), self.instances.owners.tolist()
        for number in numbers:
            by_part.setdefault(owners[number], []).append(number)
        return [
            (Trial(self.instances.like(own[0]), self.options[own[0]]), own)
            for own in by_part.values()
        ]

    def trial(self, number: int, **changes: Any) -> Trial:
        """With some other options. It raises the error of a bad instance."""
        if isinstance(instance := self.instances[number], GpuSaError):
            raise instance
        if self.starts and self.has_start[number]:
            changes["start"] = self.starts.plan(number)
        return Trial(instance, dataclasses.replace(self.options[number], **changes))

    def attempt(self, number: int, seconds: float | None = None, **changes: Any) -> Answer:
        """Solve one alone, with some other options, and within some seconds if they are given."""
        limit = seconds or self.options[number].time_limit
        own = Monitor(limit, stop=self.monitor.stop)
        try:
            return solve_with(*self.trial(number, time_limit=limit, **changes), own, progress=False)
        except Exception as error:  # Whatever went wrong, the other trials are not to be lost.
            return failure(error)
        finally:
            self.monitor.excuse(own.excused)

    def record(self, answers: dict[int, Found]) -> None:
        with self._lock:
            for number, answer in answers.items():
                self.answers[number] = answer
            self.hear(answers)


def failure(error: Exception) -> GpuSaError:
    """What stands in the place of a result."""
    if isinstance(error, GpuSaError):
        return error.with_traceback(None)  # That would keep all the search's tables.
    wrapped = BackendError(f"the solve failed: {first_line(error)}")
    wrapped.__cause__ = error
    return wrapped


def fault_in(answer: Found | None) -> str | None:
    if answer is None or isinstance(answer, GpuSaError):
        return str(answer) if isinstance(answer, BackendError) else None
    return answer.run.fault
