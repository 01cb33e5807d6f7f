"""Where a search stands: all that a checkpoint has to hold."""

from dataclasses import dataclass, field

import numpy as np

from ..kernels.layout import Array
from .batches import Batch, Elite


@dataclass
class State:
    chains: int
    steps: int | None  # per chain, over all rounds; None under a time limit
    rounds: int
    region: int  # the customers that a chain moves after the first round; 0 for all
    plan: Array  # the stops that this round's chains start from
    plan_cost: int
    champion: Elite  # of this round's finished chains
    donors: Elite
    chain_costs: Array  # each chain's best in the first round; -1 until it has run
    round: int = 0
    round_ends: float = 0.0  # on the search clock
    next_chain: int = 0  # the first that this round has not started
    batches: dict[int, Batch] = field(default_factory=dict)  # the unfinished ones, by first chain
    steps_done: int = 0  # by all chains together
    seconds: float = 0.0
    history: list[tuple[float, float]] = field(default_factory=list)

    @staticmethod
    def fresh(
        chains: int, steps: int | None, rounds: int, region: int, plan: Array, cost: int
    ) -> "State":
        nobody, unknown = Elite.empty(len(plan)), np.full(chains, -1)
        return State(chains, steps, rounds, region, plan, cost, nobody, nobody, unknown)
