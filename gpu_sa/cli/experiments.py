"""`bench throughput`, `bench quality` and `study`."""

import json
import threading
from argparse import Namespace
from pathlib import Path

from ..experiments.sweep import Findings, Row, Sweep, run_rows
from ..formats.many import entries, opened
from ..host.errors import InputError
from ..host.model.instance import Instance
from ..host.model.memory import check_table
from ..options import ANNEALERS, Options
from ..report.sheets import csv_text
from ..report.text.terminal import show_table
from ..system.files import PathLike, check_output, write_text
from ..system.monitor import log
from .arguments import options_from, reading_options
from .main import Status

FORMAT_VERSION = 1
EXTENSIONS = (".json", ".csv", ".png", ".svg")
STUDY_RUNS = {"tune": 3, "distribution": 250}
WITH_VALUES = ("endurance", "speed", "steps")
MOST_RUNS = 100_000


def throughput(arguments: Namespace) -> Status:
    from ..experiments.throughput import throughput

    options, stop = options_from(arguments), threading.Event()
    if min(arguments.sizes) < 2:
        raise InputError("--sizes: an instance needs at least 2 customers to be timed")
    check_table(max(arguments.sizes))
    for chains in arguments.chain_counts or ():
        Options(chains=chains)
    outputs = _outputs(arguments.output, [])
    findings = throughput(options, arguments.sizes, arguments.chain_counts, stop)
    _deliver(arguments, findings, outputs, [])
    return Status.INTERRUPTED if stop.is_set() else Status.DONE


def quality(arguments: Namespace) -> Status:
    from ..experiments.quality import quality, read_references

    sweep, paths = _sweep(arguments, options_from(arguments), runs=5), opened(arguments.paths)
    outputs = _outputs(arguments.output, [*paths, arguments.reference, arguments.truck_times])
    read = _instances(arguments, paths)
    instances = [instance for _, instance in read]
    references: list[float | None] = [None] * len(instances)
    if arguments.reference:
        reference = Path(arguments.reference)
        references = read_references(reference, arguments.reference_column, read, arguments.vehicle)
    return _finish(arguments, sweep, quality(sweep, instances, references), outputs)


def study(arguments: Namespace) -> Status:
    from ..experiments.studies import STUDIES

    name = arguments.name
    if arguments.values and name not in WITH_VALUES:
        raise InputError(f"--values is for the studies {', '.join(WITH_VALUES)}")
    # A run of his is one chain.
    chains = arguments.chains if arguments.chains is not None or arguments.method != "thesis" else 1
    options = options_from(arguments, chains=chains)
    if name == "steps" and options.method not in (*ANNEALERS, "ants"):
        raise InputError(f"the method {options.method} has no steps")
    sweep, paths = _sweep(arguments, options, STUDY_RUNS.get(name, 10)), opened(arguments.paths)
    names = arguments.output or [f"study-{name}.csv", f"study-{name}.png"]
    outputs = _outputs(names, [*paths, arguments.truck_times])
    values = arguments.values and [value.strip() for value in arguments.values.split(",")]
    instances = [instance for _, instance in _instances(arguments, paths)]
    return _finish(arguments, sweep, STUDIES[name](sweep, instances, values), outputs)


def _sweep(arguments: Namespace, options: Options, runs: int) -> Sweep:
    seeds = arguments.seeds or [runs]
    if len(seeds) > 1:
        return Sweep(options, seeds)
    if not 1 <= seeds[0] <= MOST_RUNS:
        raise InputError(f"--seeds must be from 1 to {MOST_RUNS:,}")
    return Sweep(options, range(options.seed, options.seed + seeds[0]))


def _instances(arguments: Namespace, paths: list[PathLike]) -> list[tuple[str, Instance]]:
    """Each with its source. A bad one ends the command, as a mean of the others would mislead."""
    instances = []
    for entry in entries(paths, reading_options(arguments)):
        if isinstance(entry.instance, InputError):
            raise entry.instance
        instances.append((entry.source, entry.instance))
    return instances


def _outputs(names: list[str], inputs: list[PathLike | None]) -> list[Path]:
    for name in names:
        check_output(Path(name), EXTENSIONS, inputs)
    return [Path(name) for name in names]


def _finish(arguments: Namespace, sweep: Sweep, findings: Findings, outputs: list[Path]) -> Status:
    if sweep.stop.is_set():
        (log.error if sweep.fault else log.warning)(
            f"{sweep.fault or 'Interrupted'}; the figures cover only the finished runs."
        )
    _deliver(arguments, findings, outputs, run_rows(sweep.outcomes))
    if sweep.fault:
        return Status.FAULT
    return Status.INTERRUPTED if sweep.stop.is_set() else Status.DONE


def _deliver(
    arguments: Namespace, findings: Findings, outputs: list[Path], runs: list[Row]
) -> None:
    document = {"format_version": FORMAT_VERSION, "rows": findings.rows, "notes": findings.notes}
    text = json.dumps(document | findings.more | ({"runs": runs} if runs else {})) + "\n"
    if arguments.json:
        print(text, end="")
    else:  # The notes name the hardware; in every row it would crowd the table.
        rows = [{k: v for k, v in row.items() if k != "hardware"} for row in findings.rows]
        show_table(rows, findings.notes)
    if findings.rows:
        for path in outputs:
            if path.suffix.lower() == ".json":
                write_text(path, text)
            elif path.suffix.lower() == ".csv":
                write_text(path, csv_text(findings.rows))
            else:
                from ..report.figures import new_figure, save

                findings.draw(figure := new_figure(8, 5))
                save(figure, path)
            log.info(f"Wrote {path}.")
