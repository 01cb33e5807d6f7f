"""`solve`: any method in, a validated result out."""

import math
import os
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..bound.entry import bound_within, check_covered
from ..host.errors import InputError, NoPlanError
from ..host.evaluate.replay import with_trucks
from ..host.evaluate.timeline import Timeline
from ..host.evaluate.validator import as_meant, timeline_if_valid, validate
from ..host.model.features import fleet_features, single_truck
from ..host.model.instance import Instance
from ..host.model.matching import GONE, renumbered
from ..host.model.plan import Plan, breaks_down
from ..host.replan.repair import repaired
from ..host.solvers.split import quick_plan
from ..options import ANNEALERS, Options, taking
from ..report.text.clock import moment
from ..report.text.no_plan import INTERRUPTED, check_limits, check_reach, no_plan_found
from ..report.text.phrases import IDLE_PRIZES
from ..result import Finding, Result, stored_plan
from ..run import Run
from ..system.machine import processor_name
from ..system.monitor import Monitor, log
from ..system.progress import Progress, Watcher, check_watcher, listener_for
from . import preferences, visits
from . import update as updating
from .requests import Solving, alone

# Kernels round times up, so a record within this factor of the makespan is the final plan.
SAME_PLAN = 1 + 1e-5
BOUNDING = 0.5  # the share of a time limit for `bound`


@taking(Options.declarations())
def solve(instance: Instance, *, progress: Watcher = False, **given: Any) -> Result:
    """Find a plan. The options are those of `gpu-sa solve`; `client` is a Dask client.

    With `bound`, `run.lower_bound` and `run.gap` say how far from optimal the plan can be.
    `progress` shows a bar, or is a function that gets a `Progress` now and then.
    `update` is an earlier result, of which as much is kept as the instance allows.

    `seed`, `chains` and `steps` (per chain) fix the plan on every backend. After Ctrl-C, or a
    fault in mid-run, the best plan so far is returned with `run.interrupted` or `run.fault` set.
    """
    if not isinstance(instance, Instance):
        raise InputError("solve needs an Instance, such as gpu_sa.read(path)")
    check_watcher(progress)
    options = Options(**given | {"update": _earlier_plan(given.get("update"))})
    monitor = Monitor(options.time_limit)
    result = solve_with(instance, options, monitor, progress)
    monitor.note_overrun()
    return result


def solve_with(instance: Instance, options: Options, monitor: Monitor, progress: Watcher) -> Result:
    """`solve` for callers that have started the clock themselves."""
    if not callable(progress):
        return alone(solving(instance, options, monitor, bool(progress)))
    monitor.listener = listener_for(progress, monitor)
    result = alone(solving(instance, options, monitor))
    progress(Progress(1.0, result.run.seconds, result.objective, solved=1))
    return result


def solving(
    instance: Instance, options: Options, monitor: Monitor, progress: bool = False
) -> Solving[Result]:
    if options.checkpoint:
        from ..engine.checkpoint import as_saved

        instance = as_saved(Path(options.checkpoint), instance)
    start, changes = options.start and _start_for(instance, options.start), None
    options = replace(options, start=start)
    visits.check_method(instance, options.method)
    if options.bound:
        check_covered(instance)
        monitor.deadline -= BOUNDING * (options.time_limit or 0)
    check_reach(instance)
    if not options.update:
        check_limits(instance)
    _note_unused(options)
    _note_unused_prizes(instance)
    display: Any = nullcontext()
    if progress:
        from ..report.text.terminal import search_bar

        display = search_bar(monitor, options.method)
    try:
        with display:
            if options.update:
                instance, finding, changes = yield from updating.find(instance, options, monitor)
            else:
                finding = yield from preferences.find(instance, options, monitor)
    except KeyboardInterrupt:  # It came during set-up, before the search took over the signal.
        monitor.stop.set()
        if options.update or instance.vehicles.fleet:
            raise
        finding = Finding([quick_plan(single_truck(instance))])
    times, plan = _best(instance, finding, start, monitor)
    if instance.stops.prizes is not None and not options.update:
        times, plan = _without_losses(instance, times, plan)
    run = _describe_run(options, monitor, finding, times.objective)
    if run.fault:
        log.error(f"{run.fault}. The result is the best plan found before that.")
    until = air.until if (air := instance.map.air) else None
    if until and any(flight.landing + flight.wait > until for flight in times.flights):
        raise NoPlanError(
            f"the best plan has drones in the air after {moment(instance, until)}, when zones that "
            "did not count may apply. Say when the day ends, by the depot's hours, or add trucks"
        )
    monitor.lap("checking the plan")
    if options.bound and not run.optimal:
        bound = max(bound_within(instance, monitor, BOUNDING, plan, progress), run.lower_bound or 0)
        run = replace(_with_bound(run, bound, times.objective), interrupted=monitor.stop.is_set())
        monitor.lap("bounding")
    history = [point for point in monitor.history if point[1] > times.objective * SAME_PLAN]
    result = Result(
        instance=instance,
        plan=plan,
        makespan=times.makespan,
        run=run,
        chain_makespans=finding.chain_makespans or [times.objective],
        history=[*history, (run.seconds_to_best, times.objective)],
        _truck_plan=finding.truck_plan,
        _threads=options.threads,
        changes=changes,
    )
    vars(result)["timeline"] = times  # This spares it a second replay.
    return result


