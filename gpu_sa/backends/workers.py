"""The workers of a solve, each with a thread to wait in."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

from ..engine.batches import Job, Program
from ..engine.workers import Worker, WorkerPool
from ..options import Options
from ..system.monitor import Monitor
from .local import local_devices


class _ThisThread(Executor):
    """A thread of its own would only slow down the one worker of a short solve."""

    def submit(self, call: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(call(*arguments, **named))
        except Exception as error:
            future.set_exception(error)
        return future


@contextmanager
def assemble(
    program: Program, options: Options, job: Job, monitor: Monitor
) -> Iterator[WorkerPool]:
    """The pool that the options ask for, with its kernels compiled."""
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
        yield WorkerPool(workers, threads, budget)
