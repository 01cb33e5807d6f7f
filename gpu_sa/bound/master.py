"""The linear program, with the operations and cuts that it has so far."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import highspy
import numpy as np

from ..kernels.bound.pricing import Operations, waiting
from ..kernels.layout import Array
from .operations import LONGEST, Operation

PRIMAL, DUAL = 4, 1  # HiGHS's simplex strategies: after new columns, and after new rows
NEGLIGIBLE = 1e-3  # a dual, in typical legs
PATIENCE = 12  # solutions for which a column or a cut may be idle before it is dropped


class Master:
    """Rows: each node is arrived at or served once; it is left as often as it is a joint; cuts.

    The first columns are dear stand-ins, one for each row of the first kind and one for all cuts.
    """

    def __init__(self, times: Operations) -> None:
        self.times, self.nodes = times, len(times.legs)
        nodes, self.solver = self.nodes, highspy.Highs()
        for option, value in {"output_flag": False, "presolve": "off"}.items():
            self.solver.setOptionValue(option, value)
        self.operations: list[Operation] = []
        self.ends, self.served = np.zeros((0, 2), int), np.zeros((0, nodes), bool)
        self.members, self.targets = np.zeros((0, nodes), bool), np.zeros(0, int)
        self.idle_columns, self.idle_cuts = np.zeros(0, int), np.zeros(0, int)
        self.values, self.duals = np.zeros(0), np.zeros(2 * nodes)
        self.centre = np.zeros(2 * nodes)  # the duals of the best bound, which underprice nothing
        wanted = np.repeat([1.0, 0.0], nodes)
        self.solver.addRows(2 * nodes, wanted, wanted, *_sparse(np.zeros((2 * nodes, 0))))
        self.stand_ins = nodes + 1
        dear = 2 * times.legs.max(where=np.isfinite(times.legs), initial=1) + times.handling.max()
        self._add_columns(
            np.full(nodes + 1, dear * nodes),
            np.eye(nodes + 1, 2 * nodes, dtype=bool) & (wanted > 0),
        )

    def add_operations(self, candidates: Iterable[Operation]) -> int:
        """Returns how many were new."""
        known = set(self.operations)
        new = [operation for operation in dict.fromkeys(candidates) if operation not in known]
        ends = np.array([(o.path[0], o.path[-1]) for o in new], int).reshape(-1, 2)
        served = np.zeros((len(new), self.nodes), bool)
        flow, rows = np.zeros(served.shape, np.int8), np.arange(len(new))
        for row, (path, flown) in enumerate(new):
            served[row, [*path[1:], flown] if flown else [*path[1:]]] = True
        flow[rows, ends[:, 0]] += 1
        flow[rows, ends[:, 1]] -= 1
        flow[:, 0] = 0
        crossing = _crossing(self.members, self.targets, ends, served)
        self._add_columns(
            np.array(list(map(self._cost, new))), np.hstack([served, flow, crossing.T])
        )
        self.operations += new
        self.ends, self.served = np.vstack([self.ends, ends]), np.vstack([self.served, served])
        self.idle_columns = np.append(self.idle_columns, np.zeros(len(new), int))
        return len(new)

    def add_cuts(self, members: Array, targets: Array) -> None:
        count, stand_in = len(targets), np.arange(self.stand_ins) == self.nodes
        rows = np.hstack(
            [np.tile(stand_in, (count, 1)), _crossing(members, targets, self.ends, self.served)]
        )
        self.solver.addRows(count, np.ones(count), np.full(count, np.inf), *_sparse(rows))
        self.members = np.vstack([self.members, members])
        self.targets = np.append(self.targets, targets)
        self.idle_cuts = np.append(self.idle_cuts, np.zeros(count, int))
        self.centre = np.append(self.centre, np.zeros(count))

    def solve(self, strategy: int, seconds: float) -> bool:
        """Whether it was done in time. If so, there are new `values` and `duals`."""
        solver = self.solver
        solver.setOptionValue("simplex_strategy", strategy)
        solver.setOptionValue("time_limit", solver.getRunTime() + max(seconds, 0.001))
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            return False
        solution = solver.getSolution()
        self.values = np.array(solution.col_value)[self.stand_ins :]
        self.duals = np.array(solution.row_dual)
        dear = np.array(solution.col_dual)[self.stand_ins :] > 1e-6
        slack = np.array(solution.row_value)[2 * self.nodes :] > 1 + 1e-6
        self.idle_columns = (self.idle_columns + 1) * dear
        self.idle_cuts = (self.idle_cuts + 1) * slack
        return True

    def value_of(self, duals: Array) -> float:
        return float(duals[: self.nodes].sum() + duals[2 * self.nodes :].sum())

    def prune(self) -> None:
        """Drop what has long been idle. The solution stays as it is."""
        columns, cuts = self.idle_columns < PATIENCE, self.idle_cuts < PATIENCE
        cuts |= self.centre[2 * self.nodes :] > NEGLIGIBLE
        gone = np.flatnonzero(~columns) + self.stand_ins, np.flatnonzero(~cuts) + 2 * self.nodes
        self.solver.deleteCols(len(gone[0]), gone[0].astype(np.int32))
        self.solver.deleteRows(len(gone[1]), gone[1].astype(np.int32))
        self.operations = [o for o, kept in zip(self.operations, columns, strict=True) if kept]
        self.ends, self.served = self.ends[columns], self.served[columns]
        self.values = self.values[columns]
        self.members, self.targets = self.members[cuts], self.targets[cuts]
        rows = np.append(np.ones(2 * self.nodes, bool), cuts)
        self.duals, self.centre = self.duals[rows], self.centre[rows]
        self.idle_columns, self.idle_cuts = self.idle_columns[columns], self.idle_cuts[cuts]

    def _cost(self, operation: Operation) -> float:
        times, (path, flown) = self.times, operation
        drive = sum(times.legs[leg] for leg in pairwise(path))
        if flown:
            drive += times.handling[path[0]] + waiting(times, flown, path[0], path[-1], drive)
        return min(float(drive), 100 * LONGEST)

    def _add_columns(self, costs: Array, rows: Array) -> None:
        count = len(costs)
        self.solver.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *_sparse(rows))


def _crossing(members: Array, targets: Array, ends: Array, served: Array) -> Array:
    """[cut, operation]: whether it starts outside the set, and ends in it or serves the target."""
    return ~members[:, ends[:, 0]] & (members[:, ends[:, 1]] | served[:, targets].T)


def _sparse(lines: Array) -> tuple[Any, ...]:
    line, index = np.nonzero(lines)
    starts = np.searchsorted(line, np.arange(len(lines))).astype(np.int32)
    return len(index), starts, index.astype(np.int32), lines[line, index].astype(float)
