"""What the chains for one truck and one drone share: a plan is an order of nodes with roles."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...engine.batches import Elite
from ...engine.budget import PARENTS
from ...engine.kind import Assignment, Kind
from ...engine.state import State
from ...host.errors import WrongResultError
from ...host.evaluate.validator import check_claim, valid_timeline
from ...host.model.instance import Instance
from ...host.solvers.split import best_split
from ...kernels.cpu import cost_of, split_order
from ...kernels.layout import IMPOSSIBLE, LONGEST_LEG, NODE_MASK, Array
from ...options import Options
from ...result import Finding
from ...system.monitor import Monitor
from .staging import Staging


class SingleTruck(Kind):
    def adopt(self, instance: Instance, options: Options, staging: Staging) -> None:
        self.instance, self.options, self.staging = instance, options, staging
        self.nodes, self.scale = staging.nodes, staging.scale

    def cost_of(self, stops: Array) -> int:
        return cost_of(self.staging.problem, stops)

    def objective(self, stops: Array, cost: int) -> float:
        return self.staging.makespan(stops, cost)

    def task(self, state: State, monitor: Monitor, progress: Callable[[], None]) -> Assignment:
        starts = state.plan[None] if state.round else self.starts(state, monitor, progress)
        return Assignment(starts, PARENTS if self.options.merges else 0)

    def starts(self, state: State, monitor: Monitor, progress: Callable[[], None]) -> Array:
        """The plans that the first round's chains take turns to start from."""
        return state.plan[None]

    def replays(self, elite: Elite) -> bool:
        are_sound = are_tours(elite.tours, len(self.nodes))
        return are_sound and [*map(self.cost_of, elite.tours)] == [*elite.costs]

    def outcome(self, state: State, incumbent: Elite, parents: Elite) -> tuple[Array, int]:
        _, (cost,), (base,) = incumbent.joined(Elite.single(state.plan, state.plan_cost), 1)
        base, cost = self.merged(base, parents.tours) if len(parents.tours) else (base, cost)
        return base, int(cost)

    def merged(self, base: Array, parents: Array) -> tuple[Array, int]:
        """A plan that is no worse than the base, and its cost."""
        return base, self.cost_of(base)

    def restore(self, state: State) -> None:
        stored = [state.plan[None], *(rows for _, rows in state.rows())]
        if state.record or not all(are_tours(rows, len(self.nodes)) for rows in stored):
            raise ValueError("not tours")
        for stops in (stops for rows in stored for stops in rows):
            if self.cost_of(stops) >= IMPOSSIBLE:  # A sortie no longer fits.
                stops[:], _ = split_order(self.staging.problem, stops & NODE_MASK)
        state.plan_cost = self.cost_of(state.plan)
        for elite in (state.incumbent, state.parents):
            elite.costs[:] = [*map(self.cost_of, elite.tours)]

    def finding(self, stops: Array, cost: int, chain_costs: Array, hurried: bool) -> Finding:
        best = Elite.single(stops, cost)
        found = checked_plans(self.instance, self.staging, best, self.splits_again(hurried))
        makespans = chain_costs / self.scale  # A little high, as ticks are rounded up.
        if (winners := chain_costs == best.costs[0]).any():
            makespans[winners] = found.first_times.objective if found.first_times else math.inf
        if self.staging.penalises:  # These chains still drive a missing road.
            makespans[chain_costs >= best.costs[0] + LONGEST_LEG // 2] = math.inf
        return replace(found, chain_makespans=makespans.tolist())

    def splits_again(self, hurried: bool) -> bool:
        return False


def are_tours(rows: Array, nodes: int) -> bool:
    """Whether each row holds every node once, and the depot at both ends."""
    if rows.dtype != np.uint16 or rows.shape[1:] != (nodes + 1,) or rows[:, [0, -1]].any():
        return False
    return bool((np.sort(rows[:, :-1] & NODE_MASK) == np.arange(nodes)).all())


def checked_plans(instance: Instance, staging: Staging, found: Elite, resplit: bool) -> Finding:
    """The kernels' best tour, once the host has replayed it, and its float64 split.

    That split sees sorties which are too long for a window, or which rounding up ruled out.
    """
    if not are_tours(found.tours, len(staging.nodes)):
        raise WrongResultError("a chain returned a tour that does not hold every node once")
    stops, best, times = found.tours[0], staging.plan(found.tours[0]), None
    if not staging.uses_penalty(stops):  # Else it shows who is cut off by missing roads.
        times = valid_timeline(instance, best)
        check_claim(found.costs[0] / staging.scale, times.objective, staging.tolerance)
    split = best_split(instance, staging.order(stops)) if resplit else best
    return Finding([best] if split == best else [best, split], first_times=times)
