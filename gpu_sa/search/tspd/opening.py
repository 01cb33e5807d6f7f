"""What the chains of the first round start from, by how much the drone can save.

Where it saves little, the truck's shortest tour is most of the answer, so the tour search gets
a share of the budget and all chains start from its tour. Where it saves much, that tour is a poor
start. The chains then start from many quick tours, whose variety the merge can use.
"""

from collections.abc import Callable

import numpy as np

from ...engine.budget import PARENTS
from ...engine.state import State
from ...host.model.plan import visiting_order
from ...kernels.cpu import cost_of, split_order
from ...kernels.layout import LONGEST_LEG, Array
from ...options import Options
from ...system.monitor import Monitor
from .staging import Staging
from .tours import Effort, Walker, fresh_tours, shortest_tour

LITTLE = 0.02  # A split that saves less of a good tour lets the tour search lead.
# The tour search's share of the budget and its largest population, with and without a drone.
SHARE, SHARE_ALONE = 0.45, 0.97
MEMBERS, MEMBERS_ALONE = 100, 600
STEPS_PER_DESCENT = 20  # a node: what a descent costs in a chain's steps
STEPS_PER_TOUR = 4  # a node: the fewest of all chains for each start tour
MOST_KICKS = 3000  # to get the first tour off the missing roads


class Opening:
    """Makes the first plan, and gauges the temperatures by it; `staging` is the gauged one."""

    def __init__(self, staging: Staging, options: Options) -> None:
        self.options, self.saving, self.tour_leads = options, 1.0, False
        self.shortest: Array = None  # the truck's tour, once it has been searched for
        self._ready: Array = []  # start tours that were made ahead
        walker = Walker(staging.roads, 0)
        for _ in range(min(MOST_KICKS, 5 * len(staging.nodes)) // 50):
            if staging.uses_penalty(walker.order()):
                walker.kick(50)
        self._order = order = walker.order()
        self.staging, problem = staging.gauged(order), staging.problem
        self.plan, self.cost = split_order(problem, order)
        legs = problem.truck[order[:-1], order[1:]] - staging.roads.service[order[1:]]
        driving = legs.sum(where=legs < LONGEST_LEG, dtype=np.int64)
        self.saving = float((cost_of(problem, order) - self.cost) / max(driving, 1))
        self.tour_leads = self.saving < LITTLE or staging.uses_penalty(self.plan)
        self._alone = not (problem.service < LONGEST_LEG).any()
        if options.start:  # A split has no operation too long for a window.
            given = np.argsort(staging.nodes)[visiting_order(options.start)]
            self.plan, self.cost = split_order(problem, given)

    def search_tour(self, state: State, monitor: Monitor, progress: Callable[[], None]) -> None:
        """Make the truck's shortest tour the state's plan. `progress` hears of each better one."""
        options, problem, nodes = self.options, self.staging.problem, len(self.staging.nodes)
        share, members = (SHARE_ALONE, MEMBERS_ALONE) if self._alone else (SHARE, MEMBERS)
        # Independent chains must not notice how many others there are.
        steps = (state.steps or 0) * (state.chains if options.merges else 1)
        seconds = options.time_limit and share * monitor.seconds_left()
        effort = Effort(share * steps / nodes / STEPS_PER_DESCENT, members, seconds)
        # A fixed number of steps gives one plan, whatever an interrupted run had found before.
        kept = (state.plan, state.plan_cost) if options.time_limit else (self.plan, self.cost)

        def found(order: Array) -> None:
            state.plan, state.plan_cost = min(split_order(problem, order), kept, key=lambda p: p[1])
            progress()

        seed, cores, stop = options.seed, options.cores, monitor.stop.is_set
        self.shortest = shortest_tour(self.staging, self._order, effort, seed, cores, stop, found)
        found(self.shortest)

    def prepare(self, go_on: Callable[[], bool]) -> None:
        """How many tours get done depends on the clock, so this is only for a time limit."""
        options = self.options
        if options.time_limit and not (self.tour_leads or options.start):
            threads = max(options.cores - 1, 1)
            self._ready = fresh_tours(self.staging.roads, options.seed, PARENTS, threads, go_on)

    def starts(self, state: State, monitor: Monitor) -> Array:
        """One for each group of chains. They follow from the seed, so no checkpoint holds them."""
        options, staging = self.options, self.staging
        if self.tour_leads or options.start or state.steps == 0:
            return state.plan[None]

        def go_on() -> bool:
            return not monitor.stop.is_set() and monitor.seconds < monitor.seconds_left() / 10

        count = min(state.chains, PARENTS)
        if state.steps and options.merges:  # The tours should not take far longer than the chains.
            count = min(count, 1 + state.chains * state.steps // (STEPS_PER_TOUR * len(self.plan)))
        orders = self._ready[:count]
        if len(orders) < count / 4:
            orders = fresh_tours(staging.roads, options.seed, count, options.cores, go_on)
        plans = (split_order(staging.problem, order)[0] for order in orders)
        return np.array([self.plan if staging.uses_penalty(plan) else plan for plan in plans])
