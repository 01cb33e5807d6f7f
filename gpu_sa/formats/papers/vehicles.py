"""VRPLIB's sections that have a line for each vehicle."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .tsplib import File, depots_of
from .words import Line

DEPOTS, ALLOWED = "VEHICLES_DEPOT_SECTION", "VEHICLES_ALLOWED_CLIENTS_SECTION"
FIGURES = {
    "CAPACITY_SECTION": "capacity",
    "VEHICLES_FIXED_COST_SECTION": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": "cost",
}
RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION"
SECTIONS = [DEPOTS, ALLOWED, RELOADS, *FIGURES]


def read_vehicles(file: File, names: Sequence[str], count: int, cents: int) -> dict[str, Any]:
    """An instance's `fleet`, `reload` and `allowed`. The file states costs times `cents`."""
    if file.sections.keys().isdisjoint(SECTIONS):
        return {}
    trucks: list[dict[str, Any]] = [{"cost": 1} for _ in range(count)]
    number, fields = {name: node for node, name in enumerate(names)}, dict[str, Any]()

    def nodes_in(line: Line) -> list[int]:
        if unknown := [word for word in line.words if word not in number]:
            raise line.error(f"{unknown[0]:.40} is no node")
        return [number[word] for word in line.words]

    for section, field in FIGURES.items():
        for truck, line in zip(trucks, _lines(file, section, count), strict=False):
            truck[field] = line.time(section) / (1 if field == "capacity" else cents)
    for truck, line in zip(trucks, _lines(file, DEPOTS, count), strict=False):
        line.numbers("the vehicle's depot", 1)
        (truck["start"],) = nodes_in(line)
    if DEPOTS in file.sections and {0, *(t["start"] for t in trucks)} != {
        *depots_of(file, names, True)
    }:
        raise file.section(DEPOTS)[0].error("the vehicles' depots are not those of DEPOT_SECTION")
    reloads = _lines(file, RELOADS, count)
    for truck, line in zip(trucks, reloads, strict=False):
        if nodes_in(line) not in ([], [truck.get("start", 0)]):
            raise line.error("a vehicle can reload only at the depot from which it starts")
        truck["reload"] = 0.0 if line.words else math.inf
    are_alike = all(line.words for line in reloads)
    if reloads and are_alike:
        fields["reload"] = 0.0
    if file.sections.keys() & {DEPOTS, *FIGURES} or not are_alike:
        fields["fleet"] = trucks
    if lines := _lines(file, ALLOWED, count):
        fields["allowed"] = np.zeros((len(names), count), bool)
        for place, line in enumerate(lines):
            fields["allowed"][nodes_in(line), place] = True
    return fields


def _lines(file: File, section: str, count: int) -> list[Line]:
    """In the order of the vehicles, and without their numbers."""
    if section not in file.sections:
        return []
    lines = {
        line.part(0, 1).integers("the vehicle", 1, math.inf)[0]: line
        for line in file.sections[section]
    }
    if sorted(lines) != list(range(1, count + 1)) or len(file.sections[section]) != count:
        raise file.key("VEHICLES").error(f"{section} must list each of the {count} vehicles once")
    return [lines[vehicle].part(1) for vehicle in sorted(lines)]
