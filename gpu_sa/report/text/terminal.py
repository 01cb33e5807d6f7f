"""What the terminal shows. Users' text is never read as markup.

Rich is loaded only where it draws, as that takes a good part of a small solve.
"""

import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import inf
from typing import Any

from ...system.monitor import Monitor, log
from .phrases import printable
from .summary import COLUMNS, as_text

LOG_SECONDS = 10  # between lines of progress where there is no terminal for a bar
WIDE = 400  # columns; output that goes to a file or pipe is not squeezed


@contextmanager
def progress_bar(title: str | None) -> Iterator[Callable[[float, str], None]]:
    """A bar on standard error, updated with the share done and a note. It needs a title."""
    if not (title and sys.stderr.isatty()):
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
        monitor.listener = lambda done, best: update(done, f"best {best:.6g}" if best < inf else "")
        monitor.say = lambda doing: update(0.0, doing)
        yield


@contextmanager
def logged_bar(title: str | None) -> Iterator[Callable[[float, str], None]]:
    """A `progress_bar` that is a line of the log now and then, where there is no terminal."""
    logged = time.monotonic()

    def show(done: float, note: str) -> None:
        nonlocal logged
        update(done, note)
        if title and time.monotonic() > logged + LOG_SECONDS:
            log.info(f"{title.capitalize()}: {note}.", extra={"plain": True})
            logged = time.monotonic()

    with progress_bar(title) as update:
        yield show


def show_fields(fields: Mapping[str, str]) -> None:
    columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else COLUMNS
    print(as_text(fields, min(columns, COLUMNS)))


def show_table(rows: Sequence[Mapping[str, Any]], notes: Sequence[str] = ()) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    # A row may lack some columns.
    columns = {name: value for row in rows for name, value in row.items()}
    for name, value in columns.items():
        side: Any = "left" if isinstance(value, str) else "right"
        table.add_column(name.replace("_", " "), justify=side, overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in map(row.get, columns)))
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = WIDE
    console.print(table)
    for note in notes:
        print(printable(note))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:z.2f}" if abs(value) >= 10 else f"{value:z.3f}"
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else printable(str(value))
