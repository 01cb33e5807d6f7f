"""`bench throughput`: steps a second, by backend, kernel, chain count and size."""

import dataclasses
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..backends.device import COOLED, CpuThread
from ..backends.driver import Gpu, find_gpus
from ..backends.inventory import inventory
from ..backends.local import explain_fallback
from ..engine.batches import Batch, Job, Program
from ..engine.compiling import compiling
from ..engine.strategy import Strategy
from ..formats.generator import generate
from ..host.errors import BackendError
from ..host.model.instance import Instance
from ..kernels.grid import TEAM_SIZES
from ..kernels.layout import Array, Launch, Problem
from ..kernels.tspd.naive import run_naive
from ..many.dispatch import LARGEST_SHARED
from ..options import Options
from ..report.text.terminal import progress_bar
from ..search.tspd.kind import Tspd
from ..system.monitor import Monitor, catching_signals
from .kernels import KERNELS, Kernel, on_cpu
from .speed import FILLINGS, chains_filling, fits, timed
from .sweep import Findings, Row, percent_above
from .workloads import equal_time, many_instances

NAIVE_STEPS = 200  # between two looks at the clock
ONE_TRUCK = [kernel for kernel in KERNELS if kernel.name in ("thread", "warp")]
OTHERS = [kernel for kernel in KERNELS if kernel not in ONE_TRUCK and not kernel.pooled]
PROBES, LENGTH = 20, 256  # stretches of a cooling that are followed step by step


def throughput(
    options: Options,
    sizes: Sequence[int],
    chain_counts: Sequence[int] | None,
    stop: threading.Event,
) -> Findings:
    """Time every set-up for `options.time_limit`, over a whole cooling of a random instance."""
    gpus = _gpus(options)
    machine, usable = inventory(gpus), [gpu for gpu in gpus if not gpu.trouble]
    backends = [on_cpu(options)]
    if usable:
        backends.append(dataclasses.replace(options, backend="cuda"))
    rows: list[Row] = []
    plans: list[Row] = []
    kernels: list[Row] = []
    many: list[Row] = []
    notes = ["Warm-up is compiling, loading and timing kernels; it is not in the steps a second."]
    try:
        with catching_signals(stop), progress_bar("throughput") as update:
            for at, size in enumerate(sizes):
                own = []
                for kernel, setup in _setups(size, options, usable, chain_counts):
                    doing = f"{size} customers, {setup.backend}, {setup.chains} chains"
                    update(at / len(sizes), doing)
                    own.append(timed(kernel, size, setup, stop))
                instance = generate(size, seed=options.seed)
                notes.append(_compare_with_naive(instance, options, own))
                rows += own
                compared = [equal_time([instance], setup, stop) for setup in backends]
                for row in compared:
                    row["above_cpu_%"] = percent_above(row["objective"], compared[0]["objective"])
                plans += compared
                notes.append(_plan_note(compared))
                for kernel in OTHERS:
                    setups = [kernel.on_cpu(options), *([kernel.on_gpu(options)] if usable else [])]
                    kernels += [timed(kernel, size, setup, stop) for setup in setups]
                if size <= LARGEST_SHARED:
                    many += [many_instances(size, setup, stop) for setup in backends]
    except KeyboardInterrupt:  # The sizes that were finished are still reported.
        stop.set()
    notes += _workload_notes(kernels, many)
    notes += [f"{name}: {value}" for name, value in machine.items()]
    if any(row["backend"] == "simulator" for row in rows):
        notes.append("The simulator runs the kernels as Python: its figures say nothing of a GPU.")
    more = {"equal_time": plans, "other_kernels": kernels, "many": many, "machine": machine}
    return Findings(rows, notes, lambda figure: _draw(figure, rows), more)


def _gpus(options: Options) -> list[Gpu]:
    try:
        gpus = [] if options.backend == "cpu" else find_gpus(options.devices)
        if gpus and all(gpu.trouble for gpu in gpus):
            raise BackendError("; ".join(f"GPU {gpu.number} {gpu.trouble}" for gpu in gpus))
    except BackendError as error:
        explain_fallback(error, options)
        return []
    return gpus


