"""The unit of work: a range of chains, advanced for a short while on any device.

A batch carries all its state, so it can be saved, resumed, or run again elsewhere.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kernels.layout import Array, Schedule


class Job(NamedTuple):
    """What all chains of a round share."""

    schedule: Schedule
    start: Array  # the stops that every chain starts from
    steps: int | None  # per chain; None if the clock sets the pace
    donors: int  # how many tours the round's merge takes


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


class Elite(NamedTuple):
    """Some chains' tours, ranked by cost and then by number: however the chains were batched."""

    numbers: Array
    costs: Array
    tours: Array

    @staticmethod
    def empty(length: int) -> "Elite":
        return Elite(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, length), np.uint16))

    @staticmethod
    def single(stops: Array, cost: int) -> "Elite":
        """A tour that is no chain's."""
        return Elite(np.array([-1]), np.array([cost]), stops[None])

    def joined(self, other: "Elite", size: int) -> "Elite":
        numbers, costs, tours = (np.concatenate(pair) for pair in zip(self, other, strict=True))
        kept = np.lexsort((numbers, costs))[:size]
        return Elite(numbers[kept], costs[kept], tours[kept])


class Report(NamedTuple):
    """What a device returns."""

    batch: Batch
    champion: Elite  # the best plan that any of its chains has seen
    donors: Elite  # the cheapest of the plans that they are at
    best_costs: Array

    @property
    def finished(self) -> bool:
        return self.batch.stops is None
