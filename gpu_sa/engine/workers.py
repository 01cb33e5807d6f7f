"""What a search knows of the hardware. `gpu_sa/backends` has the workers themselves."""

import threading
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Protocol

from ..report.text.phrases import counted
from .batches import Batch, Job, Report
from .budget import Budget


class Worker(Protocol):
    """The backend interface: anything that can advance a batch."""

    backend: str
    hardware: str
    kernel: str | None
    width: int  # the chains that it takes to keep it busy
    speed: float  # steps a second of each of them, as timed
    capacity: int  # the most chains in one batch
    shortest_turn: float  # seconds; shorter calls of `advance` would be mostly overhead

    def advance(
        self, job: Job, batch: Batch, now: float, seconds: float, stop: threading.Event
    ) -> Report:
        """Run a batch for about `seconds` from the search time `now`, or to the round's end."""


@dataclass(frozen=True)
class WorkerPool:
    """Workers that are ready to run, and the budget that suits them."""

    workers: Sequence[Worker]
    threads: Sequence[Executor]
    budget: Budget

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
