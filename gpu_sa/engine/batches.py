"""The unit of work: a range of chains, advanced for a short while on any device.

A batch carries all its state, so it can be saved, resumed, or run again elsewhere.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..kernels.layout import Array, Chains, Launch, Schedule
from .budget import Lengths


class Program(NamedTuple):
    """A kind of chain on one instance, as far as a worker has to know it. It can be pickled."""

    problem: Any  # a named tuple of arrays and numbers
    on_cpu: Callable[[Any, Schedule, Launch, Chains], None]
    on_gpu: dict[str, str]  # for each shape that it has, `thread` or `warp`: the CUDA kernel
    lengths: Lengths
    # A chain's words in the arrays of `Chains`.
    stops: int
    scratch: int
    saving: int
    gives_best: bool = False  # whether a merge gets the chains' best plans, and not their last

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
    """The tours of some chains, cheapest first."""

    numbers: Array
    costs: Array
    tours: Array

    @staticmethod
    def empty() -> "Elite":
        return Elite(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 0), np.uint16))

    @staticmethod
    def single(stops: Array, cost: int) -> "Elite":
        """A tour that is no chain's."""
        return Elite(np.array([-1]), np.array([cost]), stops[None])

    def joined(self, other: "Elite", groups: int) -> "Elite":
        """The cheapest of each group."""
        if len(self.tours) == 0 or len(other.tours) == 0:
            numbers, costs, tours = self if len(self.tours) else other
        else:
            numbers, costs, tours = map(np.concatenate, zip(self, other, strict=True))
        kept = winners(numbers, costs, groups)
        return Elite(numbers[kept], costs[kept], tours[kept])


def winners(numbers: Array, costs: Array, groups: int) -> Array:
    """The index of the cheapest chain in each group, cheapest first.

    Chain c is in group c mod groups. Ties go by number, so batching makes no difference.
    """
    if groups == 0:
        return np.arange(0)
    rows = np.lexsort((numbers, costs))
    if groups == 1:
        return rows[:1]
    return rows[np.sort(np.unique(numbers[rows] % groups, return_index=True)[1])]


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
