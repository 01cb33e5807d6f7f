"""The chain for fleets, and for everything else that the TSP-D chain cannot model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...engine.batches import Elite, Job, Program
from ...engine.budget import PARENTS, Lengths
from ...engine.kind import ALONE, Assignment, Kind, Round
from ...engine.state import Shape, State
from ...engine.strategy import Strategy
from ...host.errors import InputError, WrongResultError
from ...host.evaluate.replay import leaving_late
from ...host.evaluate.timeline import Timeline
from ...host.evaluate.validator import check_claim, timeline_if_valid, valid_timeline
from ...host.model.features import fleet_features
from ...host.model.instance import Instance
from ...host.model.plan import Plan
from ...host.solvers.construction import rough_tour
from ...kernels.fleet.cpu import RUNS, replay_plan
from ...kernels.fleet.merge import NO_PLAN
from ...kernels.jit import is_ready
from ...kernels.layout import BROKEN, LONGEST_LEG, Array
from ...options import Options
from ...result import Finding
from ...system.monitor import Monitor, log
from ..tspd.tours import first_tours, fresh_tours
from . import plans, shape
from .balancing import evened
from .culling import best_of_each, culled
from .mending import mended
from .parameters import parameters_for, tactics_for
from .recombining import adds_up, recombined
from .sharing import Sharing, whole_partition
from .single import is_nearly_single, tspd_plan
from .staging import FleetStaging, stage_fleet, variant_of
from .starts import Savings, cut_tour, first_plan, roads_in, within_limits
from .sweep import swept
from .tables import MOST_TABLED

MERGED = 32  # the most plans of one part that a round merges
COMPARED = 1024  # the most islands whose rows a round compares


class FleetKind(Kind):
    checking = 5e-5
    _can_merge = False  # whether this process has loaded the kernels for that

    def __init__(
        self, instance: Instance, options: Options, monitor: Monitor, order: list[int] | None = None
    ) -> None:
        _check_options(instance, options)
        self.instance, self.options = instance, options
        routes = plans.used_routes(instance, options.start) if options.start else []
        order, trucks = order or rough_tour(instance), [route.truck or 0 for route in routes]
        staging = stage_fleet(instance, order, options.cores, trucks, options.locks)
        self.staging, self.nodes, self.scale = staging, staging.nodes, staging.scale
        self.tie_bits = int(staging.rules.tie_bits)
        savings, tables = Savings(staging), staging.tables
        table = tables.among(staging.customers + 1)
        self.roads = None if table is None else roads_in(table, tables.directed, tables.threads)
        tour = first_tours(self.roads)[0] if self.roads else savings.tour()
        mean_leg = _mean_leg(staging, tour)
        self.unit, self.parameters = int(staging.rules.unit) * mean_leg, parameters_for(staging)
        self.tactics = tactics_for(staging, self.parameters, mean_leg, options.temperatures)
        self.temperatures, self.move_weights = (
            self.parameters.temperatures,
            self.parameters.move_weights,
        )
        if options.start:
            self.plan = within_limits(staging, plans.of_plan(staging, options.start))
            self.cost = self.cost_of(self.plan)
        else:
            self.plan, self.cost = first_plan(staging, savings, tour)
        used = plans.replayed(staging, self.plan).used
        self.extent = shape.Extent(
            staging.customers, max(used, 1), bool(self.tactics.zeals > 1), self.parameters.spending
        )
        self._whole: Sharing | None = None
        self.sharing = self._share(self.plan, self._first_region(), 1, 0, 1)
        self.program = self._program()
        self.trial_starts = rows = self.sharing.partition.starts()  # They fit only that program.
        # Compile what the search will need now, not in mid-search.
        if not FleetKind._can_merge:
            self.sharing.outcome(Elite(np.arange(1), self.sharing.costs(np.arange(1), rows), rows))
            staging.tables.fill(staging.tables.empty(1), 0, np.arange(1))
            FleetKind._can_merge = True

    @staticmethod
    def lengths(customers: int) -> Lengths:
        return shape.lengths(shape.Extent(customers, customers))

    @staticmethod
    def variant(instance: Instance) -> str:
        return variant_of(instance)

    @staticmethod
    def compiled_ahead(instance: Instance, options: Options) -> list[Any]:
        if is_ready(replay_plan):
            return []
        return [RUNS[variant_of(instance)]]

    @classmethod
    def keeps_host_brief(cls, instance: Instance) -> bool:
        """Parts take many rounds, and one truck with one drone starts from a search on the CPU."""
        drones = instance.vehicles.trucks * instance.vehicles.drones
        return instance.customers <= shape.ALWAYS_WHOLE and drones != 1

    def shape(self, chains: int, steps: float) -> Shape:
        options = self.options
        workers = self.program.lengths.workers(chains, options.independent)
        found = shape.shape(self.extent, chains // workers, workers, steps, options.time_limit)
        merges = not options.independent if found.region else options.merges
        return found if merges else Shape(0, len(ALONE))

    def rounds(self, state: State) -> tuple[Round, ...]:
        if not state.region and state.rounds == 1:
            return ALONE
        hot, cold = self.options.temperatures or self.temperatures
        if not state.region:
            return shape.whole_rounds(
                self.extent.coolings, state.rounds, cold / hot, self._recombines(state)
            )
        heat = 1.0 if self.options.temperatures else state.heat
        return shape.one_cooling(state.rounds, heat, cold / hot)

    def _wanders(self, state: State) -> bool:
        """Whether the present round hands on where its islands are, and not their best plans."""
        if state.region:
            return shape.wanders(state.round, state.rounds)
        return state.round < state.rounds - len(self.extent.coolings)

    def are_apart(self, state: State) -> bool:
        return state.round == 0 or (not state.region and state.survivors is not None)

    def survivors(self, state: State, parents: Elite) -> Array | None:
        return culled(parents) if self._wanders(state) and not state.region else None

    def _first_region(self) -> int:
        """That of the program with which the workers are set up."""
        if self.options.independent or self.extent.customers <= self.extent.spending.most_whole:
            return 0
        return shape.shape(self.extent, 1, 1, 0, None).region

    def _recombines(self, state: State) -> bool:
        """Not with a number of steps, which has to give one plan under any version of HiGHS."""
        seconds = (self.options.time_limit or 0) if state.steps is None else 0
        is_worth_it = self.extent.routes >= shape.RECOMBINED_ROUTES and adds_up(self.staging)
        return is_worth_it and self.extent.is_small and seconds >= shape.RECOMBINING_SECONDS

    def crossover(
        self, parents: Elite, job: Job, share: float, spent: Callable[[], float]
    ) -> Elite:
        """They are joined by the best plan that their routes make."""
        best, cost = self.sharing.outcome(parents)
        if cost >= BROKEN:
            return parents
        others = map(self.sharing.plan_of, parents.tours, parents.costs.tolist())
        child = recombined(self.staging, best, others, lambda: spent() >= 1)
        if not plans.is_plan(self.staging, child):  # HiGHS works within tolerances.
            return parents
        row = whole_partition(self.staging, child).starts()[0]
        return parents.joined(Elite.single(row, self.cost_of(child)), job.parents)

    def cost_of(self, stops: Array) -> int:
        return plans.replayed(self.staging, stops).cost

    def objective(self, stops: Array, cost: int) -> float:
        return math.inf if cost >= BROKEN else self.staging.objective(cost)

    def task(self, state: State, monitor: Monitor, progress: Callable[[], None]) -> Assignment:
        """It follows from the seed and the state's plan, so no checkpoint holds it."""
        searches = not (self.options.start or state.steps == 0 or self.staging.rules.timed)
        if searches and state.round == state.next_chain == 0:
            self._open(state, monitor)
            progress()
        self._take_up(state)
        wanders = self._wanders(state)
        if state.region:
            count, starts = self.sharing.partition.count, self.sharing.partition.starts()
            self.start_costs = self.sharing.costs(np.arange(count), starts)
            groups = max(1, min(MERGED, 2 * PARENTS // count))
            if wanders:
                groups = -(-COMPARED // count)
            return Assignment(starts, count * groups, self._program(), not wanders)
        varies = (
            searches and state.round == 0 and self.extent.is_small and not self.options.independent
        )
        others = self._varied(state, monitor) if varies else []
        partitions = [self.sharing.partition, *(whole_partition(self.staging, p) for p in others)]
        starts = np.vstack([partition.starts() for partition in partitions])
        # A resumed search may keep whole what the workers were set up to get in parts.
        program = self._program() if self._first_region() else None
        if state.survivors is not None:
            starts = state.survivors
        groups = COMPARED if wanders else PARENTS if self.options.merges else 0
        return Assignment(starts, groups, program, not wanders)

    def _take_up(self, state: State) -> None:
        self.sharing = self._share(
            state.plan, state.region, state.islands, state.round, state.rounds
        )

    def _share(self, plan: Array, size: int, chains: int, number: int, rounds: int) -> Sharing:
        staging = self.staging
        if not size:
            self._whole = self._whole or Sharing.whole(staging, plan, self.tactics)
            times = self._whole.partition.times
            if not np.array_equal(plan, np.append(times.codes, times.levels)):
                partition = whole_partition(staging, plan)
                partition.nodes = self._whole.partition.nodes
                self._whole = self._whole._replace(partition=partition)
            return self._whole
        wanted = min(chains, math.ceil(staging.customers / size)), size
        opens = number + 1 > self.parameters.closed * rounds
        random = np.random.default_rng([self.options.seed, number])
        return Sharing.in_parts(
            staging, plan, self.tactics, wanted, random, self.options.cores, opens
        )

    def _program(self) -> Program:
        return self.sharing.program(shape.lengths(self.extent))

    def _varied(self, state: State, monitor: Monitor) -> list[Array]:
        """More plans for chains of the whole instance, each cut from a short tour of its own."""

        def go_on() -> bool:
            return not monitor.stop.is_set() and monitor.seconds < monitor.seconds_left() / 10

        options, staging = self.options, self.staging
        count, random = min(state.islands, PARENTS), np.random.default_rng(options.seed)
        assert self.roads
        tours = fresh_tours(self.roads, options.seed, count, options.cores, go_on)[0]
        found = [plans.of_stops(staging, cut_tour(staging, tour, random)) for tour in tours[1:]]
        return [within_limits(staging, plan) for plan in found]

    def _open(self, state: State, monitor: Monitor) -> None:
        """Go on from a better start than the first plan, if there is one."""
        instance, staging = self.instance, self.staging
        if is_nearly_single(instance, staging):
            found = tspd_plan(instance, self.options, state.steps, monitor)
            plan = plans.of_plan(staging, found)
            if (cost := self.cost_of(plan)) < min(state.plan_cost, BROKEN):
                state.adopt(plan, cost)
        elif not self.extent.is_small:
            wedges = swept(staging, state.plan, self.options.cores)
            if wedges is not None:
                state.adopt(wedges, self.cost_of(wedges))

    def replays(self, elite: Elite) -> bool:
        return np.array_equal(self.sharing.costs(elite.numbers, elite.tours), elite.costs)

    def plan_costs(self, state: State, first: int, costs: Array) -> Array:
        """Of the plan in which only a chain's own part has changed; for the makespan, at most."""
        if not state.region:
            return costs
        before = self.start_costs[(first + np.arange(len(costs))) % len(self.start_costs)]
        if self.staging.rules.per_longest:
            in_part = costs % self.staging.rules.per_missed
            whole = state.plan_cost % self.staging.rules.per_missed
            return np.where(costs < BROKEN, state.plan_cost + (in_part - whole).clip(0), costs)
        is_broken = np.maximum(np.maximum(costs, before), state.plan_cost) >= BROKEN
        return np.where(is_broken, BROKEN, state.plan_cost + costs - before)

    def outcome(self, state: State, incumbent: Elite, parents: Elite) -> tuple[Array, int]:
        if self._wanders(state) and state.region and len(parents.tours):
            return self.sharing.outcome(best_of_each(parents, self.sharing.partition.count), True)
        merges = len(parents.tours) and not self._wanders(state)
        found = self.sharing.outcome(parents if merges else incumbent)
        if state.region and found[1] >= BROKEN:  # The next round goes on mending it.
            return found
        found = evened(self.staging, *found) if self.options.merges else found
        return min(found, state.best, key=lambda plan: plan[1])

    def concluded(self, state: State, parents: Elite, best: tuple[Array, int]) -> tuple[Array, int]:
        """Hot chains break limits, so a search that is cut short has met few valid plans."""
        if not state.steps_done or not (state.region or self.tactics.overload_share):
            return best
        plan, rows = state.plan, parents.tours if len(parents.tours) else state.survivors
        if not state.region and rows is not None:
            plan = self.sharing.plan_of(rows[0], BROKEN)
        if self.cost_of(plan) < BROKEN:
            return best
        found = mended(Strategy(self, self.options), self.staging, self.tactics, plan)
        return min(best, found, key=lambda plan: plan[1])

    def restore(self, state: State) -> None:
        if not all(plans.is_plan(self.staging, plan) for plan in (state.plan, state.best[0])):
            raise ValueError("not plans")
        state.plan_cost = self.cost_of(state.plan)
        state.record = state.record and (state.record[0], self.cost_of(state.record[0]))
        self._take_up(state)
        if any(NO_PLAN in self.sharing.costs(chains, rows) for chains, rows in state.rows()):
            raise ValueError("not plans")
        for elite in (state.incumbent, state.parents):
            elite.costs[:] = self.sharing.costs(elite.numbers, elite.tours)

    def finding(self, stops: Array, cost: int, chain_costs: Array, hurried: bool) -> Finding:
        staging = self.staging
        if not plans.is_plan(staging, stops):
            raise WrongResultError("the chains returned a plan that does not hold every job once")
        plan = plans.as_plan(staging, stops)
        # A chain that serves less than the best has no objective to compare.
        missed = chain_costs // staging.rules.per_missed > cost // staging.rules.per_missed
        found = (chain_costs < BROKEN) & ~missed
        objectives, times = np.where(found, staging.objective(chain_costs), math.inf), None
        if cost < BROKEN:
            locks = self.options.locks
            plan = leaving_late(self.instance, plan, locks and np.isfinite(locks.settled))
            if not locks or timeline_if_valid(self.instance, plan):  # See `_forgive_rounding`.
                times = self._confirmed(plan, cost)
                objectives[chain_costs == cost] = times.objective
        return Finding([plan], chain_makespans=objectives.tolist(), first_times=times)

    def _confirmed(self, plan: Plan, cost: int) -> Timeline:
        """A plan's times, if the host finds it valid and as dear as claimed."""
        instance, staging = self.instance, self.staging
        times = valid_timeline(instance, plan)
        travel = sum(journey.driving + journey.flying for journey in times.journeys)
        rounding = 6 * (len(self.nodes) + len(staging.trucks)) / staging.ticks
        rates = [instance.rates[1], *(vehicle.cost for vehicle in instance.vehicle_types)]
        rate = max(rates) if instance.goal.objective == "cost" else 1
        if per_distance := staging.tables.per_distance:  # Lengths count as the time of their ticks.
            pace = per_distance / staging.ticks
            rate += max(vehicle.distance_cost for vehicle in instance.vehicle_types) / pace
            travel += pace * sum(journey.distance for journey in times.journeys)
        tolerance = rate * (rounding + staging.slack * travel)
        tolerance += (len(self.nodes) + len(staging.trucks)) / staging.scale  # for fees and prizes
        claimed = staging.objective(cost)
        if instance.stops.closed is not None:  # The host may find a start that meets later windows.
            claimed = min(claimed, times.objective)
        check_claim(claimed, times.objective, tolerance)
        return times


def _mean_leg(staging: FleetStaging, tour: Array) -> int:
    legs = staging.tables.roads(tour[:-1], tour[1:])
    legs = legs[legs < LONGEST_LEG]
    return max(int(legs.mean()), 1) if len(legs) else 1


def _check_options(instance: Instance, options: Options) -> None:
    feature = fleet_features(instance)[0]
    if options.acceptance == "record":
        raise InputError(f"the chain for {feature} has no record-to-record travel")
    if options.kernel == "thread":
        log.info(f"The chain for {feature} has only a warp kernel, which a GPU will use.")
    if options.independent and instance.customers > MOST_TABLED:
        raise InputError(
            f"with {feature}, independent chains take at most {MOST_TABLED:,} customers"
        )
