"""This machine's hardware and software, as a report of its speed has to give them."""

import ctypes
import platform
import sys
from contextlib import suppress

from ..host.errors import BackendError
from ..kernels.jit import source_hash
from ..report.text.phrases import counted
from ..system.machine import processor_name, usable_cores
from ..system.packages import TESTED, installed, untested
from .driver import Gpu, ask_driver, dotted

PACKAGES = ("gpu-sa", "numpy", "numba", "numba-cuda", "cuda-core", "cupy-cuda12x", "cupy-cuda13x")
COMPILERS = ("nvidia-cuda-nvcc-cu12", "nvidia-nvvm")


def inventory(gpus: list[Gpu]) -> dict[str, str]:
    versions = {package: installed(package) for package in PACKAGES + COMPILERS}
    fields = {
        "CPU": f"{processor_name()}, {counted(usable_cores(), 'usable core')}",
        "System": f"{platform.platform()}, Python {platform.python_version()}",
        "Packages": ", ".join(f"{name} {version}" for name, version in versions.items() if version),
        "Kernels": source_hash(),
    }
    if notes := " ".join(filter(None, map(untested, TESTED))):
        fields["Untested"] = notes
    with suppress(BackendError):
        fields["CudaDriver"] = f"{_driver_release()}for CUDA up to {dotted(ask_driver().cuda)}"
    return fields | {f"GPU {gpu.number}": str(gpu) for gpu in gpus}


def _driver_release() -> str:
    """Such as "580.65.06, ". Only the management library knows it, and that may be missing."""
    try:
        library = ctypes.CDLL("nvml.dll" if sys.platform == "win32" else "libnvidia-ml.so.1")
    except OSError:
        return ""
    text = ctypes.create_string_buffer(80)
    if library.nvmlInit_v2() == 0:
        library.nvmlSystemGetDriverVersion(text, len(text))
        library.nvmlShutdown()
    return text.value.decode() + ", " if text.value else ""
