"""`bench throughput` beyond the default chain: the other kernels, and many instances at once."""

import dataclasses
import threading
import time

from ..engine.workers.driver import simulated
from ..formats.generator import generate
from ..host.errors import BackendError, GpuSaError
from ..host.instance import Instance
from ..many.entry import solve_all
from ..options import Options
from ..result import Result
from ..run import Run
from ..solver import solve_with
from ..system.monitor import Monitor
from .sweep import Row

CUSTOMERS_PER_TRUCK = 20
CHAINS, STEPS_PER_CUSTOMER = 4, 200  # for each of many instances
MOST_INSTANCES = 1 << 13


def other_kernels(instance: Instance, options: Options, stop: threading.Event) -> list[Row]:
    """The steps a second of the default search for a fleet, and of Ponza's annealer."""
    fleet = instance.replace(trucks=max(instance.customers // CUSTOMERS_PER_TRUCK, 2))
    rows = []
    for name, given, method in (("fleet", fleet, "anneal"), ("thesis", instance, "thesis")):
        own = dataclasses.replace(options, method=method, kernel="auto")
        run = timed_solve(given, own, stop).run
        rows.append(
            {"customers": instance.customers, "chain": name}
            | {key: getattr(run, key) for key in ("backend", "hardware", "chains", "busy")}
            | {"steps_per_second": round(run.chains * run.steps / run.seconds)}
        )
    return rows


def many_instances(size: int, options: Options, stop: threading.Event) -> Row:
    """Ever more of them in one call, until that takes half of the time limit."""
    steps = 1 if simulated() else STEPS_PER_CUSTOMER * size
    budget = dataclasses.replace(options, time_limit=None, chains=CHAINS, steps=steps)
    count = 2 * options.cores
    solve_all([generate(size)] * count, dataclasses.replace(budget, steps=0), Monitor(None), False)
    while True:
        instances = [generate(size, seed=options.seed + k) for k in range(count)]
        began = time.perf_counter()
        answers = solve_all(instances, budget, Monitor(None, stop=stop), progress=False)
        seconds = time.perf_counter() - began
        first, *_ = [_checked(answer, stop) for answer in answers]
        if seconds >= (options.time_limit or 1) / 2 or count >= MOST_INSTANCES:
            break
        count *= 4
    return {
        "customers": size,
        "backend": first.run.backend,
        "chains": CHAINS,
        "steps": steps,
        "instances": count,
        "instances_per_second": count / seconds,
    }


def timed_solve(instance: Instance, options: Options, stop: threading.Event) -> Result:
    """The search alone gets the whole time limit."""
    monitor = Monitor(options.time_limit, stop=stop, counts_set_up=False)
    return _checked(solve_with(instance, options, monitor, progress=False), stop)


def check_whole(run: Run, stop: threading.Event) -> None:
    """A run that was cut short gives no figure."""
    if run.fault:
        raise BackendError(run.fault)
    if stop.is_set():
        raise KeyboardInterrupt


def _checked(answer: Result | GpuSaError, stop: threading.Event) -> Result:
    if isinstance(answer, GpuSaError):
        raise KeyboardInterrupt if stop.is_set() else answer
    check_whole(answer.run, stop)
    return answer


def workload_notes(kernels: list[Row], many: list[Row]) -> list[str]:
    return [
        f"{row['customers']} customers, the {row['chain']} kernel on {row['backend']}: "
        f"{row['steps_per_second']:,} steps a second in {row['chains']:,} chains."
        for row in kernels
    ] + [
        f"{row['customers']} customers on {row['backend']}: {row['instances_per_second']:,.1f} "
        f"instances a second, each with {row['chains']} chains of {row['steps']:,} steps."
        for row in many
    ]
