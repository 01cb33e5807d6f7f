"""The commands and their options. Imports nothing heavy, so that `--help` is quick."""

import argparse
from typing import Any, NoReturn

from .. import __version__
from ..host.errors import InputError
from ..host.rules import PRESETS, SERVES
from ..options import CHOICES

STUDIES = ("tune", "main", "endurance", "speed", "steps", "distribution", "acceptance")
SWITCHES = {
    "depot_launch": "the launch at the depot takes time",
    "counts_launch": "the launch counts against the endurance",
    "counts_waiting": "waiting for the truck counts against it",
    "counts_recovery": "the recovery counts against it",
    "loops": "a drone may return to the stop that it left",
    "depot_to_depot": "a sortie may span a whole route",
    "depot_waiting": "a drone that is back at the depot hovers until its truck is",
}
EPILOG = """examples:
  gpu-sa solve stops.csv -o report.html
  gpu-sa solve Instance_100.1.dat --time-limit 5 -o result.json

exit status: 0 done, 1 invalid plan or no plan, 2 bad input or options,
3 a device, cluster or disk failed, 130 interrupted (the best plan is written)"""


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later option shares its start.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def count(text: str) -> int:
    """A whole number, also as 4e6 or 4_000_000."""
    if text.isdecimal():
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def counts(text: str) -> list[int]:
    return [count(part) for part in text.split(",")]


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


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
    solve.add_argument("instance", help="a stop list, or a benchmark file or folder")
    _outputs(solve, ".json, .csv (schedule), .geojson, .png, .svg or .html (report)")
    search = _search_options(solve, "anneal")
    search.add_argument("--start", metavar="PLAN", help="a plan to improve; never made worse")
    search.add_argument("--checkpoint", metavar="FILE", help="save here, and resume from here")
    search.add_argument(
        "--export-model",
        metavar="FILE",
        help="write the MILP as .lp or .mps; nothing is solved unless the method is milp",
    )
    _instance_options(solve)

    validate = _command(commands, "validate", "check a plan and print its figures")
    validate.add_argument("instance")
    validate.add_argument("plan", help="JSON with routes, or with truck_route and sorties")
    validate.add_argument("--json", action="store_true", help="print the verdict as JSON")
    _instance_options(validate)

    generate = _command(commands, "generate", "make a random instance by Ponza's recipe")
    generate.add_argument("size", type=count, nargs="?", metavar="CUSTOMERS")
    generate.add_argument("-n", "--customers", type=count, metavar="N", help="the same")
    generate.add_argument("--seed", type=count, default=1, metavar="N", help="default 1")
    generate.add_argument(
        "-o", "--output", metavar="FILE", help=".json or .dat; else JSON is printed"
    )

    convert = _command(commands, "convert", "save any instance as our JSON or as Ponza's .dat")
    convert.add_argument("instance")
    convert.add_argument("target", nargs="?", metavar="OUTPUT", help="without it, JSON is printed")
    convert.add_argument("-o", "--output", metavar="FILE", help="the same")
    _instance_options(convert)

    _command(commands, "devices", "show the CPU and GPUs, and check each GPU against the CPU")

    bench = commands.add_parser("bench", help="measure throughput or quality")
    benches = bench.add_subparsers(required=True, metavar="BENCHMARK")
    throughput = _command(benches, "throughput", "steps a second on every backend and kernel")
    option = throughput.add_argument
    option(
        "--sizes", type=counts, default=[50, 200, 2000], metavar="N,N", help="default 50,200,2000"
    )
    option("--chains", dest="chain_counts", type=counts, metavar="N,N", help="default: by device")
    option(
        "--seconds", "--time-limit", dest="time_limit", default="1", metavar="S", help="a row (1)"
    )
    _hardware_options(throughput)
    _outputs(throughput, ".json, .csv, .png or .svg")

    quality = _command(benches, "quality", "makespans over seeds and instances")
    _sweep_options(quality, "anneal", "5")
    quality.add_argument("--reference", metavar="CSV", help="instance names and their best values")
    quality.add_argument("--column", metavar="NAME", help="its column (optimum or best_known)")

    study = _command(commands, "study", "run one of Ponza's studies on any instances")
    study.add_argument("name", choices=STUDIES)
    _sweep_options(study, "thesis", "10; tune 3, distribution 250")
    study.add_argument(
        "--values",
        metavar="V,V",
        help="for endurance, speed and steps: such as 15min,30min, or multiples such as 0.5x,1x,2x",
    )
    return parser


def _command(commands: Any, name: str, purpose: str) -> Parser:
    command: Parser = commands.add_parser(
        name, help=purpose, description=purpose.capitalize() + "."
    )
    command.set_defaults(command=name)
    return command


def _outputs(command: Parser, kinds: str) -> None:
    option = command.add_argument
    option(
        "-o", "--output", action="append", default=[], metavar="FILE", help=f"repeatable: {kinds}"
    )
    option("--json", action="store_true", help="print JSON, and nothing else, on standard output")


