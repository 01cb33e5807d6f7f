"""What the terminal shows. Users' text is never read as markup.

Rich is loaded only where it draws, as that takes a good part of a small solve.
"""

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from .host.terms import flyable
from .monitor import Monitor
from .phrases import (
    OBJECTIVES,
    counted,
    duration,
    exact_duration,
    fleet_summary,
    label,
    objective_figure,
    printable,
    search_summary,
)
from .result import Result, distribution, times_in

TRUCKS = 12  # More are not listed in the summary.
LISTED = 60  # A longer route is cut short in the summary.
WIDE = 400  # columns; output that goes to a file or pipe is not squeezed


def console() -> Any:
    from rich.console import Console

    shown = Console(markup=False, highlight=False, emoji=False)
    if not shown.is_terminal:
        shown.width = WIDE
    return shown


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, str], None]]:
    """A bar on standard error, updated with the share done and a note."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich import progress
    from rich.console import Console

    columns = [
        progress.TextColumn(title),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
    ]
    errors = Console(stderr=True)
    with progress.Progress(*columns, console=errors, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("", total=1, note="")
        yield lambda done, note: bar.update(task, completed=done, note=printable(note))


@contextmanager
def search_bar(monitor: Monitor, method: str) -> Iterator[None]:
    with progress_bar(method) as update:
        monitor.listener = lambda done, best: update(done, f"best {best:.6g}" * math.isfinite(best))
        yield


def show_fields(fields: Mapping[str, str]) -> None:
    if not sys.stdout.isatty():
        for name, value in fields.items():
            print(f"{name:<{max(map(len, fields))}}  {printable(value)}")
        return
    from rich.table import Table
    from rich.text import Text

    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in fields.items():
        grid.add_row(name, Text(printable(value)))
    console().print(grid)


def show_result(result: Result, written: Sequence[str]) -> None:
    instance, trips = result.instance, times_in(result).trips
    customers = counted(instance.customers, "customer")
    fields = {
        "Instance": f"{instance.name}: {customers}, {flyable(instance).sum()} eligible for the "
        f"drone, {instance.rules.name} rules",
        "Fleet": fleet_summary(instance),
        "Assumed": "; ".join(instance.assumptions),
        "Makespan": exact_duration(instance, result.makespan),
        OBJECTIVES[instance.objective].capitalize(): objective_figure(
            instance, result.objective, True
        ),
        **{k: v for truck in range(len(trips))[:TRUCKS] for k, v in _trip(result, truck).items()},
        "Others": f"{len(trips) - TRUCKS} more trucks; -o plan.csv lists all"
        * (len(trips) > TRUCKS),
        "Search": search_summary(result),
        "Chains": _spread(result.chain_makespans),
        "Written": ", ".join(written),
    }
    show_fields({name: value for name, value in fields.items() if value})


def _trip(result: Result, truck: int) -> dict[str, str]:
    """A line for a truck, and one for each of its drones."""
    instance, trips = result.instance, times_in(result).trips
    trip, most = trips[truck], LISTED // min(len(trips), 3)
    route = _listed([label(instance, visit.node) for visit in trip.visits], " > ", most)
    own = f" {truck + 1}" * (instance.trucks > 1)
    lines = {f"Truck{own}": route + f"; back after {duration(instance, trip.duration)}" * bool(own)}
    for drone in range(1, 1 + max((f.drone for f in trip.flights), default=not own)):
        flights = (flight.sortie for flight in trip.flights if flight.drone == drone)
        sorties = [" > ".join(label(instance, node) for node in sortie) for sortie in flights]
        name = f"Drone{own}" + f"{'.' if own else ' '}{drone}" * (instance.drones > 1)
        count = f"{counted(len(sorties), 'sortie')}{': ' * bool(sorties)}"
        lines[name] = count + _listed(sorties, "; ", most // 3)
    return lines


def show_table(rows: Sequence[Mapping[str, Any]], notes: Sequence[str] = ()) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name, value in (rows[0] if rows else {}).items():
        words = isinstance(value, str)
        table.add_column(
            name.replace("_", " "), justify="left" if words else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row.values()))
    console().print(table)
    for note in notes:
        print(printable(note))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:z.2f}" if abs(value) >= 10 else f"{value:z.3f}"
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else printable(str(value))


def _listed(items: list[str], separator: str, most: int) -> str:
    rest = f" ... ({len(items) - most} more; -o plan.csv lists all)" if len(items) > most else ""
    return separator.join(items[:most]) + rest


def _spread(makespans: list[float]) -> str:
    spread = distribution(makespans) if len(makespans) > 1 else {}
    shown = [name for name in ("best", "median", "worst", "mean", "deviation") if name in spread]
    return ", ".join(f"{name} {spread[name]:.6g}" for name in shown)
