"""Our own JSON: instances, and the plans in result files."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.model.checks import checked_speed
from ...host.model.geometry import (
    Floats,
    euclidean,
    great_circle,
    whole_euclidean,
    whole_great_circle,
)
from ...host.model.instance import Instance, air_of, checked_points, times_of
from ...host.model.memory import check_table
from ...host.model.rules import FLEET_SWITCHES, Rules
from ...host.model.times import Geometry, Times
from ...result import FLEET_TERMS, SWITCHES, finite_or_none, terms
from ...system.files import PathLike, check_output, write_text
from ..draft import Draft
from ..papers.ponza import ponza_text
from ..source import Source
from .air import AIR_SINCE_4, air_from, air_record

FORMAT = "gpu-sa instance"
FORMAT_VERSION = 4  # An instance is written in the oldest version that can hold it.
BY_NODE = ("loads", "weights", "opens", "closes", "priorities", "prizes")
SINCE_3 = {"date", "fleet", "allowed", "priorities", "prizes", *SWITCHES}
SINCE_3 |= {"truck_distances", "distance_cost", "air"}
SINCE_4 = ("margin", "omitted", "utc_offset")
INSTANCE_EXTENSIONS = (".json", ".dat")
OWN_KEYS = {"format_version", "truck_times", "truck_speed", "truck_route", "routes"}
VEHICLES = ("truck", "drone")
# What each key may hold besides null, which stands for the default.
KINDS: dict[str, Any] = {
    **dict.fromkeys(["format", "name", "time_unit", "distance_unit"], str),
    **dict.fromkeys(["geographic", "round_distances"], bool),
    **dict.fromkeys(["format_version", "launch_time", "recovery_time", "endurance"], int | float),
    **dict.fromkeys(["truck_speed", "drone_speed"], int | float),
    **dict.fromkeys(["truck_service", "drone_service"], int | float | list),
    **dict.fromkeys(["names", "coordinates", "eligible", "assumptions"], list),
    **dict.fromkeys(["truck_times", "drone_times", "truck_distances"], list),
    "rules": str | dict,
    **dict.fromkeys(FLEET_TERMS, int | float),
    **dict.fromkeys(["objective", "load_unit", "date"], str),
    **dict.fromkeys([*BY_NODE, "battery", "warnings"], list),
    **dict.fromkeys(["columns", "air"], dict),
    **dict.fromkeys(["fleet", "allowed", "priorities", "prizes"], list),
    **dict.fromkeys(SWITCHES, bool | str),
    **dict.fromkeys(["margin", "utc_offset"], int | float),
    "omitted": list,
}


def write_instance(instance: Instance, path: PathLike) -> None:
    """Save an instance as our JSON (.json) or in Ponza's layout (.dat)."""
    path = Path(path)
    check_output(path, INSTANCE_EXTENSIONS)
    write_text(path, (ponza_text if path.suffix.lower() == ".dat" else instance_text)(instance))


def instance_text(instance: Instance, ascii_only: bool = False) -> str:
    """An instance as JSON. A matrix is left out where coordinates and speed give it exactly."""
    points = instance.coordinates
    document: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "name": instance.name,
        **terms(instance),
        "distance_unit": instance.distance_unit,
        "truck_speed": instance.truck_speed,
        "drone_speed": instance.drone_speed,
        "assumptions": list(instance.assumptions) or None,
        "eligible": np.flatnonzero(instance.eligible).tolist(),
        "names": instance.names,
        "geographic": instance.geographic,
        "coordinates": None if points is None else points.tolist(),
    }
    derived: list[str] = []
    for rounded in (False, True):
        if points is not None and not derived:
            distances = _distances(points, instance.geographic, rounded)
            derived = [vehicle for vehicle in VEHICLES if _follows(instance, vehicle, distances)]
            document["round_distances"] = rounded and bool(derived)
    for vehicle in VEHICLES:
        if (service := getattr(instance, f"{vehicle}_service")).any():
            document[f"{vehicle}_service"] = service.tolist()
    for name in (name for name in BY_NODE if getattr(instance, name) is not None):
        document[name] = list(map(finite_or_none, getattr(instance, name).tolist()))
    if instance.battery:
        document["battery"] = [np.asarray(part).tolist() for part in instance.battery]
    if instance.allowed is not None:
        listed = (None if row.all() else np.flatnonzero(row).tolist() for row in instance.allowed)
        document["allowed"] = list(listed)
    document["load_unit"] = instance.load_unit
    document |= {k: v for k in ("warnings", "columns") if (v := getattr(instance, k))}
    document |= {"air": air_record(air)} if (air := air_of(instance)) else {}
    matrices = [f"{vehicle}_times" for vehicle in VEHICLES if vehicle not in derived]
    matrices += ["truck_distances"] * (instance.truck_distances is not None)
    keys = {*document, *document["rules"], *matrices}
    since_2 = {*FLEET_TERMS, *BY_NODE, *FLEET_SWITCHES, "battery", "warnings", "columns"}
    document["format_version"] = 3 if keys & SINCE_3 else 2 if keys & since_2 else 1
    if air and document["air"].keys() & AIR_SINCE_4:
        document["format_version"] = 4
    for name in SINCE_4:
        if getattr(instance, name) != getattr(Instance, name):
            document |= {name: getattr(instance, name), "format_version": 4}
    lines = [
        f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=ascii_only)}"
        for key, value in document.items()
        if value is not None or key == "endurance"
    ]
    for key in matrices:
        rows = (
            json.dumps(row.tolist()).replace("Infinity", "null") for row in getattr(instance, key)
        )
        lines.append(f'"{key}": [\n  ' + ",\n  ".join(rows) + "\n ]")
    return "{\n " + ",\n ".join(lines) + "\n}\n"


