"""`devices`: what was found, how to fix what is missing, and whether each GPU can be trusted."""

from argparse import Namespace
from importlib import metadata

from ..engine.gpu import INSTALL, Gpu, NoGpuError, find_gpus
from ..generator import generate
from ..host.errors import BackendError
from ..machine import processor_name, usable_cores
from ..phrases import counted
from ..solver import solve
from ..terminal import show_fields
from .main import Status

PACKAGES = ("numpy", "numba", "numba-cuda", "cupy-cuda12x", "cupy-cuda13x")
CHECKS = (("anneal", "thread"), ("anneal", "warp"), ("thesis", "thread"))


def devices(_: Namespace) -> Status:
    fields = {
        "CPU": f"{processor_name()}, {counted(usable_cores(), 'usable core')}",
        "Packages": ", ".join(filter(None, map(_installed, PACKAGES))),
    }
    gpus, status = [], Status.DONE
    try:
        gpus = find_gpus()
    except BackendError as error:
        fields["GPU"] = f"none usable: {error}. Solves run on the CPU."
        driver = "install NVIDIA's driver" if isinstance(error, NoGpuError) else "see that it runs"
        fields["To use one"] = f"{driver} (nvidia-smi must list the GPU), then {INSTALL}"
    for gpu in gpus:
        size = f", {gpu.processors} multiprocessors, {gpu.free_memory / 1e9:.1f} GB free"
        fields[f"GPU {gpu.number}"] = gpu.name + (size if gpu.processors else "")
    show_fields(fields)
    for gpu in gpus:
        for method, kernel in CHECKS:
            problem = _disagreement(gpu, method, kernel)
            verdict = f"FAILED: {problem}" if problem else "gives the CPU's answer"
            print(f"GPU {gpu.number}, {method}, {kernel} kernel: {verdict}", flush=True)
            status = Status.FAULT if problem else status
    return status


def _installed(package: str) -> str | None:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return None


def _disagreement(gpu: Gpu, method: str, kernel: str) -> str | None:
    chains, steps = (96, 5000) if gpu.processors else (2, 20)  # The simulator is slow.
    instance = generate(30)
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
