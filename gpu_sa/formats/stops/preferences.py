"""The columns that say which trucks may serve a stop, how much it matters, and what it pays."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.model.instance import Instance
from ...host.model.matching import truck_labels
from ...report.text.phrases import IDLE_PRIZES
from ..notes import doubt, ignoring, warn
from ..tables.cells import NO, YES, Column
from ..tables.numerals import number
from ..tables.table import Row, Table

ROLES = {"allowed": "truck", "priorities": "priority", "prizes": "prize"}  # by an instance's field
RANKS = {"lowest": -2, "low": -1, "": 0, "normal": 0, "standard": 0, "medium": 0, "high": 1}
RANKS |= {"l": -1, "m": 0, "h": 1, "c": 2, "critical": 2}
RANKS |= {"highest": 2, "urgent": 2} | dict.fromkeys(NO - {"0"}, 0) | dict.fromkeys(YES - {"1"}, 1)


@dataclass(frozen=True)
class Preferences:
    """They get their meaning once the fleet and the objective are known."""

    table: Table
    rows: list[Row]
    columns: dict[str, Column]

    def fields(self, instance: Instance, assumed: dict[str, str]) -> dict[str, Any]:
        """A column that cannot be read is a doubt if the plan would rest on it."""
        readers: dict[str, tuple[Callable[[str], Any], bool]] = {
            "allowed": (partial(_trucks, cache(partial(truck_labels, instance))), True),
            "priorities": (self._priority, instance.goal.leave_out),
            "prizes": (self._prize, instance.goal.objective == "cost"),
        }
        fields = {}
        for name, (read, counts) in readers.items():
            if not ((column := self.columns.get(ROLES[name])) and any(column.cells)):
                continue
            try:
                fields[name] = self.table.each(read, column.cells, self.rows, f"{column.title}: ")
            except InputError as error:
                if counts:
                    doubt(error, ignoring(column.title))
                else:
                    warn(f"{error}; this plan serves every stop, so that column is not needed.")
        if "priorities" in fields:
            text = "the highest priority is served first" if instance.goal.leave_out else ""
            assumed["priority"] = text or "priorities count only with --leave-out"
        if "prizes" in fields and instance.goal.objective != "cost":
            warn(IDLE_PRIZES)
        return fields

    def _priority(self, cell: str) -> float:
        return RANKS[cell.lower()] if cell.lower() in RANKS else self._number(cell)

    def _prize(self, cell: str) -> float:
        if (prize := self._number(cell.strip("$€£ ")) if cell else np.inf) < 0:
            raise InputError(f"{cell} is negative")
        return prize

    def _number(self, cell: str) -> float:
        return number(cell, self.table.usual_marks())


def _trucks(labels: Callable[[], dict[str, list[int]]], cell: str) -> list[int] | None:
    if cell.lower() in ("", "-", "any", "all"):
        return None
    known = labels()
    text = " ".join(cell.split())
    parts = re.split(r"(?i) ?(?:[,;|/+]|\bor\b) ?", text.strip("[]"))
    names = [text] if text.casefold() in known else [part for part in parts if part]
    if unknown := [name for name in names if name.casefold() not in known]:
        raise InputError(f"the fleet has no truck {unknown[0]!r:.60} (see --fleet)")
    return [place for name in names for place in known[name.casefold()]]
