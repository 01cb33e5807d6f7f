"""One GPU as a worker: the shapes that its kernels can take, their timing, and launches."""

import math
from typing import Any, NamedTuple

from ..engine.batches import Batch, Job, Program, Report
from ..engine.budget import Pace
from ..engine.workers import Signal
from ..host.errors import BackendError
from ..kernels.grid import WARP, lane_counts, lay_out, shared_bytes
from ..kernels.layout import Array, Chains, Launch, Schedule
from ..options import Options
from . import timings
from .card import MEMORY_SHARE, Card
from .device import Device, warm_up
from .driver import Gpu

LARGEST_BATCH = 1 << 28  # bytes that the host holds of an unfinished batch
COPIED_A_SECOND = 2e7  # bytes. The card waits while a turn's plans come back, so turns grow.
WAVES = 8  # More waves of chains in a batch would make even a one-step launch long.
# Warps a multiprocessor at which a shape is timed, besides the most that fit. Few may do more
# than many, as their chains stay in the cache.
LOADS = (1, 2, 4, 8, 16)
SIZE_CLASSES = 4  # to each doubling; instances of one class share a timing
SATURATED = 1.15  # More chains that add less than this to the steps in all end the timing.


class KernelShape(NamedTuple):
    kernel: str
    lanes: int  # to a chain


_timed: dict[tuple[object, ...], list[Pace]] = {}  # Like cards, and later solves, share a timing.


def fitting_shapes(gpu: Gpu, program: Program, options: Options) -> list[KernelShape]:
    """Those that the program has, the options allow and the card's shared memory holds."""
    wanted = [options.kernel] if options.kernel in program.on_gpu else list(program.on_gpu)
    length = program.stops
    shapes = [
        KernelShape(shape, lanes)
        for shape in wanted
        for lanes in lane_counts(program.on_gpu[shape])
        if options.lanes in (None, lanes)
        if program.on_gpu[shape] != "warp" or shared_bytes(length, lanes) <= gpu.shared_memory
    ]
    if not shapes:
        raise BackendError(
            f"has {gpu.shared_memory:,} bytes of shared memory, but the warp kernel needs "
            f"{shared_bytes(length, WARP):,} for {length - 2:,} customers; use the thread kernel"
        )
    return shapes


class GpuDevice(Device):
    """A card that one search has to itself."""

    shortest_turn = 0.25

    def __init__(self, gpu: Gpu, program: Program, options: Options) -> None:
        super().__init__(program)
        self.gpu, self.card, self.hardware = gpu, Card(gpu), gpu.name
        self.backend = self.card.backend
        self.shapes = fitting_shapes(gpu, program, options)
        self.kernel, self.lanes = self.shapes[0]
        tables = sum({id(a): getattr(a, "nbytes", 0) for a in program.problem}.values())
        on_card = (self.card.room - tables) // program.bytes_per_chain
        self.capacity = self._room = min(on_card, LARGEST_BATCH // program.bytes_carried)
        if self.capacity < 2:
            raise BackendError(
                f"has {gpu.free_memory / 1e9:.1f} GB free, "
                f"but the instance needs {tables / MEMORY_SHARE / 1e9:.1f} GB"
            )
        self.compile_seconds = 0.0
        self._problem: Any = None

    @property
    def arrays(self) -> Any:
        return self.card.arrays

    def survey(self, job: Job) -> list[tuple[KernelShape, Pace]]:
        """Load every shape, and time it with more and more chains until the card is full."""
        gpu, offers = self.gpu, []
        for shape in self.shapes:
            self.kernel, self.lanes = shape
            warm_up(self, job)
            size = round(SIZE_CLASSES * math.log2(job.starts.shape[1])), self._room.bit_length()
            topic = gpu.name, gpu.capability, gpu.processors, self._cuda_kernel(), shape, size
            if topic not in _timed:
                _timed[topic] = timings.recall_paces(topic) or self._time_shape(job, topic)
            offers += [(shape, pace) for pace in _timed[topic]]
        return offers

    def adopt(self, shape: KernelShape, pace: Pace) -> None:
        self.kernel, self.lanes = shape
        self.width, self.speed = min(pace.chains, self._room), pace.speed
        busiest = max(self.gpu.processors * WARP // shape.lanes, self.width)
        self.capacity = min(self._room, WAVES * busiest)
        copied = self.width * self.program.bytes_carried
        self.shortest_turn = min(max(copied / COPIED_A_SECOND, GpuDevice.shortest_turn), 1.0)

    def full(self) -> int:
        """The chains that fill the card in the present shape, once that has been launched."""
        kernel, length, workers = (
            self._cuda_kernel(),
            self.program.stops,
            self.program.lengths.most_workers,
        )
        resident = self.card.resident_chains(kernel, self.lanes, length, workers=workers)
        return self.program.lengths.in_whole_islands(min(resident, self._room))

    def _time_shape(self, job: Job, topic: object) -> list[Pace]:
        full, warps = self.full(), [1, *(load * self.gpu.processors for load in LOADS)]
        counts = [
            self.program.lengths.in_whole_islands(count * WARP // self.lanes) for count in warps
        ]
        paces: list[Pace] = []
        with self.card.current():
            # A count just below a full card's would only make that seem to add nothing.
            for chains in sorted({full, *(count for count in counts if 0 < 1.5 * count <= full)}):
                speed = self.time_chains(job, chains)
                if paces and chains * speed < SATURATED * paces[-1].chains * paces[-1].speed:
                    break
                paces.append(Pace(chains, speed))
        timings.remember_paces(topic, paces)
        return paces

    def advance(self, job: Job, batch: Batch, now: float, seconds: float, stop: Signal) -> Report:
        with self.card.current():
            return super().advance(job, batch, now, seconds, stop)

    def adopt_program(self, job: Job) -> None:
        if job.program and job.program is not self.program:
            self.program, self._problem = job.program, None

    def launch(self, schedule: Schedule, launch: Launch, chains: Chains) -> None:
        self._problem = self._problem or self.upload(self.program.problem)
        grid = lay_out(self._cuda_kernel(), self.lanes, self._problem, schedule, launch, chains)
        self.compile_seconds += self.card.launch(grid, chains.cost).compiling

    def _cuda_kernel(self) -> str:
        return self.program.on_gpu[str(self.kernel)]

    def fetch(self, array: Array) -> Array:
        return self.card.fetch(array)

    def close(self) -> None:
        super().close()
        self._problem = None
        self.card.close()
