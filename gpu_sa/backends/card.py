"""One GPU, or Numba's simulator with NumPy in CuPy's place: its memory and its launches."""

import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..kernels.grid import POOLED, WARP, Grid, block_of, parameters
from ..kernels.layout import Array
from .driver import Gpu, selected, simulated

if TYPE_CHECKING:
    from .loaded import Loaded

MEMORY_SHARE = 0.7  # The rest is for the kernels' local memory.
FEWEST_WARPS = 8  # that a multiprocessor holds, with the most registers that a kernel can have
SWITCH_SECONDS = 0.0005  # for which another Python thread may keep a card waiting

_simulator_lock = threading.Lock()  # The simulator runs one kernel at a time.
_resident_blocks: dict[object, int | None] = {}  # the driver's answers


class Launched(NamedTuple):
    """A launch that has ended. Loading its kernel is in none of its seconds but `compiling`."""

    gpu: int
    kernel: str
    blocks: int
    steps: int  # of all chains together
    seconds: float  # until the host had seen its end
    starting: float = 0.0  # of those, the host's work before the card could begin
    compiling: float = 0.0


_records: list[list[Launched]] = []


@contextmanager
def recording() -> Iterator[list[Launched]]:
    """A list that gets every launch of this process meanwhile."""
    _records.append([])
    try:
        yield _records[-1]
    finally:
        _records.pop()


class _PromptSwitches:
    """While any thread is inside, Python hands the GIL over sooner.

    A thread gives it up for each launch and each copy. Beside a busy thread it would get it back
    only after 5 ms, for which the card stands idle.
    """

    def __init__(self) -> None:
        self._lock, self._inside, self._usual = threading.Lock(), 0, 0.0

    def __enter__(self) -> None:
        with self._lock:
            if self._inside == 0:
                self._usual = sys.getswitchinterval()
                sys.setswitchinterval(min(self._usual, SWITCH_SECONDS))
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if self._inside == 0:
                sys.setswitchinterval(self._usual)


_prompt_switches = _PromptSwitches()


class Card:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu, self.backend = gpu, "simulator" if simulated() else "cuda"
        self.room = int(gpu.free_memory * MEMORY_SHARE)  # bytes
        self.lock = threading.Lock()  # for threads that take turns, and time their launches
        # NumPy or CuPy. Arrays are only made and copied: CuPy compiles anything else on first use.
        self.arrays: Any = np
        self._loaded: dict[str, tuple[object, Loaded]] = {}  # with the types that each takes

    @contextmanager
    def current(self) -> Iterator[None]:
        """Make the card this thread's device. Numba then takes the context that CuPy has set."""
        with ExitStack() as stack:
            if self.backend == "cuda":
                import cupy

                self.arrays = cupy
                stack.enter_context(selected(self.gpu.number))
                # The caller may have another stream, which would not wait for our kernels.
                stack.enter_context(cupy.cuda.Stream.null)
                stack.enter_context(_prompt_switches)
            else:  # As Python, the random numbers would warn of the overflow that they rely on.
                warnings.filterwarnings("ignore", "overflow", module=r".*\.randomness")
            yield

    def memory(self, size: int, first: Array) -> Array:
        """So many bytes, which begin with the given ones."""
        memory = self.arrays.zeros(size, np.uint8)
        if self.arrays is np:
            memory[: len(first)] = first
        else:
            memory[: len(first)].set(first)
        return memory

    def launch(self, grid: Grid, written: Array) -> Launched:
        """Run a kernel that writes to some array, and wait for its end."""
        starting, compiling, began = 0.0, 0.0, time.perf_counter()
        if self.backend == "simulator":
            from ..kernels.cuda import simulate

            with _simulator_lock:
                simulate(grid)
        else:
            numbers, types = parameters(grid.arguments, lambda array: array.data.ptr)
            if not (loaded := self._loaded_for(grid.kernel, types)):
                loaded = self.load(grid)
                compiling, began = loaded.compile_seconds, time.perf_counter()
            loaded.start(grid, numbers)
            starting = time.perf_counter() - began
        self.fetch(written[:1])  # A copy to the host waits for the kernel.
        seconds = time.perf_counter() - began
        launched = Launched(
            self.gpu.number, grid.kernel, grid.blocks, grid.steps, seconds, starting, compiling
        )
        for record in _records:
            record.append(launched)
        return launched

    def load(self, grid: Grid) -> "Loaded":
        """Compile or load the kernel for a grid's arguments, of which only the types count."""
        from .loaded import Loaded

        _, types = parameters(grid.arguments, lambda _: 0)
        self._loaded[grid.kernel] = types, (loaded := Loaded(grid, self.gpu.capability))
        return loaded

    def _loaded_for(self, kernel: str, types: object) -> "Loaded | None":
        taken, loaded = self._loaded.get(kernel, (None, None))
        return loaded if taken == types else None

    def resident_chains(
        self, kernel: str, lanes: int, length: int, pooled: bool = False, workers: int = 1
    ) -> int:
        """How many run at once, with plans of some length. The rest of a launch has to wait.

        The driver knows, from the registers and the shared memory, once the kernel is loaded.
        """
        name = POOLED[kernel] if pooled else kernel
        threads, shared = block_of(kernel, lanes, length, workers)
        question = self.gpu.number, name, threads, shared
        if question not in _resident_blocks and name in self._loaded:
            with self.current():
                _resident_blocks[question] = self._loaded[name][1].resident_blocks(threads, shared)
        if blocks := _resident_blocks.get(question):
            return blocks * threads // lanes
        return max(self.gpu.processors * FEWEST_WARPS, 1) * WARP // lanes

    def fetch(self, array: Array) -> Array:
        return array.copy() if self.arrays is np else array.get()

    def close(self) -> None:
        if self.arrays is not np:
            with suppress(Exception), self.current():  # A card that has failed may fail again.
                self.arrays.get_default_memory_pool().free_all_blocks()
