"""One GPU as a worker: the shapes that its kernels can take, their timing, and launches."""

import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

from ...host.errors import BackendError
from ...kernels.grid import WARP, lane_counts, lay_out, shared_bytes
from ...kernels.layout import Array, Chains, Launch, Schedule
from ...options import Options
from ..batches import Batch, Job, Report
from ..budget import Pace
from ..program import Program
from .device import Device, warm_up
from .driver import Gpu, selected, simulated

MEMORY_SHARE = 0.7  # The rest is for the kernels' local memory.
LARGEST_BATCH = 1 << 28  # bytes that the host holds of an unfinished batch
WAVES = 8  # More waves of chains in a batch would make even a one-step launch long.
LOADS = (1, 4, 8, 16, 32)  # warps a multiprocessor, at which a shape is timed
SATURATED = 1.15  # More chains that add less than this to the steps in all end the timing.

_simulator_lock = threading.Lock()  # The simulator runs one kernel at a time.


class Shape(NamedTuple):
    kernel: str
    lanes: int  # to a chain


_timed: dict[tuple[object, ...], list[Pace]] = {}  # Like cards, and later solves, share a timing.


def fitting_shapes(gpu: Gpu, program: Program, options: Options) -> list[Shape]:
    """Those that the program has, the options allow and the card's shared memory holds."""
    wanted = [options.kernel] if options.kernel in program.on_gpu else list(program.on_gpu)
    length = program.stops
    shapes = [
        Shape(shape, lanes)
        for shape in wanted
        for lanes in lane_counts(program.on_gpu[shape])
        if program.on_gpu[shape] != "warp" or shared_bytes(length, lanes) <= gpu.shared_memory
    ]
    if not shapes:
        raise BackendError(
            f"has {gpu.shared_memory:,} bytes of shared memory, but the warp kernel needs "
            f"{shared_bytes(length, WARP):,} for {length - 2:,} customers; use the thread kernel"
        )
    return shapes


class GpuDevice(Device):
    """One GPU, or the simulator with NumPy in CuPy's place."""

    shortest_turn = 0.25

    def __init__(self, gpu: Gpu, program: Program, options: Options) -> None:
        super().__init__(program)
        self.gpu, self.hardware = gpu, gpu.name
        self.backend = "simulator" if simulated() else "cuda"
        self.shapes = fitting_shapes(gpu, program, options)
        self.kernel, self.lanes = self.shapes[0]
        tables = sum({id(a): getattr(a, "nbytes", 0) for a in program.problem}.values())
        on_card = (int(gpu.free_memory * MEMORY_SHARE) - tables) // program.bytes_per_chain
        self.capacity = self._room = min(on_card, LARGEST_BATCH // program.bytes_carried)
        if self.capacity < 2:
            raise BackendError(
                f"has {gpu.free_memory / 1e9:.1f} GB free, "
                f"but the instance needs {tables / MEMORY_SHARE / 1e9:.1f} GB"
            )
        self.compile_seconds = 0.0
        self._problem: Any = None

    def survey(self, job: Job) -> list[tuple[Shape, Pace]]:
        """Load every shape, and time it with more and more chains until the card is full."""
        gpu, offers = self.gpu, []
        for shape in self.shapes:
            self.kernel, self.lanes = shape
            warm_up(self, job)
            key = (
                gpu.name,
                gpu.capability,
                gpu.processors,
                self._cuda_kernel(),
                shape,
                job.starts.shape[1],
            )
            if key not in _timed:
                _timed[key] = self._time_shape(job)
            offers += [(shape, pace) for pace in _timed[key]]
        return offers

    def adopt(self, shape: Shape, pace: Pace) -> None:
        self.kernel, self.lanes = shape
        self.width, self.speed = min(pace.chains, self._room), pace.speed
        busiest = max(self.gpu.processors * WARP // shape.lanes, self.width)
        self.capacity = min(self._room, WAVES * busiest)

    def _time_shape(self, job: Job) -> list[Pace]:
        warps = [1, *(load * self.gpu.processors for load in LOADS if self.gpu.processors)]
        paces: list[Pace] = []
        with self._current():
            for chains in sorted({min(count * WARP // self.lanes, self._room) for count in warps}):
                speed = self.time_chains(job, chains)
                if paces and chains * speed < SATURATED * paces[-1].chains * paces[-1].speed:
                    break
                paces.append(Pace(chains, speed))
        return paces

    def advance(
        self, job: Job, batch: Batch, now: float, seconds: float, stop: threading.Event
    ) -> Report:
        with self._current():
            return super().advance(job, batch, now, seconds, stop)

    @contextmanager
    def _current(self) -> Iterator[None]:
        """Make the card this thread's device. Numba then takes the context that CuPy has set."""
        device: Any = nullcontext()
        if self.backend == "cuda":
            import cupy

            self.arrays, device = cupy, selected(self.gpu.number)
        else:  # As Python, the random numbers would warn of the overflow that they rely on.
            warnings.filterwarnings("ignore", "overflow", module=r".*\.randomness")
        with device:
            yield

    def adopt_program(self, job: Job) -> None:
        if job.program and job.program is not self.program:
            self.program, self._problem = job.program, None

    def launch(self, schedule: Schedule, launch: Launch, chains: Chains) -> None:
        from ...kernels import cuda

        self._problem = self._problem or self.upload(self.program.problem)
        name = self._cuda_kernel()
        grid = lay_out(name, self.lanes, self._problem, schedule, launch, chains)
        began, compiles = time.perf_counter(), cuda.compiles(name, self.gpu.capability)
        with _simulator_lock if self.backend == "simulator" else nullcontext():
            cuda.start(grid, self.gpu.capability)
        if cuda.compiles(name, self.gpu.capability) > compiles:
            self.compile_seconds += time.perf_counter() - began
        self.fetch(chains.cost[:1])  # A copy to the host waits for the kernel.

    def _cuda_kernel(self) -> str:
        return self.program.on_gpu[str(self.kernel)]

    def fetch(self, array: Array) -> Array:
        return array.get() if self.backend == "cuda" else array

    def close(self) -> None:
        self._problem = None
        if hasattr(self.arrays, "get_default_memory_pool"):
            with self._current():
                self.arrays.get_default_memory_pool().free_all_blocks()
