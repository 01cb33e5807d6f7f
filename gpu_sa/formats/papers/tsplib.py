"""TSPLIB files (Reinelt, 1991), and the variant of Ha, Deville, Pham and Hà."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.model.arrays import frozen
from ...host.model.geometry import Floats, euclidean, manhattan, pairwise
from ...host.model.instance import Instance
from ...host.model.memory import check_size, check_table
from ...host.model.times import Geometry, Times
from ..draft import Draft
from ..notes import confirming, doubt
from ..source import LARGE_FILE, Source
from .rounding import ROUNDINGS, to_whole
from .words import Line, lines_of

SIGNATURE = (
    r"(?i)^[^\S\n]*(DIMENSION|EDGE_WEIGHT_TYPE|CUSTOMER_SIZE)\s*:|^[^\S\n]*NODE_COORD_SECTION"
)
SECTIONS = [f"{name}_SECTION" for name in ("NODE_COORD", "EDGE_WEIGHT", "DISPLAY_DATA", "DEPOT")]
KEY = re.compile(
    r"(?!INF|NAN)[A-Z][A-Z_]{2,}|(?i:capacity|vehicles|distance|service_time|dimension)"
)
KEYS = {"NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"}
KEYS |= {"NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"}
ASSUMED = {
    "truck_speed": "truck time equals distance",
    "drone_speed": "the drone is twice as fast",
    "launch_time": "no launch time",
    "recovery_time": "no recovery time",
    "endurance": "unlimited endurance",
    "rules": "the tspd rules",
}


def _degrees(points: Floats) -> Floats:
    """GEO coordinates are degrees.minutes."""
    return np.trunc(points) + (points - np.trunc(points)) * 5 / 3


def _geo(a: Floats, b: Floats) -> Floats:
    a, b = (_degrees(points) * 3.141592 / 180 for points in (a, b))  # the standard's own pi
    east, apart = np.cos(a[..., 1] - b[..., 1]), np.cos(a[..., 0] - b[..., 0])
    cosine = ((1 + east) * apart - (1 - east) * np.cos(a[..., 0] + b[..., 0])) / 2
    return np.floor(6378.388 * np.arccos(np.clip(cosine, -1, 1)) + 1)


METRICS: dict[str, Callable[[Floats, Floats], Floats]] = {
    **dict.fromkeys(["EUC_2D", "EUC_3D"], to_whole),
    "EXACT_2D": euclidean,
    **dict.fromkeys(["MAN_2D", "MAN_3D"], lambda a, b: np.floor(manhattan(a, b) + 0.5)),
    **dict.fromkeys(["MAX_2D", "MAX_3D"], lambda a, b: np.floor(np.abs(a - b).max(axis=-1) + 0.5)),
    "CEIL_2D": lambda a, b: np.ceil(euclidean(a, b)),
    "ATT": lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(axis=-1) / 10)),
    "GEO": _geo,
}


class File:
    """The keys and sections of a file."""

    def __init__(self, source: Source, known: list[str] = SECTIONS) -> None:
        self.keys: dict[str, Line] = {}
        self.sections: dict[str, list[Line]] = {}
        section: list[Line] | None = None
        for line in lines_of(source, source.text(LARGE_FILE).replace(":", " : ")):
            key = line.words[0].upper()
            if key == "EOF":
                break
            if key.endswith("_SECTION"):
                if key not in known or key in self.sections:
                    raise line.error(
                        f"{key:.40} is {'repeated' if key in known else 'not supported'}"
                    )
                section = self.sections[key] = []
            elif line.words[1:2] == [":"] or KEY.fullmatch(line.words[0].partition("=")[0]):
                self._add_key(line)
                section = None
            elif section is not None:
                section.append(line)
            else:
                raise line.error(
                    "is neither a key nor in a section; delete it, or make it a COMMENT"
                )
        self.name = " ".join(self.keys["NAME"].words) if "NAME" in self.keys else source.path.stem
        self.size = self.key("DIMENSION").integers("DIMENSION", 1, math.inf, count=1)[0]
        check_size(self.size - 1)

    def _add_key(self, line: Line) -> None:
        """Its colon may be missing, or an equals sign."""
        key, *words = re.sub(r"^(\w+) ?[:=]?", r"\1 ", " ".join(line.words)).split()
        known = self.keys.get(key := key.upper())
        if known and key == "COMMENT":
            words = [*known.words, *words]
        elif known and known.words != words:
            raise line.error(f"{key:.40} differs from that in line {known.number}")
        self.keys[key] = Line(line.source, line.number, words)

    def key(self, name: str) -> Line:
        if name not in self.keys:
            raise InputError(f"has no {name}")
        return self.keys[name]

    def word(self, name: str) -> str:
        return "".join(self.key(name).words[:1]).upper()

    def section(self, name: str) -> list[Line]:
        if name not in self.sections:
            raise InputError(f"has no {name}")
        return self.sections[name]

    def nodes(self, section: str, values: int) -> tuple[list[str], Floats]:
        """The numbers of a section's nodes, and the values on their lines."""
        lines = self.section(section)
        if len(lines) != self.size:
            raise self.key("DIMENSION").error(f"is {self.size}, but {section} lists {len(lines)}")
        numbers: dict[str, None] = {}
        for line in lines:
            number = str(line.part(0, 1).integers("the node number", 0, math.inf)[0])
            if number in numbers:
                raise line.error(f"node {number} is listed twice")
            numbers[number] = None
        return list(numbers), np.array([line.numbers("the node", values + 1)[1:] for line in lines])


def _distance(kind: str, a: Floats, b: Floats) -> Floats:
    """An instance holds this, which unlike a lambda can be pickled."""
    return METRICS[kind](a, b)


