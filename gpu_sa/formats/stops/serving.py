"""Who may serve each stop of a list, and how long that takes."""

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats
from ..notes import Remedy, doubt
from ..tables import units
from ..tables.cells import YES, Column, flags, quantities
from ..tables.table import Row, Table


def read_eligible(
    table: Table, columns: dict[str, Column], rows: list[Row], depots: set[int]
) -> list[bool]:
    eligible = [at not in depots for at in range(len(rows))]
    for role, wanted in (("eligible", True), ("ineligible", False), ("no_fly", False)):
        if role not in columns:
            continue
        marks = flags(table, columns[role], rows)
        # Where only yes, or only no, is ever written, an empty cell is the other one.
        written = {mark for mark in marks if mark is not None}
        for at, mark in ((at, mark) for at, mark in enumerate(marks) if at not in depots):
            if mark is None and len(written) == 2:
                raise table.error(f"{columns[role].title} is empty; write yes or no", rows[at])
            meant = (True not in written if written else wanted) if mark is None else mark
            eligible[at] &= meant == wanted
    return eligible


def read_grounded(
    table: Table, columns: dict[str, Column], rows: list[Row], depots: set[int]
) -> list[int]:
    """The stops that are marked "no fly". A depot is only if its own cell says so."""
    if not (column := columns.get("no_fly")):
        return []
    own = column._replace(cells=["" if at in depots else c for at, c in enumerate(column.cells)])
    free = read_eligible(table, {"no_fly": own}, rows, depots)
    marked = [cell.lower() in YES for cell in column.cells]
    return [at for at in range(len(rows)) if (marked[at] if at in depots else not free[at])]


def read_service_times(
    table: Table, columns: dict[str, Column], rows: list[Row], assumed: dict[str, str]
) -> dict[str, Floats]:
    """By the instance's fields, in seconds, and NaN where a cell is empty."""
    times = {}
    for role in ("service", "truck_service", "drone_service"):
        if column := columns.get(role):
            values, unit = quantities(table, column, rows, "time")
            if unit is None and np.nan_to_num(values).any():
                # Nobody stands two hours at every door, nor delivers in a few seconds.
                likely = "s" if np.nanmax(values) > 120 else "min"
                said = f"{role.replace('_', ' ')} ({likely})={column.title}"
                cause = f"the column {column.title!r} has no unit, such as (min) or (s)"
                doubt(table.error(cause), Remedy("--column", said))
            times[role] = values * units.factor(unit or "s", "s", "time")
    if "service" in times:
        vehicle = "drone" if "truck_service" in times else "truck"
        if f"{vehicle}_service" in times:
            raise InputError(
                f"the column {columns['service'].title!r} is one service time too many"
            )
        assumed["service"] = f"the column {columns['service'].title!r} is the {vehicle}'s alone"
        times[f"{vehicle}_service"] = times.pop("service")
    return times
