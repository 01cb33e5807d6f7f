"""Benchmarks for trucks alone: VRPLIB, Solomon's, and the min-max multiple TSP."""

import math
import re
from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats, euclidean
from ...host.model.instance import Instance
from ...host.model.times import Geometry, Times
from ...host.model.vehicles import MAX_TRUCKS
from ..draft import Draft
from ..source import Source
from . import tsplib, vehicles
from .rounding import cut_to_tenths
from .words import Line, lines_of

VRPLIB = r"(?i)^[^\S\n]*(TYPE\s*:\s*\w*VRP|CAPACITY\s*:|DEMAND_SECTION)"
SOLOMON_HEADER = r"CUST(OMER)?\s+NO\.?\s+XCOORD\.?\s+YCOORD\.?\s+DEMAND"
SOLOMON = r"(?i)^[^\S\n]*NUMBER\s+CAPACITY\s+\d+\s+[\d.,]+\s+(CUSTOMER\s+)?" + SOLOMON_HEADER
MIN_MAX = r"(?i)\A\s*\S+[^\S\n]+EUC_2D([^\S\n]+\d+){1,2}\s*$"
EXACT_TYPES = ("HFVRP", "MDVRP", "MDVRPTW", "SDVRPTW", "VRPSPD")  # Their distances are not rounded.
TYPES: tuple[str, ...] = ("CVRP", "ACVRP", "DCVRP", "VRP", "VRPTW", "CVRPTW", "PCVRPTW", "MTVRPTWR")
TYPES += EXACT_TYPES
KEYS = tsplib.KEYS | {"CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME", "VEHICLES_MAX_DURATION"}
KEYS |= {"SCALE"}  # by which LKH-3 multiplies distances, to make them whole numbers
UNROUNDED_SETS = re.compile(r"(?i)(cmt|vrpnc|golden|kelly|li|tai)[_-]?\d+\w?")
SECTIONS = [*tsplib.SECTIONS, "DEMAND_SECTION", "TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION"]
BOTH_WAYS = "PICKUP_AND_DELIVERY_SECTION"
SECTIONS += ["PRIZE_SECTION", "RELEASE_TIME_SECTION", BOTH_WAYS, *vehicles.SECTIONS]
NO_LIMIT = 999_999  # LKH-3's files have this, or more, for a distance or a window without one.
ASSUMED = {"drones": "no drones; with --drones they are twice as fast, and have no limit"}


def read_vrplib(source: Source) -> Draft:
    file = tsplib.File(source, SECTIONS)
    if "TYPE" in file.keys and file.word("TYPE") not in TYPES:
        raise file.key("TYPE").error(f"the type {file.word('TYPE'):.40} is not supported")
    if key := min(file.keys.keys() - KEYS, default=None):
        raise file.key(key).error(f"{key:.40} is not supported")
    timed = "TIME_WINDOW_SECTION" in file.sections
    kind = file.word("TYPE") if "TYPE" in file.keys else ""
    rounding = "none" if kind in EXACT_TYPES else "tenths" if timed else "nearest"
    draft = tsplib.read_nodes(file, rounding, vehicles.DEPOTS in file.sections)
    names = draft.instance.stops.names or ()

    def by_node(section: str, count: int) -> Floats:
        numbers, values = file.nodes(section, count)
        rows = {number: row for row, number in enumerate(numbers)}
        if rows.keys() != set(names) or (values < 0).any():
            cause = f"{section} must list each node once, and nothing negative"
            raise file.section(section)[0].error(cause)
        return values[[rows[name] for name in names]].T

    fields: dict[str, Any] = {"trucks": max(file.size - 1, 1)}
    if "VEHICLES" in file.keys:
        (fields["trucks"],) = file.key("VEHICLES").integers("VEHICLES", 1, MAX_TRUCKS, count=1)
    for key, field in (
        ("CAPACITY", "capacity"),
        ("DISTANCE", "shift"),
        ("VEHICLES_MAX_DURATION", "shift"),
        ("SERVICE_TIME", "truck_service"),
    ):
        if key in file.keys:
            fields[field] = min(file.key(key).time(key), fields.get(field, math.inf))
    if BOTH_WAYS in file.sections:
        if kind != "VRPSPD" or file.sections.keys() & {"DEMAND_SECTION", "TIME_WINDOW_SECTION"}:
            cause = "needs the type VRPSPD, and no other section of demands or windows"
            raise file.section(BOTH_WAYS)[0].error(f"{BOTH_WAYS} {cause}")
        fields |= _both_ways(by_node(BOTH_WAYS, 6), fields.get("shift", math.inf))
    elif "CAPACITY" in file.keys or "DEMAND_SECTION" in file.sections:
        (fields["loads"],) = by_node("DEMAND_SECTION", 1)
    if "SERVICE_TIME_SECTION" in file.sections:
        (fields["truck_service"],) = by_node("SERVICE_TIME_SECTION", 1)
    if timed:
        fields["opens"], fields["closes"] = by_node("TIME_WINDOW_SECTION", 2)
    if "RELEASE_TIME_SECTION" in file.sections:
        (fields["available"],) = by_node("RELEASE_TIME_SECTION", 1)
    if "PRIZE_SECTION" in file.sections:
        (fields["prizes"],) = by_node("PRIZE_SECTION", 1)
    fields |= vehicles.read_vehicles(file, names, fields["trucks"], 100 if kind == "HFVRP" else 1)
    if "DISTANCE" in file.keys:  # That limit is on a route from the start of the day.
        fields["late_start"] = not timed
    instance = draft.instance.replace(**fields, drones=0, objective="cost")
    unrounded = draft.rounding == "nearest" and _is_published_unrounded(file)
    return Draft(
        instance, dict(ASSUMED), rows=draft.rows, rounding=draft.rounding, unrounded=unrounded
    )


