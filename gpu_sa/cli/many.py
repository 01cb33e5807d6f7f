"""`solve` with more than one instance."""

import time
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from ..formats.many import entries, opened
from ..host.errors import BackendError, GpuSaError, InputError
from ..host.model.instance import Instance
from ..many.entry import check_options, solve_all
from ..report.many import EXTENSIONS, SECONDS, Solved, notes, write_many
from ..report.text.terminal import show_table
from ..result import Result
from ..system.files import check_output
from ..system.monitor import Monitor, log
from .arguments import input_paths, options_from, reading_options
from .main import Status, status_after

MOST_SHOWN = 1000  # rows of the table
SECONDS_TO_SHOW = (0.05, 6e-4)  # the table, and each of its rows


def solve_several(arguments: Namespace) -> Status:
    for name in ("start", "update", "now", "reloaded", "export_model", "drivers", "missions"):
        if getattr(arguments, name):
            raise InputError(f"--{name.replace('_', '-')}: is for one instance, not for several")
    check_options(options := options_from(arguments))
    paths, outputs = opened(arguments.instances), [*map(Path, dict.fromkeys(arguments.output))]
    for path in outputs:
        check_output(path, EXTENSIONS, [*paths, *input_paths(arguments)])
    monitor = Monitor(options.time_limit, started=arguments.started)
    listed = list(entries(paths, reading_options(arguments)))
    for entry in (entry for entry in listed if not isinstance(entry.instance, Instance)):
        log.error(entry.instance)
    if not any(isinstance(entry.instance, Instance) for entry in listed):
        return Status.BAD_INPUT
    monitor.lap("reading")
    monitor.deadline -= _seconds_to_deliver(len(listed), outputs, arguments.json)

    answers = solve_all([entry.instance for entry in listed], options, monitor, progress=True)
    solved = [Solved(*entry[:2], answer) for entry, answer in zip(listed, answers, strict=True)]
    status = Status.INTERRUPTED if monitor.stop.is_set() else max(map(_status, answers))
    written = []
    try:
        for path in outputs:  # One that fails costs none of the others.
            try:
                write_many(solved, path)
                written.append(f"Wrote {path}.")
            except (OSError, InputError) as error:
                log.error(error)
                status = Status.FAULT
    finally:
        if arguments.json:
            print(*(each.line() for each in solved), sep="\n")
        else:
            _show(solved, [*notes(solved, time.perf_counter() - arguments.started), *written])
    monitor.lap("writing")
    monitor.note_overrun()
    return status


def _seconds_to_deliver(count: int, outputs: list[Path], as_json: bool) -> float:
    table, row = SECONDS_TO_SHOW
    printing = count * SECONDS[".jsonl"] if as_json else table + row * min(count, MOST_SHOWN)
    return printing + count * sum(SECONDS[path.suffix.lower()] for path in outputs)


def _status(answer: Result | GpuSaError) -> Status:
    if isinstance(answer, Result):
        return Status.FAULT if answer.run.fault else Status.DONE
    if isinstance(answer, BackendError):
        return Status.FAULT
    return status_after(answer)


def _show(solved: Sequence[Solved], lines: list[str]) -> None:
    rows = [each.row() for each in solved[:MOST_SHOWN]]
    filled = [name for name in rows[0] if any(row[name] not in (None, "") for row in rows)]
    shown = [name for name in filled if name != "source"]
    if "objective" in shown and all(row["makespan"] == row["objective"] for row in rows):
        shown.remove("objective")
    if len(solved) > MOST_SHOWN:
        lines = [f"... and {len(solved) - MOST_SHOWN:,} more; -o table.csv lists all.", *lines]
    show_table([{name: row[name] for name in shown} for row in rows], lines)
