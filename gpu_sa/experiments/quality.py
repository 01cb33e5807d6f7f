"""`bench quality`: seeds x instances, against reference values."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.source import SMALL_FILE, Source
from ..formats.tables.workbooks import read_tables
from ..host.model.instance import Instance
from ..report.text.phrases import OBJECTIVES, printable
from ..system.monitor import log
from .sweep import Case, Findings, Outcome, Sweep, hardware_note, mean_of, percent_above, summary

REFERENCE_COLUMNS = ("optimum", "best_known", "reference", "bks", "best", "makespan", "value")
LEGEND = 12  # With more instances, only their mean is named in the plot.


def read_references(
    path: Path, column: str | None, entries: list[tuple[str, Instance]], vehicle: str | None = None
) -> list[float | None]:
    """The reference value of each instance, which comes with the path that it was read from.

    The first column names the file, or else the instance. The columns `endurance`, `drones` and
    `vehicle` tell rows of one instance apart, and with drones at the depot `trucks` and
    `drone_speed`. A column named after a rule preset holds the values under those rules.
    """
    presets = [instance.rules.name for _, instance in entries]
    source = Source(path)
    table = read_tables(source, SMALL_FILE, 1_000_000)[0]
    for header in table.rows[:10]:
        titles = [cell.lower().replace(" ", "_") for cell in header.cells]
        known = [column.lower()] if column else [*presets, *REFERENCE_COLUMNS]
        if any(title in titles[1:] for title in known):
            break
    else:
        raise source.error(f"has no column {column or 'best_known or optimum'} (see --column)")
    rows = [row for row in table.rows if row.number > header.number]
    table.check_width(header, rows)

    def values(title: str) -> dict[int, float]:
        filled = [row for row in rows if title in titles and row.cell(titles.index(title))]
        found = table.numbers([row.cell(titles.index(title)) for row in filled], filled, title)
        return dict(zip((row.number for row in filled), found.tolist(), strict=True))

    def named(name: str) -> list[int]:
        return [row.number for row in rows if name in (row.cell(0), Path(row.cell(0)).stem)]

    def reference(origin: str, instance: Instance) -> float | None:
        kind = int([101, *re.findall(r"\d+", Path(vehicle or "").stem)][-1])
        parked = instance.vehicles.depot_drones
        settings = {"endurance": instance.endurance, "drones": parked or instance.drones}
        settings |= {"vehicle": kind}
        if parked:
            settings["trucks"] = instance.vehicles.trucks - parked
            settings["drone_speed"] = instance.travel.drone_speed or 0
        listed = [(values(name), setting) for name, setting in settings.items()]
        own = [
            row
            for row in named(Path(origin).stem) or named(instance.notes.name)
            if all(math.isclose(given.get(row, setting), setting) for given, setting in listed)
        ]
        columns = map(
            values, [column.lower()] if column else [instance.rules.name, *REFERENCE_COLUMNS]
        )
        found = next((given[row] for given in columns for row in own if row in given), None)
        if found is None:
            log.warning(f"{path} has no value for {instance.notes.name}.")
        return found

    return [reference(*entry) for entry in entries]


def quality(sweep: Sweep, instances: list[Instance], references: list[float | None]) -> Findings:
    cases = [Case(instance) for instance in instances]
    outcomes = sweep.run(cases)
    rows = []
    for outcome, reference in zip(outcomes, references, strict=False):
        row = summary(outcome)
        if any(value is not None for value in references):
            row["reference"] = reference
            for name in ("best", "mean"):
                row[f"{name}_gap_%"] = percent_above(row[name], reference) if reference else None
        rows.append(row)
    kinds = " or ".join(sorted({OBJECTIVES[instance.goal.objective] for instance in instances}))
    notes = [hardware_note(outcomes), f"Mean {kinds} {mean_of(rows, 'mean'):.2f}."] if rows else []
    if any(row.get("reference") for row in rows):
        notes.append(f"Mean gap {mean_of(rows, 'mean_gap_%'):.3f}%.")
    targets = [row.get("reference") or row["best"] for row in rows]
    return Findings(rows, notes, lambda figure: _draw(figure, outcomes, targets))


def _draw(figure: Any, outcomes: list[Outcome], targets: list[float]) -> None:
    from ..report.figures import INK, add_legend, tidy

    axes = tidy(figure.add_subplot())
    longest = max(result.run.seconds for outcome in outcomes for result in outcome.results)
    times = np.linspace(0, longest, 300)
    curves = []
    for outcome, target in zip(outcomes, targets, strict=True):
        gaps = []
        for result in outcome.results:
            seconds, makespans = np.array(result.history).T
            reached = makespans[np.maximum(np.searchsorted(seconds, times, side="right") - 1, 0)]
            gaps.append([percent_above(makespan, target) for makespan in reached])
        curves.append(np.mean(gaps, axis=0))
        name = printable(outcome.case.instance.notes.name) if len(outcomes) <= LEGEND else None
        axes.plot(times, curves[-1], lw=1, alpha=0.7, label=name)
    axes.plot(times, np.mean(curves, axis=0), color=INK, lw=2.5, label="mean")
    axes.set_yscale("symlog", linthresh=1)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.axhline(0, color=INK, lw=0.5)
    axes.set(xlabel="search time (s)", ylabel="gap to the reference, or else to the best run (%)")
    add_legend(axes)
