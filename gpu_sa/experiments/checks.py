"""Compiling all kernels side by side, and checking each of them against the CPU."""

import time
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from ..backends.card import Card, recording
from ..backends.driver import Gpu, simulated
from ..engine.budget import ISLANDS_FROM
from ..engine.compiling import compiling
from ..host.errors import BackendError, GpuSaError
from ..host.model.instance import Instance
from ..kernels.cpu import run_anneal
from ..kernels.grid import FLEETS, WARP
from ..kernels.jit import cache_folder
from ..options import Options
from ..search.fleet.shape import MOST_WORKERS
from ..system.apart import run_apart
from ..system.monitor import Monitor, log
from .kernels import COMPILED, CPU_CHAINS, KERNELS, Kernel, sample_call, specimen
from .sweep import Row
from .workloads import solved

CHAINS, STEPS = 70, 1000  # So many chains leave part of a block, and of a warp, without one.
SIMULATED_CHAINS, FEWEST_STEPS = 2, 20
PATIENCE = 240.0  # seconds; only a hang takes so long, even with a first compile
CONTEXT_BYTES = 1 << 30  # of a card, that a process takes at most by starting CUDA


def checked_kernels(gpus: Sequence[Gpu], cores: int, steps: int) -> Generator[Row, None, None]:
    """A row for each kernel on each card, with an `error` unless it gave the CPU's answer.

    The calling process must not have started CUDA.
    """
    seconds = _compile_all(gpus, cores) if cache_folder(run_anneal) and not simulated() else {}
    pairs = [(gpu, kernel) for gpu in gpus for kernel in KERNELS]
    options = Options(chains=CHAINS, steps=max(steps, FEWEST_STEPS), threads=cores)
    if simulated():
        options = replace(options, chains=SIMULATED_CHAINS, steps=FEWEST_STEPS)
    calls = [partial(_checked, gpu, kernel, options) for gpu, kernel in pairs]
    # One at a time, as a solve times its kernel, and the timing is kept.
    with closing(run_apart(calls, 1, PATIENCE)) as outcomes:
        for number, outcome in outcomes:
            gpu, kernel = pairs[number]
            row = {"gpu": gpu.number, "kernel": str(kernel)}
            figures = {"error": str(outcome)} if isinstance(outcome, GpuSaError) else outcome
            yield row | {"compile_seconds": seconds.get((gpu.capability, kernel.name))} | figures


def _compile_all(gpus: Sequence[Gpu], cores: int) -> dict[object, float]:
    """Fill the cache on disk. What fails here is tried again by its check, which tells the cause.

    No two processes compile the same function, as their files could get mixed up.
    """
    log.info("Loading the kernels. The first time, compiling them takes a minute or a few.")
    with compiling(Monitor(None)):
        for kernel in COMPILED:
            sample_call(kernel.chain)
    kinds = {gpu.capability: gpu for gpu in gpus}.values()
    room = min(gpu.free_memory for gpu in gpus) // CONTEXT_BYTES
    seconds: dict[object, float] = {}
    for place, gpu in enumerate(kinds):
        names = [kernel.name for kernel in COMPILED]
        calls = [partial(_compile_for_gpu, gpu, kernel) for kernel in COMPILED]
        if place == 0:
            calls += [partial(_compile_for_cpu, chain) for chain in CPU_CHAINS]
        with closing(run_apart(calls, max(min(cores, room), 1), PATIENCE)) as outcomes:
            for number, outcome in outcomes:
                if number < len(names) and not isinstance(outcome, GpuSaError):
                    seconds[gpu.capability, names[number]] = outcome
    return seconds


def _compile_for_gpu(gpu: Gpu, kernel: Kernel) -> float:
    with (card := Card(gpu)).current(), compiling(Monitor(None)):
        return card.load(specimen(kernel)).compile_seconds


def _compile_for_cpu(chain: str) -> float:
    began, (program, (launch, problem, schedule, chains)) = time.perf_counter(), sample_call(chain)
    with compiling(Monitor(None)):
        program.on_cpu(problem, schedule, launch, chains)
    return time.perf_counter() - began


def _checked(gpu: Gpu, kernel: Kernel, options: Options) -> Row:
    instances = small_instances(kernel)
    check(kernel, instances, options := replace(options, devices=[gpu.number]))
    if simulated():
        return {}
    if kernel.chain in FLEETS:  # So many share islands, whose warps have to meet.
        beats = (options.steps or STEPS) // MOST_WORKERS
        check(kernel, instances, replace(options, chains=ISLANDS_FROM, steps=beats))
    with (card := Card(gpu)).current():
        loaded = card.load(specimen(kernel))
        length = instances[0].customers + 2
        chains = card.resident_chains(kernel.chain, kernel.lanes, length, kernel.pooled)
    return {
        "registers": loaded.registers,
        "local_bytes": loaded.local_bytes,
        "warps_per_multiprocessor": chains * kernel.lanes // WARP // gpu.processors,
    }


def small_instances(kernel: Kernel) -> list[Instance]:
    """A pool gets two sizes, and one truck also a stack.

    Fleets have several drones, and a mixed one a truck that is late.
    """
    instances = [kernel.instance(size) for size in ((30, 12) if kernel.pooled else (30,))]
    if kernel.chain not in FLEETS:
        return instances + [kernel.instance(12, seed=2)] * kernel.pooled
    fleet = [{"drones": 0}, {"opens": 600}] if kernel.chain == "mixed" else None
    return [instance.replace(drones=2, fleet=fleet) for instance in instances]


def check(kernel: Kernel, instances: list[Instance], options: Options) -> None:
    """Raise BackendError unless that kernel ends every chain as the CPU does."""
    expected = solved(instances, kernel.on_cpu(options))
    with recording() as launches:
        found = solved(instances, kernel.on_gpu(replace(options, threads=1)))  # for whole stacks
    if (used := {launch.kernel for launch in launches if launch.steps}) != {kernel.name}:
        raise BackendError(f"the solve used other kernels: {', '.join(sorted(used)) or 'none'}")
    for ours, theirs in zip(expected, found, strict=True):
        if (ours.plan, ours.chain_makespans) != (theirs.plan, theirs.chain_makespans):
            raise BackendError("its plans differ from the CPU's")