def read_native(source: Source, document: dict[str, Any]) -> Draft:
    if "truck_route" in document or "routes" in document:
        raise InputError("is a plan or result, not an instance")
    if document.get("format", FORMAT) != FORMAT or "format_version" not in document:
        raise InputError("is JSON, but not a gpu-sa instance with a format_version")
    check_version(document["format_version"], FORMAT_VERSION)
    fields = {key: value for key, value in document.items() if value is not None}
    for key, value in fields.items():
        if key not in KINDS or not isinstance(value, KINDS[key]):
            raise InputError(
                f"the key {key!r:.60} "
                + ("has a value of the wrong kind" if key in KINDS else "is unknown")
            )
    later = {
        k: fields.pop(k, None) for k in ("truck_speed", "drone_speed", "distance_unit", "load_unit")
    }
    later |= {name: fields.pop(name, ()) for name in ("assumptions", "warnings", "columns")}
    later |= {name: fields.pop(name) for name in SINCE_4 if name in fields}
    rounded, air = fields.pop("round_distances", False), fields.pop("air", None)
    if "closes" in fields:
        fields["closes"] = [math.inf if time is None else time for time in fields["closes"]]
    if "truck_distances" in fields:
        fields["truck_distances"] = json_matrix(fields["truck_distances"], "truck_distances")
    distances = None
    for vehicle in VEHICLES:
        key, speed = f"{vehicle}_times", f"{vehicle}_speed"
        if key in fields:
            fields[key] = json_matrix(fields[key], key)
        elif "coordinates" in fields and later[speed] is not None:
            if distances is None:
                geographic = fields.get("geographic", False)
                points = checked_points(fields["coordinates"], geographic)
                distances = _distances(points, geographic, rounded)
            fields[key] = Times(distances, checked_speed(later[speed], speed))
        else:
            raise InputError(f"needs {key}, or coordinates and {speed}")
    if isinstance(switches := fields.get("rules"), dict):
        kinds = {name: type(value) for name, value in vars(Rules()).items()}
        if not all(type(value) is kinds.get(key) for key, value in switches.items()):
            raise InputError(f"rules must be a preset, or values for {', '.join(kinds)}")
        fields["rules"] = Rules(**switches)
    fields = {"name": source.path.stem} | {k: v for k, v in fields.items() if "format" not in k}
    instance = Instance.from_matrices(**fields)
    air, flying = air and air_from(air, instance), times_of(instance, "drone_times")
    if air and isinstance(flying.source, Geometry):
        later["drone_times"] = Times(flying.source, flying.speed, air.up_and_down)
    return Draft(instance.replace(**later, _air=air))


def json_matrix(rows: Any, what: str) -> Floats:
    """A matrix from rows in which null means that there is no way."""
    if not isinstance(rows, list | tuple | np.ndarray) or not np.iterable(rows):
        raise InputError(f"{what} must be a list of rows")
    check_table(len(rows) - 1)
    matrix = np.empty((len(rows), len(rows)))
    for number, row in enumerate(rows):
        values = row.tolist() if isinstance(row, np.ndarray) else row
        if not isinstance(values, list | tuple) or len(values) != len(rows):
            raise InputError(f"{what}, row {number + 1}: must be a list of {len(rows)} numbers")
        try:
            if any(isinstance(value, str | bool) for value in values):
                raise ValueError(values)
            matrix[number] = [math.inf if value is None else value for value in values]
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{what}, row {number + 1}: holds more than numbers and null"
            ) from None
        if not (matrix[number] >= 0).all():
            raise InputError(f"{what}, row {number + 1}: holds a number that is negative or NaN")
    return matrix


def _distances(points: Floats, geographic: bool, rounded: bool) -> Geometry:
    exact, whole = (
        (great_circle, whole_great_circle) if geographic else (euclidean, whole_euclidean)
    )
    return Geometry(points, whole if rounded else exact)


def _follows(instance: Instance, vehicle: str, distances: Geometry) -> bool:
    speed, times = getattr(instance, f"{vehicle}_speed"), times_of(instance, f"{vehicle}_times")
    if not speed:
        return False
    air = air_of(instance) if vehicle == "drone" else None
    made = Times(distances, speed, air.up_and_down if air else 0.0)
    nodes = np.arange(len(distances))
    return all(np.array_equal(times[node, nodes], made[node, nodes]) for node in nodes)


def check_version(version: Any, latest: int) -> None:
    if version not in range(1, latest + 1):
        raise InputError(f"has format_version {version!r:.20}; this gpu-sa reads up to {latest}")
