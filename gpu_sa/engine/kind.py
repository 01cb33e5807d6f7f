"""All that the search knows of a kind of chain. The kinds themselves are in `gpu_sa/search`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..host.evaluate.timeline import TOLERANCE
from ..host.model.instance import Instance
from ..kernels.layout import Array
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor
from .batches import Elite, Job, Program
from .budget import Lengths
from .state import Shape, State


class Round(NamedTuple):
    weight: int  # in the budget
    heat: float  # its first temperature, as a share of the run's
    last_heat: float = 0.0  # likewise, if it ends above the run's last temperature
    breeding: float = 0.0  # the share of its time for `Kind.crossover`; see `Strategy.breeding`


ALONE = (Round(1, 1.0),)


class Assignment(NamedTuple):
    """A round's part of its `Job`."""

    starts: Array
    parents: int
    program: Program | None = None
    gives_best: bool = False


class Kind(ABC):
    """A kind of chain on an instance. It holds a plan as one array, at a whole cost.

    Some kinds can search several instances at once. Plans, costs, temperatures, `nodes`, `scale`
    and `unit` then have one more axis in front, with an entry for each.
    """

    instances = 1
    temperatures: tuple[Any, float]  # the default first and last, in `unit`s
    move_weights: Sequence[float]
    threshold: float  # the first of record-to-record travel
    tie_bits = 0  # the last digits of a cost, which only break ties
    has_interludes = False  # If so, it has `small_regions`.
    checking = 2.5e-5  # seconds a customer that the host needs after the search

    program: Program
    nodes: Array  # the instance's number of each of the program's nodes
    scale: Any  # what a unit of the instance's objective costs the chains
    unit: Any  # a cost
    plan: Array  # the first
    cost: Any
    trial_starts: Array = None  # rows to compile and time `program` with, if `plan` is not one

    @abstractmethod
    def __init__(
        self, instance: Instance, options: Options, monitor: Monitor, order: list[int] | None = None
    ) -> None:
        """Stage the instance, and compile. A resumed run has an `order` to number the nodes by."""

    @staticmethod
    @abstractmethod
    def lengths(customers: int) -> Lengths: ...

    @staticmethod
    def is_host_work(instance: Instance) -> bool:
        """Whether the host does nearly all of the search, so that a GPU has nothing to add."""
        return False

    @staticmethod
    def variant(instance: Instance) -> str:
        """Which of its compiled forms an instance needs, if it has several."""
        return ""

    @staticmethod
    def compiled_ahead(instance: Instance, options: Options) -> list[Any]:
        """Functions that a first solve calls late, the slowest to compile first.

        There are none if the solve would have nothing else to compile meanwhile.
        """
        return []

    @classmethod
    def keeps_host_brief(cls, instance: Instance) -> bool:
        """Whether the host's work stays small beside any number of steps."""
        return not cls.is_host_work(instance)

    @abstractmethod
    def task(self, state: State, monitor: Monitor, progress: Callable[[], None]) -> Assignment:
        """What the present round's chains start from. A resumed round must get the same."""

    @abstractmethod
    def cost_of(self, stops: Array) -> int: ...

    @abstractmethod
    def replays(self, elite: Elite) -> bool:
        """Whether rows of the present round are sound, and cost what their chains claim."""

    @abstractmethod
    def outcome(self, state: State, incumbent: Elite, parents: Elite) -> tuple[Array, int]:
        """The plan that the present round's rows make, and its cost."""

    @abstractmethod
    def restore(self, state: State) -> None:
        """Price a checkpoint's plans, which an earlier release may have done in other ticks.

        Kernels check no index, so this raises ValueError unless they may be given every row.
        """

    @abstractmethod
    def objective(self, stops: Array, cost: int) -> float:
        """In the instance's units; infinite if the plan breaks a rule."""

    @abstractmethod
    def finding(self, stops: Array, cost: int, chain_costs: Array, hurried: bool) -> Finding:
        """The best plan, once the host has confirmed its cost, and each chain's objective."""

    def prepare(self, go_on: Callable[[], bool]) -> None:  # noqa: B027
        """Do ahead what the first round will need, while a GPU starts."""

    def opens_with_search(self, state: State) -> bool:
        """Whether the present round's `task` is a search of its own, for the state's plan."""
        return False

    def plan_costs(self, state: State, first: int, costs: Array) -> Array:
        """What the whole plan would cost with the rows of some chains, from one on."""
        return costs

    def reaches(self, stops: Array, cost: int, target: float) -> bool:
        """Whether the host finds that a plan serves all that it should, and meets a target."""

        times = self.finding(stops, cost, np.array([cost]), hurried=True).first_times
        if times is None or any(times.missed):
            return False
        return times.objective <= target + TOLERANCE * abs(target)

    # The rest is for kinds whose chains add up.

    def shape(self, chains: int, steps: float) -> Shape:
        """For so many chains of so many steps."""
        return Shape(0, len(ALONE))

    def rounds(self, state: State) -> tuple[Round, ...]:
        return ALONE

    def survivors(self, state: State, parents: Elite) -> Array | None:
        """The rows that the next round's chains go on from, if those are not all at one plan."""
        return None

    def concluded(self, state: State, parents: Elite, best: tuple[Array, Any]) -> tuple[Array, Any]:
        """The best plan, or a better one made from those that the chains were at."""
        return best

    def are_apart(self, state: State) -> bool:
        """Whether the present round comes before any merge, so that chains have their own costs."""
        return state.round == 0

    def regions(self, state: State | None) -> Array:
        """The customers that each group of chains moves in the present round."""
        return np.arange(1, self.nodes.shape[-1], dtype=np.uint16)[None]

    def small_regions(self, plan: Array, number: int, steps: float) -> Array:
        """Those of one interlude, whose chains take about so many steps."""
        return self.regions(None)

    def crossover(
        self, parents: Elite, job: Job, share: float, spent: Callable[[], float]
    ) -> Elite:
        """Better parents, for a share of the job's steps or until all its time is `spent`."""
        return parents
