"""The methods `anneal` and `thesis`, from start tour to checked plan."""

import dataclasses
import math
from contextlib import ExitStack
from pathlib import Path

from ..engine.batches import Elite, are_tours
from ..engine.checkpoint import Checkpoint
from ..engine.compiling import compiling
from ..engine.search import Search
from ..engine.strategy import Strategy
from ..engine.workers.crew import assemble
from ..host.candidates import Candidate, pick_best
from ..host.errors import WrongResultError
from ..host.instance import Instance
from ..host.memory import check_memory
from ..host.plan import Plan
from ..host.solvers.construction import nearest_neighbour, rough_tour
from ..host.solvers.split import best_split
from ..host.validator import makespan_if_valid
from ..kernels.layout import LONGEST_LEG
from ..kernels.windowed.merge import merge
from ..kinds.evolution import Evolution
from ..kinds.opening import Opening
from ..monitor import Monitor, log
from ..options import Options
from ..result import Finding
from ..staging.tour import EXACT_FLIGHTS, Staging, stage

BYTES_PER_REPORTED_CHAIN = 100  # its cost, as a number, in a list and in JSON
CHECKING = 4e-5  # seconds a customer that the host needs after the search


def anneal(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    check_memory((options.chains or 0) * BYTES_PER_REPORTED_CHAIN, f"{options.chains} chains")
    thesis = options.method == "thesis"
    checkpoint = options.checkpoint and Checkpoint(Path(options.checkpoint), instance, options)
    with ExitStack() as stack:
        with compiling(monitor):
            tour = checkpoint.stored_order() if checkpoint else None
            tour = tour or (nearest_neighbour if thesis else rough_tour)(instance)
            opening = Opening(stage(instance, tour, options.cores), options)
            staging = opening.staging
            if state := checkpoint.load(staging) if checkpoint else None:
                options = dataclasses.replace(options, chains=state.chains, steps=state.steps)
                log.info(
                    f"Resuming from {options.checkpoint}, after {state.seconds:.1f} s of search."
                )
            strategy = Strategy(staging, options, opening.cost, opening.saving)
            _load_host_kernels(opening, strategy)
            trial = strategy.trial(opening.plan)
            crew = stack.enter_context(assemble(staging.problem, options, trial, monitor))
        state = state or strategy.begin(crew.budget, opening.plan, opening.cost)
        save = checkpoint.save_if_due if checkpoint else lambda _: None
        search = Search(opening, strategy, state, crew, monitor, save)
        monitor.deadline -= CHECKING * instance.customers
        with monitor.searching(state.seconds):
            search.run()
            fault = search.fault
            try:
                if checkpoint:
                    checkpoint.save(state)
            except OSError as error:
                fault = fault or str(error)
            best = search.best()
            hurried = monitor.overdue and instance.customers > EXACT_FLIGHTS
            plans = checked_plans(instance, staging, best, resplit=not (thesis or hurried))

    costs = state.chain_costs[state.chain_costs >= 0]
    if options.chains and len(costs) < state.chains and state.round == state.rounds:
        log.warning(f"The time allowed for only {len(costs):,} of the {state.chains:,} chains.")
    chains = len(costs) if state.round == state.rounds else state.chains
    run = {
        "backend": crew.backend,
        "hardware": crew.hardware,
        "kernel": crew.kernel,
        "chains": chains,
        "steps": round(state.steps_done / chains),
        "rounds": state.rounds,
        "acceptance": options.acceptance,
        "temperatures": strategy.temperature_range(),
        "seconds": state.seconds,
        "fault": fault,
    }
    makespans = costs / staging.scale  # A little high, as ticks are rounded up.
    if (winners := costs == best.costs[0]).any():
        makespans[winners] = makespan_if_valid(instance, plans[0])
    if staging.penalises:  # These chains still drive a missing road.
        makespans[costs >= best.costs[0] + LONGEST_LEG // 2] = math.inf
    alone = None if opening.shortest is None else staging.order(opening.shortest)
    return Finding(plans, run, makespans.tolist(), alone)


def checked_plans(instance: Instance, staging: Staging, found: Elite, resplit: bool) -> list[Plan]:
    """The best of the kernels' tours, which the host has replayed, and its float64 split.

    That split sees sorties which are too long for a window, or which rounding up ruled out.
    """
    if not are_tours(found.tours, len(staging.nodes)):
        raise WrongResultError("a chain returned a tour that does not hold every node once")
    claims = zip(found.tours, found.costs.tolist(), strict=True)
    candidates = [
        Candidate(staging.plan(stops), cost / staging.scale)
        for stops, cost in claims
        if not staging.uses_penalty(stops)
    ]
    best = staging.plan(found.tours[0])  # If it drives a missing road, it shows who is cut off.
    plans = [pick_best(instance, candidates, staging.tolerance) if candidates else best]
    return [*plans, best_split(instance, staging.order(found.tours[0]))] if resplit else plans


def _load_host_kernels(opening: Opening, strategy: Strategy) -> None:
    """Compile what the search will need now, not in mid-search."""
    staging, plans = opening.staging, opening.plan[None]
    if strategy.donors:
        merge(staging.problem, opening.plan, plans)
    if strategy.donors or opening.tour_leads:
        Evolution(staging, plans, True, 0, 1).step()
