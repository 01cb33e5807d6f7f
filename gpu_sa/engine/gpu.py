"""Finding GPUs, choosing a kernel for them, and running it through CuPy."""

import ctypes
import os
import sys
import threading
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from importlib.util import find_spec
from typing import NamedTuple

from ..host.errors import BackendError
from ..kernels.layout import Array, Chains, Launch, Problem, Schedule
from ..options import Options
from .batches import Batch, Job, Report
from .device import Device, bytes_per_chain
from .estimates import STEPS_PER_SECOND, THREADS_PER_PROCESSOR, WARPS_PER_PROCESSOR, useful_steps

INSTALL = "pip install '.[cuda13]' in the project's folder, or '.[cuda12]' for drivers before 580"
MEMORY_SHARE = 0.7  # The rest is for the kernels' local memory and for sorting.
LARGEST_BATCH = 1 << 28  # bytes; an unfinished batch is also held on the host
STATIC_SHARED = 64  # bytes of a warp's board

_simulator_lock = threading.Lock()  # The simulator runs one kernel at a time.


class NoGpuError(BackendError):
    """This machine has no NVIDIA driver, which is no reason for alarm."""


class Gpu(NamedTuple):
    number: int
    name: str
    processors: int
    free_memory: int
    shared_memory: int  # a block's limit, in bytes


def simulated() -> bool:
    return os.environ.get("NUMBA_ENABLE_CUDASIM", "0") not in ("", "0")


def check_driver() -> None:
    """Far quicker than importing CuPy to find out."""
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        raise NoGpuError("no NVIDIA driver was found") from None


def find_gpus(numbers: Sequence[int] | None = None) -> list[Gpu]:
    """The wanted GPUs, by default all visible; the error says what is missing and how to fix it."""
    if simulated():
        return [Gpu(n, "CUDA simulator (no GPU)", 0, 1 << 30, 48 << 10) for n in numbers or [0]]
    check_driver()
    if missing := [name for name in ("cupy", "numba_cuda") if find_spec(name) is None]:
        raise BackendError(f"a driver is there, but not {' and '.join(missing)}: {INSTALL}")
    try:
        import cupy

        count = cupy.cuda.runtime.getDeviceCount()
        gpus = [_describe(number) for number in numbers or range(count) if number < count]
    except Exception as error:
        raise BackendError(f"CUDA does not start: {first_line(error)}") from error
    if not gpus or len(gpus) < len(numbers or gpus):
        raise BackendError(f"there is no GPU {max(numbers or [0])}; CUDA sees {count}")
    return gpus


def _describe(number: int) -> Gpu:
    import cupy

    found = cupy.cuda.runtime.getDeviceProperties(number)
    name, free = found["name"].decode(), cupy.cuda.Device(number).mem_info[0]
    return Gpu(number, name, found["multiProcessorCount"], free, found["sharedMemPerBlock"])


def first_line(error: BaseException) -> str:
    lines = [line.strip() for line in str(error).splitlines() if any(map(str.isalnum, line))]
    return lines[0] if lines else type(error).__name__


def choose_kernel(gpu: Gpu, nodes: int, options: Options, sharing: int = 1) -> str:
    """`thread` where there are enough chains and each still gets far; otherwise `warp`."""
    needed = 4 * (nodes + 1) + STATIC_SHARED
    fits = needed <= gpu.shared_memory
    if options.kernel == "warp" and not fits:
        raise BackendError(
            f"the warp kernel needs {needed:,} bytes of shared memory for {nodes - 1:,} customers, "
            f"but {gpu.name} has {gpu.shared_memory:,}; use the thread kernel"
        )
    if options.kernel != "auto":
        return options.kernel
    if options.method == "thesis" or not fits:
        return "thread"
    if options.chains is not None:
        crowded = options.chains / sharing >= gpu.processors * THREADS_PER_PROCESSOR / 4
        return "thread" if crowded else "warp"
    if options.time_limit is not None:
        steps = options.time_limit * STEPS_PER_SECOND["thread"]
        return "thread" if steps >= useful_steps(nodes - 1) else "warp"
    return "thread" if options.independent else "warp"


class GpuDevice(Device):
    """One GPU, or the simulator with NumPy in CuPy's place."""

    shortest_turn = 0.25

    def __init__(self, gpu: Gpu, problem: Problem, options: Options, sharing: int = 1) -> None:
        super().__init__(options.method)
        nodes = len(problem.service)
        self.gpu, self.hardware = gpu, gpu.name
        self.backend = "simulator" if simulated() else "cuda"
        self.kernel = choose_kernel(gpu, nodes, options, sharing)
        self.order = "C" if self.kernel == "warp" else "F"
        if self.kernel == "warp":
            fitting = gpu.shared_memory // (4 * (nodes + 1) + STATIC_SHARED)
            self.width = max(2, gpu.processors * min(WARPS_PER_PROCESSOR, fitting))
        else:
            self.width = max(2, gpu.processors * THREADS_PER_PROCESSOR)
        tables = sum({id(a): getattr(a, "nbytes", 0) for a in problem}.values())
        spare = min(int(gpu.free_memory * MEMORY_SHARE) - tables, LARGEST_BATCH)
        # More than a few waves of chains would make even a one-step launch long.
        self.capacity = min(spare // bytes_per_chain(nodes, options.method), 8 * self.width)
        if self.capacity < 2:
            raise BackendError(
                f"the instance needs {tables / MEMORY_SHARE / 1e9:.1f} GB on {gpu.name}, "
                f"which has {gpu.free_memory / 1e9:.1f} GB free"
            )
        self.width = min(self.width, self.capacity)
        self._host_problem = problem
        self._problem: Problem | None = None

    def advance(
        self, job: Job, batch: Batch, now: float, seconds: float, stop: threading.Event
    ) -> Report:
        if self.backend == "cuda":  # Both libraries keep the current device for each thread.
            import cupy

            from ..kernels.cuda import select_device

            self.arrays = cupy
            cupy.cuda.Device(self.gpu.number).use()
            select_device(self.gpu.number)
        else:  # As Python, the random numbers would warn of the overflow that they rely on.
            warnings.filterwarnings("ignore", "overflow", module=r".*\.randomness")
        self._problem = self._problem or self.upload(self._host_problem)
        return super().advance(job, batch, now, seconds, stop)

    def launch(self, schedule: Schedule, launch: Launch, chains: Chains) -> None:
        from ..kernels.cuda import start

        assert self._problem is not None
        name = "thesis" if self.method == "thesis" else str(self.kernel)
        with _simulator_lock if self.backend == "simulator" else nullcontext():
            start(name, self._problem, schedule, launch, chains)
        self.fetch(chains.cost[:1])  # A copy to the host waits for the kernel.

    def fetch(self, array: Array) -> Array:
        return super().fetch(array.get() if self.backend == "cuda" else array)
