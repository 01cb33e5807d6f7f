"""The answers for many instances: as a table, as JSON with one on each line, and as arrays."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.stored.plan_arrays import write_plan_arrays
from ..host.errors import GpuSaError
from ..result import FORMAT_VERSION, Result
from ..results import Member, Results
from ..system.files import write_text
from .sheets import csv_text
from .text.phrases import OBJECTIVES, counted

# What writing takes for each instance.
SECONDS = {".csv": 2e-5, ".xlsx": 3e-4, ".json": 3e-3, ".jsonl": 3e-3, ".npz": 3e-6}
EXTENSIONS = tuple(SECONDS)
FIGURES = ("customers", "objective", "makespan", "unit", "trucks", "flights", "lower_bound")

Labels = Sequence[tuple[str, str]]  # the name and the source of each instance


class Answers:
    def __init__(self, results: Results, labels: Labels | None = None) -> None:
        self.results = results
        self.labels = labels or [(results.instances.name(at), "") for at in range(len(results))]

    def rows(self, most: int | None = None) -> list[dict[str, Any]]:
        return [
            {"instance": name, **self._figures(number), "source": source}
            for number, (name, source) in enumerate(self.labels[:most])
        ]

    def _figures(self, number: int) -> dict[str, Any]:
        if isinstance(found := self.results.found[number], GpuSaError):
            return dict.fromkeys(FIGURES) | {"unit": "", "seconds": None, "note": str(found)}
        if isinstance(found, Member):
            instance, makespan = self.results.instances.like(number), found.objective
            trucks, flights = 1, int(found.block.flights[found.row])
        else:
            instance, makespan = found.instance, found.makespan
            trucks = sum(bool(route.jobs) for route in found.plan.routes)
            flights = len(found.timeline.flights)
        unit, run = instance.day.time_unit or "", found.run
        figures = instance.customers, found.objective, makespan, unit, trucks, flights
        note = run.fault or ("cut short" if run.interrupted else "")
        named = dict(zip(FIGURES, (*figures, run.lower_bound), strict=True))
        return named | {"seconds": run.seconds, "note": note}

    def lines(self) -> Iterator[str]:
        for answer, (name, source) in zip(self.results, self.labels, strict=True):
            if isinstance(answer, Result):
                fields = answer.to_dict()
            else:
                fields = {"format_version": FORMAT_VERSION, "instance": {"name": name}}
                fields["error"] = str(answer)
            yield json.dumps(fields | {"source": source}, allow_nan=False)

    def notes(self, seconds: float) -> list[str]:
        """The lines under the table."""
        results = self.results
        solved = np.flatnonzero(~np.isnan(results.objectives)).tolist()
        count = f"{len(solved):,} of {counted(len(results), 'instance')} solved in {seconds:.2f} s"
        if not solved:
            return [f"{count}."]
        found = (own for own in results.found if not isinstance(own, GpuSaError))
        lines = [f"{count}, each on {'; '.join(sorted({own.run.hardware for own in found}))}."]
        instances = {id(own): own for own in map(results.instances.like, solved)}.values()
        if assumed := dict.fromkeys(text for own in instances for text in own.notes.assumptions):
            lines.append(f"Assumed: {'; '.join(assumed)}.")
        # A mean of seconds and minutes, or of times and costs, would say nothing.
        if len(kinds := {(own.goal.objective, own.day.time_unit) for own in instances}) == 1:
            mean = results.objectives[solved].mean()
            lines.append(f"Mean {OBJECTIVES[kinds.pop()[0]]} {mean:.2f}.")
        return lines

    def write(self, path: Path) -> None:
        match path.suffix.lower():
            case ".csv":
                write_text(path, csv_text(self.rows()))
            case ".xlsx":
                from .workbook import write_table

                write_table(self.rows(), path)
            case ".npz":
                write_plan_arrays(self.results, [name for name, _ in self.labels], path)
            case ".json":
                write_text(path, "[\n" + ",\n".join(self.lines()) + "\n]\n")
            case _:
                write_text(path, "".join(line + "\n" for line in self.lines()))
