"""Running a batch in short launches. CPU threads, GPUs and the simulator share this host code."""

import dataclasses
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..engine.batches import Batch, Elite, Job, Program, Report, Turn
from ..engine.workers import Fit, Signal
from ..kernels.layout import LEVELS, PHASE_BITS, Array, Chains, Launch, Schedule
from ..system.machine import processor_name

COOLED = LEVELS << PHASE_BITS  # the phase at the end of a round
LAUNCH_SECONDS = 0.05  # Well inside a display's watchdog, and the delay after Ctrl-C.
PROBE_SECONDS = 0.003  # The shortest launch that is worth timing,
PROBE_STEPS = (8, 1 << 15)  # and the fewest and most steps in it.
FIRST_STEPS = 4  # of a launch, where nothing is known of the pace
GROWTH = 8  # A launch is at most this many times as long as the last one.


class Device(ABC):
    """A worker in this process."""

    backend: str
    hardware: str
    kernel: str | None = None
    width: int = 1
    speed: float = 0.0
    capacity: int
    shortest_turn: float = 0.005

    def __init__(self, program: Program) -> None:
        self.program = program
        self._launch_steps: dict[int, float] = {}  # what fits a launch, by batch size
        self._resident: tuple[Batch, Chains] | None = None

    @property
    def arrays(self) -> Any:
        """The library whose arrays its kernels take."""
        return np

    @abstractmethod
    def launch(self, schedule: Schedule, launch: Launch, chains: Chains) -> None:
        """Run the chains through some steps, and wait until they are done."""

    def adopt_program(self, job: Job) -> None:
        self.program = job.program or self.program

    def fetch(self, array: Array) -> Array:
        """The host's own copy."""
        return array.copy()

    def close(self) -> None:
        """Give back what the device holds."""
        self._resident = None

    def time_chains(self, job: Job, count: int) -> float:
        """The steps a second of each of so many chains, halfway through the cooling."""
        job = job._replace(workers=self.program.lengths.workers(count))
        batch = Batch(0, count // job.workers)
        schedule, chains = self.upload(job.schedule), self.allocate(job, batch)

        def seconds(steps: int) -> float:
            began = time.perf_counter()
            self.launch(schedule, job.launch(batch, 0, steps, COOLED // 2, 0), chains)
            return time.perf_counter() - began

        def speed() -> float:
            set_up, steps = seconds(0), PROBE_STEPS[0]
            while (took := seconds(steps)) < 2 * set_up + PROBE_SECONDS and steps < PROBE_STEPS[1]:
                steps *= 4
            return steps / max(took - set_up, took / 2, 1e-9)

        seconds(0)  # The first launch also waits for the uploads, which are no part of a set-up.
        return max(speed() for _ in range(self.program.lengths.timings))

    def advance(self, job: Job, batch: Batch, now: float, seconds: float, stop: Signal) -> Report:
        origin = time.perf_counter() - now
        self.adopt_program(job)
        schedule, chains = self.upload(job.schedule), self._take_up(job, batch)
        step, pause, finished, busy = batch.step, now + seconds, False, 0.0
        while not finished:
            now = time.perf_counter() - origin
            launch, finished = self._next_launch(job, batch, step, now, seconds)
            self.launch(schedule, launch, chains)
            after = time.perf_counter() - origin
            self._note_speed(batch.count * job.workers, launch.end_step - step, after - now)
            step, busy = launch.end_step, busy + after - now
            if after + (after - now) / 2 >= pause or stop.is_set():
                break
        report = self.report(job, dataclasses.replace(batch, step=step), chains, finished, busy)
        self._resident = None if finished else (report.batch, chains)
        return report

    def advance_all(
        self, turns: Sequence[Turn], now: float, seconds: float, stop: Signal
    ) -> list[Report]:
        return [self.advance(job, batch, now, seconds, stop) for job, batch in turns]

    def _take_up(self, job: Job, batch: Batch) -> Chains:
        """A batch that comes straight back is still on the device."""
        resident, self._resident = self._resident, None
        if resident and resident[0] is batch:
            return resident[1]
        del resident
        return self.allocate(job, batch)

    def report(self, job: Job, batch: Batch, chains: Chains, finished: bool, busy: float) -> Report:
        """Each copy waits for the device, so whole arrays come back, and rows are picked here."""
        stops, best, costs, best_costs = map(
            self.fetch, (chains.stops, chains.best, chains.cost, chains.best_cost)
        )
        parents = (best_costs, best) if job.gives_best else (costs, stops)
        numbers = np.arange(batch.first, batch.first + batch.count)
        carried = {"stops": None, "best": None} if finished else {"stops": stops, "best": best}
        return Report(
            dataclasses.replace(batch, **carried),
            Elite(numbers, best_costs, best, job.each).cheapest(1),
            Elite(numbers, *parents, job.each).cheapest(job.parents),
            best_costs,
            busy,
        )

    def upload(self, values: Any) -> Any:
        """A named tuple with its arrays on the device; one that stands twice is sent once."""
        unique = {id(value): value for value in values if isinstance(value, np.ndarray)}
        sent = {key: self.arrays.asarray(value) for key, value in unique.items()}
        return type(values)(*(sent.get(id(value), value) for value in values))

    def allocate(self, job: Job, batch: Batch) -> Chains:
        count = batch.count
        if batch.stops is None:
            starts = job.starts_of(np.arange(batch.first, batch.first + count))
            stops, best = self.arrays.asarray(starts), self.arrays.array(starts)
        else:
            stops, best = self.arrays.array(batch.stops), self.arrays.array(batch.best)
        cost, best_cost = (self.arrays.zeros(count, np.int64) for _ in range(2))
        scratch = self.arrays.zeros((count, self.program.scratch * job.workers), np.uint16)
        saving = self.arrays.zeros((count, self.program.saving), np.int32)
        return Chains(stops, best, cost, best_cost, scratch, saving)

    def _next_launch(
        self, job: Job, batch: Batch, step: int, now: float, turn: float
    ) -> tuple[Launch, bool]:
        """The launch that comes next, and whether it is the round's last."""
        count = batch.count * job.workers
        speed = self._fitting_steps(count) / LAUNCH_SECONDS
        seconds = min(LAUNCH_SECONDS, turn)
        fewest = self.program.lengths.launch
        if job.steps is not None:
            # A checkpoint of an earlier release may be beyond the end of today's round.
            end = min(step + max(fewest, int(speed * seconds)), max(job.steps, step))
            pace = COOLED // max(job.steps, 1)
            return job.launch(batch, step, end, step * pace, pace), end >= job.steps
        left, span = max(batch.ends - now, 0.0), max(batch.ends - batch.began, 1e-9)
        known = count in self._launch_steps
        last = left <= (1.25 * seconds if known else 0)
        seconds = left if last else seconds
        steps = max(fewest, int(speed * seconds))
        phase = int(COOLED * max(1 - left / span, 0))
        pace = int(COOLED * min(seconds / span, 1) / steps)
        return job.launch(batch, step, step + steps, phase, pace), last

    def _fitting_steps(self, count: int) -> float:
        return self._launch_steps.get(count) or self._expected_steps(count)

    def _expected_steps(self, count: int) -> float:
        """A cautious guess, before the first launch of so many chains."""
        return max(self.speed * LAUNCH_SECONDS * min(self.width / count, 1) / GROWTH, FIRST_STEPS)

    def _note_speed(self, count: int, steps: int, seconds: float) -> None:
        fits = steps * LAUNCH_SECONDS / max(seconds, 1e-6)
        known = self._fitting_steps(count)
        # A tiny launch times only its overhead, and an empty one nothing at all.
        if steps > 0 and (seconds > LAUNCH_SECONDS / 50 or fits > known):
            self._launch_steps[count] = max(1, min(fits, known * GROWTH))


class CpuThread(Device):
    """One core."""

    backend = "cpu"

    def __init__(self, program: Program, speed: float = 0.0) -> None:
        super().__init__(program)
        self.speed, self.hardware = speed, processor_name()
        # So few that even the shortest launch ends within a few hundredths of a second.
        self.capacity = max(1, min(256, 500_000 // program.bytes_per_chain))

    def launch(self, schedule: Schedule, launch: Launch, chains: Chains) -> None:
        self.program.on_cpu(self.program.problem, schedule, launch, chains)

    def upload(self, values: Any) -> Any:
        return values


class SharedCore:
    """One core, for any searches."""

    backend, shortest_turn = "cpu", 0.1

    def __init__(self) -> None:
        self.hardware = processor_name()
        self._latest: CpuThread | None = None  # It has learnt the pace of its kernel.

    def fit(self, program: Program, searches: int) -> Fit:
        return Fit(None, 1, CpuThread(program).capacity)

    def advance_all(
        self, turns: Sequence[Turn], now: float, seconds: float, stop: Signal
    ) -> list[Report]:
        reports = []
        for job, batch in turns:
            assert job.program
            if self._latest is None or self._latest.program[1:] != job.program[1:]:
                self._latest = CpuThread(job.program)
            reports.append(self._latest.advance(job, batch, now, seconds, stop))
        return reports


def warm_up(worker: Device, job: Job) -> None:
    """Compile or load the kernel, and see that it runs."""
    worker.advance(job._replace(steps=0), Batch(0, 2), 0.0, 0.0, threading.Event())
