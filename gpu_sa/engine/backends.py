"""Choosing the workers of a solve, and keeping a thread for each."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from ..host.errors import BackendError
from ..kernels.layout import Problem
from ..machine import usable_cores
from ..monitor import log
from ..options import Options
from ..phrases import counted
from .batches import Job
from .compiling import loading
from .device import CpuThread, Worker, warm_up
from .gpu import GpuDevice, NoGpuError, check_driver, find_gpus, first_line, simulated

TINY = 16  # nodes; the CPU is done with so few before CUDA has started


@dataclass(frozen=True)
class Crew:
    """Workers that are ready to run. Each keeps to one thread, as CUDA contexts belong to one."""

    workers: list[Worker]
    threads: list[ThreadPoolExecutor]

    @property
    def backend(self) -> str:
        return self.workers[0].backend

    @property
    def width(self) -> int:
        return sum(worker.width for worker in self.workers)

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
def assemble(problem: Problem, options: Options, job: Job) -> Iterator[Crew]:
    """The crew that the options ask for, with its kernels compiled."""
    with ExitStack() as stack:

        def hire(workers: list[Worker]) -> Crew:
            return Crew(workers, [stack.enter_context(ThreadPoolExecutor(1)) for _ in workers])

        if options.on_cluster:
            from .cluster import remote_workers

            yield hire(stack.enter_context(remote_workers(problem, options, job)))
            return
        try:
            crew = hire(list(gpu_devices(problem, options)))
            for worker, thread in zip(crew.workers, crew.threads, strict=True):
                with loading(worker.hardware):
                    thread.submit(warm_up, worker, job).result()
        except Exception as error:  # A broken CUDA installation can raise anything.
            explain_fallback(error, options)
            crew = hire([])
        if not crew.workers:
            count = options.threads or usable_cores()
            crew = hire([CpuThread(problem, options.method) for _ in range(count)])
            warm_up(crew.workers[0], job)
        yield crew


def gpu_devices(problem: Problem, options: Options) -> list[GpuDevice]:
    if options.backend == "cpu":
        return []
    if simulated() and not options.demands_gpu:
        raise NoGpuError("the CUDA simulator runs only with --backend cuda")
    budgeted = options.time_limit or options.steps or options.chains or options.kernel != "auto"
    if len(problem.service) <= TINY and not (budgeted or options.demands_gpu):
        check_driver()
        raise NoGpuError("an instance this small is solved before CUDA could start")
    gpus = find_gpus(options.devices)
    return [GpuDevice(gpu, problem, options, sharing=len(gpus)) for gpu in gpus]


def explain_fallback(error: Exception, options: Options) -> None:
    """Say in one line why the CPU is used, or fail if a GPU was asked for."""
    reason = str(error) if isinstance(error, BackendError) else f"CUDA failed: {first_line(error)}"
    if options.demands_gpu:
        raise BackendError(f"cannot run on a GPU: {reason} (see `gpu-sa devices`)") from error
    (log.info if isinstance(error, NoGpuError) else log.warning)(f"Using the CPU: {reason}.")
