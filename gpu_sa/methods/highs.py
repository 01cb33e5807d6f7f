"""The mixed-integer program on HiGHS: solving it, and exporting it.

Neither building a large program nor HiGHS's presolve can be stopped. So this also runs as a process
of its own, which reads its task from standard input and writes what it finds, both pickled.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import accumulate, chain
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np

from ..host.errors import InvalidPlanError
from ..host.instance import Instance
from ..host.plan import Plan
from ..host.solvers.formulation import Formulation
from ..host.validator import validate
from ..system.files import replacing

POLL_SECONDS = 0.05
MARGIN = 0.2  # seconds before the deadline at which a process is asked to answer


class Solution(NamedTuple):
    plan: Plan | None
    lower_bound: float
    proven: bool  # that the plan is optimal, or that there is none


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
    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))

    def take(event: Any) -> None:
        found(formulation.plan(event.data_out.mip_solution))

    solver.cbMipImprovingSolution.subscribe(take)
    while True:
        if start:
            values = np.array(formulation.values(start))
            solver.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
        solver.setOptionValue("time_limit", max(seconds_left(), 0.01))
        solver.run()  # Its `startSolve` shares one lock among all solvers.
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


def optimise_apart(
    instance: Instance,
    start: Plan | None,
    seed: int,
    seconds_left: Callable[[], float],
    stop: threading.Event,
    found: Callable[[Plan], None],
) -> Solution:
    """`optimise` in a process, which is ended if it does not answer in time."""
    best, pipe = Solution(None, 0.0, False), subprocess.PIPE
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-m", __name__]
    # In a session of its own, it does not get the terminal's Ctrl-C.
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True
    ) as child:

        def converse(task: Any, answers: Any) -> None:
            nonlocal best
            with suppress(EOFError, OSError, pickle.UnpicklingError):
                pickle.dump((instance, start, seed, time.time() + seconds_left() - MARGIN), task)
                task.flush()
                while True:
                    if (best := Solution(*pickle.load(answers))).plan:
                        found(best.plan)

        listener = threading.Thread(target=converse, args=(child.stdin, child.stdout))
        listener.start()
        try:
            while listener.is_alive() and seconds_left() > 0 and not stop.is_set():
                listener.join(POLL_SECONDS)
        finally:
            child.kill()
            listener.join()
    return best


def _serve() -> None:
    instance, start, seed, deadline = pickle.load(sys.stdin.buffer)

    def send(*solution: Any) -> None:
        sys.stdout.buffer.write(pickle.dumps(solution))
        sys.stdout.buffer.flush()

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    arguments = instance, start, seed, lambda: deadline - time.time(), threading.Event()
    send(*optimise(*arguments, lambda plan: send(plan, 0.0, False)))


if __name__ == "__main__":
    _serve()
