"""One GPU for many searches at once: their chains share its launches."""

import dataclasses
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..engine.batches import Program, Report, Turn
from ..engine.workers import Fit, Signal
from ..kernels.grid import WARP, lay_out_pool
from ..kernels.layout import Array
from ..kernels.pool import Call, Packing, Pool, specimen_of
from .card import FEWEST_WARPS, Card
from .device import COOLED, CpuThread

# The steps of a launch: about 50 ms on a full card, by the estimates in docs/kernels.md.
SLICES = {"warp": 4096, "thread": 1024, "thesis": 128, "fleet": 256, "mixed": 128, "full": 64}
TEAMS = {
    "warp": 8,
    "fleet": WARP,
    "mixed": WARP,
    "full": WARP,
}  # lanes to a chain, if there are several
WAVES = 8  # With more than so many times the chains that fill the card, launches get fewer steps.
MOST_BYTES = 1 << 30  # of all chains, as the host lays them out first


@dataclass(frozen=True)
class Offer:
    """What a card has for searches that share it. It can be pickled."""

    shape: str  # the option `kernel`
    room: int  # bytes
    processors: int

    def shape_for(self, program: Program) -> str:
        return self.shape if self.shape in program.on_gpu else next(iter(program.on_gpu))

    def fit(self, program: Program, searches: int, width: int | None = None) -> Fit:
        shape = self.shape_for(program)
        lanes = TEAMS.get(program.on_gpu[shape], 1)
        width = width or max(self.processors * FEWEST_WARPS, 1) * WARP // lanes
        capacity = min(self.room, MOST_BYTES) // searches // program.bytes_per_chain
        return Fit(shape, width, max(capacity, 2))


class SharedCard:
    """Each turn lays its searches out anew, so the card keeps nothing between turns."""

    shortest_turn = 60.0  # It looks at the stop signal after each launch.

    def __init__(self, card: Card, shape: str, share: float = 1.0) -> None:
        """`share` is what it may have of the card's memory."""
        self.card, self.backend, self.hardware = card, card.backend, card.gpu.name
        self.offer = Offer(shape, int(card.room * share), card.gpu.processors)

    def fit(self, program: Program, searches: int) -> Fit:
        width = self._width(self._kernel_of(program), program.stops)
        return self.offer.fit(program, searches, width)

    def advance_all(
        self, turns: Sequence[Turn], now: float, seconds: float, stop: Signal
    ) -> list[Report]:
        """Only for jobs with a number of steps."""
        hosts, calls, by_kernel = [], [], dict[tuple[str, int], list[int]]()
        for at, (job, batch) in enumerate(turns):
            assert job.program
            assert job.steps is not None
            hosts.append(host := CpuThread(job.program))
            pace = COOLED // max(job.steps, 1)
            launch = job.launch(batch, batch.step, job.steps, 0, pace)
            calls.append(Call(launch, job.program.problem, job.schedule, host.allocate(job, batch)))
            by_kernel.setdefault((self._kernel_of(job.program), job.workers), []).append(at)
        steps, busy, ends = np.zeros(len(turns), int), 0.0, time.perf_counter() + seconds
        for (kernel, _), own in sorted(by_kernel.items()):
            steps[own], took = self._run(kernel, [calls[at] for at in own], ends, stop)
            busy += took
        reports = []
        for (job, batch), host, call, step in zip(turns, hosts, calls, steps.tolist(), strict=True):
            reached = dataclasses.replace(batch, step=step)
            reports.append(host.report(job, reached, call.chains, step == job.steps, busy))
        return reports

    def _kernel_of(self, program: Program) -> str:
        return program.on_gpu[self.offer.shape_for(program)]

    def _width(self, kernel: str, longest: int) -> int:
        return self.card.resident_chains(kernel, TEAMS.get(kernel, 1), longest, pooled=True)

    def _run(
        self, kernel: str, calls: list[Call], ends: float, stop: Signal
    ) -> tuple[Array, float]:
        """Returns the steps that the calls have reached, and the seconds of their launches."""
        card, packing = self.card, Packing(calls)
        _, step, end, _, pace, _, workers = np.array([call.launch for call in calls]).T
        longest = max(call.chains.stops.shape[1] for call in calls)
        crowding = max(len(packing.chains) * workers[0] / (WAVES * self._width(kernel, longest)), 1)
        most, seconds = max(int(SLICES[kernel] / crowding), 1), 0.0
        counts = workers * np.array([len(call.chains.cost) for call in calls])
        with card.current():
            memory = card.memory(packing.size, packing.filled)
            chains = card.arrays.asarray(packing.chains)
            specimen = specimen_of(calls[0].unstacked(), card.arrays)
            while True:  # Even rounds without steps need one launch, which prices their plans.
                first, step = step, np.minimum(step + most, end)
                packing.words[:, 1:4] = np.stack([first, step, first * pace], 1)[packing.calls]
                pool = Pool(memory, card.arrays.asarray(packing.words), chains, specimen)
                steps = int(counts @ (step - first))
                grid = lay_out_pool(kernel, TEAMS.get(kernel, 1), pool, longest, steps)
                with card.lock:
                    seconds += card.launch(grid, memory).seconds
                if (step == end).all() or stop.is_set() or time.perf_counter() > ends:
                    break
            packing.take_back(card.fetch(memory[: packing.carried_size]))
        return step, seconds
