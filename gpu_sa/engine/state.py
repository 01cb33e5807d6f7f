"""Where a search stands: all that a checkpoint has to hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..kernels.layout import Array
from .batches import Batch, Elite


class Shape(NamedTuple):
    """How a kind of chain spends a budget."""

    region: int
    rounds: int
    heat: float = 1.0
    workers: int = 1


@dataclass
class State:
    chains: int  # of each instance. Every worker of an island counts.
    steps: int | None  # per chain, over all rounds; None under a time limit
    rounds: int
    region: int  # the customers that a chain moves, if it does not always move all
    plan: Array  # what this round's chains start from
    plan_cost: Any
    incumbent: Elite  # of this round's finished chains
    parents: Elite
    chain_costs: Array  # each row's best before any merge; -1 until it has run
    heat: float = 1.0  # the first temperature, as a share of the kind's
    workers: int = 1  # of an island, which is one row
    survivors: Array = None  # of the last round, if this one's chains start from those
    record: tuple[Array, int] | None = None  # the best plan and its cost, if the search has left it
    round: int = 0
    round_ends: float = 0.0  # on the search clock
    next_chain: int = 0  # the first that this round has not started
    batches: dict[int, Batch] = field(default_factory=dict)  # the unfinished ones, by first chain
    steps_done: int = 0  # by all rows together
    seconds: float = 0.0
    history: list[tuple[float, float]] = field(default_factory=list)

    @staticmethod
    def fresh(chains: int, steps: int | None, shape: Shape, plan: Array, cost: Any) -> "State":
        (region, rounds, heat, workers), nobody = shape, Elite.empty()
        unknown = np.full(np.size(cost) * chains // workers, -1)
        return State(
            chains, steps, rounds, region, plan, cost, nobody, nobody, unknown, heat, workers
        )

    @property
    def islands(self) -> int:
        """The rows of one instance. An ordinary chain is an island of one worker."""
        return self.chains // self.workers

    @property
    def all_rows(self) -> int:
        """Those of all instances."""
        return int(np.size(self.plan_cost)) * self.islands

    @property
    def best(self) -> tuple[Array, Any]:
        return self.record or (self.plan, self.plan_cost)

    def adopt(self, plan: Array, cost: Any) -> None:
        """Go on from another plan."""
        self.record = self.best if np.any(self.best[1] < cost) else None
        self.plan, self.plan_cost = plan, cost

    def rows(self) -> Iterator[tuple[Array, Array]]:
        """All the rows that this round's chains have made, with those chains' numbers."""
        for elite in (self.incumbent, self.parents):
            if len(elite.tours):
                yield elite.numbers, elite.tours
        if self.survivors is not None:
            yield np.arange(len(self.survivors)), self.survivors
        for batch in self.batches.values():
            if batch.stops is not None:
                for rows in (batch.stops, batch.best):
                    yield np.arange(batch.first, batch.first + batch.count), rows
