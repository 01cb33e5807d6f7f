"""What the chains for one truck and one drone share: a plan is an order of nodes with roles."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ...engine.batches import Elite, Program
from ...engine.budget import PARENTS
from ...engine.kind import Assignment, Kind
from ...engine.state import State
from ...host.errors import WrongResultError
from ...host.evaluate.validator import check_claim, valid_timeline
from ...host.model.instance import Instance
from ...host.model.plan import Plan
from ...host.model.plans import Plans
from ...host.model.stack import Stack
from ...host.solvers.construction import nearest_neighbours
from ...host.solvers.split import best_splits
from ...kernels.cpu import costs_of, split_orders
from ...kernels.layout import IMPOSSIBLE, LONGEST_LEG, NODE_MASK, Array
from ...options import Options
from ...result import Finding
from ...system.monitor import Monitor
from .staging import stage


class SingleTruck(Kind):
    """It searches a stack, of which one instance is the simple case.

    The engine knows one instance's plan and cost without the stack's axis; `plain` drops that.
    """

    @abstractmethod
    def __init__(
        self,
        instance: Instance | Stack,
        options: Options,
        monitor: Monitor,
        order: list[int] | None = None,
    ) -> None: ...

    def stage(
        self,
        given: Instance | Stack,
        options: Options,
        order: list[int] | None,
        tour_of: Callable[[Instance], list[int]],
    ) -> None:
        self.stack = stack = given if isinstance(given, Stack) else Stack.of([given])
        self.options, self.instances, self.customers = options, len(stack), stack.nodes - 1
        self.given = Plans.of(options.start) if options.start else options.starts
        if stack.is_tabled and not order:
            tours = nearest_neighbours(stack.roads.tables)
        else:
            tours = np.array([order or tour_of(stack.first)])
        self.staging = stage(stack, tours, options.cores)
        self.nodes, self.scale = self.plain(self.staging.nodes), self.plain(self.staging.scales)

    def plain(self, rows: Array) -> Any:
        if self.instances > 1:
            return rows
        return rows[0] if rows.ndim > 1 else rows[0].item()

    def program_of(self, on_cpu: Any, on_gpu: dict[str, str], scratch: int) -> Program:
        """`scratch` is a chain's words for each of its stops."""
        length, lengths = self.customers + 2, self.lengths(self.customers)
        sizes = length, scratch * length, length
        return Program(self.staging.problem, on_cpu, on_gpu, lengths, *sizes)

    def cost_of(self, stops: Array) -> Any:
        return self.plain(self.staging.costs(np.atleast_2d(stops)))

    def objective(self, stops: Array, cost: int) -> float:
        return float(self.staging.makespans(stops[None], np.array([cost]))[0])

    def task(self, state: State, monitor: Monitor, progress: Callable[[], None]) -> Assignment:
        starts = None if state.round else self.starts(state, monitor, progress)
        rows = (state.plan if starts is None else starts).reshape(-1, self.customers + 2)
        return Assignment(rows, PARENTS if self.options.merges else 0)

    def starts(self, state: State, monitor: Monitor, progress: Callable[[], None]) -> Array:
        """The plans that the first round's chains take turns to start from, if not the state's."""
        return None

    def replays(self, elite: Elite) -> bool:
        if not are_tours(elite.tours, self.stack.nodes):
            return False
        return np.array_equal(
            costs_of(self.staging.problems, elite.owners, elite.tours), elite.costs
        )

    def outcome(self, state: State, incumbent: Elite, parents: Elite) -> tuple[Array, Any]:
        plans, costs = np.array(state.plan, ndmin=2), np.array(state.plan_cost, ndmin=1)
        is_better = incumbent.costs < costs[incumbent.owners]
        owners = incumbent.owners[is_better]
        plans[owners], costs[owners] = incumbent.tours[is_better], incumbent.costs[is_better]
        if len(parents.tours):
            plans, costs = self.merged(plans, parents)
        return self.plain(plans), self.plain(costs)

    def merged(self, bases: Array, parents: Elite) -> tuple[Array, Array]:
        """For each instance a plan that is no worse than its base, and their costs."""
        return bases, self.staging.costs(bases)

    def restore(self, state: State) -> None:
        stored = [state.plan[None], *(rows for _, rows in state.rows())]
        if state.record or not all(are_tours(rows, self.stack.nodes) for rows in stored):
            raise ValueError("not tours")
        for rows in stored:
            costs = costs_of(self.staging.problems, np.zeros(len(rows), int), rows)
            if (is_stale := costs >= IMPOSSIBLE).any():  # A sortie no longer fits.
                orders = rows[None, is_stale] & NODE_MASK
                rows[is_stale] = split_orders(self.staging.problems, orders)[0][0]
        state.plan_cost = self.cost_of(state.plan)
        for elite in (state.incumbent, state.parents):
            elite.costs[:] = [*map(self.cost_of, elite.tours)]

    def finding(self, stops: Array, cost: int, chain_costs: Array, hurried: bool) -> Finding:
        """The kernels' best tour, once the host has replayed it, and its float64 split.

        That split sees sorties which are too long for a window, or which rounding up ruled out.
        """
        staging, rows, times = self.staging, checked_tours(stops[None], self.stack.nodes), None
        plans = [staging.plans(rows).plan(0)]
        if not staging.uses_penalty(rows)[0]:  # Else it shows who is cut off by missing roads.
            times = valid_timeline(self.stack.first, plans[0])
            check_claim(cost / self.scale, times.objective, staging.tolerances[0])
        if self.splits_again(hurried):
            split = best_splits(self.stack, staging.orders(rows)).plan(0)
            plans += [] if split == plans[0] else [split]
        best = np.array([cost]), np.array([times.objective if times else math.inf])
        makespans, alone = self.chain_makespans(chain_costs[None], *best), self.truck_orders()
        return Finding(
            plans,
            chain_makespans=makespans[0].tolist(),
            truck_plan=None if alone is None else Plan(alone[0].tolist()),
            first_times=times,
        )

    def chain_makespans(self, chain_costs: Array, costs: Array, makespans: Array) -> Array:
        """[instance, chain], given the costs and the makespans of the best plans."""
        found = (
            chain_costs / self.staging.scales[:, None]
        )  # A little high, as ticks are rounded up.
        found = np.where(chain_costs == costs[:, None], makespans[:, None], found)
        # These chains still drive a missing road.
        is_blocked = chain_costs >= costs[:, None] + LONGEST_LEG // 2
        found[is_blocked & self.staging.penalises[:, None]] = math.inf
        return found

    def splits_again(self, hurried: bool) -> bool:
        return False

    def truck_orders(self) -> Array:
        """The truck's shortest tours, if they were searched for."""
        return None

    def unlike_first(self) -> Array:
        """Which instances need other rounds than the first, and so a search of their own."""
        return np.zeros(self.instances, bool)


def are_tours(rows: Array, nodes: int) -> bool:
    """Whether each row holds every node once, and the depot at both ends."""
    if rows.dtype != np.uint16 or rows.shape[1:] != (nodes + 1,) or rows[:, [0, -1]].any():
        return False
    return bool((np.sort(rows[:, :-1] & NODE_MASK) == np.arange(nodes)).all())


def checked_tours(rows: Array, nodes: int) -> Array:
    if not are_tours(rows, nodes):
        raise WrongResultError("a chain returned a tour that does not hold every node once")
    return rows
