"""Instances as our own JSON. Its keys are the fields that the records of an instance declare."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.model.arrays import checked_points
from ...host.model.checks import above_zero, flag
from ...host.model.geometry import (
    Floats,
    euclidean,
    great_circle,
    whole_euclidean,
    whole_great_circle,
)
from ...host.model.instance import RECORDS, Instance
from ...host.model.memory import check_table
from ...host.model.rules import Rules
from ...host.model.times import Geometry, Times
from ...system.files import PathLike, check_output, write_text
from ..draft import Draft
from ..papers.ponza import ponza_text
from ..source import Source
from . import migrations
from .air import air_from, air_record
from .migrations import INSTANCE_VERSION

FORMAT = "gpu-sa instance"
INSTANCE_EXTENSIONS = (".json", ".dat")
OWN_KEYS = {"format_version", "truck_times", "truck_speed", "truck_route", "routes"}
SPEED_OF = {"truck_times": "truck_speed", "drone_times": "drone_speed"}
MATRICES = (*SPEED_OF, "truck_distances")
KEYS = {"rules", *MATRICES} | {
    name for kind in RECORDS.values() for name, own in kind.declarations().items() if own.is_stored
}


def write_instance(instance: Instance, path: PathLike) -> None:
    """Save an instance as our JSON (.json) or in Ponza's layout (.dat)."""
    path = Path(path)
    check_output(path, INSTANCE_EXTENSIONS)
    write_text(path, (ponza_text if path.suffix.lower() == ".dat" else instance_text)(instance))


def instance_text(instance: Instance, ascii_only: bool = False) -> str:
    """An instance as JSON. A matrix is left out where coordinates and speed give it exactly."""
    document: dict[str, Any] = {"format": FORMAT, "format_version": INSTANCE_VERSION}
    document |= instance.notes.to_dict() | instance.settings()
    document |= instance.stops.to_dict() | instance.travel.to_dict()
    document["air"] = instance.map.air and air_record(instance.map.air)
    derived = _derived(instance, rounded=False)
    if not derived and (derived := _derived(instance, rounded=True)):
        document["round_distances"] = True
    lines = [
        f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=ascii_only)}"
        for key, value in document.items()
        if value not in (None, [], {}) or key in ("endurance", "eligible")
    ]
    for key in MATRICES:
        if key not in derived and (matrix := getattr(instance, key)) is not None:
            rows = (json.dumps(row.tolist()).replace("Infinity", "null") for row in matrix)
            lines.append(f'"{key}": [\n  ' + ",\n  ".join(rows) + "\n ]")
    return "{\n " + ",\n ".join(lines) + "\n}\n"


def read_instance(source: Source, document: dict[str, Any]) -> Draft:
    if "truck_route" in document or "routes" in document:
        raise InputError("is a plan or result, not an instance")
    if document.get("format", FORMAT) != FORMAT or "format_version" not in document:
        raise InputError("is JSON, but not a gpu-sa instance with a format_version")
    migrations.version_of(document, INSTANCE_VERSION)  # Each has only added keys.
    fields = {
        key: value for key, value in document.items() if value is not None and key != "format"
    }
    del fields["format_version"]
    rounded = flag(fields.pop("round_distances", False), "round_distances")
    air = fields.pop("air", None)
    if unknown := sorted(fields.keys() - KEYS):
        raise InputError(f"the key {unknown[0]!r:.60} is unknown")
    fields |= {key: json_matrix(fields[key], key) for key in MATRICES if key in fields}
    distances = None  # The vehicles share it, by which the search knows that they go alike.
    for key, speed in SPEED_OF.items():
        if key not in fields and not {"coordinates", speed} <= fields.keys():
            raise InputError(f"needs {key}, or coordinates and {speed}")
        if key not in fields:
            geographic = flag(fields.get("geographic", False), "geographic")
            points = checked_points(fields["coordinates"], geographic)
            distances = distances or _distances(points, geographic, rounded)
            fields[key] = Times(distances, above_zero(fields[speed], speed))
    if isinstance(switches := fields.get("rules"), dict):
        if not switches.keys() <= Rules.declarations().keys():
            raise InputError(
                f"rules must be a preset, or values for {', '.join(Rules.declarations())}"
            )
        fields["rules"] = Rules(**switches)
    instance = Instance.from_matrices(**{"name": source.path.stem} | fields)
    if not air:
        return Draft(instance)
    air, flights = air_from(air, instance), instance.flights
    if isinstance(flights.source, Geometry):
        flights = replace(flights, fixed=air.up_and_down)
    return Draft(
        instance.replace(drone_times=flights, drone_speed=fields.get("drone_speed"), air=air)
    )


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


def _derived(instance: Instance, rounded: bool) -> list[str]:
    """The keys of the times that follow from the coordinates and a speed."""
    travel, air, found = instance.travel, instance.map.air, []
    for key, name in SPEED_OF.items():
        if travel.coordinates is not None and (speed := getattr(travel, name)):
            climbing = air.up_and_down if air and key == "drone_times" else 0.0
            made = Times(
                _distances(travel.coordinates, travel.geographic, rounded), speed, climbing
            )
            times, nodes = getattr(travel, key), np.arange(len(made))
            if all(np.array_equal(times[node, nodes], made[node, nodes]) for node in nodes):
                found.append(key)
    return found
