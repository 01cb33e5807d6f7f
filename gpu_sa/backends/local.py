"""Choosing between this machine's GPUs and its CPU, by timing both."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple, TypeVar

from ..engine.batches import Job, Program
from ..engine.budget import Budget, Budgeting, Pace, together
from ..host.errors import BackendError
from ..options import Options
from ..report.text.phrases import first_line
from ..system.monitor import Monitor, log
from . import timings
from .device import CpuThread, Device, warm_up
from .driver import Gpu, NoGpuError, find_gpus, load_driver, simulated
from .gpu import GpuDevice, KernelShape

# The most that any GPU could offer: any number of chains, each half as quick
# as a core's, after a start of this many seconds.
QUICKEST_START = 2.0
WORTH_STARTING = 3 * QUICKEST_START  # seconds of work for the CPU
SLOWER = "by their timing, the GPUs would not do better here (--backend cuda insists)"
TOO_SMALL = "a GPU could not start and do better in this time (--backend cuda insists)"

WORTH_TIMING = 0.5  # seconds of a time limit
WORTH_THREADS = 500  # steps of all chains

Started = TypeVar("Started")
_core_speeds: dict[tuple[object, int], float] = {}


class Choice(NamedTuple):
    devices: list[Device]
    budget: Budget


def start_gpus_early(options: Options) -> threading.Thread | None:
    """If GPUs are likely to be used, start CUDA in a thread, beside the set-up."""

    def start() -> None:
        with suppress(Exception):  # Whoever asks for the GPUs next will get the same error.
            find_gpus(options.devices)

    if options.backend == "cpu" or options.on_cluster:
        return None
    if not (options.prefers_gpu or (options.time_limit or 0) >= WORTH_STARTING):
        return None
    try:
        load_driver()
    except NoGpuError:
        return None
    if not options.prefers_gpu and (simulated() or timings.lost_lately()):
        return None
    (thread := threading.Thread(target=start, daemon=True)).start()
    return thread


@contextmanager
def local_devices(
    program: Program, options: Options, job: Job, monitor: Monitor, most_gpus: int | None = None
) -> Iterator[Choice]:
    """The devices that the options ask for, with their kernels loaded, and their budget."""
    cpu = Pace(options.cores, _core_speed(program, options, job))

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
        yield choice or _on_cpu(program, cpu, budgeting().on_cpu())


def _core_speed(program: Program, options: Options, job: Job) -> float:
    """Timing would be much of a short solve, so that goes by an earlier one of about its size."""
    key = program.on_cpu, program.stops.bit_length()
    if key not in _core_speeds or (options.time_limit or 0) > WORTH_TIMING:
        warm_up(core := CpuThread(program), job)
        _core_speeds[key] = core.time_chains(job, 1)
    return _core_speeds[key]


def _on_cpu(program: Program, cpu: Pace, budget: Budget) -> Choice:
    threads = cpu.chains if budget.chains * budget.steps > WORTH_THREADS else 1
    return Choice([CpuThread(program, cpu.speed) for _ in range(threads)], budget)


def explain_fallback(error: BackendError, options: Options) -> None:
    """Say in one line why the CPU is used, or fail if a GPU was asked for."""
    if options.demands_gpu:
        raise BackendError(f"cannot run on a GPU: {error} (see `gpu-sa devices`)") from error
    (log.info if isinstance(error, NoGpuError) else log.warning)(f"Using the CPU: {error}.")


def check_auto(options: Options) -> None:
    """Raise NoGpuError unless there is a driver to try, or a GPU was asked for."""
    if simulated() and not options.demands_gpu:
        raise NoGpuError("the CUDA simulator runs only with --backend cuda")
    if not options.prefers_gpu:
        load_driver()


def _check_prospects(budgeting: Budgeting, program: Program) -> None:
    """Under `auto`, leave CUDA alone where starting it cannot pay."""
    check_auto(options := budgeting.options)
    if options.prefers_gpu:
        return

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
) -> dict[GpuDevice, list[tuple[KernelShape, Pace]]]:
    """Start and time each GPU, in this thread, where Ctrl-C can break into a compile."""
    began, cold = time.perf_counter(), not _cuda_is_up()

    def surveyed(gpu: Gpu) -> tuple[GpuDevice, list[tuple[KernelShape, Pace]]]:
        stack.callback((device := GpuDevice(gpu, program, options)).close)
        return device, device.survey(job)

    surveys = dict(usable_gpus(options, surveyed, most_gpus))
    compiling = sum(device.compile_seconds for device in surveys)
    monitor.excuse(compiling)
    if cold and not simulated():
        offers = [[pace for _, pace in survey] for survey in surveys.values()]
        timings.remember(
            program, options, timings.Timing(time.perf_counter() - began - compiling, offers)
        )
    return surveys


def usable_gpus(
    options: Options, start: Callable[[Gpu], Started], most: int | None = None
) -> list[Started]:
    """Start each GPU that the options allow. One that fails is left out, unless it was named."""
    from ..system.packages import TESTED, untested

    gpus, started, troubles = find_gpus(options.devices), list[Started](), []
    for note in filter(None, map(untested, TESTED)):
        log.warning(note)
    for gpu in gpus:
        if len(started) == most:
            break
        try:
            if gpu.trouble:
                raise BackendError(gpu.trouble)
            log.info(
                f"Loading the kernels on {gpu.name}. Only the first time takes up to a minute."
            )
            started.append(start(gpu))
        except Exception as error:  # A broken CUDA installation can raise anything.
            cause = error if isinstance(error, BackendError) else f"failed: {first_line(error)}"
            troubles.append(f"GPU {gpu.number} ({gpu.name}) {cause}")
    if troubles and (options.devices or not started):
        raise BackendError("; ".join(troubles))
    for trouble in troubles:
        log.warning(f"Leaving one GPU out: {trouble}.")
    return started


def _choose_shapes(
    surveys: dict[GpuDevice, list[tuple[KernelShape, Pace]]], budgeting: Budgeting
) -> Choice:
    offers = [[pace for _, pace in survey] for survey in surveys.values()]
    if not budgeting.options.prefers_gpu:
        timings.note_contest(won := budgeting.gpu_pays(offers, 0))
        if not won:
            raise NoGpuError(SLOWER)
    for (device, survey), at in zip(surveys.items(), budgeting.best_paces(offers), strict=True):
        device.adopt(*survey[at])
    pace = together([Pace(device.width, device.speed) for device in surveys])
    return Choice(list(surveys), budgeting.on_gpu(pace))
