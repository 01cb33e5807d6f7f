"""One GPU for many searches at once: their chains share its launches.

Each search runs as it would alone, in a thread of its own, with a `Seat` for its only worker. Once
all of them wait for a round, the card runs those rounds together.
"""

import dataclasses
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from ..engine.batches import Batch, Job, Program, Report
from ..engine.budget import Budget
from ..kernels.grid import WARP, lay_out_pool
from ..kernels.layout import Chains, Launch, Schedule
from ..kernels.pool import Call, Packing, Pool, specimen_of
from ..options import Options
from ..system.monitor import Monitor
from .card import Card
from .device import COOLED, Device

# The steps of a launch: about 50 ms on a full card, by the estimates in docs/kernels.md.
SLICES = {"warp": 4096, "thread": 1024, "thesis": 128, "fleet": 512, "mixed": 256}
TEAMS = {"warp": 8, "fleet": WARP, "mixed": WARP}  # lanes to a chain, if there are several
WAVES = 8  # With more than so many times the chains that fill the card, launches get fewer steps.
MOST_BYTES = 1 << 30  # of all chains, as the host lays them out first
MOST_CHAINS = 64  # of a search that has a time limit; the host has to breed and merge them all
HOST_WORK = 3  # times its set-up, is about what a search has yet to ask of the host


class Request(NamedTuple):
    kernel: str
    call: Call
    done: Future["Served"]


class Served(NamedTuple):
    step: int  # that the chains have reached
    seconds: float  # of all launches that this round waited for


class SharedCard:
    """Serves some searches. `cores` lets only so many threads work on the host at a time."""

    def __init__(
        self, card: Card, searches: int, cores: threading.Semaphore, clock: Monitor, share: float
    ) -> None:
        """`share` is what these searches may have of the card, beside others."""
        self.card, self.searches, self.clock, self.share = card, searches, clock, share
        self._cores = cores
        self._inbox: SimpleQueue[Request | None] = SimpleQueue()
        self._set_up: float | None = None

    def serve(self) -> None:
        """Until all searches have left."""
        present = self.searches
        while present:
            messages = [self._inbox.get() for _ in range(present)]
            requests = [message for message in messages if message]
            present, self._set_up = len(requests), self._set_up or self.clock.seconds
            try:
                steps, seconds = self._run(requests)
                for request in requests:
                    request.done.set_result(Served(steps[id(request)], seconds))
            except Exception as error:  # Each search keeps the plan that it has.
                for request in requests:
                    request.done.set_exception(error)

    @contextmanager
    def visit(self) -> Iterator[None]:
        """Wrap each search in this."""
        try:
            with self._cores:
                yield
        finally:
            self._inbox.put(None)

    def wait_for(self, kernel: str, call: Call) -> Served:
        self._inbox.put(request := Request(kernel, call, Future()))
        self._cores.release()
        try:
            return request.done.result()
        finally:
            self._cores.acquire()

    def seat(self, program: Program, options: Options, job: Job) -> tuple[list["Seat"], Budget]:
        """A search's worker and budget. A time limit becomes the steps that fit into it."""
        seat, lengths = Seat(self, program, options), program.lengths
        chains = options.chains or lengths.default_chains(1)
        if self.clock.limit is None:
            return [seat], Budget(chains, lengths.steps_for(options), 0.0)
        filling = self._width(seat.cuda_kernel, program.stops) // self.searches
        chains = options.chains or max(chains, min(filling, MOST_CHAINS))
        speed, left = seat.time_chains(job, chains), self.clock.seconds_left()
        seconds = max(min(left - HOST_WORK * (self._set_up or 0), left * self.share), left / 5, 0)
        return [seat], Budget(chains, int(speed * seconds), seconds)

    def _width(self, kernel: str, longest: int) -> int:
        return self.card.resident_chains(kernel, TEAMS.get(kernel, 1), longest, pooled=True)

    def _run(self, requests: list[Request]) -> tuple[dict[int, int], float]:
        steps, seconds = dict[int, int](), 0.0
        for kernel in sorted({request.kernel for request in requests}):
            alike = [request for request in requests if request.kernel == kernel]
            reached, took = self._run_calls(kernel, [request.call for request in alike])
            steps, seconds = steps | dict(zip(map(id, alike), reached, strict=True)), seconds + took
        return steps, seconds

    def _run_calls(self, kernel: str, calls: list[Call]) -> tuple[list[int], float]:
        """To their ends, unless the clock says stop. Returns their steps, and the time taken."""
        card, packing = self.card, Packing(calls)
        _, step, end, _, pace = np.array([call.launch for call in calls]).T
        longest = max(call.chains.stops.shape[1] for call in calls)
        crowding = max(len(packing.chains) / (WAVES * self._width(kernel, longest)), 1)
        most, seconds = max(int(SLICES[kernel] / crowding), 1), 0.0
        counts = np.array([len(call.chains.cost) for call in calls])
        with card.current():
            memory = card.memory(packing.size, packing.filled)
            chains = card.arrays.asarray(packing.chains)
            specimen = specimen_of(calls[0], card.arrays)
            while True:  # Even rounds without steps need one launch, which prices their plans.
                first, step = step, np.minimum(step + most, end)
                packing.words[:, 1:4] = np.stack([first, step, first * pace], 1)
                pool = Pool(memory, card.arrays.asarray(packing.words), chains, specimen)
                steps = int(counts @ (step - first))
                grid = lay_out_pool(kernel, TEAMS.get(kernel, 1), pool, longest, steps)
                with card.lock:
                    launched = card.launch(grid, memory)
                seconds += launched.seconds
                self.clock.excuse(launched.compiling)
                if (step == end).all() or self.clock.must_end:
                    break
            packing.take_back(card.fetch(memory[: packing.carried_size]))
        return step.tolist(), seconds


class Seat(Device):
    """A search's place at a shared card. Its arrays stay on the host between rounds."""

    def __init__(self, shared: SharedCard, program: Program, options: Options) -> None:
        super().__init__(program)
        self._shared, card = shared, shared.card
        self.backend, self.hardware, self.speed = card.backend, card.gpu.name, 1.0
        self.kernel = (
            options.kernel if options.kernel in program.on_gpu else next(iter(program.on_gpu))
        )
        self.cuda_kernel = program.on_gpu[self.kernel]
        room = min(card.room * shared.share, MOST_BYTES) / shared.searches
        self.capacity = max(int(room / program.bytes_per_chain), 2)

    def launch(self, schedule: Schedule, launch: Launch, chains: Chains) -> None:
        call = Call(launch, self.program.problem, schedule, chains)
        self._service = self._shared.wait_for(self.cuda_kernel, call)

    def time_chains(self, job: Job, count: int) -> float:
        """Beside all the other searches' chains."""
        batch, steps = Batch(0, min(count, self.capacity)), SLICES[self.cuda_kernel] // 4
        self.launch(
            job.schedule, Launch(0, 0, steps, 0, COOLED // steps), self.allocate(job, batch)
        )
        return steps * batch.count / count / max(self._service.seconds, 1e-6)

    def advance(
        self, job: Job, batch: Batch, now: float, seconds: float, stop: threading.Event
    ) -> Report:
        """Always to the end of the round, which the card cuts short if it has to."""
        assert job.steps is not None
        self.adopt_program(job)
        chains, pace = self.allocate(job, batch), COOLED // max(job.steps, 1)
        self.launch(job.schedule, Launch(batch.first, 0, job.steps, 0, pace), chains)
        step, busy = self._service
        return self.report(job, dataclasses.replace(batch, step=step), chains, True, busy)
