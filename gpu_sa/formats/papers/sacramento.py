"""The files of Sacramento, Pisinger and Ropke (2019), in miles, minutes and kilograms."""

import ast
import operator
from pathlib import Path

import numpy as np

from ...host.errors import InputError
from ...host.model.instance import Instance
from ..draft import Draft
from ..source import Source
from .words import Line, lines_of

SIGNATURE = r"(?i)^[^\S\n]*Customers\s+\d+\s*\n\s*Coordinate"
CONSTANTS_FILE = "RouteData.txt"
CONSTANTS = {
    "truckspeed": 35 / 60,
    "dronespeed": 50 / 60,
    "truckcapacitywithdrones": 1300,
    "dronecapacity": 5,
    "servicetimetruck": 2,
    "servicetimedrone": 1,
    "endurance": 30,
    "maxdrivetime": 480,
    "launchtime": 1,
    "recoverytime": 1,
    "costfactor": 1.13 * 1.61 * 0.07,
    "dronefactorcost": 0.1,
}
ARITHMETIC = {ast.Mult: operator.mul, ast.Div: operator.truediv}


def read_sacramento(source: Source) -> Draft:
    lines = lines_of(source, source.text())
    heading = [line.words[0].lower().startswith("coordinate") for line in lines[1:]]
    if not any(heading):
        raise InputError("needs a line with the number of customers, and then the headings")
    count, _, *lines = lines[heading.index(True) :]  # A title may stand above them.
    if count.part(1).integers("the number of customers", 0, np.inf, count=1) != [len(lines)]:
        raise count.error(f"announces {count.words[1]} customers, but {len(lines)} follow")
    points = np.array([(0, 0), *(line.part(0, 2).numbers("the point", 2) for line in lines)])
    weights = np.array([0, *(line.part(2).time("the demand") for line in lines)])
    beside, assumed = source.path.with_name(CONSTANTS_FILE), {}
    if not beside.is_file():
        assumed["constants"] = f"the paper's constants, as there is no {CONSTANTS_FILE}"
    given = CONSTANTS | ({} if assumed else _constants(beside))
    instance = Instance.from_coordinates(
        points,
        truck_speed=given["truckspeed"],
        drone_speed=given["dronespeed"],
        truck_service=given["servicetimetruck"],
        drone_service=given["servicetimedrone"],
        launch_time=given["launchtime"],
        recovery_time=given["recoverytime"],
        endurance=given["endurance"],
        rules="sacramento",
        trucks=max(len(lines), 1),
        loads=weights,
        capacity=given["truckcapacitywithdrones"],
        shift=given["maxdrivetime"],
        objective="cost",
        name=source.path.stem,
        time_unit="min",
    ).replace(distance_unit="mi", load_unit="kg")
    defaults = {
        "max_payload": f"{given['dronecapacity']}kg",
        "truck_cost": f"{given['costfactor']}/mi",
        "drone_cost": f"{given['costfactor'] * given['dronefactorcost']}/mi",
    }
    rows = [0, *(line.number for line in lines)]
    return Draft(instance, assumed, rows=rows, defaults=defaults)


def _constants(path: Path) -> dict[str, float]:
    source = Source(path)
    return {line.words[0].lower(): _product(line) for line in lines_of(source, source.text())}


def _product(line: Line) -> float:
    """The file writes its values as in 1.13*(7/100.0)."""

    def value(node: ast.expr) -> float:
        if isinstance(node, ast.BinOp):
            return ARITHMETIC[type(node.op)](value(node.left), value(node.right))
        return float(ast.literal_eval(node))

    try:
        if len(text := "".join(line.words[1:]).replace(",", ".")) > 100:
            raise InputError("too long")
        return value(ast.parse(text, mode="eval").body)
    except (ArithmeticError, LookupError, SyntaxError, TypeError, ValueError):
        raise line.error(f"{line.words[0]:.40} is not a number, product or quotient") from None
