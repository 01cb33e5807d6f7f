"""The workers of a solve, each with a thread to wait in."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from ...display.phrases import counted
from ...options import Options
from ...system.monitor import Monitor
from ..batches import Job
from ..budget import Budget
from ..program import Program
from .backends import local_devices
from .device import Worker


class _ThisThread(Executor):
    """A thread of its own would only slow down the one worker of a short solve."""

    def submit(self, call: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(call(*arguments, **named))
        except Exception as error:
            future.set_exception(error)
        return future


@dataclass(frozen=True)
class Crew:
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


@contextmanager
def assemble(program: Program, options: Options, job: Job, monitor: Monitor) -> Iterator[Crew]:
    """The crew that the options ask for, with its kernels compiled."""
    workers: Sequence[Worker]
    with ExitStack() as stack:
        if options.seating:
            workers, budget = options.seating(program, options, job)
        elif options.on_cluster:
            from .cluster import remote_workers

            workers, budget = stack.enter_context(remote_workers(program, options, job, monitor))
        else:
            workers, budget = stack.enter_context(local_devices(program, options, job, monitor))
        threads: Sequence[Executor] = [_ThisThread()]
        if len(workers) > 1 or not (workers[0].backend == "cpu" or options.seating):
            threads = [stack.enter_context(ThreadPoolExecutor(1)) for _ in workers]
        yield Crew(workers, threads, budget)
