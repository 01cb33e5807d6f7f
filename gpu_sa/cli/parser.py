"""The commands and their options. Imports nothing heavy, so that `--help` is quick."""

import argparse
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


def build_parser() -> Parser:
    parser = Parser(
        prog="gpu-sa",
        description="Plan parcel delivery by trucks that carry drones (the Flying Sidekick TSP).",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"gpu-sa {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    solve = _command(commands, "solve", "find a plan")
    solve.description, solve.usage = STOP_LIST, "gpu-sa solve INSTANCE... [-o FILE] [options]"
    solve.formatter_class = argparse.RawDescriptionHelpFormatter
    solve.add_argument("instances", nargs="+", metavar="INSTANCE", help=f"{INSTANCE}. {SEVERAL}")
    groups.outputs(solve, f"{OUTPUTS}. For several instances: {OUTPUTS_OF_SEVERAL}")
    solve.add_argument("--drivers", metavar="FOLDER", help="a phone's page and GPX for each driver")
    solve.add_argument(
        "--missions", metavar="FOLDER", help="for each flight; needs --terrain and --autopilot"
    )
    groups.time_limit(solve, "longer gives better plans; several instances share it")
    groups.instance(solve)
    search = groups.solving(groups.search(solve), "single")
    search.add_argument(
        "--export-model",
        metavar="FILE",
        help="write the MILP as .lp or .mps; nothing is solved unless the method is milp",
    )

    bound = _command(commands, "bound", "find a makespan that no plan can beat")
    bound.add_argument("instance", help=INSTANCE)
    bound.add_argument("--json", action="store_true", help="print it as JSON")
    groups.time_limit(bound, "default 30")
    groups.instance(bound)

    validate = _command(commands, "validate", "check a plan and print its figures")
    validate.add_argument("instance", help=INSTANCE)
    validate.add_argument("plan", help="a result, JSON with routes, or a VRPLIB solution")
    validate.add_argument("--json", action="store_true", help="print the verdict as JSON")
    groups.instance(validate)

    generate = _command(commands, "generate", "make a random instance by Ponza's recipe")
    generate.add_argument("customers", type=count, metavar="CUSTOMERS", help="how many")
    generate.add_argument(
        "--seed", type=count, default=1, metavar="N", help="of the random numbers (default 1)"
    )
    generate.add_argument(
        "-o", "--output", metavar="FILE", help=".json or .dat; else JSON is printed"
    )

    convert = _command(commands, "convert", "save any instance as our JSON or as Ponza's .dat")
    convert.add_argument("instance", help=INSTANCE)
    convert.add_argument("target", nargs="?", metavar="OUTPUT", help="without it, JSON is printed")
    groups.instance(convert)

    _command(commands, "devices", "show the CPU and GPUs, and check each GPU against the CPU")

    bench = commands.add_parser("bench", help="measure a GPU, throughput or quality")
    benches = bench.add_subparsers(required=True, metavar="BENCHMARK")
    card = _command(benches, "card", "check and time every kernel on your GPU, against the CPU")
    groups.outputs(card, ".json, which is saved as it grows")
    groups.time_limit(card, "default 300. Under 150, the instances shrink too")
    groups.solving(card, "processors")

    throughput = _command(benches, "throughput", "steps a second on every backend and kernel")
    option = throughput.add_argument
    option(
        "--sizes",
        type=counts,
        default=[50, 200, 2000],
        metavar="N,N",
        help="customers (default 50,200,2000)",
    )
    option(
        "--chains",
        dest="chain_counts",
        type=counts,
        metavar="N,N",
        help="to time (default by device)",
    )
    option(
        "--seconds",
        "--time-limit",
        dest="time_limit",
        default="1",
        metavar="S",
        help="for each row (default 1)",
    )
    groups.solving(throughput.add_argument_group("hardware"), "hardware", "processors")
    groups.outputs(throughput, ".json, .csv, .png or .svg")

    quality = _command(benches, "quality", "the plans' figures over seeds and instances")
    _sweep_options(quality, "anneal", "5")
    quality.add_argument("--reference", metavar="CSV", help="instance names and their best values")
    quality.add_argument(
        "--column",
        dest="reference_column",
        metavar="NAME",
        help="its column (optimum or best_known)",
    )

    study = _command(commands, "study", "run one of Ponza's studies on any instances")
    study.add_argument("name", choices=STUDIES, help="which of them")
    _sweep_options(study, "thesis", "10; tune 3, distribution 250")
    study.add_argument(
        "--values",
        metavar="V,V",
        help="for endurance, speed and steps: such as 15min,30min, or multiples such as 0.5x,1x,2x",
    )
    return parser


def _command(commands: Any, name: str, purpose: str) -> Parser:
    command: Parser = commands.add_parser(
        name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
    )
    command.set_defaults(command=name)
    return command


def _sweep_options(command: Parser, method: str, runs: str) -> None:
    command.add_argument("paths", nargs="+", metavar="PATH", help="instances, or folders of them")
    command.add_argument(
        "--seeds",
        "--runs",
        type=counts,
        metavar="N",
        help=f"how many runs from --seed on (default {runs}), or a list",
    )
    groups.outputs(command, ".json (with every plan), .csv, .png or .svg")
    groups.time_limit(command, "here, of each run")
    groups.search(command)
    command.set_defaults(method=method)
    groups.instance(command, without=["column"])  # In `bench quality`, that is the reference's.
