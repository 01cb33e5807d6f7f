"""Murray and Raj's folders (2020): stops on real roads, and drones whose power follows the load."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import EARTH_RADIUS, great_circle, pairwise
from ...host.model.stops import Battery
from ...system.files import PathLike
from ..draft import Draft, Loads
from ..options import ReadOptions
from ..roads.reader import read_roads
from ..source import SMALL_FILE, Source
from ..stops.reader import MOST_ROWS, read_stops
from ..tables.numerals import is_number
from ..tables.units import factor
from ..tables.workbooks import read_tables
from .words import Line

STOPS, ROADS = "tbl_locations.csv", "tbl_truck_travel_data_PG.csv"
THEIR_RADIUS = 6_378_100
KG_PER_POUND = 0.453592  # as they round it
TRUCK, DRONE = 1, 2  # types of vehicle
FRAME, GRAVITY, TILT = 1.5, 9.8, math.radians(10)  # kg, m/s², and the angle of attack


class Equipment(NamedTuple):
    """In metres, seconds, degrees, pounds and joules. The defaults are those of their type 101."""

    climb: float = 15.6464
    cruise: float = 31.2928
    descent: float = 7.8232
    turn: float = 360
    altitude: float = 50
    payload: float = 5
    launch: float = 60
    recovery: float = 30
    drone_service: float = 60
    energy: float = 457_503
    truck_service: float = 30


def power(kg: Any, vertical: float = 0, forward: float = 0) -> Any:
    """Watts at some speeds, by the model and constants of Liu, Sengupta and Kurzhanskiy (2017)."""
    lift, drag = 0.0279 * (forward * math.cos(TILT)) ** 2, 0.0296 * forward**2
    thrust = np.hypot((FRAME + kg) * GRAVITY - lift, drag)
    inflow = vertical / 2 + np.sqrt((vertical / 2) ** 2 + thrust / 0.3051**2)
    return 0.8554 * thrust * inflow + 0.3177 * thrust**1.5 + drag * forward


def read_murray_raj(folder: Path, vehicle: PathLike | None, encoding: str | None) -> Draft:
    with (source := Source(folder / STOPS, encoding)).blamed():
        stops = read_stops(
            read_tables(source, SMALL_FILE, MOST_ROWS), folder.resolve().name, ReadOptions.of({})
        )
        parcels = next((column for column in stops.loads if column.role == "weight"), None)
        if parcels is None or not stops.instance.travel.geographic:
            raise InputError("needs the columns latDeg, lonDeg and parcelWtLbs")
    assumed = {"drones": "one drone (see --drones)"}
    if vehicle is None:
        assumed["vehicle"] = "their fast drone of low range, type 101 (see --vehicle)"
    kind = Equipment() if vehicle is None else _vehicles(_locate(folder, vehicle), encoding)
    roads, unit, _ = read_roads(folder / ROADS, stops, None, encoding)
    # A flight climbs, turns by half a circle, cruises and descends.
    rise, fall = kind.altitude / kind.climb + 180 / kind.turn, kind.altitude / kind.descent
    metres = pairwise(stops.instance.travel.points, great_circle) * THEIR_RADIUS / EARTH_RADIUS
    weights = np.nan_to_num(parcels.values) * factor(parcels.unit or "lb", "lb", "weight")
    kg, hover = weights * KG_PER_POUND, power(0)

    def beyond_cruising(load: Any) -> Any:
        vertical = rise * power(load, kind.climb) + fall * power(load, kind.descent)
        return (vertical - (rise + fall) * power(load, forward=kind.cruise)) / hover

    outward, back = (power(load, forward=kind.cruise) / hover for load in (kg, 0))
    instance = stops.instance.replace(
        truck_times=roads * factor(unit or "s", "s", "time"),
        drone_times=rise + fall + metres / kind.cruise,
        truck_service=kind.truck_service,
        drone_service=kind.drone_service,
        launch_time=kind.launch,
        recovery_time=kind.recovery,
        endurance=kind.energy / hover,
        battery=Battery(beyond_cruising(kg) + beyond_cruising(0), outward, back),
        rules="murray-raj",
    )
    defaults = {"max_payload": f"{kind.payload}lb"}
    loads = [Loads(parcels.title, weights, "lb", "weight")]
    return Draft(
        instance, assumed, loads, rows=stops.rows, identifiers=stops.identifiers, defaults=defaults
    )


def _locate(folder: Path, vehicle: PathLike) -> Path:
    """A file, or the number or name of one in the folder or beside it."""
    name = f"tbl_vehicles_{vehicle}.csv" if str(vehicle).isdecimal() else str(vehicle)
    places = (Path(str(vehicle)), folder / name, folder.resolve().parent / name)
    return next((path for path in places if path.is_file()), places[0])


def _vehicles(path: Path, encoding: str | None) -> Equipment:
    source = Source(path, encoding)
    rows = [row for row in read_tables(source, SMALL_FILE, 1000)[0].rows if is_number(row.cell(0))]
    lines = [Line(source, row.number, row.cells) for row in rows]
    found: dict[int, set[tuple[float, ...]]] = {TRUCK: set(), DRONE: set()}
    for line in lines:
        (kind,) = line.part(1, 2).integers("vehicleType", TRUCK, DRONE, count=1)
        values = line.part(2, 12).times("the drone", 10) if kind == DRONE else None
        if values is not None and not values[:4].all():
            raise line.error("a drone's speeds must be above zero")
        found[kind].add(
            tuple([line.part(10, 11).time("serviceTime")] if values is None else values)
        )
    if any(len(kinds) != 1 for kinds in found.values()):
        raise source.error("must list a truck, and drones that are all alike")
    return Equipment(*found[DRONE].pop(), *found[TRUCK].pop())
