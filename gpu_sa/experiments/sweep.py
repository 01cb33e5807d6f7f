"""The one mechanism behind `bench quality` and every study: run trials, and sum them up."""

import dataclasses
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from ..host.errors import BackendError, GpuSaError
from ..host.model.instance import Instance
from ..many.entry import run_work
from ..many.work import Trial, Work
from ..options import Options
from ..result import Result, distribution
from ..results import Found
from ..system.monitor import Monitor

Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """An instance and its options, to be solved once for each seed. `labels` start its row."""

    instance: Instance
    labels: Row = field(default_factory=dict)
    changes: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    case: Case
    results: list[Result]

    @property
    def labels(self) -> Row:
        return {"instance": self.case.instance.notes.name, **self.case.labels}

    @property
    def objectives(self) -> list[float]:
        return [result.objective for result in self.results]


class Sweep:
    """Solves cases here or on a cluster. After Ctrl-C or a fault it keeps the finished runs."""

    def __init__(self, options: Options, seeds: Sequence[int]) -> None:
        self.options, self.seeds = options, seeds
        self.stop = threading.Event()
        self.fault: str | None = None
        self.outcomes: list[Outcome] = []

    def run(self, cases: list[Case], seeds: Sequence[int] | None = None) -> list[Outcome]:
        """The outcomes of the cases that had at least one run."""
        outcomes = [Outcome(case, []) for case in cases]
        owners = [outcome for outcome in outcomes for _ in seeds or self.seeds]
        trials = [
            Trial(case.instance, dataclasses.replace(self.options, **case.changes, seed=seed))
            for case in cases
            for seed in seeds or self.seeds
        ]
        failures: list[GpuSaError] = []

        def stop_at_failure(_: int, answer: Found) -> None:
            if not self.stop.is_set() and (failure := _failure(answer)):
                failures.append(failure)
                self.stop.set()

        answers = run_work(
            Work.of(trials, Monitor(None, stop=self.stop)), "runs", True, stop_at_failure
        )
        # Only the runs before the first gap count, as the studies go by their places.
        for owner, answer in zip(owners, answers, strict=True):
            stop_at_failure(0, answer)
            if not isinstance(answer, Result) or answer.run.interrupted or answer.run.fault:
                break
            owner.results.append(answer)
        finished = [outcome for outcome in outcomes if outcome.results]
        self.outcomes += finished
        if failures and not self.outcomes:
            raise failures[0]
        self.fault = str(failures[0]) if failures else self.fault
        return finished


def _failure(answer: Found) -> GpuSaError | None:
    if not isinstance(answer, GpuSaError):
        return BackendError(answer.run.fault) if answer.run.fault else None
    return answer


Draw = Callable[[Any], None]


@dataclass(frozen=True)
class Findings:
    """What an experiment gives: a table, notes under it, and a way to plot it on a figure."""

    rows: list[Row]
    notes: list[str]
    draw: Draw
    more: dict[str, Any] = field(default_factory=dict)  # further fields of the JSON output


def percent_above(value: float, reference: float) -> float:
    return 100 * (value / reference - 1) if reference else 0.0


def mean_of(rows: Iterable[Row], column: str) -> float:
    return fmean(row[column] for row in rows if row[column] is not None)


def summary(outcome: Outcome) -> Row:
    spread, runs = distribution(outcome.objectives), [result.run for result in outcome.results]
    return {
        **outcome.labels,
        "runs": len(runs),
        **{name: spread[name] for name in ("best", "mean", "deviation")},
        "seconds": fmean(run.seconds for run in runs),
        "seconds_to_best": fmean(run.seconds_to_best for run in runs),
    }


def run_rows(outcomes: list[Outcome]) -> list[Row]:
    """A row for each run, with its plan."""
    return [
        outcome.labels
        | {"seed": result.run.seed, "makespan": result.makespan, "seconds": result.run.seconds}
        | {"objective": result.objective, **result.plan.to_dict()}
        for outcome in outcomes
        for result in outcome.results
    ]


def hardware_note(outcomes: list[Outcome]) -> str:
    runs = [result.run for outcome in outcomes for result in outcome.results]
    return f"Method {runs[0].method}, on {'; '.join(sorted({run.hardware for run in runs}))}."
