"""The groups of options that several commands share."""

import argparse
from typing import Any

from ..host.model.air import (
    ALTITUDE,
    AUTOPILOTS,
    CLIMB,
    DESCENT,
    MARGIN,
    MAX_WIND,
    NO_PERMISSION,
    RESERVE,
)
from ..host.model.rules import PRESETS, SERVES
from ..options import CHOICES, CONFIRMABLE

SWITCHES = {
    "depot_launch": "the launch at the depot takes time",
    "counts_launch": "the launch counts against the endurance",
    "counts_waiting": "hovering counts against the endurance",
    "counts_recovery": "the recovery counts against the endurance",
    "loops": "a drone may return to the stop that it left",
    "depot_to_depot": "a flight may span a whole route",
    "depot_waiting": "a drone that is back at the depot hovers until its truck is",
}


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


def outputs(command: argparse.ArgumentParser, kinds: str) -> None:
    option = command.add_argument
    option(
        "-o", "--output", action="append", default=[], metavar="FILE", help=f"repeatable: {kinds}"
    )
    option("--json", action="store_true", help="print JSON, and nothing else, on standard output")


def time_limit(command: argparse.ArgumentParser, default: str) -> None:
    purpose = f"for the whole command, a first compile aside; {default}"
    command.add_argument("--time-limit", metavar="SECONDS", help=purpose)


def instance(command: argparse.ArgumentParser, with_column: bool = True) -> None:
    about = "A benchmark file brings its own values. Give units: a bare time is in the file's."
    option = command.add_argument_group("trucks", about).add_argument
    option("--trucks", type=count, metavar="N", help="use at most so many (default 1)")
    option("--fleet", metavar="FILE", help="a table of trucks that differ; options fill its gaps")
    option(
        "--roads",
        metavar="MAP",
        help="real roads and addresses from AREA.osm.pbf, or roads from OSRM or Valhalla at a URL",
    )
    option("--roads-timeout", metavar="T", help="for each request to that server (30s)")
    option("--truck-height", metavar="L", help="for --roads: keeps it from low bridges (2.6m)")
    option("--truck-weight", metavar="W", help="likewise, with its load (3.5t)")
    option("--traffic", metavar="FACTOR", help="1.2 makes all driving take a fifth longer")
    option(
        "--truck-times",
        metavar="FILE",
        help="road times: a matrix, a from/to/time list or a routing service's reply",
    )
    option("--truck-times-unit", metavar="UNIT", help="s, min or h, where that file does not say")
    option("--truck-speed", metavar="V", help="in straight lines, without road times (28mph)")
    option("--start-time", metavar="TIME", help="08:00, or with a date (when the depot opens)")
    option("--capacity", metavar="W", help="of a truck with its drones' parcels: 800kg, 10pallets")
    option("--shift", metavar="T", help="the longest that a route may take, such as 8h")
    option(
        "--objective",
        choices=("makespan", "duration", "cost"),
        help="make least: the time until the last truck is back (default), the sum of the "
        "routes' times (default for a list with windows), or the cost of travel",
    )
    option("--truck-cost", metavar="R", help="by time or distance, such as 45/h or 0.13/mile")

    ties = "of plans that end at one time, prefer less travel (default) or less time out"
    option("--ties", choices=("travel", "time"), help=ties)
    late = "leave as late as they can without getting home later (default)"
    option("--late-start", action=argparse.BooleanOptionalAction, help=late)

    option = command.add_argument_group("stops").add_argument
    option("--service-time", metavar="T", help="of a truck's visit, where no column says (2min)")
    option("--margin", metavar="T", help="to keep before a stop closes, if there is room (15min)")
    option("--leave-out", action="store_true", help="plan what fits, the highest priority first")
    option("--separate-parcels", action="store_true", help="a door may get a visit for each row")

    option = command.add_argument_group("drones").add_argument
    option("--drones", type=count, metavar="N", help="on each truck (default 1)")
    about = "that fly from the depot and back; with --trucks 0 they are alone"
    option("--depot-drones", type=count, metavar="N", help=about)
    option("--no-drone", action="store_true", help="the trucks serve everyone")
    option("--max-payload", metavar="W", help="heavier parcels go by truck (5lb), or inf")
    option("--drone-service-time", metavar="T", help="of a delivery, where no column says (1min)")
    option("--endurance", metavar="T", help="how long a battery lasts, or inf (24min)")
    option("--loaded-endurance", metavar="T", help="how long it lasts with the heaviest parcel")
    option("--drone-speed", metavar="V", help="in straight lines (40mph)")
    option("--launch-time", metavar="T", help="the driver's time to send a drone off (40s)")
    option("--recovery-time", metavar="T", help="the driver's time to take it back (30s)")
    option("--drone-cost", metavar="R", help="by time or distance, such as 0.02/km")

    option = command.add_argument_group("the air", f"{NO_PERMISSION}.").add_argument
    zones = "zones to fly round: GeoJSON, ED-318, ED-269, KML or OpenAIR; repeatable"
    option("--no-fly", action="append", metavar="FILE", help=zones)
    option("--no-fly-margin", metavar="L", help=f"to keep from them ({MARGIN:g}m)")
    option("--altitude", metavar="L", help=f"of the flights, above the ground ({ALTITUDE:g}m)")
    option("--elevation", metavar="L", help="of the highest ground, if there is no --terrain")
    option("--wind", metavar="'270 20km/h'", help="where it blows from, and how hard")
    option("--max-wind", metavar="V", help=f"above which no drone flies ({MAX_WIND:g}m/s)")
    option("--climb", metavar="V", help=f"how fast a drone rises ({CLIMB:g}m/s)")
    option("--descent", metavar="V", help=f"and comes down ({DESCENT:g}m/s)")
    option(
        "--reserve", metavar="P", help=f"of the battery, which stays unused ({100 * RESERVE:g}%%)"
    )
    terrain = "the ground's heights: GeoTIFF or .hgt, zipped or not; repeatable"
    option("--terrain", action="append", metavar="FILE", help=terrain)
    option(
        "--autopilot", choices=list(AUTOPILOTS), help="plan only flights that can be its --missions"
    )

    option = command.add_argument_group("reading the file").add_argument
    option("--depot", metavar="NAME", help="its name or id, if it is not the first row")
    option("--sheet", metavar="NAME", help="the sheet of a workbook that lists the stops")
    if with_column:
        about = "say what a column is, as in load=Pallets or 'service (min)=Standzeit'; repeatable"
        option("--column", action="append", metavar="ROLE=HEADING", help=about)
    option("--time-zone", metavar="ZONE", help="of the drivers' clocks, such as Europe/Berlin")
    option("--rounding", metavar="HOW", help="of a benchmark's distances: nearest, tenths or none")
    option(
        "--ignore-columns",
        action="extend",
        type=lambda text: text.split(","),
        metavar="A,B",
        help="of the stops or the fleet, not to be heeded; also titles, keys and sheets",
    )
    option("--date-order", choices=("dmy", "mdy"), help="of dates such as 3/4/2026")
    topics = "; ".join(f"{topic}: {meaning}" for topic, meaning in CONFIRMABLE.items())
    option(
        "--confirm",
        action="extend",
        type=lambda text: text.split(","),
        metavar="A,B",
        help=f"what would be refused is meant. {topics}",
    )
    option("--distance-unit", metavar="UNIT", help="of x and y: m (default), km, mi, deg, ...")
    option("--tiles", metavar="URL", help="your own, behind the report's map: .../{z}/{x}/{y}.png")
    option("--encoding", metavar="NAME", help="of a text file, such as cp1250")
    option("--vehicle", metavar="FILE", help="a tbl_vehicles file, for Murray and Raj's folders")

    option = command.add_argument_group("rules").add_argument
    presets = (
        f"a paper's ideal model: {', '.join(PRESETS)}. It sets all switches below, and a list "
        "then gets no service time, margin, climb or reserve, and the objective makespan"
    )
    option("--rules", choices=list(PRESETS), metavar="NAME", help=presets)
    for name, meaning in SWITCHES.items():
        option(f"--{name.replace('_', '-')}", action=argparse.BooleanOptionalAction, help=meaning)
    option("--serves", choices=SERVES, help="deliver before handling drones at a stop, or after")


