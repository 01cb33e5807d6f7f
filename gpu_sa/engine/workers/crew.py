"""The workers of a solve, each with a thread to wait in."""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from ...monitor import Monitor
from ...options import Options
from ...phrases import counted
from ..batches import Job
from ..budget import Budget
from ..program import Program
from .backends import local_devices
from .device import Worker


@dataclass(frozen=True)
class Crew:
    """Workers that are ready to run, and the budget that suits them."""

    workers: Sequence[Worker]
    threads: list[ThreadPoolExecutor]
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


@contextmanager
def assemble(program: Program, options: Options, job: Job, monitor: Monitor) -> Iterator[Crew]:
    """The crew that the options ask for, with its kernels compiled."""
    workers: Sequence[Worker]
    with ExitStack() as stack:
        if options.on_cluster:
            from .cluster import remote_workers

            workers, budget = stack.enter_context(remote_workers(program, options, job, monitor))
        else:
            workers, budget = stack.enter_context(local_devices(program, options, job, monitor))
        yield Crew(workers, [stack.enter_context(ThreadPoolExecutor(1)) for _ in workers], budget)
