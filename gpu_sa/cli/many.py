"""`solve` with more than one instance."""

import time
from argparse import Namespace
from pathlib import Path

from ..formats.many import Entry, Held, opened, parts
from ..formats.source import Source
from ..formats.stored.plan_arrays import read_plan_arrays
from ..host.errors import BackendError, GpuSaError, InputError
from ..host.model.listing import Listing
from ..many.entry import check_options, solve_all
from ..report.many import EXTENSIONS, SECONDS, Answers, Labels
from ..report.text.terminal import show_table
from ..results import Found
from ..system.files import check_output
from ..system.monitor import Monitor, log
from .arguments import input_paths, options_from, reading_options
from .main import Status, status_after

MOST_SHOWN = 1000  # rows of the table
FEW_SHOWN = 20  # if there are more than that
SECONDS_TO_SHOW = (0.05, 6e-4)  # the table, and each of its rows


def solve_several(arguments: Namespace) -> Status:
    for name in (
        "update",
        "now",
        "behind",
        "broken",
        "reloaded",
        "export_model",
        "drivers",
        "missions",
    ):
        if getattr(arguments, name):
            raise InputError(f"--{name.replace('_', '-')}: is for one instance, not for several")
    check_options(options := options_from(arguments, start=None))
    paths, outputs = opened(arguments.instances), [*map(Path, dict.fromkeys(arguments.output))]
    for path in outputs:
        check_output(path, EXTENSIONS, [*paths, *input_paths(arguments), arguments.start])
    monitor = Monitor(options.time_limit, started=arguments.started)
    listing, labels = _listed(list(parts(paths, reading_options(arguments))))
    if len(listing.errors()) == len(listing):
        return Status.BAD_INPUT
    starts = arguments.start and read_plan_arrays(Source(arguments.start), len(listing))
    monitor.lap("reading")
    monitor.deadline -= _seconds_to_deliver(len(listing), outputs, arguments.json)
    answers = Answers(results := solve_all(listing, options, monitor, True, starts), labels)
    status = Status.INTERRUPTED if monitor.stop.is_set() else max(map(_status, results.found))
    written = []
    try:
        for path in outputs:  # One that fails costs none of the others.
            try:
                answers.write(path)
                written.append(f"Wrote {path}.")
            except (OSError, InputError) as error:
                log.error(error)
                status = Status.FAULT
    finally:
        if arguments.json:
            for line in answers.lines():
                print(line)
        else:
            _show(answers, [*answers.notes(time.perf_counter() - arguments.started), *written])
    monitor.lap("writing")
    monitor.note_overrun()
    return status


def _listed(read: list[Entry | Held]) -> tuple[Listing, Labels]:
    labels = list[tuple[str, str]]()
    for part in read:
        labels += part.labels() if isinstance(part, Held) else [(part.name, part.source)]
        if isinstance(part, Entry) and isinstance(part.instance, InputError):
            log.error(part.instance)
    return Listing(
        part.instances if isinstance(part, Held) else part.instance for part in read
    ), labels


def _shown(count: int) -> int:
    return count if count <= MOST_SHOWN else FEW_SHOWN


def _seconds_to_deliver(count: int, outputs: list[Path], as_json: bool) -> float:
    table, row = SECONDS_TO_SHOW
    printing = count * SECONDS[".jsonl"] if as_json else table + row * _shown(count)
    return printing + count * sum(SECONDS[path.suffix.lower()] for path in outputs)


def _status(answer: Found) -> Status:
    if not isinstance(answer, GpuSaError):
        return Status.FAULT if answer.run.fault else Status.DONE
    if isinstance(answer, BackendError):
        return Status.FAULT
    return status_after(answer)


def _show(answers: Answers, lines: list[str]) -> None:
    rows = answers.rows(_shown(count := len(answers.results)))
    filled = [name for name in rows[0] if any(row[name] not in (None, "") for row in rows)]
    shown = [name for name in filled if name != "source"]
    if "objective" in shown and all(row["makespan"] == row["objective"] for row in rows):
        shown.remove("objective")
    if count > len(rows):
        lines = [f"... and {count - len(rows):,} more; -o table.csv lists all.", *lines]
    show_table([{name: row[name] for name in shown} for row in rows], lines)