def search(command: argparse.ArgumentParser, method: str) -> Any:
    group = command.add_argument_group(
        "search", "A chain is one of many searches that run at once."
    )
    option = group.add_argument
    option(
        "--steps",
        type=count,
        metavar="N",
        help="of each chain; fixes the plan, unlike a time limit",
    )
    option("--chains", type=count, metavar="N", help="how many; default by size, budget and device")
    option("--seed", type=count, metavar="N", help="of the random numbers (default 1)")
    option("--independent", action="store_true", help="chains never exchange anything")
    option(
        "--method",
        choices=CHOICES["method"],
        default=method,
        help=f"how to search (default {method})",
    )
    option(
        "--acceptance",
        choices=CHOICES["acceptance"],
        help="when a chain takes a worse plan (default metropolis)",
    )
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
        help="for thesis: relocateCustomer, relocateCluster, swapCustomers, crossPath (1,0,0,0)",
    )
    option(
        "--sorties", choices=CHOICES["sorties"], help="how savings picks flights (default greedy)"
    )
    hardware(command).add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    return group


def hardware(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("hardware")
    option = group.add_argument
    option("--backend", choices=CHOICES["backend"], help="auto takes GPUs where they are quicker")
    option("--kernel", choices=CHOICES["kernel"], help="a GPU thread or a warp for each chain")
    processors(group)
    return group


def processors(group: Any) -> None:
    option = group.add_argument
    option("--devices", type=counts, metavar="0,1", help="the GPUs to use (default all)")
    option("--threads", type=count, metavar="N", help="the CPU threads to use (default all cores)")
