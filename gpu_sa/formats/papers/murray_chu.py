"""Murray and Chu's folders: one instance each, in minutes."""

from pathlib import Path

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats
from ...host.model.instance import Instance
from ...host.model.memory import MAX_CUSTOMERS
from ..draft import Draft
from ..source import SMALL_FILE, Source
from ..tables.numerals import is_number
from ..tables.workbooks import read_tables
from .words import Line, one_depot

FILES = ("tau.csv", "tauprime.csv", "Cprime.csv")
ASSUMED = {"endurance": "endurance 20 min (Murray and Chu also use 40)"}


def read_murray_chu(folder: Path, encoding: str | None) -> Draft:
    for name in FILES[:2]:
        if not (folder / name).exists():
            raise InputError(
                f"{folder}: is a folder, but not Murray and Chu's or Raj's: it has no {name}"
            )
    truck_file, drone_file = (Source(folder / name, encoding) for name in FILES[:2])
    truck, drone = _matrix(truck_file), _matrix(drone_file)
    if len(drone) != len(truck):
        raise drone_file.error(f"has {len(drone) + 1} rows, but tau.csv has {len(truck) + 1}")
    instance = Instance.from_matrices(
        truck,
        drone,
        eligible=_eligible(folder, len(truck), encoding),
        launch_time=1,
        recovery_time=1,
        endurance=20,
        rules="murray-chu",
        name=folder.resolve().name,
        coordinates=_coordinates(folder / "nodes.csv", len(truck), encoding),
        time_unit="min",
    )
    return Draft(instance, ASSUMED)


def _eligible(folder: Path, nodes: int, encoding: str | None) -> set[int]:
    """Those in Cprime.csv, or else those whom nodes.csv does not mark as too heavy."""
    if (folder / FILES[2]).exists():
        lines = _lines(Source(folder / FILES[2], encoding))
        return {
            customer for line in lines for customer in line.integers("the customers", 1, nodes - 1)
        }
    if not (folder / "nodes.csv").exists():
        raise InputError(f"{folder}: needs {FILES[2]}, with the drone's customers, or nodes.csv")
    lines = _lines(Source(folder / "nodes.csv", encoding))[1:nodes]
    heavy = (line.part(3, 4).integers("the too-heavy flag", 0, 1, count=1)[0] for line in lines)
    return {customer for customer, flag in enumerate(heavy, 1) if not flag}


def _lines(source: Source) -> list[Line]:
    rows = [
        row
        for table in read_tables(source, SMALL_FILE, MAX_CUSTOMERS + 9)
        for row in table.whole().rows
    ]
    while len(rows) > 1 and not any(map(is_number, rows[0].cells)):
        rows.pop(0)  # a title or header
    return [Line(source, row.number, [cell for cell in row.cells if cell]) for row in rows]


def _matrix(source: Source) -> Floats:
    lines = _lines(source)
    if len(lines) < 2:
        raise source.error("needs a row for each node, and one more for the depot")
    matrix = np.array([line.times("the row", len(lines)) for line in lines])
    with source.blamed():
        return one_depot(matrix, "the matrix")


def _coordinates(path: Path, nodes: int, encoding: str | None) -> Floats | None:
    """The points, for maps only. The fourth column repeats Cprime, or is the depot's speed."""
    if not path.exists():
        return None
    source = Source(path, encoding)
    lines = _lines(source)
    if len(lines) not in (nodes, nodes + 1):
        raise source.error(f"has {len(lines)} rows, but tau.csv has {nodes + 1}")
    return np.array([line.part(1, 3).numbers("the coordinates", 2) for line in lines[:nodes]])
