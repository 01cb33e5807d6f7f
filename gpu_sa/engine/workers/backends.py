"""Choosing between this machine's GPUs and its CPU, by timing both."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from ...host.errors import BackendError
from ...monitor import Monitor, log
from ...options import Options
from ...phrases import first_line
from ..batches import Job
from ..budget import Budget, Budgeting, Pace, together
from ..program import Program
from . import timings
from .device import CpuThread, Device, warm_up
from .driver import NoGpuError, find_gpus, load_driver, simulated
from .gpu import GpuDevice, Shape

# The most that any GPU could offer: any number of chains, each half as quick
# as a core's, after a start of this many seconds.
QUICKEST_START = 2.0
SLOWER = "by their timing, the GPUs would not do better here (--backend cuda insists)"
TOO_SMALL = "a GPU could not start and do better in this time (--backend cuda insists)"


class Choice(NamedTuple):
    devices: list[Device]
    budget: Budget


@contextmanager
def local_devices(
    program: Program, options: Options, job: Job, monitor: Monitor, most_gpus: int | None = None
) -> Iterator[Choice]:
    """The devices that the options ask for, with their kernels loaded, and their budget."""
    threads, core = options.cores, CpuThread(program)
    warm_up(core, job)
    cpu = Pace(threads, core.time_chains(job, 1))

    def budgeting() -> Budgeting:
        return Budgeting(options, program.lengths, cpu, monitor.seconds_to_search())

    with ExitStack() as stack:
        choice = None
        try:
            if options.backend != "cpu":
                _check_prospects(budgeting(), program)
                surveys = _survey(program, options, job, monitor, most_gpus, stack)
                choice = _choose_shapes(surveys, budgeting())
        except BackendError as error:
            explain_fallback(error, options)
            stack.close()
        cores: list[Device] = [CpuThread(program, cpu.speed) for _ in range(threads)]
        yield choice or Choice(cores, budgeting().on_cpu())


def explain_fallback(error: BackendError, options: Options) -> None:
    """Say in one line why the CPU is used, or fail if a GPU was asked for."""
    if options.demands_gpu:
        raise BackendError(f"cannot run on a GPU: {error} (see `gpu-sa devices`)") from error
    (log.info if isinstance(error, NoGpuError) else log.warning)(f"Using the CPU: {error}.")


def _check_prospects(budgeting: Budgeting, program: Program) -> None:
    """Under `auto`, leave CUDA alone where starting it cannot pay."""
    options = budgeting.options
    if simulated() and not options.demands_gpu:
        raise NoGpuError("the CUDA simulator runs only with --backend cuda")
    if options.prefers_gpu:
        return
    load_driver()

    def pays(timing: timings.Timing) -> bool:
        return budgeting.gpu_pays(timing.offers, 0 if _cuda_is_up() else timing.delay)

    if not pays(timings.Timing(QUICKEST_START, [[Pace(1 << 20, budgeting.cpu.speed / 2)]])):
        raise NoGpuError(TOO_SMALL)
    if (known := timings.recall(program, options)) and not pays(known):
        raise NoGpuError(SLOWER)


def _cuda_is_up() -> bool:
    """Whether an earlier solve in this process has paid for the start."""
    return "gpu_sa.kernels.cuda" in sys.modules


def _survey(
    program: Program,
    options: Options,
    job: Job,
    monitor: Monitor,
    most_gpus: int | None,
    stack: ExitStack,
) -> dict[GpuDevice, list[tuple[Shape, Pace]]]:
    """Start and time each GPU, in this thread, where Ctrl-C can break into a compile."""
    began, cold = time.perf_counter(), not _cuda_is_up()
    surveys: dict[GpuDevice, list[tuple[Shape, Pace]]] = {}
    troubles = []
    for gpu in find_gpus(options.devices):
        if len(surveys) == most_gpus:
            break
        try:
            if gpu.trouble:
                raise BackendError(gpu.trouble)
            stack.callback(_close, device := GpuDevice(gpu, program, options))
            log.info(
                f"Loading the kernels on {gpu.name}. Only the first time takes up to a minute."
            )
            surveys[device] = device.survey(job)
        except Exception as error:  # A broken CUDA installation can raise anything.
            cause = error if isinstance(error, BackendError) else f"failed: {first_line(error)}"
            troubles.append(f"GPU {gpu.number} ({gpu.name}) {cause}")
    if troubles and (options.devices or not surveys):
        raise BackendError("; ".join(troubles))
    for trouble in troubles:
        log.warning(f"Leaving one GPU out: {trouble}.")
    compiling = sum(device.compile_seconds for device in surveys)
    monitor.excuse(compiling)
    if cold and not simulated():
        offers = [[pace for _, pace in survey] for survey in surveys.values()]
        timings.remember(
            program, options, timings.Timing(time.perf_counter() - began - compiling, offers)
        )
    return surveys


def _choose_shapes(
    surveys: dict[GpuDevice, list[tuple[Shape, Pace]]], budgeting: Budgeting
) -> Choice:
    offers = [[pace for _, pace in survey] for survey in surveys.values()]
    if not (budgeting.options.prefers_gpu or budgeting.gpu_pays(offers, 0)):
        raise NoGpuError(SLOWER)
    for (device, survey), at in zip(surveys.items(), budgeting.best_paces(offers), strict=True):
        device.adopt(*survey[at])
    pace = together([Pace(device.width, device.speed) for device in surveys])
    return Choice(list(surveys), budgeting.on_gpu(pace))


def _close(device: Device) -> None:
    with suppress(Exception):  # A card that has failed may fail again.
        device.close()
