"""All that the search knows of a kind of chain. The kinds themselves are in `gpu_sa/kinds`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..host.instance import Instance
from ..kernels.layout import Array
from ..monitor import Monitor
from ..options import Options
from ..result import Finding
from .batches import Elite, Job
from .budget import Lengths
from .program import Program
from .state import State


class Round(NamedTuple):
    percent: int  # of the budget
    heat: float  # its first temperature, as a share of the run's
    last_heat: float = 0.0  # likewise, if it ends above the run's last temperature
    breeding: float = 0.0  # the share of its time for `Kind.bred`; see `Strategy.breeding`


ALONE = (Round(100, 1.0),)


class Kind(ABC):
    """A kind of chain on one instance. It holds a plan as one row of `stops`, at a whole cost."""

    temperatures: tuple[float, float]  # the default first and last, in `unit`s
    move_weights: Sequence[float]
    threshold: float  # the first of record-to-record travel
    checkpoint_version = 1

    program: Program
    nodes: Array  # the instance's number of each of the program's nodes
    scale: float  # what a unit of the instance's objective costs the chains
    unit: int  # a cost
    plan: Array  # the first
    cost: int

    @abstractmethod
    def __init__(
        self, instance: Instance, options: Options, monitor: Monitor, order: list[int] | None = None
    ) -> None:
        """Stage the instance, and compile. A resumed run has an `order` to number the nodes by."""

    @staticmethod
    @abstractmethod
    def lengths(customers: int) -> Lengths: ...

    @abstractmethod
    def are_plans(self, rows: Array) -> bool:
        """Whether kernels, which check no index, may be given these rows."""

    @abstractmethod
    def cost_of(self, stops: Array) -> int: ...

    @abstractmethod
    def objective(self, stops: Array, cost: int) -> float:
        """In the instance's units; infinite if the plan breaks a rule."""

    @abstractmethod
    def finding(self, best: Elite, chain_costs: Array, hurried: bool) -> Finding:
        """The best plan, once the host has confirmed its cost, and each chain's objective."""

    def restored(self, rows: Array) -> Array:
        """The costs of stored plans, which an earlier release may have priced in other ticks."""
        return np.array([self.cost_of(stops) for stops in rows], np.int64)

    def starts(self, state: State, monitor: Monitor, progress: Callable[[], None]) -> Array:
        """The plans that the first round's chains take turns to start from."""
        return state.plan[None]

    # The rest is for kinds whose chains add up.

    def rounds(self, region: int) -> tuple[Round, ...]:
        return ALONE

    def region(self, chains: int, steps: float) -> int:
        """How many customers a chain of so many steps moves after the first round; 0 for all."""
        return 0

    def regions(self, state: State | None) -> Array:
        """The customers that each group of chains moves in the present round."""
        return np.arange(1, len(self.nodes), dtype=np.uint16)[None]

    def bred(self, donors: Elite, job: Job, share: float, go_on: Callable[[], bool]) -> Elite:
        """Better donors, for a share of the job's steps or for as long as `go_on` allows."""
        return donors

    def merged(self, base: Array, donors: Array) -> tuple[Array, int]:
        """A plan that is no worse than the base, and its cost."""
        return base, self.cost_of(base)
