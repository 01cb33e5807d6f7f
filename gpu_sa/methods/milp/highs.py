"""The mixed-integer program on HiGHS: solving it, and exporting it.

Neither building a large program nor HiGHS's presolve can be stopped. So this also runs as a process
of its own, which reads its task from standard input and writes what it finds, both pickled.
"""

import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import accumulate, chain
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np

from ...host.errors import InvalidPlanError
from ...host.evaluate.validator import validate
from ...host.model.instance import Instance
from ...host.model.plan import Plan
from ...host.solvers.formulation import Formulation
from ...system.files import replacing
from .conditioning import FINEST, Conditioned, conditioned

POLL_SECONDS = 0.05
FAR_SHORTER = 8  # times
MARGIN = 0.2  # seconds before the deadline at which a process is asked to answer


class Solution(NamedTuple):
    plan: Plan | None
    lower_bound: float
    proven: bool  # that the plan is optimal, or that there is none
    fault: str | None = None  # why the process ended without an answer


class MilpTask(NamedTuple):
    instance: Instance
    start: Plan | None
    seed: int
    seconds_left: Callable[[], float]
    stop: threading.Event
    found: Callable[[Plan], None]  # is told each better plan


def export(instance: Instance, path: Path) -> None:
    """Write the program as LP or MPS, according to the path's extension."""
    formulation = Formulation(instance)
    solver = _load(formulation)
    for key, column in formulation.column.items():
        solver.passColName(column, "_".join(map(str, key)))
    with replacing(path) as temporary:
        if solver.writeModel(str(temporary)) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the model")


def optimise(task: MilpTask) -> Solution:
    """Search until the optimum is proven, time runs out, or `stop` is set."""
    instance = task.instance
    while True:
        ceiling = validate(instance, task.start) if task.start else math.inf
        model = conditioned(instance, ceiling)
        solution = _search(task, model)
        # A far shorter plan rules out more of the long times, which hid the short ones.
        finer = solution.plan and validate(instance, solution.plan) < ceiling / FAR_SHORTER
        if not (solution.proven and finer):
            break
        task = task._replace(start=solution.plan)
    if solution.plan and not model.sharp:
        return Solution(solution.plan, solution.lower_bound * (1 - FINEST), False)
    return solution


def _search(task: MilpTask, model: Conditioned) -> Solution:
    instance, start, seed, seconds_left, stop, found = task
    formulation = Formulation(model.instance)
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
        bound = max(info.mip_dual_bound, 0.0) * model.unit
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


def optimise_apart(task: MilpTask) -> Solution:
    """`optimise` in a process, which is ended if it does not answer in time."""
    instance, start, seed, seconds_left, stop, found = task
    best, answered, pipe = Solution(None, 0.0, False), False, subprocess.PIPE
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(_search_path())}
    command = [sys.executable, "-P", "-m", __name__]  # -P keeps the user's folder off the path.
    # In a session of its own, it does not get the terminal's Ctrl-C.
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=errors, env=environment, start_new_session=True
        ) as child,
    ):

        def converse(orders: Any, answers: Any) -> None:
            nonlocal best, answered
            with suppress(EOFError, OSError, pickle.UnpicklingError):
                pickle.dump((instance, start, seed, time.time() + seconds_left() - MARGIN), orders)
                orders.flush()
                while not answered:
                    answered, *solution = pickle.load(answers)
                    if (best := Solution(*solution)).plan:
                        found(best.plan)

        listener = threading.Thread(target=converse, args=(child.stdin, child.stdout))
        listener.start()
        try:
            while listener.is_alive() and seconds_left() > 0 and not stop.is_set():
                listener.join(POLL_SECONDS)
            failed = not (listener.is_alive() or answered)
        finally:
            child.kill()
            listener.join()
            with suppress(OSError):  # A child that died early left its task unread.
                child.stdin.close()  # type: ignore[union-attr]
        errors.seek(0)
        said = errors.read().decode(errors="replace").strip().splitlines() or ["it was ended"]
    return best._replace(fault=f"HiGHS's process failed: {said[-1]:.200}") if failed else best


def _search_path() -> list[str]:
    """Ours, but for the user's folder, in which a numbers.py would hide Python's own."""
    home = str(Path(__file__).parents[3])
    others = [path for path in sys.path if path and not _is_current(path)]
    return [*others, home] if _is_current(home) else others


def _is_current(path: str) -> bool:
    return os.path.realpath(path) == os.path.realpath(os.curdir)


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
    send(True, *optimise(MilpTask(*arguments, lambda plan: send(False, plan, 0.0, False))))


if __name__ == "__main__":
    _serve()
