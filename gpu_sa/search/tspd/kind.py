"""The default chain for one truck and one drone."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...engine.batches import Elite, Job
from ...engine.budget import PARENTS, Lengths
from ...engine.kind import ALONE, Round
from ...engine.state import Shape, State
from ...host.model.instance import Instance
from ...host.model.stack import Stack
from ...host.solvers.construction import rough_tour
from ...kernels.breeding.generation import breed
from ...kernels.cpu import launch_tspd, run_anneal, split_rows
from ...kernels.jit import is_ready
from ...kernels.layout import NODE_MASK, Array
from ...kernels.tspd.merge import merge, merge_rows
from ...options import Options
from ...system.monitor import Monitor
from .base import SingleTruck
from .evolution import Evolution, load_breeding
from .opening import Opening, Priced
from .staging import EXACT_FLIGHTS
from .thesis import Thesis

# The chains first run apart, and their plans are bred. Then they all restart from the merged plan,
# warm enough to change it here and there, and each merge keeps the changes that paid.
MERGING = (Round(86, 1.0, breeding=0.12), Round(7, 0.4), Round(7, 0.35))
# Many long chains end too near their best for that. They start hotter, and then twice more from the
# bred plan, hot enough to change its overall shape, and each time are bred again.
REBREEDING = (
    Round(54, 1.3, breeding=0.08),
    Round(22, 0.95, breeding=0.08),
    Round(18, 0.8, breeding=0.08),
    Round(6, 0.4),
)
POPULATION, LONG = 24, 900  # the fewest chains for that, and their steps a customer
# Where chains are too short for the whole tour, each anneals one region of the merged plan.
REGIONAL = (Round(20, 1.0, breeding=0.12), *(Round(20, h) for h in (0.92, 0.73, 0.58, 0.46)))
SHORT = 400  # steps a customer: less is too short for a tour, and enough for a region's round
SMALLEST_REGION = 60
MOST_STACKED = 4 * SMALLEST_REGION - 1  # customers; regions are for an instance that is alone
GOLDEN = 0.618  # Its multiples spread evenly, however many are taken.
STEPS_PER_CUSTOMER = 2000
STEPS_PER_CHILD = 1.2  # a node: what one member's generation costs in a chain's steps
# The less the drone saves, the less heat it takes to improve on the truck's shortest tour.
MILD, HEAT_BY_SAVING = 0.25, 20
THRESHOLD_LEGS = 4  # the threshold of record-to-record travel, if that is less than Ponza's


class Tspd(SingleTruck):
    temperatures = (0.7, 0.03)  # in mean legs
    move_weights = (18, 22, 4, 20)
    _can_breed = False  # whether this process has loaded the kernels for that

    def __init__(
        self,
        instance: Instance | Stack,
        options: Options,
        monitor: Monitor,
        order: list[int] | None = None,
    ) -> None:
        self.stage(instance, options, order, rough_tour)
        self.opening = opening = Opening(self.staging, options, self.given)
        self.staging = opening.staging
        self.program = self.program_of(launch_tspd, {"warp": "warp", "thread": "thread"}, 1)
        self.plan, self.cost = self.plain(opening.plans), self.plain(opening.costs)
        self.has_interludes = options.merges
        self.unit = self.plain(self.staging.problems.mean_leg)
        hot, cold = self.temperatures
        self.temperatures = (
            self.plain(np.minimum(hot, MILD + HEAT_BY_SAVING * opening.savings)),
            cold,
        )
        self.threshold = min(Thesis.threshold, THRESHOLD_LEGS / self.customers)
        if (options.merges or opening.tour_leads) and not Tspd._can_breed:
            # Compile what the search will need now, not in mid-search.
            self.merged(opening.plans, Elite.single(opening.plans[0], 0))
            load_breeding(self.staging, opening.plans, True)
            Tspd._can_breed = True

    @staticmethod
    def lengths(customers: int) -> Lengths:
        return Lengths(
            steps=STEPS_PER_CUSTOMER * max(customers, 10),
            useful=customers * min(max(600, 2 * customers), STEPS_PER_CUSTOMER),
            chains=min(16, max(2, 8000 // customers)),
            launch=1 + customers // 4,
        )

    @staticmethod
    def is_host_work(instance: Instance) -> bool:
        return not instance.stops.eligible.any()

    @staticmethod
    def compiled_ahead(instance: Instance, options: Options) -> list[Any]:
        if is_ready(split_rows):
            return []
        return [breed, run_anneal, merge_rows, split_rows] if options.merges else [run_anneal]

    def prepare(self, go_on: Callable[[], bool]) -> None:
        self.opening.prepare(go_on)

    def opens_with_search(self, state: State) -> bool:
        return self.opening.tour_leads and state.round == state.next_chain == 0

    def starts(self, state: State, monitor: Monitor, progress: Callable[[], None]) -> Array:
        def found(best: Priced) -> None:
            state.plan, state.plan_cost = map(self.plain, best)
            progress()

        if self.opens_with_search(state):
            kept = np.atleast_2d(state.plan), np.atleast_1d(state.plan_cost)
            self.opening.search_tours(kept, state, monitor, found)
        return self.opening.starts(state, monitor)

    def shape(self, chains: int, steps: float) -> Shape:
        if not self.options.merges:
            return super().shape(chains, steps)
        if region := self.region(chains, steps):
            return Shape(region, len(REGIONAL))
        is_ample = chains >= POPULATION and steps >= LONG * self.customers
        may_heat = not (self.options.temperatures or self.opening.tour_leads)
        return Shape(0, len(REBREEDING if is_ample and may_heat else MERGING))

    def rounds(self, state: State) -> tuple[Round, ...]:
        if not self.options.merges:
            return ALONE
        if state.region:
            return REGIONAL
        return REBREEDING if state.rounds == len(REBREEDING) else MERGING

    def region(self, chains: int, steps: float) -> int:
        """One that a chain can anneal in a round, yet with which all cover the tour."""
        customers = self.customers
        if steps >= SHORT * customers:
            return 0
        covering = 3 * customers / min(chains, PARENTS)
        size = math.ceil(max(steps / len(REGIONAL) / SHORT, covering, SMALLEST_REGION))
        return size if size <= customers / 4 else 0

    def regions(self, state: State | None) -> Array:
        """For each group, the customers nearest to one of evenly spaced stops."""
        if not (state and state.region and state.round):
            return super().regions(state)
        groups, shift = min(state.chains, PARENTS), state.round / state.rounds
        return self._around(state.plan, groups, shift, state.region)

    def small_regions(self, plan: Array, number: int, steps: float) -> Array:
        size = min(max(int(steps / SHORT), SMALLEST_REGION // 2), self.customers)
        return self._around(plan, PARENTS, number * GOLDEN % 1, size)

    def _around(self, plan: Array, groups: int, shift: float, size: int) -> Array:
        customers = self.customers
        places = (np.arange(groups) + shift) * customers / groups
        times = self.staging.problem.truck[plan[1 + places.astype(int)] & NODE_MASK, 1:]
        ranks = times.astype(np.int64) * customers + np.arange(customers)  # Ties go by number.
        nearest = np.sort(np.partition(ranks, size - 1)[:, :size]) % customers
        return (1 + nearest).astype(np.uint16, order="C")

    def crossover(
        self, parents: Elite, job: Job, share: float, spent: Callable[[], float]
    ) -> Elite:
        options = self.options
        # By the steps of one chain, which are what a GPU's round takes.
        steps = math.inf if job.steps is None else share * job.steps
        most = steps / STEPS_PER_CHILD / self.stack.nodes
        if most < 1:
            return parents
        orders = parents.tours.reshape(self.instances, -1, self.customers + 2)
        evolution = Evolution(self.staging, orders, True, options.seed, options.cores)
        evolution.run(lambda: max(evolution.generations / most, spent()))
        bred = evolution.population.stops.reshape(parents.tours.shape)
        rows = np.lexsort((evolution.costs.ravel(), parents.owners))
        return parents._replace(costs=evolution.costs.ravel(), tours=bred).among(rows)

    def merged(self, bases: Array, parents: Elite) -> tuple[Array, Array]:
        owners = np.arange(self.instances)
        firsts, ends = (parents.owners.searchsorted(owners, side) for side in ("left", "right"))
        return merge(self.staging.problems, owners, bases, parents.tours, firsts, ends)

    def splits_again(self, hurried: bool) -> bool:
        return not hurried or self.stack.nodes <= EXACT_FLIGHTS

    def truck_orders(self) -> Array:
        shortest = self.opening.shortest
        return None if shortest is None else self.staging.orders(shortest)

    def unlike_first(self) -> Array:
        return self.opening.tours_lead != self.opening.tour_leads
