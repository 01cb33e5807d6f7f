"""How many chains take how many steps, given the pace of the hardware as it was timed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..options import Options
from ..system.machine import usable_cores

PARENTS = 128  # tours in a merge, however many chains there are
MANY_CHAINS = 1000
ISLANDS_FROM = 128  # chains. Fewer each get a thread of their own on a large machine.
LEAST_GPU_SECONDS = 1.0  # of a default search on a GPU that was asked for

# Steps in chains that are too short count as their share of the useful length to this power.
# Merged chains lose little by being short; an independent one is all that its plan gets.
MERGED_DISCOUNT, INDEPENDENT_DISCOUNT = 0.25, 2
# An island's workers add up, and so do islands in different parts. Those in one part count as
# their number to this power, up to so many.
REPLICA_POWER, MOST_REPLICAS = 0.5, 256


class Lengths(NamedTuple):
    """How long the chains of some kind should be, on an instance of some size."""

    steps: int  # by default
    useful: int  # From this many steps on, more chains pay better than longer ones.
    chains: int  # by default, if the cores are fewer
    launch: int  # the fewest in a launch, which have to outweigh laying out its plans
    shrinks: bool = True  # whether more than MANY_CHAINS share the default steps of that many
    # If each chain takes a part of the plan: the fewest and the most parts that cover it.
    parts: tuple[int, int] | None = None
    timings: int = 1  # of a pace, the quickest of which counts: a start's first steps may be slow
    most_workers: int = 1  # of an island
    routes: int = 1  # of the plan. A beat changes each at most once.

    def workers(self, chains: int, independent: bool = False) -> int:
        """How many of some chains share an island. Only their number counts, not the hardware."""
        has_islands = chains >= ISLANDS_FROM and not independent
        return math.gcd(chains, self.most_workers) if has_islands else 1

    def in_whole_islands(self, chains: int) -> int:
        """The most, up to some number, whose islands are as large as they can be."""
        return chains - chains % self.most_workers if chains >= ISLANDS_FROM else chains

    def without_islands(self, chains: int) -> int:
        """About so many chains, each of which can have a thread to itself."""
        return chains if self.workers(chains) == 1 else chains - 1

    @property
    def fewest_chains(self) -> int:
        return self.parts[0] if self.parts else 1

    def default_chains(self, cores: int) -> int:
        return self.without_islands(max(cores, self.chains, self.fewest_chains))

    def steps_for(self, options: Options) -> int:
        """Where there is no time limit."""
        if options.steps is not None:
            return options.steps
        share = min(1, MANY_CHAINS / (options.chains or 1)) if self.shrinks else 1
        return round(self.steps * max(share, 0.01))


class Pace(NamedTuple):
    """So many chains at once make so many steps a second each."""

    chains: int
    speed: float

    def speed_of(self, chains: int) -> float:
        return self.speed * min(1, self.chains / chains)


class Budget(NamedTuple):
    """Under a time limit the steps are an expectation, and otherwise the seconds are."""

    chains: int
    steps: int
    seconds: float


def together(paces: Sequence[Pace]) -> Pace:
    chains = sum(pace.chains for pace in paces)
    return Pace(chains, sum(pace.chains * pace.speed for pace in paces) / chains)


@dataclass(frozen=True)
class Budgeting:
    """Fills in what the options leave open. The CPU's budget is the one for a GPU to beat."""

    options: Options
    lengths: Lengths
    cpu: Pace
    seconds: float  # what is left of the time limit

    def on_cpu(self) -> Budget:
        return self._spend(self.cpu, self.options.chains or self._cpu_chains(), self.seconds)

    def on_gpu(self, pace: Pace, delay: float = 0.0) -> Budget:
        """The budget of GPUs that are ready after `delay` seconds."""
        options, cpu = self.options, self.on_cpu()
        chains = options.chains or self.lengths.in_whole_islands(max(pace.chains, 2))
        budget = self._spend(pace, chains, cpu.seconds - delay)
        if options.time_limit or options.steps is not None or options.chains or not options.merges:
            return budget
        # The default steps suit a CPU's chains. These get its time, and at least its work.
        speed = pace.speed_of(chains)
        seconds = (
            max(cpu.seconds, LEAST_GPU_SECONDS) if options.prefers_gpu else cpu.seconds - delay
        )
        fewest = cpu.chains * cpu.steps / chains
        if self.lengths.parts:
            fewest = self._worth(cpu) / self._worth(Budget(chains, 1, 0))
        steps = min(max(int(seconds * speed), math.ceil(fewest)), budget.steps)
        return Budget(chains, steps, steps / speed)

    def best_paces(self, offers: Sequence[Sequence[Pace]], delay: float = 0.0) -> list[int]:
        """Which of its paces each GPU should keep, if all others were like it."""

        def appeal(pace: Pace) -> float:
            budget = self.on_gpu(together([pace] * len(offers)), delay)
            # Twice the work is worth a fifth more waiting.
            return self._worth(budget) ** 0.25 / max(budget.seconds, 1e-9)

        return [paces.index(max(paces, key=appeal)) for paces in offers]

    def gpu_pays(self, offers: Sequence[Sequence[Pace]], delay: float) -> bool:
        """Whether GPUs would end no later than the CPU, and with no less to show."""
        chosen = zip(offers, self.best_paces(offers, delay), strict=True)
        cpu, gpu = self.on_cpu(), self.on_gpu(together([paces[at] for paces, at in chosen]), delay)
        return gpu.seconds <= cpu.seconds - delay and self._worth(gpu) >= self._worth(cpu)

    def _spend(self, pace: Pace, chains: int, seconds: float) -> Budget:
        options, speed = self.options, pace.speed_of(chains)
        if options.time_limit:
            return Budget(chains, int(max(seconds, 0) * speed), max(seconds, 0))
        steps = self.lengths.steps_for(options)
        return Budget(chains, steps, steps / speed)

    def _cpu_chains(self) -> int:
        """One a thread; more where merging them beats longer chains."""
        options, threads = self.options, self.cpu.chains
        if options.time_limit and not options.merges:
            return threads
        if options.time_limit:
            each = round(self.seconds * self.cpu.speed / self.lengths.useful)
            fewest = math.ceil(self.lengths.fewest_chains / threads)
            chains = max(2, threads * max(fewest, min(each, math.ceil(PARENTS / threads))))
            return self.lengths.without_islands(chains)
        # With a number of steps, neither --threads nor the timing may change the plan.
        filling = threads if options.on_cluster else usable_cores()
        return self.lengths.default_chains(filling)

    def _worth(self, budget: Budget) -> float:
        if self.lengths.parts:
            workers = self.lengths.workers(budget.chains, self.options.independent)
            islands = budget.chains // workers
            working = min(islands, self.lengths.parts[1])
            if working > 1:  # A part of long routes has too few for all workers of an island.
                workers = min(workers, max(self.lengths.routes // working, 1))
            depth = budget.steps * workers
            power = REPLICA_POWER if self.options.merges else 0
            return working * depth * min(islands / working, MOST_REPLICAS) ** power
        discount = MERGED_DISCOUNT if self.options.merges else INDEPENDENT_DISCOUNT
        length = min(1, budget.steps / self.lengths.useful)
        return budget.chains * budget.steps * length**discount
