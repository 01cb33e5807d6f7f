"""`devices`: what was found, how to fix what is missing, and whether each GPU can be trusted."""

from argparse import Namespace

from ..engine.workers import timings
from ..engine.workers.driver import Gpu, NoGpuError, NotInstalledError, find_gpus
from ..engine.workers.inventory import inventory
from ..generator import generate
from ..host.errors import BackendError
from ..solver import solve
from ..terminal import show_fields
from .main import Status

CHECKS = (("anneal", "thread"), ("anneal", "warp"), ("thesis", "thread"), ("fleet", "warp"))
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
        for method, kernel in CHECKS:
            problem = _disagreement(gpu, method, kernel)
            verdict = f"FAILED: {problem}" if problem else "gives the CPU's answer"
            print(f"GPU {gpu.number}, {method}, {kernel} kernel: {verdict}", flush=True)
            status = Status.FAULT if problem else status
    return status


def _disagreement(gpu: Gpu, method: str, kernel: str) -> str | None:
    chains, steps = (70, 1000) if gpu.processors else (2, 20)  # The simulator is slow.
    instance = generate(30)
    if method == "fleet":
        instance, method = instance.replace(trucks=2, drones=2), "anneal"
    on_cpu = solve(instance, method=method, chains=chains, steps=steps, backend="cpu")
    try:
        on_gpu = solve(
            instance, method=method, chains=chains, steps=steps, kernel=kernel, devices=[gpu.number]
        )
    except BackendError as error:
        return str(error)
    if on_cpu.run.interrupted or on_gpu.run.interrupted:
        raise KeyboardInterrupt
    same = (on_gpu.plan, on_gpu.chain_makespans) == (on_cpu.plan, on_cpu.chain_makespans)
    return on_gpu.run.fault or (None if same else "its tours differ from the CPU's")
