"""Ponza's OPL data files. The depot is node 0, and again node c + 1."""

import math
import re

import numpy as np

from ...host.errors import InputError
from ...host.model.features import fleet_features
from ...host.model.geometry import Floats
from ...host.model.instance import Instance
from ...host.model.memory import check_table
from ..draft import Draft
from ..generator import SPEED_FACTOR
from ..source import LARGE_FILE, Source
from .words import Line, one_depot, without_comments

SIGNATURE = r"\b(tauTruck|Cdrones|maxSpeedTruck|SL)\s*=|^[^\S\n]*c\s*=\s*\d+\s*;"
REQUIRED = ("c", "SL", "SR", "E", "Cdrones", "tauTruck", "tauDrone")
SPEEDS = {"truck_speed": "maxSpeedTruck", "drone_speed": "maxSpeedDrone"}


def read_ponza(source: Source) -> Draft:
    statements = _statements(source)

    def words(name: str) -> Line:
        line, text = statements[name]
        return Line(source, line, re.findall(r"[^\s{},]+" if "{" in text else r"\S+", text))

    customers = words("c").integers("c", 0, math.inf, count=1)[0]
    check_table(customers)
    instance = Instance.from_matrices(
        *(_matrix(source, name, *statements[name], customers + 2) for name in REQUIRED[-2:]),
        eligible=set(words("Cdrones").integers("Cdrones", 1, customers)),
        launch_time=words("SL").time("SL"),
        recovery_time=words("SR").time("SR"),
        endurance=words("E").time("E"),
        name=source.path.stem,
        time_unit="s",
    )
    speeds = {
        field: SPEED_FACTOR * words(name).time(name) or None
        for field, name in SPEEDS.items()
        if name in statements
    }
    return Draft(instance.replace(**speeds, distance_unit="m"))


def ponza_text(instance: Instance) -> str:
    """An instance in Ponza's layout, without the distances and triples that follow from it."""
    matrices = {"tauTruck": instance.truck_times, "tauDrone": instance.drone_times}
    obstacles: dict[str, object] = {
        **dict.fromkeys(fleet_features(instance), True),
        "other rules than ponza": instance.rules.name != "ponza",
        "service times": instance.stops.truck_service.any() or instance.stops.drone_service.any(),
        "missing roads or barred flights": np.isinf([*matrices.values()]).any(),
        "unlimited endurance": math.isinf(instance.drone.endurance),
        "times that are not in seconds": instance.day.time_unit != "s",
    }
    for obstacle, present in obstacles.items():
        if present:
            raise InputError(f"a .dat file cannot hold {obstacle}; write .json instead")
    values: dict[str, object] = {"c": instance.customers}
    for field, name in SPEEDS.items():
        if instance.travel.distance_unit == "m" and (speed := getattr(instance, field)):
            values[name] = f"{speed / SPEED_FACTOR:.12g}"
    drone = instance.drone
    values |= {"SL": drone.launch_time, "SR": drone.recovery_time, "E": drone.endurance}
    values["Cdrones"] = "{" + " ".join(map(str, np.flatnonzero(instance.flyable))) + "}"
    nodes = [*range(instance.customers + 1), 0]
    for name, times in matrices.items():
        rows = (f"[{' '.join(map(str, times[node, nodes].tolist()))}]\n" for node in nodes)
        values[name] = f"[\n{''.join(rows)}]"
    return "".join(f"{name} = {value};\n" for name, value in values.items())


def _statements(source: Source) -> dict[str, tuple[int, str]]:
    """The line and text of each value. `F` follows from the rest, and is never parsed."""
    statements, line = {}, 1
    for statement in without_comments(source.text(LARGE_FILE)).split(";"):
        before, equals, value = statement.partition("=")
        line += before.count("\n")
        name = (before.split() or [""])[-1]
        if name in statements and name in REQUIRED:
            raise source.error(f"{name} is given twice", f"line {line}")
        if "=" in value:
            raise source.error(f"a semicolon is missing after {name:.40}", f"line {line}")
        if equals:
            statements[name] = line, value
        line += value.count("\n")
    for name in REQUIRED:
        if name not in statements:
            raise InputError(f"has no {name}; is the file cut short?")
    return statements


def _matrix(source: Source, name: str, line: int, text: str, size: int) -> Floats:
    rows: list[Floats] = []
    counted = 0
    for row in re.finditer(r"\[([^][]*)\]", text):
        line += text.count("\n", counted, row.start())
        counted = row.start()
        words = row[1].replace(",", " ").split()
        rows.append(Line(source, line, words).times(f"row {len(rows) + 1} of {name}", size))
    if len(rows) != size:
        raise source.error(f"{name} has {len(rows)} rows, not c + 2 = {size}", f"line {line}")
    return one_depot(np.array(rows), name)
