"""Timing one kernel: its steps a second, what a launch costs, and how busy it keeps a card."""

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from ..backends.card import Card, Launched, recording
from ..backends.driver import Gpu
from ..backends.gpu import LARGEST_BATCH
from ..backends.shared import SLICES
from ..engine.kind import Kind
from ..host.model.instance import Instance
from ..kernels.grid import FLEETS, shared_bytes
from ..methods.anneal import kind_for
from ..options import Options
from ..run import Run
from ..search.annealing import anneal
from ..search.tspd.base import SingleTruck
from ..search.tspd.kind import Tspd
from ..system.monitor import Monitor
from .kernels import Kernel, sample_call, specimen
from .sweep import Row
from .workloads import busy_seconds, check_whole, solved

POOL = 32  # instances that share a card
POOL_LAUNCHES = 10  # for each second of a time limit, which a pool turns into steps
FILLINGS = (1 / 16, 1 / 4, 1)  # the shares of a full card at which a kernel is timed


class _Plain(Tspd):
    """Without the search for start tours, whose time holds no steps."""

    starts = SingleTruck.starts


def fits(kernel: Kernel, customers: int, gpus: Sequence[Gpu]) -> bool:
    needed = shared_bytes(customers + 2, kernel.lanes) if kernel.chain == "warp" else 0
    return all(needed <= gpu.shared_memory for gpu in gpus)


def chains_filling(kernel: Kernel, customers: int, gpus: Sequence[Gpu], share: float) -> int:
    """Some share of the chains that the cards run at once, in one batch each."""
    chains, length = 0, customers + 2
    lengths = sample_call(kernel.chain)[0].lengths
    for gpu in gpus:
        with (card := Card(gpu)).current():
            if card.backend == "cuda":
                card.load(specimen(kernel))
            resident = card.resident_chains(
                kernel.chain, kernel.lanes, length, kernel.pooled, lengths.most_workers
            )
        chains += min(resident, LARGEST_BATCH // (4 * length + 16))
    return lengths.in_whole_islands(max(math.ceil(share * chains), 2))


def timed(
    kernel: Kernel, customers: int, options: Options, stop: threading.Event | None = None
) -> Row:
    """A whole cooling of a random instance, or of a pool of them, for the time limit.

    The options are the kernel's own, for the CPU or for the GPUs. `chains` counts a pool's all.
    """
    stop, count = stop or threading.Event(), POOL if kernel.pooled else 1
    instances = [kernel.instance(customers, options.seed + k) for k in range(count)]
    # One truck's merges would take the host's time. A large fleet has no search without them.
    options = replace(options, independent=kernel.pooled or kernel.chain not in FLEETS)
    if kernel.pooled:
        steps = math.ceil(SLICES[kernel.chain] * POOL_LAUNCHES * (options.time_limit or 1))
        chains = max((options.chains or 0) // count, 1)
        options = replace(options, time_limit=None, steps=steps, chains=chains)
    began = time.perf_counter()
    with recording() as empty:
        _runs(instances, replace(options, time_limit=None, steps=0), stop)
    warm_up = time.perf_counter() - began
    with recording() as recorded:
        runs = _runs(instances, options, stop)
    launches = [launch for launch in recorded if launch.steps]  # not those that load the kernel
    seconds = time.perf_counter() - began - warm_up if kernel.pooled else runs[0].seconds
    steps = sum(run.chains * run.steps for run in runs)
    row = {
        "customers": customers,
        "backend": runs[0].backend,
        "kernel": str(kernel) if launches else kernel.cpu_name,
        "hardware": runs[0].hardware,
        "chains": sum(run.chains for run in runs),
        "warm_up_seconds": warm_up,
        "steps_per_second": max(1, round(steps / seconds)),
        "busy": busy_seconds(launches) / seconds if launches else runs[0].busy,
    }
    return row | _launch_figures(launches, empty)


def _runs(instances: list[Instance], options: Options, stop: threading.Event) -> list[Run]:
    if len(instances) > 1:
        return [result.run for result in solved(instances, options, stop)]
    kind: type[Kind] = kind_for(instances[0], options.method)
    monitor = Monitor(options.time_limit, stop=stop, counts_set_up=False)
    finding = anneal(_Plain if kind is Tspd else kind, instances[0], options, monitor)
    run = Run(method=options.method, seed=options.seed, **finding.run)
    check_whole(run, stop)
    return [run]


def _launch_figures(launches: Sequence[Launched], empty: Sequence[Launched]) -> Row:
    """`empty` ends with launches of the same chains that have no steps."""
    if not launches:
        return {}
    running = busy_seconds(launches)
    alike = [each for each in empty if each.blocks == empty[-1].blocks and not each.steps]
    return {
        "kernel_steps_per_second": round(sum(launch.steps for launch in launches) / running),
        "host_ms_per_launch": 1000 * median(launch.starting for launch in launches),
        "empty_launch_ms": 1000 * min(launch.seconds for launch in alike),
    }