def _both_ways(columns: Floats, shift: float) -> dict[str, Any]:
    """The first column, a demand, has no meaning in this type."""
    _, opens, closes, service, pickups, loads = columns
    fields = {"loads": loads, "pickups": pickups, "shift": shift if shift < NO_LIMIT else None}
    if service.any():
        fields["truck_service"] = service
    if opens.any() or ((closes > 0) & (closes < NO_LIMIT)).any():
        fields |= {"opens": opens, "closes": closes}
    return fields


def _is_published_unrounded(file: tsplib.File) -> bool:
    """By the name of its set, or by a best value with decimals in its comment."""
    comment = " ".join(file.keys["COMMENT"].words) if "COMMENT" in file.keys else ""
    value = re.search(r"(?i)(^|(value|best|bks|optim\w*)\W+)\d+\.\d*[1-9]", comment)
    return bool(value or UNROUNDED_SETS.fullmatch(file.name))


def read_solomon(source: Source) -> Draft:
    lines = lines_of(source, source.text())
    heading = next(
        at for at, line in enumerate(lines) if re.match(SOLOMON_HEADER, " ".join(line.words), re.I)
    )
    fleet = [line for line in lines[:heading] if len(line.words) == 2 and line.words[0].isdecimal()]
    if len(fleet) != 1 or heading + 1 == len(lines):
        raise InputError(
            "needs one line with NUMBER and CAPACITY, and then the depot and customers"
        )
    places = lines[heading + 1 :]
    loads, opens, closes, service = np.array([p.part(3).times("the node", 4) for p in places]).T
    instance = _on_plane(source, places, cut_to_tenths).replace(
        trucks=fleet[0].part(0, 1).integers("NUMBER", 1, MAX_TRUCKS)[0],
        capacity=fleet[0].part(1).time("CAPACITY"),
        loads=loads,
        opens=opens,
        closes=closes,
        truck_service=service,
        objective="cost",
    )
    return Draft(instance, dict(ASSUMED), rounding="tenths")


def read_min_max(source: Source) -> Draft:
    """The number of trucks ends the file's name, after an underscore, or else its first line."""
    head, *places = lines_of(source, source.text())
    places = [line for line in places if line.words[0].upper() != "EOF"]
    size, *trucks = head.part(2).integers("the sizes", 1, math.inf)
    if size != len(places):
        raise head.error(f"announces {size} nodes, but {len(places)} follow")
    named = re.search(r"_(\d{1,9})$", source.path.stem)
    instance = _on_plane(source, places, euclidean)
    instance = instance.replace(trucks=int(named[1]) if named else [*trucks, 1][0])
    return Draft(instance, dict(ASSUMED), rounding="none")


def _on_plane(source: Source, places: list[Line], metric: Any) -> Instance:
    """From lines that start with a node's number and its coordinates."""
    points = np.array([line.part(1, 3).numbers("the coordinates", 2) for line in places])
    geometry, names = Geometry(points, metric), [line.words[0] for line in places]
    details: dict[str, Any] = {"name": source.path.stem, "names": names, "coordinates": points}
    made = Instance.from_matrices(Times(geometry), Times(geometry, 2), rules="tspd", **details)
    return made.replace(truck_speed=1, drone_speed=2, drones=0)