def read_tsplib(source: Source) -> Draft:
    file = File(source)
    if "DRONE_SPEED" in file.keys or "CUSTOMER_SIZE" in file.keys:
        return _read_ha(file)
    if "TYPE" in file.keys and file.word("TYPE") not in ("TSP", "ATSP"):
        raise file.key("TYPE").error(f"the type {file.word('TYPE'):.40} is neither TSP nor ATSP")
    for key in sorted(file.keys.keys() - KEYS):
        doubt(file.key(key).error(f"the plan would not heed {key:.40}"), confirming("unused-keys"))
    return read_nodes(file)


def read_nodes(file: File, custom: str = "nearest", several: bool = False) -> Draft:
    """The nodes and their distances; `custom` is the rounding that EUC_2D stands for."""
    kind = file.word("EDGE_WEIGHT_TYPE")
    rounding = {"EUC_2D": custom, "EXACT_2D": "none"}.get(kind)
    names, points = [str(node + 1) for node in range(file.size)], None
    if kind in METRICS:
        names, points = file.nodes("NODE_COORD_SECTION", 3 if kind.endswith("3D") else 2)
    elif kind == "EXPLICIT":
        table = _explicit(file)
        if "DISPLAY_DATA_SECTION" in file.sections:
            points = file.nodes("DISPLAY_DATA_SECTION", 2)[1]
    else:
        raise file.key("EDGE_WEIGHT_TYPE").error(f"{kind:.40} is not a supported kind of distance")

    order = list(range(file.size))
    order.insert(0, order.pop(depots_of(file, names, several)[0]))
    times: list[Any]
    if kind in METRICS and points is not None:
        metric = ROUNDINGS[rounding][0] if rounding else partial(_distance, kind)
        geometry = Geometry(points[order], metric)
        times = [Times(geometry, speed) for speed in (1, 2)]
    else:
        table = frozen(table[np.ix_(order, order)] if order[0] else table)
        times = [table, frozen(table / 2)]
    if points is not None:
        points = (_degrees(points) if kind == "GEO" else points)[order, :2]
    on_earth = kind == "GEO" and points is not None and bool((abs(points) <= (90, 180)).all())
    instance = Instance.from_matrices(
        times[0],
        times[1],
        rules="tspd",
        name=file.name,
        names=[names[node] for node in order],
        coordinates=points,
        geographic=on_earth,
    )
    instance = instance.replace(truck_speed=1, drone_speed=2)
    return Draft(instance, dict(ASSUMED), rows=order, rounding=rounding)


def depots_of(file: File, names: Sequence[str], several: bool) -> list[int]:
    lines = file.sections.get("DEPOT_SECTION", [])
    depots = [word for line in lines for word in line.words if word != "-1"]
    if not set(depots) <= set(names):
        raise lines[0].error("DEPOT_SECTION must name nodes")
    if len(depots) > 1 and not several:
        raise lines[0].error("several depots are not supported without a VEHICLES_DEPOT_SECTION")
    return [names.index(depot) for depot in depots] or [0]


def _explicit(file: File) -> Floats:
    layout, size = file.word("EDGE_WEIGHT_FORMAT"), file.size
    check_table(size - 1)
    triangle = re.fullmatch(r"(UPPER|LOWER)(_DIAG)?_(ROW|COL)", layout)
    if not triangle and layout != "FULL_MATRIX":
        raise file.key("EDGE_WEIGHT_FORMAT").error(f"{layout:.40} is not a matrix layout")
    given = np.ones((size, size), bool)
    if triangle:  # One triangle by columns is the other one by rows.
        given = np.tri(size, k=0 if triangle[2] else -1, dtype=bool)
        given = given.T if (triangle[1] == "UPPER") == (triangle[3] == "ROW") else given
    lines = file.section("EDGE_WEIGHT_SECTION")
    weights = np.concatenate([[], *(line.times("the weights") for line in lines)])
    if len(weights) != given.sum():
        cause = f"needs {given.sum()} weights for {size} nodes, but there are {len(weights)}"
        raise file.key("EDGE_WEIGHT_FORMAT").error(f"{layout} {cause}")
    distances = np.zeros((size, size))
    distances[given] = weights
    return np.maximum(distances, distances.T) if triangle else distances


def _read_ha(file: File) -> Draft:
    """Kilometres and hours, unrounded: the truck goes by Manhattan distance, the drone straight."""
    _, values = file.nodes("NODE_COORD_SECTION", 3)
    heavy = [
        line.part(3).integers("the too-heavy flag", 0, 1)[0]
        for line in file.section("NODE_COORD_SECTION")
    ]
    points, speeds, times = values[:, :2], {}, []
    for key, metric in (("TRUCK_SPEED", manhattan), ("DRONE_SPEED", euclidean)):
        speeds[key.lower()] = speed = file.key(key).time(key)
        if speed < 1e-100:
            raise file.key(key).error(f"{key} must be above zero")
        times.append(frozen(pairwise(points, metric) / speed))
    instance = Instance.from_matrices(
        *times,
        eligible=[not flag for flag in heavy],
        launch_time=file.key("LAUNCH_TIME").time("LAUNCH_TIME"),
        recovery_time=file.key("RETRIEVE_TIME").time("RETRIEVE_TIME"),
        endurance=file.key("ENDURANCE").time("ENDURANCE"),
        rules="murray-chu",
        name=file.name,
        coordinates=points,
        time_unit="h",
    )
    assumed = {"rules": "the murray-chu rules, as Ha's own are unconfirmed"}
    return Draft(instance.replace(**speeds, distance_unit="km"), assumed)
