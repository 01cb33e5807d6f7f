"""The chain for fleets, and for everything else that the windowed one cannot model."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.annealing import anneal
from ..engine.batches import Elite
from ..engine.budget import DONORS, Lengths
from ..engine.kind import Kind, Round
from ..engine.program import Program
from ..engine.state import State
from ..host import terms
from ..host.candidates import Candidate, pick_best
from ..host.errors import InputError, WrongResultError
from ..host.instance import Instance
from ..host.solvers.construction import rough_tour
from ..host.timeline import replay
from ..host.validator import objective_if_valid
from ..kernels.fleet.chain import space
from ..kernels.fleet.cpu import launch_fleet
from ..kernels.layout import BROKEN, Array
from ..monitor import Monitor
from ..options import Options
from ..result import Finding
from ..staging.fleet import stage_fleet
from ..staging.rings import Rings
from ..staging.tour import mean_leg
from .fleet_merge import merge_changes
from .fleet_starts import cut_tour, packed
from .tours import Walker, fresh_tours
from .windowed import Windowed

# The chains run apart, and then change the best plan here and there; the merges add that up.
ROUNDS = (Round(76, 1.0), Round(8, 0.3), Round(8, 0.25), Round(8, 0.2))
STEPS_PER_CUSTOMER = 1500
WINDOWED = 0.5  # the share of a time limit for the windowed chain, where it gives the start
WINDOWED_CHAINS = 8


class FleetKind(Kind):
    temperatures = (1.7, 0.04)  # in mean legs
    move_weights = (30, 48, 8, 14)
    checkpoint_version = 2

    def __init__(
        self, instance: Instance, options: Options, monitor: Monitor, order: list[int] | None = None
    ) -> None:
        if options.acceptance == "record" or options.kernel == "warp":
            lacking = "warp kernel" if options.kernel == "warp" else "record-to-record travel"
            raise InputError(f"the chain for {terms.fleet_features(instance)[0]} has no {lacking}")
        self.instance, self.options = instance, options
        routes = sum(len(route.jobs) > 1 for route in options.start.routes) if options.start else 1
        staging = stage_fleet(instance, order or rough_tour(instance), options.cores, routes)
        tour = Walker(staging.roads, 0).order()
        problem = staging.problem._replace(mean_leg=mean_leg(staging.roads, tour))
        self.staging = replace(staging, problem=problem)
        self.rings = rings = Rings(self.staging)
        self.nodes, self.scale = staging.nodes, staging.scale
        self.unit = int(problem.unit) * int(problem.mean_leg)
        lengths, kernels = self.lengths(instance.customers), {"thread": "fleet"}
        self.program = Program(
            problem, launch_fleet, kernels, lengths, rings.length, *space(rings.rows)
        )
        if options.start:
            self.plan = rings.stops(options.start)
        else:
            ways = cut_tour(problem, tour, np.random.default_rng(0)), packed(problem, tour)
            self.plan = min(map(rings.linked, ways), key=self.cost_of)
        self.cost = self.cost_of(self.plan)
        rings.is_plan(self.plan)  # It is compiled now, not in mid-search.

    @staticmethod
    def lengths(customers: int) -> Lengths:
        steps = STEPS_PER_CUSTOMER * max(customers, 10)
        useful, chains = max(18 * customers**2, steps // 2), min(16, max(2, 300 // customers))
        return Lengths(steps, useful, chains, launch=1 + customers // 20)

    def are_plans(self, rows: Array) -> bool:
        return all(map(self.rings.is_plan, rows))

    def cost_of(self, stops: Array) -> int:
        return self.rings.cost_of(stops)

    def objective(self, stops: Array, cost: int) -> float:
        return math.inf if cost >= BROKEN else self.staging.objective(cost)

    def starts(self, state: State, monitor: Monitor, progress: Callable[[], None]) -> Array:
        """They follow from the seed and the state's plan, so no checkpoint holds them."""
        options, problem = self.options, self.staging.problem
        if options.start or state.steps == 0 or problem.timed:  # Windows leave a tour no say.
            return state.plan[None]
        if state.next_chain == 0 and self._is_nearly_single():
            self._open_windowed(state, monitor)
            progress()

        def go_on() -> bool:
            return not monitor.stop.is_set() and monitor.seconds < monitor.seconds_left() / 10

        count, random = min(state.chains, DONORS), np.random.default_rng(options.seed)
        tours = fresh_tours(self.staging.roads, options.seed, count, options.cores, go_on)
        plans = [self.rings.linked(cut_tour(problem, tour, random)) for tour in tours]
        return np.array([state.plan, *plans[1:]] if self._is_nearly_single() else plans)

    def _is_nearly_single(self) -> bool:
        """Whether the windowed chain, whose exact splits are better, solves nearly this problem."""
        problem, instance = self.staging.problem, self.instance
        plain = instance.objective != "cost" and not problem.timed and instance.battery is None
        return plain and instance.trucks == problem.drones == 1

    def _open_windowed(self, state: State, monitor: Monitor) -> None:
        options, single = self.options, terms.single_truck(self.instance)
        seconds = options.time_limit and max(WINDOWED * monitor.seconds_left(), 1e-3)
        budget: dict[str, Any] = {"time_limit": seconds}
        if not seconds:  # Its steps are several times quicker.
            budget = {"steps": state.steps, "chains": WINDOWED_CHAINS}
        own = Monitor(seconds, stop=monitor.stop)
        settings = Options(seed=options.seed, threads=options.threads, backend="cpu", **budget)
        plans = anneal(Windowed, single, settings, own).plans
        monitor.excuse(own.excused)
        stops = self.rings.stops(min(plans, key=lambda plan: objective_if_valid(single, plan)))
        if (cost := self.cost_of(stops)) < min(state.plan_cost, BROKEN):
            state.plan, state.plan_cost = stops, cost

    def rounds(self, region: int) -> tuple[Round, ...]:
        return ROUNDS

    def merged(self, base: Array, donors: Array) -> tuple[Array, int]:
        return merge_changes(self.rings, base, donors)

    def finding(self, best: Elite, chain_costs: Array, hurried: bool) -> Finding:
        staging, (stops,), (cost,) = self.staging, best.tours, best.costs.tolist()
        if not self.are_plans(best.tours):
            raise WrongResultError("a chain returned a plan that does not hold every job once")
        plan = self.rings.plan(stops)
        objectives = np.where(chain_costs < BROKEN, staging.objective(chain_costs), math.inf)
        if cost < BROKEN:
            travel = sum(trip.driving + trip.flying for trip in replay(self.instance, plan).trips)
            rounding = 6 * (len(self.nodes) + self.instance.trucks) / staging.ticks
            rate = max(terms.rates(self.instance)) if self.instance.objective == "cost" else 1
            claim = Candidate(plan, staging.objective(cost))
            pick_best(self.instance, [claim], rate * (rounding + staging.slack * travel))
            objectives[chain_costs == cost] = objective_if_valid(self.instance, plan)
        return Finding([plan], chain_makespans=objectives.tolist())
