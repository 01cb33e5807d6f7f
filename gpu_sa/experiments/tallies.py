"""The figures that benchmarks and studies share."""

from collections.abc import Iterable
from statistics import fmean

from ..result import distribution
from .sweep import Outcome, Row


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
