"""`bench throughput`: steps a second, by backend, kernel, chain count and size."""

import dataclasses
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..engine.backends import assemble, explain_fallback
from ..engine.batches import Batch, Job
from ..engine.device import COOLED, CpuThread
from ..engine.gpu import GpuDevice, find_gpus
from ..engine.staging import Staging, stage
from ..engine.strategy import Strategy
from ..generator import generate
from ..host.construction import farthest_insertion
from ..host.errors import BackendError
from ..host.instance import Instance
from ..kernels.cpu import split_order
from ..kernels.layout import Launch, Problem
from ..kernels.naive import run_naive
from ..machine import usable_cores
from ..monitor import Monitor, catching_signals
from ..options import Options
from ..solver import solve_with
from ..terminal import progress_bar
from .sweep import Findings, Row

LANES = 32
NAIVE_STEPS = 200  # between two looks at the clock


def throughput(
    options: Options,
    sizes: Sequence[int],
    chain_counts: Sequence[int] | None,
    stop: threading.Event,
) -> Findings:
    """Time every set-up for `options.time_limit`, over a whole cooling of a random instance."""
    rows: list[Row] = []
    notes = ["Warm-up is compiling or loading the kernel; it is not in the steps a second."]
    with catching_signals(stop), progress_bar("throughput") as update:
        for at, size in enumerate(sizes):
            instance = generate(size, seed=options.seed)
            staging = stage(instance, farthest_insertion(instance))
            began = time.perf_counter()
            start, cost = split_order(staging.problem, staging.start_order())
            job = Strategy(staging, Options(), cost).trial(start)
            own: list[Row] = []
            for setup in _setups(staging.problem, options, chain_counts):
                update(at / len(sizes), f"{size} customers, {setup.backend}, {setup.chains} chains")
                row = _measure(instance, staging, job, setup, began, stop)
                if stop.is_set():
                    break
                own.append(row)
                began = time.perf_counter()
            if stop.is_set():
                break
            naive = _naive_speed(staging.problem, job, options.time_limit or 1)
            for row in own:
                row["x_one_thread"] = row["steps_per_second"] / own[0]["steps_per_second"]
                row["x_full_evaluation"] = row["steps_per_second"] / naive
            rows += own
            accepted, advance = warp_advance(staging.problem, job)
            notes.append(
                f"{size} customers: full evaluation makes {naive:,.0f} steps a second; "
                f"{accepted:.1%} of steps are accepted, and a warp round advances {advance:.1f}."
            )
    notes += sorted({f"{row['backend']}: {row['hardware']}" for row in rows})
    if any(row["backend"] == "simulator" for row in rows):
        notes.append("The simulator runs the kernels as Python: its figures say nothing of a GPU.")
    return Findings(rows, notes, lambda figure: _draw(figure, rows))


def _setups(problem: Problem, options: Options, counts: Sequence[int] | None) -> Iterator[Options]:
    """One CPU thread first, as the others are compared with it."""
    base = dataclasses.replace(options, independent=True)
    on_cpu = dataclasses.replace(base, backend="cpu", devices=None, kernel="auto")
    gpus = []
    try:
        gpus = [] if options.backend == "cpu" else find_gpus(options.devices)
    except BackendError as error:
        explain_fallback(error, options)
    yield dataclasses.replace(on_cpu, threads=1, chains=1)
    cores = options.threads or usable_cores()
    for chains in counts or (cores, 64 * cores):
        if chains > 1 and options.backend != "cuda":
            yield dataclasses.replace(on_cpu, chains=chains)
    kernels = ("thread", "warp") if options.kernel == "auto" else (options.kernel,)
    for kernel in kernels if gpus else ():
        on_gpu = dataclasses.replace(base, backend="cuda", kernel=kernel)
        full = sum(GpuDevice(gpu, problem, on_gpu).width for gpu in gpus)
        for chains in counts or sorted({max(full // 16, 1), max(full // 4, 1), full, 2 * full}):
            yield dataclasses.replace(on_gpu, chains=chains)


def _measure(
    instance: Instance,
    staging: Staging,
    job: Job,
    options: Options,
    began: float,
    stop: threading.Event,
) -> Row:
    with assemble(staging.problem, options, job):
        warm_up = time.perf_counter() - began
    monitor = Monitor(options.time_limit, stop=stop, counts_set_up=False)
    run = solve_with(instance, options, monitor, progress=False).run
    if run.fault:
        raise BackendError(run.fault)
    return {
        "customers": instance.customers,
        "backend": run.backend,
        "kernel": run.kernel or "",
        "hardware": run.hardware,
        "chains": run.chains,
        "warm_up_seconds": warm_up,
        "steps_per_second": max(1, round(run.chains * run.steps / run.seconds)),
    }


def _naive_speed(problem: Problem, job: Job, seconds: float) -> float:
    stops, steps = job.start.copy(), 0
    run_naive(problem, job.schedule, Launch(0, 0, 0, 0, 0), stops)
    began = time.perf_counter()
    while (done := (time.perf_counter() - began) / seconds) < 1:
        launch = Launch(0, steps, steps + NAIVE_STEPS, int(done * COOLED), 0)
        run_naive(problem, job.schedule, launch, stops)
        steps += NAIVE_STEPS
    return steps / (time.perf_counter() - began)


def warp_advance(
    problem: Problem, job: Job, probes: int = 20, length: int = 256
) -> tuple[float, float]:
    """The share of accepted steps, and the mean steps of a warp round, over a cooling.

    The warp kernel is the sequential chain step for step, so both can be counted on the CPU.
    """
    device, stride = CpuThread(problem, "anneal"), length + 25 * len(job.start)
    chains, pace = device.allocate(job, Batch(0, 1)), COOLED // (probes * stride)
    accepted = rounds = 0

    def run(first: int, end: int) -> None:
        device.launch(job.schedule, Launch(0, first, end, first * pace, pace), chains)

    lane = 0
    for end in range(stride, (probes + 1) * stride, stride):
        run(end - stride, end - length)
        for step in range(end - length, end):
            before = chains.stops.copy()
            run(step, step + 1)
            moved = not np.array_equal(before, chains.stops)
            accepted, lane = accepted + moved, lane + 1
            if moved or lane == LANES:
                rounds, lane = rounds + 1, 0
    return accepted / (probes * length), probes * length / rounds


def _draw(figure: Any, rows: list[Row]) -> None:
    from ..report.figures import add_legend, tidy

    axes = tidy(figure.add_subplot())
    series: dict[str, list[Row]] = {}
    for row in rows:
        name = f"{row['backend']} {row['kernel']}".strip() + f", {row['customers']} customers"
        series.setdefault(name, []).append(row)
    for name, own in series.items():
        speeds = [row["steps_per_second"] for row in own]
        axes.loglog([row["chains"] for row in own], speeds, "o-", label=name)
    axes.set(xlabel="chains", ylabel="steps a second")
    axes.set_title("\n".join(sorted({row["hardware"] for row in rows})), fontsize=8)
    add_legend(axes)
