"""The TSP-D files of Agatz, Bouman and Schmidt."""

import math

from ...host.model.instance import Instance
from ...host.model.memory import check_size
from ..draft import Draft
from ..source import Source
from ..tables.units import UNLIMITED
from .words import Line, lines_of, without_comments

# After any directives, three lines of one number each, and then a point.
DIRECTIVES, NUMBER = r"(\s*#.*\n)*", r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?"
SIGNATURE = rf"\A{DIRECTIVES}({NUMBER}[^\S\n]*\n){{3}}{DIRECTIVES}{NUMBER}[^\S\n]+[-+.\d]"


def read_agatz(source: Source) -> Draft:
    lines = lines_of(source, without_comments(source.text()))
    directives = [line for line in lines if line.words[0].startswith("#")]
    truck, drone, count, *places = (line for line in lines if not line.words[0].startswith("#"))
    nodes = count.integers("the number of nodes", 1, math.inf)[0]
    check_size(nodes - 1)
    if len(places) != nodes:
        raise count.error(f"announces {nodes} nodes with the depot, but {len(places)} follow")
    endurance, barred = math.inf, set()
    for line in directives:
        directive, values = line.words[0].upper(), line.part(1)
        if directive == "#NOVISIT":
            barred |= set(values.integers(directive, 0, nodes - 1))
        elif directive == "#MAXFLY":
            unlimited = " ".join(values.words).lower() in UNLIMITED
            endurance = math.inf if unlimited else values.time(directive)
        elif directive != "#":
            raise line.error(f"{line.words[0]:.40} is neither #MAXFLY nor #NOVISIT")
    instance = Instance.from_coordinates(
        [line.part(0, 2).numbers("the coordinates", 2) for line in places],
        truck_speed=_speed(truck, "the truck's time per distance"),
        drone_speed=_speed(drone, "the drone's time per distance"),
        eligible=set(range(1, nodes)) - barred,
        endurance=endurance,
        rules="tspd",
        name=source.path.stem,
        names=[" ".join(line.words[2:]) or str(node) for node, line in enumerate(places)],
    )
    return Draft(instance)


def _speed(line: Line, what: str) -> float:
    """The files call it a speed, but give its inverse."""
    if (time := line.time(what)) == 0:
        raise line.error(f"{what} must be above zero")
    return 1 / time
