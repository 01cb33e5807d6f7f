"""The method `milp`: solving the mixed-integer program with HiGHS, and exporting it."""

import math
import threading
from collections.abc import Callable
from itertools import accumulate, chain
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np

from ..files import replacing
from ..host.errors import InputError, InvalidPlanError
from ..host.instance import Instance
from ..host.plan import Plan
from ..host.solvers.bounds import simple_bound
from ..host.solvers.formulation import Formulation
from ..host.solvers.split import quick_plan
from ..host.validator import objective_if_valid, validate
from ..monitor import Monitor
from ..options import Options
from ..result import Finding

MAX_CUSTOMERS = 100  # The program has about as many columns as the cube of this.
POLL_SECONDS = 0.1


class Solution(NamedTuple):
    plan: Plan | None
    lower_bound: float
    proven: bool  # that the plan is optimal, or that there is none


def find(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    def found(plan: Plan) -> None:
        monitor.report(0, objective_if_valid(instance, plan))

    check_size(instance)
    plans = [quick_plan(instance), *([options.start] if options.start else [])]
    start = min(plans, key=lambda plan: objective_if_valid(instance, plan))
    with monitor.searching():
        found(start)
        plan, bound, proven = optimise(
            instance,
            start if monitor.history else None,
            options.seed,
            monitor.seconds_left,
            monitor.stop,
            found,
        )
    bound = max(bound, simple_bound(instance))
    return Finding([plan or start, start], {"optimal": proven, "lower_bound": bound})


def check_size(instance: Instance) -> None:
    if instance.customers > MAX_CUSTOMERS:
        raise InputError(
            f"the milp method takes at most {MAX_CUSTOMERS} customers, not {instance.customers}"
        )


def export(instance: Instance, path: Path) -> None:
    """Write the program as LP or MPS, according to the path's extension."""
    formulation = Formulation(instance)
    solver = _load(formulation)
    for key, column in formulation.column.items():
        solver.passColName(column, "_".join(map(str, key)))
    with replacing(path) as temporary:
        if solver.writeModel(str(temporary)) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the model")


def optimise(
    instance: Instance,
    start: Plan | None,
    seed: int,
    seconds_left: Callable[[], float],
    stop: threading.Event,
    found: Callable[[Plan], None],
) -> Solution:
    """Search until the optimum is proven, time runs out, or `stop` is set."""
    # HiGHS's tolerances are absolute, so it gets times in which a typical leg is about 100.
    times = instance.truck_times[np.isfinite(instance.truck_times) & (instance.truck_times > 0)]
    unit = 2.0 ** round(math.log2(np.median(times) / 100)) if times.size else 1.0
    formulation = Formulation(_in_units(instance, unit))
    solver = _load(formulation)
    solver.setOptionValue("mip_rel_gap", 1e-9)
    solver.setOptionValue("random_seed", seed % (1 << 31))
    solver.HandleUserInterrupt = True

    def take(event: Any) -> None:
        found(formulation.plan(event.data_out.mip_solution))

    solver.cbMipImprovingSolution.subscribe(take)
    while True:
        if start:
            values = np.array(formulation.values(start))
            solver.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
        solver.setOptionValue("time_limit", max(seconds_left(), 0.01))
        solver.startSolve()
        while not solver.wait(POLL_SECONDS)[0]:
            if stop.is_set():
                solver.cancelSolve()
        status, info = solver.getModelStatus(), solver.getInfo()
        bound = max(info.mip_dual_bound, 0.0) * unit
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Solution(None, bound, status == highspy.HighsModelStatus.kInfeasible)
        solution = solver.getSolution().col_value
        plan = formulation.plan(solution)
        try:
            validate(instance, plan)
        except InvalidPlanError:  # It overdraws the battery by less than HiGHS can tell: forbid it.
            ones = np.array([formulation.column[key] for key in formulation.chosen(solution)])
            solver.addRow(0, len(ones) - 1, len(ones), ones.astype(np.int32), np.ones(len(ones)))
        else:
            return Solution(plan, bound, status == highspy.HighsModelStatus.kOptimal)


def _in_units(instance: Instance, unit: float) -> Instance:
    fields = ["truck_times", "drone_times", "truck_service", "drone_service"]
    fields += ["launch_time", "recovery_time", "endurance"]
    return instance.replace(**{field: getattr(instance, field) / unit for field in fields})


def _load(formulation: Formulation) -> Any:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    count = len(formulation.costs)
    columns = np.arange(count, dtype=np.int32)
    solver.addVars(count, np.zeros(count), np.array(formulation.upper, float))
    solver.changeColsCost(count, columns, np.array(formulation.costs))
    solver.changeColsIntegrality(count, columns, np.array(formulation.integer, np.uint8))
    lower, indices, values, upper = zip(*formulation.rows, strict=True)
    *starts, entries = accumulate(map(len, indices), initial=0)
    solver.addRows(
        len(lower),
        np.array(lower, float),
        np.array(upper, float),
        entries,
        np.array(starts, np.int32),
        np.fromiter(chain.from_iterable(indices), np.int32),
        np.fromiter(chain.from_iterable(values), float),
    )
    return solver
