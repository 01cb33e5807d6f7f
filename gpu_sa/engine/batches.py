"""The unit of work: a range of chains, advanced for a short while on any device.

A batch carries all its state, so it can be saved, resumed, or run again elsewhere.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..kernels.layout import UNSTACKED, Array, Chains, Launch, Schedule
from .budget import Lengths


class Program(NamedTuple):
    """A kind of chain, as far as a worker has to know it. It can be pickled."""

    problem: Any  # a named tuple of arrays and numbers; for several instances, a stack
    on_cpu: Callable[[Any, Schedule, Launch, Chains], None]
    on_gpu: dict[str, str]  # for each shape that it has, `thread` or `warp`: the CUDA kernel
    lengths: Lengths
    # A chain's words in the arrays of `Chains`.
    stops: int
    scratch: int  # for each worker of an island
    saving: int

    @property
    def bytes_per_chain(self) -> int:
        return self.bytes_carried + 2 * self.scratch + 4 * self.saving

    @property
    def bytes_carried(self) -> int:
        """Those of them that leave a device."""
        return 4 * self.stops + 16


class Job(NamedTuple):
    """What all chains of a round share."""

    schedule: Schedule
    starts: Array  # [k, position]: chain c starts from the stops in row c mod k
    steps: int | None  # per chain; None if the clock sets the pace
    parents: int  # the groups of chains, each of which gives its best tour to the round's merge
    program: Program | None = None  # if the round has one of its own
    # Several instances have `each` chains each, and as many rows of `starts` as one another.
    # Their chains are numbered through, and the schedule is a stack.
    instances: int = 1
    each: int = UNSTACKED
    gives_best: bool = False  # whether a merge gets the chains' best plans, and not their last
    workers: int = 1  # of each row. With several it is an island, and counts as so many chains.

    def launch(self, batch: "Batch", first: int, end: int, phase: int, pace: int) -> Launch:
        return Launch(batch.first, first, end, phase, pace, self.each, self.workers)

    def starts_of(self, numbers: Array) -> Array:
        owners, own = np.divmod(numbers, self.each)
        rows = len(self.starts) // self.instances
        return self.starts[owners * rows + own % rows]


@dataclass(frozen=True)
class Batch:
    """The chains first, ..., first + count - 1, at some step of a round."""

    first: int
    count: int
    step: int = 0
    began: float = 0.0  # on the search clock
    ends: float = 0.0  # when its cooling is to be over, under a time limit
    stops: Array = None  # None before the first step and after the last
    best: Array = None

    def cut(self, size: int) -> list["Batch"]:
        """The same chains, in batches of at most this size."""

        def part(at: int) -> Batch:
            stops, best = (t if t is None else t[at : at + size] for t in (self.stops, self.best))
            count = min(size, self.count - at)
            return replace(self, first=self.first + at, count=count, stops=stops, best=best)

        return [part(at) for at in range(0, self.count, size)]


class Elite(NamedTuple):
    """The tours of some chains: by instance, and then cheapest first."""

    numbers: Array
    costs: Array
    tours: Array
    each: int = UNSTACKED  # as in a `Job`

    @staticmethod
    def empty() -> "Elite":
        return Elite(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 0), np.uint16))

    @staticmethod
    def single(stops: Array, cost: int) -> "Elite":
        """A tour that is no chain's."""
        return Elite(np.array([-1]), np.array([cost]), stops[None])

    @property
    def owners(self) -> Array:
        """The instance of each."""
        return np.maximum(self.numbers, 0) // self.each

    def among(self, rows: Array) -> "Elite":
        return Elite(self.numbers[rows], self.costs[rows], self.tours[rows], self.each)

    def beside(self, *others: "Elite") -> "Elite":
        """All tours, as they come."""
        filled = [elite for elite in (self, *others) if len(elite.tours)] or [self]
        numbers, costs, tours = (np.concatenate([own[at] for own in filled]) for at in range(3))
        return Elite(numbers, costs, tours, filled[0].each)

    def joined(self, other: "Elite", groups: int) -> "Elite":
        return self.beside(other).cheapest(groups)

    def cheapest(self, groups: int) -> "Elite":
        """Of each group of each instance. Its chain c is in group c mod groups.

        Ties go by number, so batching makes no difference.
        """
        owners = self.owners
        rows = np.lexsort((self.numbers, self.costs, owners))
        if groups == 0:
            return self.among(rows[:0])
        group = owners * groups + (self.numbers - owners * self.each) % groups
        return self.among(rows[np.sort(np.unique(group[rows], return_index=True)[1])])


class Report(NamedTuple):
    """What a device returns."""

    batch: Batch
    incumbent: Elite  # the best plan that any of its chains has seen
    parents: Elite  # the cheapest of the plans that they are at
    best_costs: Array
    busy: float  # the seconds in which its kernel ran

    @property
    def finished(self) -> bool:
        return self.batch.stops is None


Turn = tuple[Job, Batch]  # what a worker is asked to advance
