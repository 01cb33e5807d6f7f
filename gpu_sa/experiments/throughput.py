"""`bench throughput`: steps a second, by backend, kernel, chain count and size."""

import dataclasses
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

from ..display.terminal import progress_bar
from ..engine.annealing import anneal
from ..engine.batches import Job
from ..engine.compiling import compiling
from ..engine.strategy import Strategy
from ..engine.workers.backends import explain_fallback
from ..engine.workers.crew import Crew, assemble
from ..engine.workers.device import COOLED
from ..engine.workers.driver import Gpu, find_gpus
from ..engine.workers.inventory import inventory
from ..formats.generator import generate
from ..host.errors import BackendError
from ..kernels.layout import Launch, Problem
from ..kernels.windowed.naive import run_naive
from ..kinds.single import SingleTruck
from ..kinds.windowed import Windowed
from ..many.dispatch import LARGEST_SHARED
from ..options import Options
from ..run import Run
from ..system.monitor import Monitor, catching_signals
from .speculation import speculation
from .sweep import Findings, Row
from .tallies import percent_above
from .workloads import check_whole, many_instances, other_kernels, timed_solve, workload_notes

NAIVE_STEPS = 200  # between two looks at the clock
ENDLESS = 1e9  # seconds; with so many, the chains are chosen for the most steps in all


def throughput(
    options: Options,
    sizes: Sequence[int],
    chain_counts: Sequence[int] | None,
    stop: threading.Event,
) -> Findings:
    """Time every set-up for `options.time_limit`, over a whole cooling of a random instance."""
    gpus = _gpus(options)
    machine = inventory(gpus)
    rows: list[Row] = []
    plans: list[Row] = []
    kernels: list[Row] = []
    many: list[Row] = []
    notes = ["Warm-up is compiling, loading and timing kernels; it is not in the steps a second."]
    try:
        with catching_signals(stop), progress_bar("throughput") as update:
            for at, size in enumerate(sizes):
                bench, own = _Bench(size, options, bool(gpus), stop), []
                for setup in bench.setups(chain_counts):
                    doing = f"{size} customers, {setup.backend}, {setup.chains} chains"
                    update(at / len(sizes), doing)
                    own.append(bench.measure(setup))
                naive = _naive_speed(bench.program.problem, bench.job, options.time_limit or 1)
                for row in own:
                    row["x_one_thread"] = row["steps_per_second"] / own[0]["steps_per_second"]
                    row["x_full_evaluation"] = row["steps_per_second"] / naive
                rows += own
                notes.append(
                    f"{size} customers: full evaluation makes {naive:,.0f} steps a second; "
                    f"{speculation(bench.program, bench.job)}."
                )
                plans += (compared := bench.compare_plans())
                notes.append(_plan_note(compared))
                for setup in filter(None, (bench.on_cpu, bench.on_gpu)):
                    kernels += other_kernels(bench.instance, setup, stop)
                    many += [many_instances(size, setup, stop)] if size <= LARGEST_SHARED else []
    except KeyboardInterrupt:  # The sizes that were finished are still reported.
        stop.set()
    notes += workload_notes(kernels, many)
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


class _Plain(Windowed):
    """Without the search for start tours, whose time holds no steps."""

    starts = SingleTruck.starts


class _Bench:
    """The measurements on one instance. Once it is stopped, they raise KeyboardInterrupt."""

    def __init__(self, size: int, options: Options, has_gpu: bool, stop: threading.Event) -> None:
        self.options, self.stop = options, stop
        self.on_cpu = dataclasses.replace(options, backend="cpu", devices=None, kernel="auto")
        self.on_gpu = dataclasses.replace(options, backend="cuda") if has_gpu else None
        self.instance = generate(size, seed=options.seed)
        self.warm_up_began = time.perf_counter()
        with compiling(monitor := Monitor(None)):
            kind = Windowed(self.instance, Options(), monitor)
        self.program, self.job = kind.program, Strategy(kind, Options()).trial()

    def setups(self, counts: Sequence[int] | None) -> Iterator[Options]:
        """One CPU thread first, as the others are compared with it."""
        options = self.options
        yield dataclasses.replace(self.on_cpu, threads=1, chains=1)
        cores = options.cores
        for chains in counts or (cores, 64 * cores):
            if chains > 1 and options.backend != "cuda":
                yield dataclasses.replace(self.on_cpu, chains=chains)
        for kernel in ("thread", "warp") if options.kernel == "auto" else (options.kernel,):
            if self.on_gpu:
                on_gpu = dataclasses.replace(self.on_gpu, kernel=kernel)
                full = self._crew(dataclasses.replace(on_gpu, time_limit=ENDLESS)).budget.chains
                for chains in counts or sorted({-(-full // 16), -(-full // 4), full, 2 * full}):
                    yield dataclasses.replace(on_gpu, chains=chains)

    def measure(self, options: Options) -> Row:
        options = dataclasses.replace(options, independent=True)
        lanes = getattr(self._crew(options).workers[0], "lanes", None)
        warm_up = time.perf_counter() - self.warm_up_began
        monitor = Monitor(options.time_limit, stop=self.stop, counts_set_up=False)
        run = Run(
            method="anneal",
            seed=options.seed,
            **anneal(_Plain, self.instance, options, monitor).run,
        )
        check_whole(run, self.stop)
        self.warm_up_began = time.perf_counter()
        return {
            "customers": self.instance.customers,
            "backend": run.backend,
            "kernel": run.kernel or "",
            "hardware": run.hardware,
            "chains": run.chains,
            "warm_up_seconds": warm_up,
            "steps_per_second": max(1, round(run.chains * run.steps / run.seconds)),
            "lanes": lanes,
        }

    def compare_plans(self) -> list[Row]:
        """The default search on the CPU and on the GPUs, for the same time."""
        setups = filter(None, (self.on_cpu, self.on_gpu))
        results = [timed_solve(self.instance, options, self.stop) for options in setups]
        return [
            {
                "customers": self.instance.customers,
                **{k: getattr(result.run, k) for k in ("backend", "kernel", "chains", "seconds")},
                "makespan": result.makespan,
                "above_cpu_%": percent_above(result.makespan, results[0].makespan),
            }
            for result in results
        ]

    def _crew(self, options: Options) -> Crew:
        monitor = Monitor(options.time_limit, counts_set_up=False)
        with compiling(monitor), assemble(self.program, options, self.job, monitor) as crew:
            return crew


def _plan_note(rows: list[Row]) -> str:
    parts = [
        f"{row['makespan']:,.1f} on {row['backend']} ({row['chains']:,} chains, "
        f"{row['seconds']:.1f} s, {row['above_cpu_%']:+z.2f}%)"
        for row in rows
    ]
    return f"{rows[0]['customers']} customers: the default search reaches {' and '.join(parts)}."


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
