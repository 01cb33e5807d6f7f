"""What the chains of the first round start from, by how much the drone can save.

Where it saves little, the truck's shortest tour is most of the answer, so the tour search gets
a share of the budget and all chains start from its tour. Where it saves much, that tour is a poor
start. The chains then start from many quick tours, whose variety the merge can use.
"""

from collections.abc import Callable

import numpy as np

from ...engine.budget import PARENTS
from ...engine.state import State
from ...host.model.plans import Plans
from ...kernels.cpu import split_orders
from ...kernels.layout import LONGEST_LEG, Array
from ...kernels.tours.roads import DEPTH, Roads
from ...options import Options
from ...system.monitor import Monitor
from .staging import Staging
from .tours import Effort, first_tours, fresh_tours, kick, shortest_tour

LITTLE = 0.02  # A split that saves less of a good tour lets the tour search lead.
# The tour search's share of the budget and its largest population, with and without a drone.
SHARE, SHARE_ALONE = 0.45, 0.97
MEMBERS, MEMBERS_ALONE = 100, 600
STEPS_PER_DESCENT = 20  # a node: what a descent costs in a chain's steps
STEPS_PER_TOUR = 4  # a node: the fewest of all chains for each start tour
NODES_PER_TOUR, FEWEST_TOURS = 10, 4  # for short chains; more start tours would be much alike
NODES_PER_EXCHANGE, SHALLOWEST = 25, 2  # in a move of the descent to a start tour
MOST_KICKS, KICKS_AT_ONCE = 3000, 50  # to get the first tour off the missing roads
INDEPENDENT_TOURS = 16  # the best of which all independent chains start from

Priced = tuple[Array, Array]  # a plan for each instance, and their costs


class Opening:
    """Makes the first plans, and gauges the temperatures by them; `staging` is the gauged one."""

    def __init__(self, staging: Staging, options: Options, given: Plans | None) -> None:
        self.options, self._is_given = options, given is not None
        self.shortest: Array = None  # the truck's tours, once they have been searched for
        self._ready: Array = None  # start tours that were made ahead
        # Chains soon change a small instance's start, so a shallow descent serves them as well.
        depth = np.clip([staging.nodes.shape[1] // NODES_PER_EXCHANGE], SHALLOWEST, DEPTH)
        self._roads = staging.roads._replace(depth=depth)
        self._orders = orders = _first_orders(staging, self._roads)
        self.staging = staging.gauged(orders)
        self.plans, self.costs = staging.split(orders)
        legs = staging.legs(orders)
        driving = legs.sum(axis=1, where=legs < LONGEST_LEG, dtype=np.int64)
        self.savings = (staging.costs(orders) - self.costs) / np.maximum(driving, 1)
        self.tours_lead = (self.savings < LITTLE) | staging.uses_penalty(self.plans)
        if given:  # A split has no operation too long for a window.
            orders = staging.renumbered(given.orders(staging.nodes.shape[1]))
            self.plans, self.costs = staging.split(orders)

    @property
    def tour_leads(self) -> bool:
        """Instances that differ in this are not searched together."""
        return bool(self.tours_lead[0])

    def search_tours(
        self, kept: Priced, state: State, monitor: Monitor, progress: Callable[[Priced], None]
    ) -> None:
        """Search for the truck's shortest tours. `progress` hears of each better plan."""
        # A fixed number of steps gives one plan, whatever an interrupted run had found before.
        kept = kept if self.options.time_limit else (self.plans, self.costs)
        plans, costs = kept[0].copy(), kept[1].copy()
        self.shortest = self._orders.copy()
        for at in range(len(plans)):
            own = self.staging.member(at)

            def found(order: Array, at: int = at, own: Staging = own) -> None:
                (plan,), (cost,) = own.split(order[None])
                is_better = cost <= kept[1][at]
                plans[at], costs[at] = (plan, cost) if is_better else (kept[0][at], kept[1][at])
                progress((plans.copy(), costs.copy()))

            self.shortest[at] = self._shortest_tour(own, self._orders[at], state, monitor, found)
            found(self.shortest[at])

    def _shortest_tour(
        self,
        own: Staging,
        start: Array,
        state: State,
        monitor: Monitor,
        found: Callable[[Array], None],
    ) -> Array:
        options, flies = self.options, (own.problems.service < LONGEST_LEG).any()
        share, members = (SHARE, MEMBERS) if flies else (SHARE_ALONE, MEMBERS_ALONE)
        # Independent chains must not notice how many others there are.
        steps = (state.steps or 0) * (state.chains if options.merges else 1)
        seconds = options.time_limit and share * monitor.seconds_left()
        effort = Effort(share * steps / own.nodes.size / STEPS_PER_DESCENT, members, seconds)
        seed = 0 if options.independent else options.seed
        return shortest_tour(own, start, effort, seed, options.cores, monitor.is_ended, found)

    def prepare(self, go_on: Callable[[], bool]) -> None:
        """How many tours get done depends on the clock, so this is only for a time limit."""
        options = self.options
        if options.time_limit and not (self.tour_leads or self._is_given or options.independent):
            threads = max(options.cores - 1, 1)
            self._ready = fresh_tours(self._roads, options.seed, PARENTS, threads, go_on)

    def starts(self, state: State, monitor: Monitor) -> Array:
        """[instance, group of chains, position], or None if the state's plans are the starts.

        They follow from the seed, so no checkpoint holds them.
        """
        options, staging = self.options, self.staging
        if self.tour_leads or self._is_given or state.steps == 0:
            return None

        def go_on() -> bool:
            return not monitor.is_ended() and monitor.seconds < monitor.seconds_left() / 10

        count, seed = min(state.chains, PARENTS), options.seed
        if options.independent:
            count, seed = INDEPENDENT_TOURS, 0
        elif state.steps and options.merges:  # The tours should not take longer than the chains.
            nodes = self.plans.shape[1]
            count = min(count, 1 + state.chains * state.steps // (STEPS_PER_TOUR * nodes))
            # A card runs all chains at once, and a small instance has few tours that differ.
            different = max(nodes // NODES_PER_TOUR, FEWEST_TOURS)
            count = min(count, max(different, state.steps // (STEPS_PER_DESCENT * nodes)))
        fresh = max(count - 1, 1)  # The first tour serves as the last.
        if self._ready is None or self._ready.shape[1] < fresh / 4:
            self._ready = fresh_tours(self._roads, seed, fresh, options.cores, go_on)
        orders = np.concatenate([self._ready[:, :fresh], self._orders[:, None]], axis=1)
        plans, costs = split_orders(staging.problems, orders[:, :count])
        if staging.penalises.any():
            for group in range(plans.shape[1]):
                is_blocked = staging.uses_penalty(plans[:, group])
                plans[is_blocked, group] = self.plans[is_blocked]
        if options.independent:
            # Chains that shared a start with some and not with others would be no independent
            # sample. So all have the same, whatever the seed.
            return np.take_along_axis(plans, costs.argmin(axis=1)[:, None, None], 1)
        return plans


def _first_orders(staging: Staging, roads: Roads) -> Array:
    orders, seeds = first_tours(roads), np.zeros(1, np.int64)
    most = min(MOST_KICKS, 5 * staging.nodes.shape[1])
    for first in range(1, most - KICKS_AT_ONCE + 2, KICKS_AT_ONCE):
        if not (blocked := np.flatnonzero(staging.uses_penalty(orders)).tolist()):
            break
        for at in blocked:
            kick(staging.roads, orders, seeds, (at, at + 1), (first, first + KICKS_AT_ONCE))
    return orders
