"""The commands and their options. Imports nothing heavy, so that `--help` is quick."""

import argparse
from collections.abc import Collection
from functools import partial
from typing import Any, NoReturn

from .. import __version__
from ..host.errors import InputError
from ..options import count, counts
from . import groups

STUDIES = ("tune", "main", "endurance", "speed", "steps", "distribution", "acceptance")
STOP_LIST = """Plan the delivery to a list of stops, by trucks that carry drones.

The list is a spreadsheet, CSV or map file, depot first, with these columns:
  latitude, longitude   or x and y; or with --roads, street and town
                        All the others are optional:
  name                  also id and address
  weight (kg)           for --max-payload and --capacity; or load
  drone                 yes or no: may a drone deliver here?
  no fly                yes or no: none may take off or land here either
  service time (min)    the driver's time at the stop
  window                such as 09:00-12:00; or opens and closes
  closed, available     a lunch break; when the parcel is at the depot
  pickup (kg)           what goes back to the depot
  truck                 those of --fleet that may serve it
  priority, prize       for --leave-out, and for --objective cost

  gpu-sa solve stops.xlsx --roads area.osm.pbf --trucks 2 -o report.html"""
INSTANCE = "a stop list, or a benchmark file or folder; - is standard input"
SEVERAL = "Several, a folder of them or a file of many are all solved, and end in a table"
OUTPUTS = ".html (report), .xlsx or .csv (schedule), .json, .geojson, .gpx, .png, .svg"
OUTPUTS_OF_SEVERAL = ".csv or .xlsx (the table), .json or .jsonl (all results)"
EPILOG = """examples:
  gpu-sa solve stops.csv -o report.html
  gpu-sa solve Instance_100.1.dat --time-limit 5 -o result.json
  gpu-sa solve folder/ --time-limit 60 -o table.csv

exit status: 0 done, 1 invalid plan or no plan, 2 bad input or options,
3 a device, server or disk failed, 130 interrupted (the best plan is written)"""


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later option shares its start.
        super().__init__(allow_abbrev=False, **settings)

    def parse_known_args(self, *arguments: Any, **named: Any) -> Any:
        """Behind an option, argparse no longer takes the output of `convert` for what it is."""
        parsed, rest = super().parse_known_args(*arguments, **named)
        if getattr(parsed, "target", "") is None and rest and not rest[0].startswith("-"):
            parsed.target = rest.pop(0)
        return parsed, rest

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def build_parser(words: Collection[str]) -> Parser:
    """Only a command that is among the words gets the instance's options, as they take time."""

    def instance_options(command: Parser, without: Collection[str] = ()) -> None:
        if command.get_default("command") in words:
            groups.instance(command, without)

    parser = Parser(
        prog="gpu-sa",
        description="Plan parcel delivery by trucks that carry drones (the Flying Sidekick TSP).",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"gpu-sa {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    solve = _command(commands, "plans.solve", "find a plan")
    solve.description, solve.usage = STOP_LIST, "gpu-sa solve INSTANCE... [-o FILE] [options]"
    solve.formatter_class = argparse.RawDescriptionHelpFormatter
    solve.add_argument("instances", nargs="+", metavar="INSTANCE", help=f"{INSTANCE}. {SEVERAL}")
    groups.outputs(solve, f"{OUTPUTS}. For several instances: {OUTPUTS_OF_SEVERAL}")
    solve.add_argument("--drivers", metavar="FOLDER", help="a phone's page and GPX for each driver")
    solve.add_argument(
        "--missions", metavar="FOLDER", help="for each flight; needs --terrain and --autopilot"
    )
    groups.time_limit(solve, "longer gives better plans; several instances share it")
    instance_options(solve)
    search = groups.solving(groups.search(solve), "single")
    search.add_argument(
        "--export-model",
        metavar="FILE",
        help="write the MILP as .lp or .mps; nothing is solved unless the method is milp",
    )

    bound = _command(commands, "plans.bound", "find a makespan that no plan can beat")
    bound.add_argument("instance", help=INSTANCE)
    bound.add_argument("--json", action="store_true", help="print it as JSON")
    groups.time_limit(bound, "default 30")
    instance_options(bound)

    validate = _command(commands, "plans.validate", "check a plan and print its figures")
    validate.add_argument("instance", help=INSTANCE)
    validate.add_argument("plan", help="a result, JSON with routes, or a VRPLIB solution")
    validate.add_argument("--json", action="store_true", help="print the verdict as JSON")
    instance_options(validate)

    generate = _command(commands, "instances.generate", "make a random instance, as Ponza did")
    generate.add_argument("customers", type=count, metavar="CUSTOMERS", help="how many")
    generate.add_argument(
        "--seed", type=count, default=1, metavar="N", help="of the random numbers (default 1)"
    )
    generate.add_argument(
        "-o", "--output", metavar="FILE", help=".json or .dat; else JSON is printed"
    )

    convert = _command(commands, "instances.convert", "save an instance as JSON or Ponza's .dat")
    convert.add_argument("instance", help=INSTANCE)
    convert.add_argument("target", nargs="?", metavar="OUTPUT", help="without it, JSON is printed")
    instance_options(convert)

    _command(commands, "devices.devices", "show the CPU and GPUs, and check each against the CPU")

    bench = commands.add_parser("bench", help="measure a GPU, throughput or quality")
    benches = bench.add_subparsers(required=True, metavar="BENCHMARK")
    card = _command(benches, "devices.card", "check and time each kernel on your GPU and the CPU")
    groups.outputs(card, ".json, which is saved as it grows")
    groups.time_limit(card, "default 300. Under 150, the instances shrink too")
    groups.solving(card, "processors")

    throughput = _command(benches, "experiments.throughput", "steps a second on each backend")
    option = partial(throughput.add_argument, type=counts, metavar="N,N")
    option("--sizes", default="50,200,2000", help="customers (default 50,200,2000)")
    option("--chains", dest="chain_counts", help="to time (default by device)")
    option = partial(throughput.add_argument, dest="time_limit", metavar="S")
    option("--seconds", "--time-limit", default="1", help="for each row (default 1)")
    groups.solving(throughput.add_argument_group("hardware"), "hardware", "processors")
    groups.outputs(throughput, ".json, .csv, .png or .svg")

    quality = _command(benches, "experiments.quality", "plans' figures over seeds and instances")
    _sweep_options(quality, "anneal", "5")
    quality.add_argument("--reference", metavar="CSV", help="instance names and their best values")
    usual = "its column (optimum or best_known)"
    quality.add_argument("--column", dest="reference_column", metavar="NAME", help=usual)

    study = _command(commands, "experiments.study", "run one of Ponza's studies on any instances")
    study.add_argument("name", choices=STUDIES, help="which of them")
    _sweep_options(study, "thesis", "10; tune 3, distribution 250")
    study.add_argument(
        "--values",
        metavar="V,V",
        help="for endurance, speed and steps: such as 15min,30min, or multiples such as 0.5x,1x,2x",
    )
    for sweep in (quality, study):  # In `bench quality`, --column is the reference's.
        instance_options(sweep, without=["column"])
    return parser


def _command(commands: Any, function: str, purpose: str) -> Parser:
    """`function` runs it, and is named with its module."""
    module, name = function.split(".")
    sentence = f"{purpose[0].upper()}{purpose[1:]}."
    command: Parser = commands.add_parser(name, help=purpose, description=sentence)
    command.set_defaults(module=module, command=name)
    return command


def _sweep_options(command: Parser, method: str, runs: str) -> None:
    command.add_argument("paths", nargs="+", metavar="PATH", help="instances, or folders of them")
    how_many = f"how many runs from --seed on (default {runs}), or a list"
    command.add_argument("--seeds", "--runs", type=counts, metavar="N", help=how_many)
    groups.outputs(command, ".json (with every plan), .csv, .png or .svg")
    groups.time_limit(command, "here, of each run")
    groups.search(command)
    command.set_defaults(method=method)
