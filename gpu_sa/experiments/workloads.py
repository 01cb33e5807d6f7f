"""Whole solves as the benchmarks run them: for a fixed time, or as many as can be done."""

import dataclasses
import threading
import time
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from ..backends.card import Launched, recording
from ..backends.driver import simulated
from ..host.errors import BackendError, GpuSaError
from ..host.model.instance import Instance
from ..host.model.instances import Instances
from ..host.model.listing import Listing
from ..many.entry import solve_all
from ..options import Options
from ..result import Result
from ..results import Found
from ..run import Run
from ..solving.solver import solve_with
from ..system.monitor import Monitor
from .sweep import Row

CHAINS, STEPS_PER_CUSTOMER = 16, 40  # for each of many instances
MOST_NODES = 1 << 21  # of them all


def solved(
    instances: Sequence[Instance], options: Options, stop: threading.Event | None = None
) -> list[Result]:
    """One alone, or several in one call. The search of one gets the whole time limit.

    A run that was cut short gives no figure, so it raises its fault, or KeyboardInterrupt.
    """
    monitor = Monitor(options.time_limit, stop=stop, counts_set_up=len(instances) > 1)
    answers: Sequence[Result | GpuSaError]
    if len(instances) > 1:
        answers = solve_all(Listing(instances), options, monitor, progress=False)
    else:
        answers = [solve_with(instances[0], options, monitor, progress=False)]
    _whole_runs(answers := list(answers), monitor.stop)
    return [answer for answer in answers if isinstance(answer, Result)]


def _whole_runs(answers: Sequence[Found], stop: threading.Event) -> list[Run]:
    runs = []
    for answer in answers:
        if isinstance(answer, GpuSaError):
            raise KeyboardInterrupt if stop.is_set() else answer
        check_whole(answer.run, stop)
        runs.append(answer.run)
    return runs


def check_whole(run: Run, stop: threading.Event) -> None:
    if run.fault:
        raise BackendError(run.fault)
    if stop.is_set():
        raise KeyboardInterrupt


def busy_seconds(launches: Sequence[Launched]) -> float:
    """For how long the cards that were used ran a kernel, on average."""
    cards = len({launch.gpu for launch in launches})
    return sum(launch.seconds for launch in launches) / cards


def equal_time(
    instances: Sequence[Instance], options: Options, stop: threading.Event | None = None
) -> Row:
    """What the default search reaches within the time limit, once its kernels are loaded."""
    solved(instances[:2], dataclasses.replace(options, time_limit=None, steps=0, chains=2), stop)
    began = time.perf_counter()
    with recording() as launches:
        results = solved(instances, options, stop)
    seconds, runs = time.perf_counter() - began, [result.run for result in results]
    return {
        "customers": instances[0].customers,
        "instances": len(instances),
        "backend": runs[0].backend,
        "kernel": ", ".join(sorted({launch.kernel for launch in launches if launch.steps})),
        "chains": round(fmean(run.chains for run in runs)),
        "steps": round(fmean(run.steps for run in runs)),
        "seconds": seconds,
        "busy": busy_seconds(launches) / seconds if launches else None,
        "objective": fmean(result.objective for result in results),
    }


def many_instances(size: int, options: Options, stop: threading.Event | None = None) -> Row:
    """Ever more of them in one call, from an array, until that takes half of the time limit."""
    steps = 1 if simulated() else STEPS_PER_CUSTOMER * size
    budget = dataclasses.replace(options, time_limit=None, chains=CHAINS, steps=steps)

    def call(count: int, budget: Options) -> tuple[Run, float]:
        points = np.random.default_rng(options.seed).uniform(0, 100, (count, size + 1, 2))
        began, monitor = time.perf_counter(), Monitor(None, stop=stop)
        listing = Listing(Instances.from_coordinates(points))
        runs = _whole_runs(solve_all(listing, budget, monitor, False).found, monitor.stop)
        return runs[0], time.perf_counter() - began

    call(count := 2 * options.cores, dataclasses.replace(budget, steps=0))
    while True:
        run, seconds = call(count, budget)
        if seconds >= (options.time_limit or 1) / 2 or 4 * count * size > MOST_NODES:
            break
        count *= 4
    return {
        "customers": size,
        "backend": run.backend,
        "chains": CHAINS,
        "steps": steps,
        "instances": count,
        "instances_per_second": count / seconds,
    }
