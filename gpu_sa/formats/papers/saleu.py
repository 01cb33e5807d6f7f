"""Mbiadou Saleu et al.'s files for drones at the depot: lines of number, x, y and "truck only"."""

import numpy as np

from ...host.model.geometry import euclidean, manhattan, pairwise
from ...host.model.instance import Instance
from ...host.model.memory import MAX_CUSTOMERS, check_table
from ...host.model.times import Geometry, Times
from ..draft import Draft
from ..source import SMALL_FILE, Source
from ..tables.table import text_table
from .words import Line

GAP = r'(?:\.0+)?[" ]*[,;\t][" ]*'  # between cells, however a spreadsheet saved them
ROW = rf'{GAP}[-+\d.,eE]+{GAP}[-+\d.,eE]+{GAP}[01](?:\.0+)?[",; \t]*\n[\s"]*'
SIGNATURE = rf'\A[\s"]*0{ROW}1{ROW}'
DRONE_SPEED = 2.0
ASSUMED = {
    "drones": "trucks drive on a grid at a speed of 1, and carry no drone",
    "drone_speed": f"a drone speed of {DRONE_SPEED:g}",
}


def read_saleu(source: Source) -> Draft:
    table = text_table(source, source.text(SMALL_FILE), MAX_CUSTOMERS + 2).whole()
    lines = [Line(source, row.number, [*filter(None, row.cells)]) for row in table.rows]
    check_table(len(lines) - 2)
    rows = []
    for node, line in enumerate(lines):
        rows.append(row := line.numbers("the node"))
        if len(row) != 4 or row[0] != node or row[3] not in (0, 1):
            raise line.error(f"must be node {node}, its x and y, and 1 for truck only or else 0")
    *nodes, last = rows
    if (last[1:3] != nodes[0][1:3]).any():
        raise lines[-1].error("must repeat the depot; is the file cut short?")
    points, truck_only = np.array(nodes)[:, 1:3], np.array(nodes)[:, 3] == 1
    instance = Instance.from_matrices(
        pairwise(points, manhattan),
        Times(Geometry(points, euclidean), DRONE_SPEED),
        eligible=~truck_only,
        coordinates=points,
        rules="tspd",
        drones=0,
        name=source.path.stem,
    )
    instance = instance.replace(truck_speed=1.0, drone_speed=DRONE_SPEED)
    return Draft(instance, dict(ASSUMED), defaults={"depot_drones": "1"})
