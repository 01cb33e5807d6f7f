"""`devices` and `bench card`: what was found, whether each GPU can be trusted, and how fast it is.

This process never starts CUDA itself, as it could then not fork those that do the work.
"""

import json
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from ..backends import timings
from ..backends.driver import Gpu, NoGpuError, NotInstalledError, find_gpus, simulated
from ..backends.inventory import inventory
from ..experiments import checks
from ..experiments.card import CardBench, new_report, run_stage, side_by_side
from ..experiments.sweep import Row
from ..host.errors import BackendError
from ..report.text.phrases import first_line
from ..report.text.terminal import show_fields, show_table
from ..system.apart import call_apart
from ..system.files import check_output, write_text
from ..system.machine import usable_cores
from ..system.monitor import log
from .arguments import options_from
from .main import Status

TO_USE_ONE = (
    "install NVIDIA's driver (nvidia-smi must list the GPU), then run this again to learn "
    "whether it needs pip install '.[cuda13]' or '.[cuda12]'"
)
AGREES = "gives the CPU's answer"
TITLES = {
    "kernels": "Compiling every kernel, and checking it against the CPU",
    "speed": "Timing every kernel",
    "many": "Solving many small instances in one call",
    "plans": "Giving the card and all CPU cores the same time",
}


def devices(_: Namespace) -> Status:
    gpus, machine, error = _look_for_gpus(None)
    status = Status.DONE
    if error:
        machine["GPU"] = f"none usable: {error}. Solves run on the CPU."
        if isinstance(error, NoGpuError):
            machine["To use one"] = TO_USE_ONE
        elif not isinstance(error, NotInstalledError):
            status = Status.FAULT
    show_fields(machine)
    for gpu in gpus:
        if gpu.trouble:
            print(f"GPU {gpu.number} {gpu.trouble}", flush=True)
            status = Status.FAULT
    if usable := [gpu for gpu in gpus if not gpu.trouble]:
        with closing(checks.checked_kernels(usable, usable_cores(), checks.STEPS)) as rows:
            for row in rows:
                print(f"GPU {row['gpu']}, {row['kernel']}: {_verdict(row)}", flush=True)
                status = Status.FAULT if "error" in row else status
    return status


def card(arguments: Namespace) -> Status:
    options, outputs = options_from(arguments), [Path(name) for name in arguments.output]
    for path in outputs:
        check_output(path, [".json"])
    gpus, machine = _cards_to_time(options.devices)
    bench = CardBench(gpus, options_from(arguments, devices=[gpu.number for gpu in gpus]))
    report = new_report(bench, machine)

    def save() -> None:
        for path in outputs:
            write_text(path, json.dumps(report, indent=1) + "\n")

    if not arguments.json:
        show_fields(machine)
    try:
        for name, rows in bench.stages().items():
            log.info(f"{TITLES[name]}.")
            run_stage(rows, report["stages"][name], save)
            if not arguments.json:
                _show_stage(name, report["stages"][name])
    finally:
        if arguments.json:
            print(json.dumps(report))
    for path in outputs:
        log.info(f"Wrote {path}.")
    if failed := [name for name, stage in report["stages"].items() if stage["status"] == "failed"]:
        log.error(f"something failed in these stages: {', '.join(failed)}")
        return Status.FAULT
    return Status.DONE


def _look_for_gpus(
    numbers: Sequence[int] | None,
) -> tuple[list[Gpu], dict[str, str], BackendError | None]:
    """The GPUs, the machine in words, and why there is no GPU."""
    timings.forget()  # Whoever asks this may have a new card.
    try:
        return call_apart(partial(_found, numbers), checks.PATIENCE)
    except BackendError as error:
        return [], {}, BackendError(f"CUDA does not start: {first_line(error)}")


def _found(numbers: Sequence[int] | None) -> tuple[list[Gpu], dict[str, str], BackendError | None]:
    try:
        gpus = find_gpus(numbers)
    except BackendError as error:
        return [], inventory([]), error
    return gpus, inventory(gpus), None


def _cards_to_time(numbers: Sequence[int] | None) -> tuple[list[Gpu], dict[str, str]]:
    """As in a solve, one that cannot be used is left out, unless it was named."""
    if simulated():
        raise BackendError("there is no card to time: NUMBA_ENABLE_CUDASIM selects the simulator")
    gpus, machine, error = _look_for_gpus(numbers)
    troubles = "; ".join(f"GPU {gpu.number} {gpu.trouble}" for gpu in gpus if gpu.trouble)
    usable = [gpu for gpu in gpus if not gpu.trouble]
    if not usable or (troubles and numbers):
        raise BackendError(f"there is no card to time: {error or troubles} (see `gpu-sa devices`)")
    return usable, machine | ({"Left out": troubles} if troubles else {})


def _verdict(row: Row) -> str:
    return f"FAILED: {first_line(row['error'])}" if "error" in row else AGREES


def _show_stage(name: str, stage: dict[str, Any]) -> None:
    rows = stage["rows"]
    notes = [
        f"{_labels(row)}: {first_line(row[key])}"
        for row in rows
        for key in ("error", "skipped")
        if key in row
    ]
    measured = [row for row in rows if not row.keys() & {"error", "skipped"}]
    if name == "plans":
        table = side_by_side(rows)
    elif name == "speed":
        measured.sort(key=lambda row: (row["customers"], row["backend"], row["kernel"]))
        left_out = ("hardware", "warm_up_seconds")
        table = [{k: v for k, v in row.items() if k not in left_out} for row in measured]
    elif name == "many":
        table = measured
    else:
        table = [row | {"check": AGREES} for row in measured]
    print(f"\n{name.capitalize()}: {stage['status']}, after {stage['seconds']:.0f} s")
    show_table(table, notes)


def _labels(row: Row) -> str:
    names = "gpu", "contest", "kernel", "customers", "backend"
    named = ", ".join(f"{name} {row[name]}" for name in names if name in row)
    return f"{'FAILED' if 'error' in row else 'Skipped'} {named}".strip()
