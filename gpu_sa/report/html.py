"""The report: one page that needs no network."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from ..display.phrases import (
    OBJECTIVES,
    exact_duration,
    label,
    objective_figure,
    printable,
    search_summary,
    truck_name,
)
from ..display.schedule import OWN, Row, distance_unit, schedule_rows
from ..formats.stops.headings import exact_role
from ..host.checks import SECONDS_PER
from ..host.clock import clock, moment, span
from ..host.instance import Instance
from ..host.limits import reasons
from ..host.positions import positions
from ..host.terms import flyable, most_drones, start_time, stops
from ..host.timeline import Timeline
from ..result import Result, summary_of, times_in
from . import charts
from .lanes import COLOURS, activities, lane_name, lanes
from .palette import colours
from .settings import settings

WIDTH = 10_000  # of a lane, in its own units
TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
PLANNED = {"depot", "eligible", "ineligible", "service", "truck_service", "drone_service"}
PLANNED |= {"opens", "closes", "window", "truck", "prize"}
MOST_TICKS = 5  # as many as fit on a phone


def report_text(result: Result, alone: float | None) -> str:
    """`alone` is the objective without drones, if there is such a plan."""
    instance, times = result.instance, times_in(result)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {
        "clock": lambda time: clock(instance, time, seconds=False),
        "moment": lambda time: moment(instance, time),
        "span": lambda time: span(instance, time),
        "figure": lambda v: (objective_figure if instance.objective == "cost" else span)(
            instance, v
        ),
        "printable": printable,
    }
    return environment.from_string(_text(__package__, "report.html")).render(
        instance=instance,
        result=result,
        style=Markup(_leaflet("css") + _text(__package__, "report.css")),
        script=Markup(_leaflet("js") + "\n" + _text(__package__, "report.js")),
        clocked=bool(instance.time_unit) and start_time(instance) is not None,
        may_fly=flyable(instance).any(),
        alone=alone,
        objective=OBJECTIVES[instance.objective],
        flown=len(times.flights),
        settings=settings(instance),
        trucks=_trucks(instance, times),
        distance_unit=distance_unit(instance)[0],
        plan=_for_map(result),
        legend={k: v for k, v in COLOURS.items() if k != "break" or instance.fleet},
        stops=int(stops(instance).sum()),
        several_drones=most_drones(instance) > 1,
        left_out=[
            (label(instance, n), why) for n, why in reasons(instance, times.unserved).items()
        ],
        changes=summary_of(result)["Changes"],
        ticks=_ticks(instance, result.makespan),
        width=WIDTH,
        battery=charts.battery(result, times.flights) if times.flights else None,
        convergence=charts.convergence(result),
        spread=charts.spread(result),
        makespan=exact_duration(instance, result.makespan),
        search=search_summary(result.run),
    )


def _text(package: str, name: str) -> str:
    return files(package).joinpath(name).read_text("utf-8")


def _leaflet(kind: str) -> str:
    """Without the links to its source map and its pictures, which we do not use."""
    code = _text("xstatic.pkg.leaflet", f"data/leaflet.{kind}")
    return re.sub(r"//# sourceMappingURL=.*|url\(images/[\w.-]+\)", "", code)


def _trucks(instance: Instance, times: Timeline) -> list[dict[str, Any]]:
    """For each truck: its colours, its lanes in the timeline, and its rows of the schedule."""
    numbers, scale = lanes(times), WIDTH / (times.makespan or 1)
    paths: list[dict[str, str]] = [dict.fromkeys(COLOURS.values(), "") for _ in numbers]
    for name, spans in activities(times, numbers)[0].items():
        for lane, start, end in spans:
            paths[lane][COLOURS[name]] += f"M{start * scale:.1f} 1H{end * scale:.1f}"
    trucks: list[dict[str, Any]] = [
        {
            "number": n,
            "trip": trip,
            "name": truck_name(instance, trip.truck),
            "colours": colours(n, len(times.trips)),
            "lanes": [],
            "rows": [],
        }
        for n, trip in enumerate(times.trips, 1)
    ]
    for (truck, drone), lane in numbers.items():
        trucks[truck - 1]["lanes"].append(
            (drone, lane_name(instance, times.trips[truck - 1], drone), paths[lane])
        )
    own = {trip.truck + 1: truck for trip, truck in zip(times.trips, trucks, strict=True)}
    for row in (row for row in schedule_rows(instance, times) if row["truck"]):
        notes = [f"{name}: {value}" for name, value in _users_columns(row)]
        own[row["truck"]]["rows"].append((row, row["arrival"] * scale / WIDTH, notes))
    return trucks


def _users_columns(row: Row) -> list[tuple[str, Any]]:
    """But for those that the plan itself shows."""
    names = [name for name in row if name == "id" or name not in OWN.split()]
    titles = ((name.removesuffix(" (stop list)"), row[name]) for name in names if row[name])
    return [(title, value) for title, value in titles if _is_for_driver(title)]


@cache
def _is_for_driver(title: str) -> bool:
    return exact_role(title) not in PLANNED


def _for_map(result: Result) -> dict[str, Any]:
    """Leaflet takes the northward coordinate first. A plane is shrunk to suit its zoom levels."""
    instance, routes = result.instance, result.routes
    points = positions(instance)[:, ::-1]
    if not instance.geographic:
        points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    return {
        "geographic": instance.geographic,
        "points": points.round(6).tolist(),
        "depots": instance.depots,
        "unserved": result.unserved,
        "trucks": [
            {"colours": colours(n, len(routes)), "route": r.truck_route, "sorties": r.sorties}
            for n, r in enumerate(routes, 1)
        ],
    }


def _ticks(instance: Instance, makespan: float) -> list[tuple[float, float]]:
    """Round times for the timeline's axis, each with its share of the width."""
    start, least = start_time(instance) or 0.0, makespan / MOST_TICKS
    if not least:
        return []
    power = 10.0 ** np.floor(np.log10(least))
    steps = [factor * power for factor in (1, 2, 5, 10)]
    if instance.time_unit:
        hour = 3600 / SECONDS_PER[instance.time_unit]
        steps = [m * hour / 60 for m in TICK_MINUTES] + [np.ceil(least / hour / 24) * hour * 24]
    step = next(step for step in steps if step >= least)
    return [(time, time / makespan) for time in np.arange(-start % step, makespan, step).tolist()]
