"""`devices`: what was found, how to fix what is missing, and whether each GPU can be trusted."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from ..display.terminal import show_fields
from ..engine.workers import timings
from ..engine.workers.driver import Gpu, NoGpuError, NotInstalledError, find_gpus
from ..engine.workers.inventory import inventory
from ..formats.generator import generate
from ..host.errors import BackendError
from ..host.instance import Instance
from ..kernels.grid import TEAM_SIZES, WARP
from ..many.entry import run_trials
from ..many.work import Trial
from ..options import Options
from ..result import Result
from ..system.monitor import Monitor
from .main import Status

CHECKS = [
    ("anneal", "thread", 1),
    *(("anneal", "warp", lanes) for lanes in TEAM_SIZES),
    ("thesis", "thread", 1),
    ("fleet", "warp", WARP),
    ("mixed fleet", "warp", WARP),
]
TO_USE_ONE = (
    "install NVIDIA's driver (nvidia-smi must list the GPU), then run this again to learn "
    "whether it needs pip install '.[cuda13]' or '.[cuda12]'"
)


def devices(_: Namespace) -> Status:
    timings.forget()  # Whoever asks this may have a new card.
    gpus, advice, status = [], {}, Status.DONE
    try:
        gpus = find_gpus()
    except BackendError as error:
        advice["GPU"] = f"none usable: {error}. Solves run on the CPU."
        if isinstance(error, NoGpuError):
            advice["To use one"] = TO_USE_ONE
        elif not isinstance(error, NotInstalledError):
            status = Status.FAULT
    show_fields(inventory(gpus) | advice)
    for gpu in gpus:
        if gpu.trouble:
            print(f"GPU {gpu.number} {gpu.trouble}", flush=True)
            status = Status.FAULT
            continue
        for what, problem in _checks(gpu):
            verdict = f"FAILED: {problem}" if problem else "gives the CPU's answer"
            print(f"GPU {gpu.number}, {what}: {verdict}", flush=True)
            status = Status.FAULT if problem else status
    return status


def _checks(gpu: Gpu) -> Iterator[tuple[str, str | None]]:
    """What was checked, and what was wrong with it."""
    chains, steps = (70, 1000) if gpu.processors else (2, 20)  # The simulator is slow.
    one, fleet = generate(30), generate(30).replace(trucks=2, drones=2)
    fleets = {"fleet": fleet, "mixed fleet": fleet.replace(fleet=[{"drones": 0}, {"opens": 600}])}
    budget = Options(chains=chains, steps=steps, devices=[gpu.number])
    for method, kernel, lanes in CHECKS:
        options = replace(budget, kernel=kernel, lanes=lanes)
        options = options if method in fleets else replace(options, method=method)
        team = f" with {lanes} lanes" * (lanes > 1)
        problem = _disagreement([fleets.get(method, one)], options)
        yield f"{method}, {kernel} kernel{team}", problem
    yield "many instances at once", _disagreement([one, generate(12), fleet], budget)


def _disagreement(instances: list[Instance], options: Options) -> str | None:
    monitor, plain = Monitor(None), replace(options, backend="cpu", devices=None, kernel="auto")
    trials = ([Trial(instance, each) for instance in instances] for each in (plain, options))
    try:
        on_cpu, on_gpu = (run_trials(each, monitor, None, lambda *_: None) for each in trials)
    except BackendError as error:
        return str(error)
    if monitor.stop.is_set():
        raise KeyboardInterrupt
    for expected, found in zip(on_cpu, on_gpu, strict=True):
        if not (isinstance(found, Result) and isinstance(expected, Result)):
            return str(expected if isinstance(found, Result) else found)
        if found.run.fault:
            return found.run.fault
        if (found.plan, found.chain_makespans) != (expected.plan, expected.chain_makespans):
            return "its tours differ from the CPU's"
    return None
