"""A compiled kernel on one card: what the driver says of it, and a quick way to start it.

Numba's own launch works out the type of every argument and converts it anew, each time. With
the hundred fields that our kernels take, that is most of a millisecond under the GIL.
"""

import time
from typing import Any

from cuda.core import LaunchConfig, Stream, launch
from numba.cuda.cudadrv.driver import CudaAPIError

from ..kernels import cuda
from ..kernels.grid import Grid
from .driver import Capability


class Loaded:
    """It is made and used with the card as the thread's device."""

    def __init__(self, grid: Grid, capability: Capability) -> None:
        began = time.perf_counter()
        self._kernel, compiled = cuda.load(grid, capability)
        self.compile_seconds = time.perf_counter() - began if compiled else 0.0
        self._function = self._kernel.library.get_cufunc()
        self._stream = Stream.from_handle(0)  # the default one, which orders it with CuPy's copies
        self.registers: int = self._kernel.regs_per_thread
        self.local_bytes: int = self._kernel.local_mem_per_thread

    def start(self, grid: Grid, parameters: list[Any]) -> None:
        shape = LaunchConfig(grid=grid.blocks, block=grid.threads, shmem_size=grid.shared)
        launch(self._stream, shape, self._function.kernel, *parameters)

    def resident_blocks(self, threads: int, shared: int) -> int | None:
        """How many the whole card runs at once. This only tunes, so the driver may decline."""
        try:
            return int(self._kernel.max_cooperative_grid_blocks(threads, shared))
        except CudaAPIError:
            return None
