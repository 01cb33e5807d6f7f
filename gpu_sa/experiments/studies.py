"""Ponza's studies. Each makes cases for the sweep and sums up their outcomes."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise, product
from statistics import fmean

from ..formats.settings.fields import speed_in
from ..formats.tables import units
from ..host.errors import InputError
from ..host.model.instance import Instance
from ..host.model.plan import Plan
from ..methods import ants
from ..methods.anneal import kind_for
from ..options import ANNEALERS, Options
from ..result import Result, distribution
from . import charts
from .sweep import (
    Case,
    Findings,
    Outcome,
    Row,
    Sweep,
    hardware_note,
    mean_of,
    percent_above,
    summary,
)

Study = Callable[[Sweep, list[Instance], Sequence[str] | None], Findings]
# Makes one case of an instance from a value such as "24min", or "0.8x" for a multiple of its own.
Variation = Callable[[Instance, Options, str], Case]

# His grid of start and end temperatures, and where he screened, as shares of what he chose.
START_GRID = [value / 12 for value in (8, 9, 10, 11, 12)]
END_GRID = [value / 8 for value in (6, 7, 8, 9, 10)]
SCREENING = (10 / 12, 10 / 8)
NOTHING = Findings([], [], lambda _: None)


def _multiple(value: str) -> float | None:
    return units.convert(value[:-1], "time", None) if value.endswith("x") else None


def _endurance(instance: Instance, _: Options, value: str) -> Case:
    if (factor := _multiple(value)) is None:
        endurance = units.convert(value, "time", instance.day.time_unit)
    elif math.isinf(instance.drone.endurance):
        raise InputError(
            f"{instance.notes.name} has unlimited endurance; give --values or --endurance"
        )
    else:
        endurance = factor * instance.drone.endurance
    return Case(instance.replace(endurance=endurance), {"endurance": f"{endurance:g}"})


def _speed(instance: Instance, _: Options, value: str) -> Case:
    if (factor := _multiple(value)) is None:
        varied = instance.replace(drone_speed=speed_in(instance, "drone_speed", value))
    elif 0 < factor < math.inf:
        varied = instance.replace(drone_times=instance.drone_times / factor)
    else:
        raise InputError(f"{value} is not a multiple that a speed can have")
    return Case(varied, {"speed": value})


def _steps(instance: Instance, options: Options, value: str) -> Case:
    lengths = kind_for(instance, options.method).lengths(instance.customers)
    usual = lengths.steps_for(options) if options.method in ANNEALERS else ants.STEPS
    usual = options.steps or usual
    factor = _multiple(value)
    steps = units.convert(value, "time", None) if factor is None else factor * usual
    if math.isinf(steps):
        raise InputError("the steps must be finite")
    return Case(instance, {"steps": round(steps)}, {"steps": round(steps)})


def _acceptance(instance: Instance, _: Options, value: str) -> Case:
    return Case(instance, {"acceptance": value}, {"acceptance": value})


def vary(
    variation: Variation,
    defaults: Sequence[str],
    sweep: Sweep,
    instances: list[Instance],
    values: Sequence[str] | None,
) -> Findings:
    """Solve every instance at every value, and compare with its first."""
    values = values or defaults
    cases = [
        variation(instance, sweep.options, value) for instance in instances for value in values
    ]
    outcomes = sweep.run(cases)
    rows = [summary(outcome) for outcome in outcomes]
    if not rows:
        return NOTHING
    for at, row in enumerate(rows):
        row["change_%"] = percent_above(row["mean"], rows[at - at % len(values)]["mean"])
    means = (mean_of(rows[at :: len(values)], "change_%") for at in range(1, len(rows)))
    changes = [f"{mean:+.2f}% at {value}" for value, mean in zip(values[1:], means, strict=False)]
    notes = [hardware_note(outcomes), f"Mean change from {values[0]}: {', '.join(changes)}."]
    return Findings(rows, notes, partial(charts.changes, rows, values, next(iter(cases[0].labels))))


def main(sweep: Sweep, instances: list[Instance], _: Sequence[str] | None) -> Findings:
    """What the drone saves, and how much of the truck-only tour survives."""
    defaults = Options()
    reset = ("method", "steps", "chains", "acceptance", "temperatures", "move_weights", "sorties")
    usual = {name: getattr(defaults, name) for name in reset}
    grounded = [Case(i.replace(eligible=[]), {"drone": "no"}, usual) for i in instances]
    alone = sweep.run(grounded, seeds=sweep.seeds[:1])
    outcomes = sweep.run([Case(instance) for instance in instances])
    rows = []
    for outcome, (truck,) in zip(outcomes, (case.results for case in alone), strict=False):
        row, results = summary(outcome), outcome.results
        batteries = [share for result in results for share in _battery_shares(result)]
        row |= {
            "truck_only": truck.objective,
            "saving_%": -percent_above(row["mean"], truck.objective),
            "sorties": fmean(len(result.timeline.flights) for result in results),
            "battery_%": fmean(batteries) if batteries else None,
            "shared_legs": fmean(len(_legs(r.plan) & _legs(truck.plan)) for r in results),
            "truck_legs": fmean(len(_legs(result.plan)) for result in results),
        }
        rows.append(row)
    if not rows:
        return NOTHING
    notes = [hardware_note(outcomes), f"Mean saving {mean_of(rows, 'saving_%'):.2f}%."]
    return Findings(rows, notes, partial(charts.savings, rows))


def _battery_shares(result: Result) -> list[float]:
    endurance = result.instance.drone.endurance
    flights = result.timeline.flights if 0 < endurance < math.inf else []
    return [100 * flight.battery / endurance for flight in flights]


def _legs(plan: Plan) -> set[frozenset[int]]:
    return {frozenset(leg) for route in plan.routes for leg in pairwise(route.truck_route)}


def spread(sweep: Sweep, instances: list[Instance], _: Sequence[str] | None) -> Findings:
    """The distribution of the makespan over many runs."""
    outcomes = sweep.run([Case(instance) for instance in instances])
    rows = [o.labels | {"runs": len(o.results)} | distribution(o.objectives) for o in outcomes]
    if not rows:
        return NOTHING
    return Findings(rows, [hardware_note(outcomes)], partial(charts.distributions, outcomes))


def tune(sweep: Sweep, instances: list[Instance], _: Sequence[str] | None) -> Findings:
    """A grid of temperatures, on the instances at the quartiles of the coefficient of variation."""
    options = sweep.options
    if options.method not in ANNEALERS:
        raise InputError(f"only {' and '.join(ANNEALERS)} have temperatures to tune")
    hot, cold = options.temperatures or kind_for(instances[0], options.method).temperatures
    if len(instances) > 3:
        screening = {"temperatures": (hot * SCREENING[0], cold * SCREENING[1])}
        screened = sweep.run([Case(instance, {}, screening) for instance in instances])
        instances = [outcome.case.instance for outcome in quartile_outcomes(screened)]
    grid = [
        (float(f"{hot * a:.4g}"), float(f"{cold * b:.4g}"))
        for a, b in product(START_GRID, END_GRID)
    ]
    cases = [
        Case(instance, {"start": f"{pair[0]:g}", "end": f"{pair[1]:g}"}, {"temperatures": pair})
        for pair in grid
        for instance in instances
    ]
    outcomes, count = sweep.run(cases), len(instances)
    if len(outcomes) < max(count, 1):
        return NOTHING
    bests = [min(min(o.objectives) for o in outcomes[at::count]) for at in range(count)]
    rows: list[Row] = []
    for first in range(0, len(outcomes) - count + 1, count):
        means = [fmean(outcome.objectives) for outcome in outcomes[first : first + count]]
        gap = fmean(map(percent_above, means, bests))
        rows.append(outcomes[first].case.labels | {"mean_gap_%": gap})
    winner = min(rows, key=lambda row: row["mean_gap_%"])
    notes = [
        hardware_note(outcomes),
        f"Tuned on {', '.join(instance.notes.name for instance in instances)}.",
        f"Best: --temperatures {winner['start']},{winner['end']}",
    ]
    return Findings(rows, notes, partial(charts.grid, rows))


def quartile_outcomes(outcomes: list[Outcome]) -> list[Outcome]:
    """Those at the quartiles, by falling coefficient of variation: of 25, numbers 7, 13 and 19."""

    def variation(outcome: Outcome) -> float:
        figures = distribution(outcome.objectives)
        return figures["deviation"] / (figures["mean"] or 1)

    ranked = sorted(outcomes, key=variation, reverse=True)
    return [ranked[len(ranked) * quarter // 4] for quarter in (1, 2, 3) if ranked]


STUDIES: dict[str, Study] = {
    "tune": tune,
    "main": main,
    "endurance": partial(vary, _endurance, ("0.625x", "1x", "1.375x")),
    "speed": partial(vary, _speed, ("0.8x", "1x", "1.2x")),
    "steps": partial(vary, _steps, ("0.5x", "1x", "2x")),
    "distribution": spread,
    "acceptance": partial(vary, _acceptance, ("metropolis", "record")),
}
