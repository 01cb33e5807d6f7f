"""What a search knows of the hardware. `gpu_sa/backends` has the workers themselves."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ..report.text.phrases import counted
from .batches import Program, Report, Turn
from .budget import Budget


class Signal(Protocol):
    def is_set(self) -> bool: ...


class Halt:
    """A signal that is set by a call, or as soon as some condition holds."""

    def __init__(self, condition: Callable[[], bool]) -> None:
        self._condition, self._is_set = condition, False

    def set(self) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set or self._condition()


class Worker(Protocol):
    """The backend interface: anything that can advance a batch."""

    backend: str
    hardware: str
    kernel: str | None
    width: int  # the chains that it takes to keep it busy
    speed: float  # steps a second of each of them, as timed
    capacity: int  # the most chains in one batch
    shortest_turn: float  # seconds; shorter calls of `advance` would be mostly overhead

    def advance_all(
        self, turns: Sequence[Turn], now: float, seconds: float, stop: Signal
    ) -> list[Report]:
        """Run batches for about `seconds` from the search time `now`, or to their rounds' end."""


class Fit(NamedTuple):
    """The traits of a `Worker` that depend on the program."""

    kernel: str | None
    width: int
    capacity: int


class SharedWorker(Protocol):
    """One that serves any searches. Each job brings its program."""

    backend: str
    hardware: str
    shortest_turn: float

    def fit(self, program: Program, searches: int) -> Fit:
        """What one of so many searches gets of it."""

    def advance_all(
        self, turns: Sequence[Turn], now: float, seconds: float, stop: Signal
    ) -> list[Report]: ...


class Slot:
    """A shared worker as one search sees it."""

    speed = 1.0

    def __init__(self, worker: SharedWorker, fit: Fit) -> None:
        self.backend, self.hardware = worker.backend, worker.hardware
        self.shortest_turn, self.advance_all = worker.shortest_turn, worker.advance_all
        self.kernel, self.width, self.capacity = fit


class ThisThread(Executor):
    """A thread of its own would only slow down the one worker of a short solve."""

    def submit(self, call: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(call(*arguments, **named))
        except Exception as error:
            future.set_exception(error)
        return future


@dataclass(frozen=True)
class WorkerPool:
    """Workers that are ready to run, and the budget that suits them."""

    workers: Sequence[Worker]
    threads: Sequence[Executor]
    budget: Budget
    is_shared: bool = False  # whether its workers are `Slot`s

    @property
    def backend(self) -> str:
        return self.workers[0].backend

    @property
    def kernel(self) -> str | None:
        return next((worker.kernel for worker in self.workers if worker.kernel), None)

    @property
    def hardware(self) -> str:
        kinds = Counter((worker.hardware, worker.kernel is None) for worker in self.workers)
        return ", ".join(
            f"{counted(count, 'thread')} of {name}" if is_cpu else f"{count} x {name}"
            for (name, is_cpu), count in kinds.items()
        )
