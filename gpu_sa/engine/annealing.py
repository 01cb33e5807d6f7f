"""The methods `anneal` and `thesis`, from start tour to checked plan."""

import dataclasses
import math
from contextlib import ExitStack
from pathlib import Path

from ..host.candidates import Candidate, pick_best
from ..host.construction import farthest_insertion, nearest_neighbour
from ..host.errors import WrongResultError
from ..host.instance import Instance
from ..host.memory import check_memory
from ..host.plan import Plan, visiting_order
from ..host.split import best_split
from ..host.validator import makespan_if_valid
from ..kernels.cpu import cost_of, split_order
from ..kernels.layout import IMPOSSIBLE, LONGEST_LEG, Array
from ..kernels.merge import merge
from ..monitor import Monitor, log
from ..options import Options
from ..result import Finding
from .batches import Elite, are_tours
from .checkpoint import Checkpoint
from .compiling import compiling
from .crew import assemble
from .search import Search
from .staging import Staging, stage
from .strategy import Strategy

BYTES_PER_REPORTED_CHAIN = 100  # its cost, as a number, in a list and in JSON


def anneal(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    check_memory((options.chains or 0) * BYTES_PER_REPORTED_CHAIN, f"{options.chains} chains")
    thesis = options.method == "thesis"
    if options.start:
        tour = visiting_order(options.start)
    else:
        tour = nearest_neighbour(instance) if thesis else farthest_insertion(instance)
    staging = stage(instance, tour)
    checkpoint = options.checkpoint and Checkpoint(
        Path(options.checkpoint), instance, options, staging
    )
    state = checkpoint.load() if checkpoint else None
    if state:
        options = dataclasses.replace(options, chains=state.chains, steps=state.steps)
        log.info(f"Resuming from {options.checkpoint}, after {state.seconds:.1f} s of search.")

    with ExitStack() as stack:
        with compiling(monitor):
            start, cost = _start(staging, options)
            strategy = Strategy(staging, options, cost)
            if strategy.donors:  # Compile what the merges need now, not in mid-search.
                cost_of(staging.problem, merge(staging.problem, start, start[None])[0])
            trial = strategy.trial(start)
            crew = stack.enter_context(assemble(staging.problem, options, trial, monitor))
        state = state or strategy.begin(crew.budget, start, cost)
        save = checkpoint.save_if_due if checkpoint else lambda _: None
        search = Search(staging, strategy, state, crew, monitor, save)
        with monitor.searching(state.seconds):
            search.run()
            fault = search.fault
            try:
                if checkpoint:
                    checkpoint.save(state)
            except OSError as error:
                fault = fault or str(error)
            best = search.best()
            plans = checked_plans(instance, staging, best, resplit=not thesis)

    costs = state.chain_costs[state.chain_costs >= 0]
    if len(costs) < state.chains and state.round == state.rounds:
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
    makespans[costs == best.costs[0]] = makespan_if_valid(instance, plans[0])
    if staging.penalises:  # These chains still drive a missing road.
        makespans[costs >= best.costs[0] + LONGEST_LEG // 2] = math.inf
    return Finding(plans, run, makespans.tolist())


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


def _start(staging: Staging, options: Options) -> tuple[Array, int]:
    """The stops that chains start from. A split has no operation too long for a window."""
    if options.method != "thesis":
        return split_order(staging.problem, staging.start_order())
    for stops in [staging.stops(options.start)] if options.start else []:
        if (cost := cost_of(staging.problem, stops)) < IMPOSSIBLE:
            return stops, cost
    return staging.start_order(), cost_of(staging.problem, staging.start_order())