def _earlier_plan(update: Any) -> Any:
    if isinstance(update, str | os.PathLike):
        from ..formats.stored.plans import read_plan

        return read_plan(update)
    return stored_plan(update) if isinstance(update, Result) else update


def _start_for(instance: Instance, plan: Plan) -> Plan:
    """A stored plan is mended if the stops have changed. Otherwise it has to be valid."""
    if any(breaks_down(route.jobs) for route in plan.routes):
        raise InputError("--start: a truck of that plan has broken down; go on with --update")
    routes = renumbered(instance, plan)
    if routes is not None:
        nodes = {job.node for route in routes for job in route.jobs}
        needed = np.flatnonzero(instance.needed).tolist()
        if GONE in nodes | {route.truck for route in routes} or not nodes.issuperset(needed):
            log.info("The stops have changed, so the start plan was fitted to them.")
            return repaired(instance, routes, grounds=not fleet_features(instance))
    validate(instance, plan)
    plan = as_meant(instance, plan)
    if instance.vehicles.trucks == 1:  # The methods for one truck expect its route alone.
        return Plan.of([route for route in plan.routes if route.jobs])
    return plan


def _best(
    instance: Instance, finding: Finding, start: Plan | None, monitor: Monitor
) -> tuple[Timeline, Plan]:
    """Of the plans that the validator accepts."""
    plans = [*finding.plans, *([start] if start else [])]
    checked = [(finding.first_times, plans[0])] if finding.first_times else []
    unchecked = plans[len(checked) :]
    checked += [(times, plan) for plan in unchecked if (times := timeline_if_valid(instance, plan))]
    if not checked and monitor.stop.is_set():
        raise NoPlanError(INTERRUPTED)
    if not checked:
        raise no_plan_found(instance, plans[0])
    return min(checked, key=lambda pair: pair[0].rank)


def _without_losses(instance: Instance, times: Timeline, plan: Plan) -> tuple[Timeline, Plan]:
    """A short search may end with routes that cost more than all their prizes."""
    worth, routes = instance.penalties, with_trucks(instance, plan.routes)
    paying = [
        route
        for route, journey in zip(routes, times.journeys, strict=True)
        if journey.cost <= worth[list(journey.arrivals)].sum()
    ]
    if len(paying) == len(routes):
        return times, plan
    fewer = Plan.of(paying)
    checked = timeline_if_valid(instance, fewer)
    return (checked, fewer) if checked else (times, plan)


def _note_unused(options: Options) -> None:
    unused = ["chains"] if options.method == "ants" else ["steps", "chains"]
    if options.method not in ANNEALERS:
        for name in unused:
            if getattr(options, name) is not None:
                log.info(f"The method {options.method} has no use for --{name}.")


def _note_unused_prizes(instance: Instance) -> None:
    prizes, is_said = instance.stops.prizes, IDLE_PRIZES in instance.notes.warnings
    if prizes is None or instance.goal.objective == "cost" or is_said:
        return
    if np.isfinite(prizes[instance.is_stop]).any():
        log.warning(IDLE_PRIZES)


def _describe_run(options: Options, monitor: Monitor, finding: Finding, makespan: float) -> Run:
    run: dict[str, Any] = {
        "method": options.method,
        "backend": "cpu",
        "hardware": f"1 thread of {processor_name()}",
        "seed": options.seed,
        "seconds": monitor.seconds,
        "interrupted": monitor.stop.is_set(),
        **finding.run,
    }
    reached = (seconds for seconds, value in monitor.history if value <= makespan * SAME_PLAN)
    run["seconds_to_best"] = min(next(reached, math.inf), run["seconds"])
    if "optimal" not in run:
        return Run(**run)
    return _with_bound(Run(**run), makespan if run["optimal"] else run["lower_bound"], makespan)


def _with_bound(run: Run, bound: float, makespan: float) -> Run:
    bound = min(bound, makespan)
    gap = 1 - bound / makespan if makespan else 0.0
    return replace(run, lower_bound=bound, gap=gap, optimal=bool(run.optimal) or gap == 0)