def _sweep_options(command: Parser, method: str, runs: str) -> None:
    command.add_argument("paths", nargs="+", metavar="PATH", help="instances, or folders of them")
    command.add_argument(
        "--seeds",
        "--runs",
        type=counts,
        metavar="N",
        help=f"how many runs from --seed on (default {runs}), or a list",
    )
    _outputs(command, ".json (with every plan), .csv, .png or .svg")
    _search_options(command, method)
    _instance_options(command)


def _search_options(command: Parser, method: str) -> Any:
    group = command.add_argument_group("search")
    option = group.add_argument
    option("--time-limit", metavar="SECONDS", help="set-up included, a first compile aside")
    option("--steps", type=count, metavar="N", help="per chain, and reproducible; default by size")
    option("--chains", type=count, metavar="N", help="default by size, budget and device")
    option("--seed", type=count, metavar="N", help="default 1")
    option("--independent", action="store_true", help="chains never exchange anything")
    option("--method", choices=CHOICES["method"], default=method, help=f"default {method}")
    option("--acceptance", choices=CHOICES["acceptance"], help="default metropolis")
    option(
        "--temperatures",
        type=numbers,
        metavar="START,END",
        help="in mean legs for anneal, in start tours for thesis",
    )
    option(
        "--move-weights",
        type=numbers,
        metavar="A,B,C,D",
        help="for thesis: relocateCustomer, "
        "relocateCluster, swapCustomers, crossPath (default 1,0,0,0)",
    )
    option("--sorties", choices=CHOICES["sorties"], help="for savings; default greedy")
    _hardware_options(command).add_argument(
        "--scheduler", metavar="ADDRESS", help="of a Dask cluster"
    )
    return group


def _hardware_options(command: Parser) -> Any:
    group = command.add_argument_group("hardware")
    option = group.add_argument
    option("--backend", choices=CHOICES["backend"], help="auto takes GPUs where they work")
    option("--kernel", choices=CHOICES["kernel"], help="a GPU thread or a warp for each chain")
    option("--devices", type=counts, metavar="0,1", help="default: all visible GPUs")
    option("--threads", type=count, metavar="N", help="default: all usable cores")
    return group


def _instance_options(command: Parser) -> None:
    about = "Each format brings its own rules and times. A bare time is in the instance's unit."
    option = command.add_argument_group("instance", about).add_argument
    option("--rules", choices=list(PRESETS))
    for name, meaning in SWITCHES.items():
        option(f"--{name.replace('_', '-')}", action=argparse.BooleanOptionalAction, help=meaning)
    option("--serves", choices=SERVES, help="a stop: before its drones are handled, after, or any")
    option("--endurance", metavar="T", help="such as 24min, or inf")
    option("--launch-time", metavar="T")
    option("--recovery-time", metavar="T")
    option("--no-drone", action="store_true", help="the truck serves everyone")
    option(
        "--truck-times",
        metavar="FILE",
        help="a matrix, a from/to/time list or a routing service's reply",
    )
    option("--truck-times-unit", metavar="UNIT", help="where that file does not say")
    option("--truck-speed", metavar="V", help="such as 35mph; used as it stands")
    option("--drone-speed", metavar="V")
    option("--max-payload", metavar="W", help="such as 5lb; heavier parcels go by truck")
    option("--distance-unit", metavar="UNIT", help="of a stop list's x and y: m, km, mi, deg, ...")
    option("--sheet", metavar="NAME", help="of a workbook")
    option("--encoding", metavar="NAME", help="of a text file, such as cp1250")
    option("--depot", metavar="NAME", help="its name or id in a stop list; else the first row")
    option("--ignore-columns", metavar="A,B", help="of a stop list, such as its time windows")

    option = command.add_argument_group(
        "fleet", "A file's own values are the defaults."
    ).add_argument
    option("--trucks", type=count, metavar="N", help="at most so many; else 1")
    option("--drones", type=count, metavar="N", help="on each truck; else 1")
    option("--capacity", metavar="W", help="of a truck, such as 800kg, with its drones' parcels")
    option("--shift", metavar="T", help="the longest that a route may take, such as 8h")
    option(
        "--objective",
        choices=("makespan", "duration", "cost"),
        help="make least: the time until the last truck is home (default), the sum of the "
        "routes' times, or the cost of travel",
    )
    option("--truck-cost", metavar="R", help="by time or distance, such as 45/h or 0.13/mile")
    option("--drone-cost", metavar="R", help="likewise")
    option("--start-time", metavar="HH:MM", help="default: when the depot opens")
    option("--loaded-endurance", metavar="T", help="with the heaviest parcel that a drone may lift")
    option("--vehicle", metavar="FILE", help="a tbl_vehicles file, for Murray and Raj's folders")
