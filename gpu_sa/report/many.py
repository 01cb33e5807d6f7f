"""The answers for many instances: as a table, and as JSON with one on each line."""

import json
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from ..host.errors import GpuSaError
from ..result import FORMAT_VERSION, Result
from ..system.files import write_text
from .sheets import csv_text
from .text.phrases import OBJECTIVES, counted

EXTENSIONS = (".csv", ".xlsx", ".json", ".jsonl")
SECONDS = {".csv": 2e-5, ".xlsx": 3e-4, ".json": 6e-4, ".jsonl": 6e-4}  # to write an instance


class Solved(NamedTuple):
    name: str
    source: str
    answer: Result | GpuSaError

    def row(self) -> dict[str, Any]:
        result = self.answer if isinstance(self.answer, Result) else None
        return {
            "instance": self.name,
            "customers": result and result.instance.customers,
            "objective": result and result.objective,
            "makespan": result and result.makespan,
            "unit": (result and result.instance.day.time_unit) or "",
            "trucks": result and sum(bool(route.jobs) for route in result.plan.routes),
            "flights": result and len(result.timeline.flights),
            "lower_bound": result and result.run.lower_bound,
            "seconds": result and result.run.seconds,
            "note": self._note(),
            "source": self.source,
        }

    def _note(self) -> str:
        if not isinstance(self.answer, Result):
            return str(self.answer)
        return self.answer.run.fault or ("cut short" if self.answer.run.interrupted else "")

    def line(self) -> str:
        if isinstance(self.answer, Result):
            fields = self.answer.to_dict()
        else:
            fields = {"format_version": FORMAT_VERSION, "instance": {"name": self.name}}
            fields["error"] = str(self.answer)
        return json.dumps(fields | {"source": self.source}, allow_nan=False)


def notes(solved: Sequence[Solved], seconds: float) -> list[str]:
    """The lines under the table."""
    results = [each.answer for each in solved if isinstance(each.answer, Result)]
    count = f"{len(results):,} of {counted(len(solved), 'instance')} solved in {seconds:.2f} s"
    if not results:
        return [f"{count}."]
    hardware = "; ".join(sorted({result.run.hardware for result in results}))
    lines = [f"{count}, each on {hardware}."]
    if assumed := dict.fromkeys(text for r in results for text in r.instance.notes.assumptions):
        lines.append(f"Assumed: {'; '.join(assumed)}.")
    # A mean of seconds and minutes, or of times and costs, would say nothing.
    if len({(r.instance.goal.objective, r.instance.day.time_unit) for r in results}) == 1:
        kind = OBJECTIVES[results[0].instance.goal.objective]
        lines.append(f"Mean {kind} {fmean(result.objective for result in results):.2f}.")
    return lines


def write_many(solved: Sequence[Solved], path: Path) -> None:
    match path.suffix.lower():
        case ".csv":
            write_text(path, csv_text([each.row() for each in solved]))
        case ".xlsx":
            from .workbook import write_table

            write_table([each.row() for each in solved], path)
        case ".json":
            write_text(path, "[\n" + ",\n".join(each.line() for each in solved) + "\n]\n")
        case _:
            write_text(path, "".join(each.line() + "\n" for each in solved))
