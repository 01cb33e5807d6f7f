"""The workers of a solve, each with a thread to wait in."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from ..engine.batches import Job, Program
from ..engine.workers import ThisThread, Worker, WorkerPool
from ..options import Options
from ..system.monitor import Monitor
from .local import local_devices


@contextmanager
def assemble(
    program: Program, options: Options, job: Job, monitor: Monitor
) -> Iterator[WorkerPool]:
    """The pool that the options ask for, with its kernels compiled."""
    workers: Sequence[Worker]
    with ExitStack() as stack:
        if options.on_cluster:
            from .cluster import remote_workers

            workers, budget = stack.enter_context(remote_workers(program, options, job, monitor))
        else:
            workers, budget = stack.enter_context(local_devices(program, options, job, monitor))
        threads: Sequence[Executor] = [ThisThread()]
        if len(workers) > 1 or workers[0].backend != "cpu":
            threads = [stack.enter_context(ThreadPoolExecutor(1)) for _ in workers]
        yield WorkerPool(workers, threads, budget)
