"""`solve`, `bound` and `validate`."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..bound.entry import SECONDS, find_bound
from ..formats.many import holds_many
from ..formats.stored.plans import read_plan
from ..host.errors import InputError, InvalidPlanError
from ..host.model.features import fleet_features, single_truck
from ..host.model.instance import Instance
from ..host.replan.verdict import timeline
from ..report.text.phrases import OBJECTIVES, counted, exact_duration, objective_figure
from ..report.text.terminal import show_fields
from ..report.writing import EXTENSIONS, check_target, result_text, seconds_to_write, write
from ..result import Result, distribution
from ..solving.solver import solve_with
from ..solving.truck_only import with_truck_plan
from ..system.files import check_output
from ..system.monitor import Monitor, log
from .arguments import input_paths, instance_from, options_from
from .main import Status

# The share of a time limit for the report's plan without drones: one truck's tour, or a fleet's.
COMPARING, COMPARING_FLEETS = 0.06, 0.2


def solve(arguments: Namespace) -> Status:
    arguments.instance, *others = arguments.instances
    if others or holds_many(arguments.instance, arguments.encoding):
        from .many import solve_several

        return solve_several(arguments)
    plans = {
        name: read_plan(path) for name in ("start", "update") if (path := vars(arguments)[name])
    }
    options = options_from(arguments, **plans)
    outputs = [Path(name) for name in dict.fromkeys(arguments.output)]
    _check_paths(arguments, outputs)
    instance = instance_from(arguments, arguments.instance)
    for path in outputs:
        check_target(instance, path)
    folders = _checked_folders(arguments, instance, outputs)
    if arguments.export_model:
        from ..methods import milp
        from ..methods.milp import highs

        if features := fleet_features(instance):
            raise InputError(f"--export-model: the program cannot model {', '.join(features)}")
        milp.check_size(instance)
        highs.export(single_truck(instance), Path(arguments.export_model))
        log.info(f"The model is in {arguments.export_model}.")
        if options.method != "milp":
            return Status.DONE

    monitor = Monitor(options.time_limit, started=arguments.started)
    if streets := instance.map.streets:  # Like a first compile, this is spent only once.
        monitor.excuse(streets.seconds)
    monitor.lap("reading")
    compares = any(path.suffix.lower() == ".html" for path in outputs) and instance.flyable.any()
    share = COMPARING_FLEETS if fleet_features(instance.replace(eligible=[])) else COMPARING
    comparing = share * (options.time_limit or 0) * compares
    if options.time_limit:
        pages = [Path("each.gpx")] * 2 * len(folders)  # They take as long.
        monitor.deadline -= comparing + seconds_to_write(instance, outputs + pages)
    result = solve_with(instance, options, monitor, progress=True)
    status = Status.INTERRUPTED if result.run.interrupted else Status.DONE
    status = Status.FAULT if result.run.fault else status
    written = []
    try:
        # The quick formats go first, and one that fails costs none of the others.
        jobs: list[Any] = [
            (write, p) for p in sorted(outputs, key=lambda p: EXTENSIONS.index(p.suffix.lower()))
        ]
        for writer, path in jobs + folders:
            try:
                if path.suffix.lower() == ".html":
                    monitor.lap("writing")
                    result = _compared(result, monitor, comparing)
                writer(result, path)
                written.append(str(path))
            except (OSError, InputError) as error:
                log.error(error)
                status = Status.FAULT
    finally:
        if arguments.json:
            print(result_text(result), end="")
        else:
            _show_result(result, written)
    monitor.lap("writing")
    monitor.note_overrun()
    return status


def _show_result(result: Result, written: list[str]) -> None:
    fields = result.summary()
    fields |= {"Chains": _spread(result.chain_makespans), "Written": ", ".join(written)}
    show_fields(fields)


def _spread(makespans: list[float]) -> str:
    spread = distribution(makespans) if len(makespans) > 1 else {}
    shown = [name for name in ("best", "median", "worst") if name in spread]
    return ", ".join(f"{name} {spread[name]:.6g}" for name in shown)


def _compared(result: Result, monitor: Monitor, seconds: float) -> Result:
    own = Monitor(seconds) if seconds else None
    result = with_truck_plan(result, own)
    monitor.excuse(own.excused if own else 0)
    monitor.lap("solving for the truck alone")
    return result


def _check_paths(arguments: Namespace, outputs: list[Path]) -> None:
    inputs = input_paths(arguments)
    for path in outputs:
        # A result may replace the plan that it started from, as it is no worse.
        check_output(path, EXTENSIONS, inputs)
        if arguments.checkpoint and path.resolve() == Path(arguments.checkpoint).resolve():
            raise InputError(f"{path}: cannot be both an output and the checkpoint")
    if arguments.drivers:
        from ..report.drivers import check_pages

        check_pages(None, Path(arguments.drivers), inputs)
    if arguments.export_model:
        check_output(Path(arguments.export_model), (".lp", ".mps"), inputs)
        if arguments.method != "milp" and (outputs or arguments.json):
            raise InputError("--export-model gives a result too only with --method milp")


def _checked_folders(arguments: Namespace, instance: Instance, outputs: list[Path]) -> list[Any]:
    """Each with its writer. What that would refuse after the search is refused now."""
    kept, folders = [*input_paths(arguments), arguments.start, arguments.update, *outputs], []
    if arguments.drivers:
        from ..report.drivers import check_pages, write_drivers

        check_pages(instance, Path(arguments.drivers), kept)
        folders.append((write_drivers, Path(arguments.drivers)))
    if arguments.missions:
        from ..report.missions import check_missions, write_missions

        check_missions(instance, Path(arguments.missions), kept)
        folders.append((write_missions, Path(arguments.missions)))
    return folders


def bound(arguments: Namespace) -> Status:
    limit = options_from(arguments).time_limit or SECONDS
    instance = instance_from(arguments, arguments.instance)
    monitor = Monitor(limit, arguments.started)
    value, stopped = find_bound(instance, monitor, None, progress=True), monitor.stop.is_set()
    figures = {"lower_bound": value, "time_unit": instance.time_unit, "seconds": monitor.seconds}
    verdict = f"The lower bound is {exact_duration(instance, value)}: no plan is quicker."
    if monitor.must_end:
        verdict += " More time may raise it."
    print(json.dumps(figures | {"interrupted": stopped}) if arguments.json else verdict)
    return Status.INTERRUPTED if stopped else Status.DONE


def validate(arguments: Namespace) -> Status:
    plan = read_plan(arguments.plan)
    instance = instance_from(arguments, arguments.instance)
    try:
        times = timeline(instance, plan)
    except InvalidPlanError as error:
        if arguments.json:
            print(json.dumps({"valid": False, "error": str(error)}))
        raise
    verdict = f"The plan is valid. Its makespan is {exact_duration(instance, times.makespan)}."
    if instance.goal.objective != "makespan":
        figure = objective_figure(instance, times.objective, exact=True)
        verdict += f" Its {OBJECTIVES[instance.goal.objective]} is {figure}."
    figures: dict[str, Any] = {"valid": True}
    figures |= {"makespan": times.makespan, "objective": times.objective}
    if times.unserved:
        verdict += f" It leaves out {counted(len(times.unserved), 'stop')}."
        figures["unserved"] = times.unserved
    print(json.dumps(figures) if arguments.json else verdict)
    return Status.DONE