def _setups(
    size: int, options: Options, gpus: Sequence[Gpu], counts: Sequence[int] | None
) -> Iterator[tuple[Kernel, Options]]:
    """One CPU thread first, as the others are compared with it."""
    yield ONE_TRUCK[0], dataclasses.replace(on_cpu(options), threads=1, chains=1)
    for chains in counts or (options.cores, 64 * options.cores):
        if chains > 1 and options.backend != "cuda":
            yield ONE_TRUCK[0], dataclasses.replace(on_cpu(options), chains=chains)
    for kernel in ONE_TRUCK:
        if gpus and options.kernel in ("auto", kernel.chain) and fits(kernel, size, gpus):
            filling = (chains_filling(kernel, size, gpus, share) for share in FILLINGS)
            for chains in counts or sorted(set(filling)):
                yield kernel, dataclasses.replace(kernel.on_gpu(options), chains=chains)


def _compare_with_naive(instance: Instance, options: Options, rows: list[Row]) -> str:
    """Add to each row how many times quicker it is, and return a note."""
    with compiling(monitor := Monitor(None)):
        kind = Tspd(instance, Options(), monitor)
    job = Strategy(kind, Options()).trial()
    naive = _naive_speed(kind.program.problem, job, options.time_limit or 1)
    for row in rows:
        row["x_one_thread"] = row["steps_per_second"] / rows[0]["steps_per_second"]
        row["x_full_evaluation"] = row["steps_per_second"] / naive
    return (
        f"{instance.customers} customers: full evaluation makes {naive:,.0f} steps a second; "
        f"{speculation(kind.program, job)}."
    )


def _plan_note(rows: list[Row]) -> str:
    parts = [
        f"{row['objective']:,.1f} on {row['backend']} ({row['chains']:,} chains, "
        f"{row['seconds']:.1f} s, {row['above_cpu_%']:+z.2f}%)"
        for row in rows
    ]
    return f"{rows[0]['customers']} customers: the default search reaches {' and '.join(parts)}."


def _workload_notes(kernels: list[Row], many: list[Row]) -> list[str]:
    return [
        f"{row['customers']} customers, the {row['kernel']} kernel on {row['backend']}: "
        f"{row['steps_per_second']:,} steps a second in {row['chains']:,} chains."
        for row in kernels
    ] + [
        f"{row['customers']} customers on {row['backend']}: {row['instances_per_second']:,.1f} "
        f"instances a second, each with {row['chains']} chains of {row['steps']:,} steps."
        for row in many
    ]


def _naive_speed(problem: Problem, job: Job, seconds: float) -> float:
    stops, steps = job.starts[0].copy(), 0
    run_naive(problem, job.schedule, Launch(0, 0, 0, 0, 0), stops)
    began = time.perf_counter()
    while (done := (time.perf_counter() - began) / seconds) < 1:
        launch = Launch(0, steps, steps + NAIVE_STEPS, int(done * COOLED), 0)
        run_naive(problem, job.schedule, launch, stops)
        steps += NAIVE_STEPS
    return steps / (time.perf_counter() - began)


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


def speculation(program: Program, job: Job) -> str:
    accepted = accepted_steps(program, job)
    rounds = [f"{advance(accepted, lanes):.1f} with {lanes} lanes" for lanes in TEAM_SIZES]
    return f"{accepted.mean():.1%} of steps are accepted, and a round advances {', '.join(rounds)}"


def accepted_steps(program: Program, job: Job) -> Array:
    """Whether each of some steps changed the tour."""
    device, stride = CpuThread(program), LENGTH + 25 * job.starts.shape[1]
    chains, pace = device.allocate(job, Batch(0, 1)), COOLED // (PROBES * stride)

    def changes(first: int, end: int) -> bool:
        before = chains.stops.copy()
        device.launch(job.schedule, Launch(0, first, end, first * pace, pace), chains)
        return not np.array_equal(before, chains.stops)

    accepted = []
    for end in range(stride, (PROBES + 1) * stride, stride):
        changes(end - stride, end - LENGTH)
        accepted += [changes(step, step + 1) for step in range(end - LENGTH, end)]
    return np.array(accepted)


def advance(accepted: Array, lanes: int) -> float:
    """The mean steps of a round, which ends at an accepted step or at the last lane."""
    runs = np.diff(np.flatnonzero(np.r_[True, accepted[:-1], True]))
    return len(accepted) / int(np.ceil(runs / lanes).sum())
