"""`solve`: any method in, a validated result out."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from .bound.entry import bound_within, check_covered
from .host.errors import InputError, NoPlanError
from .host.instance import Instance
from .host.limits import broken_limits, check_limits
from .host.plan import Plan
from .host.reach import check_reach, dead_end
from .host.solvers.split import quick_plan
from .host.terms import fleet_features, single_truck
from .host.validator import timeline_if_valid, validate
from .methods import method
from .options import ANNEALERS, Options
from .result import Finding, Result, keep_times
from .run import Run
from .system.files import PathLike
from .system.machine import processor_name
from .system.monitor import Monitor, log

# Kernels round times up, so a record within this factor of the makespan is the final plan.
SAME_PLAN = 1 + 1e-5
BOUNDING = 0.5  # the share of a time limit for `bound`


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    steps: int | None = None,
    chains: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    backend: str = "auto",
    kernel: str = "auto",
    devices: Sequence[int] | None = None,
    independent: bool = False,
    method: str = "anneal",
    acceptance: str = "metropolis",
    temperatures: Sequence[float] | None = None,
    move_weights: Sequence[float] | None = None,
    sorties: str = "greedy",
    start: Plan | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: bool = False,
    bound: bool = False,
) -> Result:
    """Find a plan. The options are those of `gpu-sa solve`; `client` is a Dask client.

    With `bound`, `run.lower_bound` and `run.gap` say how far from optimal the plan can be.

    `seed`, `chains` and `steps` (per chain) fix the plan on every backend. After Ctrl-C, or a
    fault in mid-run, the best plan so far is returned with `run.interrupted` or `run.fault` set.
    """
    given = dict(locals())
    del given["instance"], given["progress"]
    if not isinstance(instance, Instance):
        raise InputError("solve needs an Instance, such as gpu_sa.read(path)")
    options = Options(**given)
    monitor = Monitor(options.time_limit)
    result = solve_with(instance, options, monitor, progress)
    monitor.note_overrun()
    return result


def solve_with(instance: Instance, options: Options, monitor: Monitor, progress: bool) -> Result:
    """`solve` for callers that have started the clock themselves."""
    if options.checkpoint:
        from .engine.checkpoint import as_saved

        instance = as_saved(Path(options.checkpoint), instance)
    if options.start:
        validate(instance, options.start)
    modelled = _modelled(instance, options.method)
    if options.bound:
        check_covered(instance)
        monitor.deadline -= BOUNDING * (options.time_limit or 0)
    check_reach(instance)
    check_limits(instance)
    _note_unused(options)
    display: Any = nullcontext()
    if progress:
        from .display.terminal import search_bar

        display = search_bar(monitor, options.method)
    try:
        with display:
            find = method(options.method if instance.customers else _trivial(options.method))
            finding = find(modelled, options, monitor)
    except KeyboardInterrupt:  # It came during set-up, before the search took over the signal.
        monitor.stop.set()
        finding = Finding([quick_plan(single_truck(instance))])

    plans = [*finding.plans, *([options.start] if options.start else [])]
    checked = (
        [(finding.first_times, plans[0])] if finding.first_times and modelled is instance else []
    )
    unchecked = plans[len(checked) :]
    checked += [(times, plan) for plan in unchecked if (times := timeline_if_valid(instance, plan))]
    if not checked and monitor.stop.is_set():
        raise NoPlanError("the search was interrupted before it had found a plan")
    if not checked:
        raise (broken_limits if fleet_features(instance) else dead_end)(instance, plans[0])
    times, plan = min(checked, key=lambda pair: pair[0].objective)
    run = _describe_run(options, monitor, finding, times.objective)
    if run.fault:
        log.error(f"{run.fault}. The result is the best plan found before that.")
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
    )
    return keep_times(result, times)


def _modelled(instance: Instance, method: str) -> Instance:
    """The instance as a method gets it: for one truck and one drone, unless it is a fleet's."""
    if not (instance.customers and (features := fleet_features(instance))):
        return single_truck(instance)
    if method != "anneal":
        raise InputError(f"the method {method} cannot model {features[0]}; use the method anneal")
    return instance


def _trivial(method: str) -> str:
    """With no customers there is nothing to search."""
    return "exact" if method in ("exact", "milp") else "savings"


def _note_unused(options: Options) -> None:
    unused = ["chains"] if options.method == "ants" else ["steps", "chains"]
    for name in unused if options.method not in ANNEALERS else []:
        if getattr(options, name) is not None:
            log.info(f"The method {options.method} has no use for --{name}.")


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
