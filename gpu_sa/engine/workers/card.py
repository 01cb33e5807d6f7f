"""One GPU, or Numba's simulator with NumPy in CuPy's place: its memory and its launches."""

import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import numpy as np

from ...kernels.grid import Grid
from ...kernels.layout import Array
from .driver import Gpu, selected, simulated

MEMORY_SHARE = 0.7  # The rest is for the kernels' local memory.

_simulator_lock = threading.Lock()  # The simulator runs one kernel at a time.


class Card:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu, self.backend = gpu, "simulator" if simulated() else "cuda"
        self.room = int(gpu.free_memory * MEMORY_SHARE)  # bytes
        self.lock = threading.Lock()  # for threads that take turns, and time their launches
        # NumPy or CuPy. Arrays are only made and copied: CuPy compiles anything else on first use.
        self.arrays: Any = np

    @contextmanager
    def current(self) -> Iterator[None]:
        """Make the card this thread's device. Numba then takes the context that CuPy has set."""
        device: Any = nullcontext()
        if self.backend == "cuda":
            import cupy

            self.arrays, device = cupy, selected(self.gpu.number)
        else:  # As Python, the random numbers would warn of the overflow that they rely on.
            warnings.filterwarnings("ignore", "overflow", module=r".*\.randomness")
        with device:
            yield

    def memory(self, size: int, first: Array) -> Array:
        """So many bytes, which begin with the given ones."""
        memory = self.arrays.zeros(size, np.uint8)
        if self.arrays is np:
            memory[: len(first)] = first
        else:
            memory[: len(first)].set(first)
        return memory

    def launch(self, grid: Grid, written: Array) -> float:
        """Run a kernel that writes to some array. Returns the seconds that went on compiling."""
        from ...kernels import cuda

        capability = self.gpu.capability
        began, compiles = time.perf_counter(), cuda.compiles(grid.kernel, capability)
        with _simulator_lock if self.backend == "simulator" else nullcontext():
            cuda.start(grid, capability)
        compiled = cuda.compiles(grid.kernel, capability) > compiles
        compiling = time.perf_counter() - began if compiled else 0.0
        self.fetch(written[:1])  # A copy to the host waits for the kernel.
        return compiling

    def fetch(self, array: Array) -> Array:
        return array.copy() if self.arrays is np else array.get()

    def close(self) -> None:
        if self.arrays is not np:
            with suppress(Exception), self.current():  # A card that has failed may fail again.
                self.arrays.get_default_memory_pool().free_all_blocks()
