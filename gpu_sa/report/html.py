"""The report: one page that needs no network."""

import re
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from markupsafe import Markup

from ..geo.positions import positions
from ..host.evaluate.timeline import Timeline
from ..host.model.air import NO_PERMISSION
from ..host.model.geometry import Floats
from ..host.model.instance import Instance
from ..host.model.plan import Sortie
from ..host.model.streets import CREDIT, CREDIT_LINK
from ..result import Result
from . import charts
from .calls import calls_by_truck
from .figures import colours
from .lanes import COLOURS, DOING, RARE, activities, lane_name, lanes
from .pages import packaged, template
from .profiles import profiles
from .settings import settings
from .text.clock import span
from .text.phrases import (
    OBJECTIVES,
    distance_unit,
    exact_duration,
    printable,
    search_summary,
    truck_name,
)
from .text.schedule import first_load, left_out
from .ways import background, flight_lines, ways, zones

WIDTH = 10_000  # of a lane, in its own units
TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
OPEN_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
STEPS = 100_000  # to a degree, in a packed line; one is about a metre
MOST_TICKS = 5  # as many as fit on a phone


def report_text(result: Result, alone: Timeline | None) -> str:
    """`alone` is of the plan without drones, if there is one."""
    instance, times = result.instance, result.timeline
    return template("report.html", instance).render(
        result=result,
        style=Markup(_leaflet("css") + packaged("report.css")),
        script=Markup(_leaflet("js") + "\n" + packaged("report.js")),
        clocked=bool(instance.day.time_unit) and instance.day_start is not None,
        may_fly=instance.flyable.any(),
        alone=alone and alone.objective,
        objective=OBJECTIVES[instance.goal.objective],
        flown=len(times.flights),
        settings=settings(instance),
        trucks=_trucks(instance, times),
        distance_unit=distance_unit(instance)[0],
        plan=_for_map(result),
        no_permission=NO_PERMISSION,
        driving=sum(not instance.vehicle(journey.truck).parked for journey in times.journeys),
        tile_host=_tile_host(instance.map.tiles or OPEN_TILES),
        legend=_legend(times),
        stops=instance.stop_count,
        several_drones=instance.most_drones > 1,
        left_out=left_out(instance, times),
        profiles=profiles(instance, times),
        comparison=_comparison(instance, times, alone),
        changes=result.summary()["Changes"],
        ticks=_ticks(instance, result.makespan),
        width=WIDTH,
        battery=charts.battery(result, times.flights) if times.flights else None,
        convergence=charts.convergence(result),
        spread=charts.spread(result),
        makespan=exact_duration(instance, result.makespan),
        search=search_summary(result.run),
    )


def _legend(times: Timeline) -> dict[str, str]:
    """Without what few days have, unless this one does."""
    done = {DOING.get(own.verb) for journey in times.journeys for own in journey.activities}
    return {name: own for name, own in COLOURS.items() if name in done or name not in RARE}


def _comparison(instance: Instance, ours: Timeline, alone: Timeline | None) -> dict[str, list[str]]:
    """What a planner pays for, with drones and without."""
    if alone is None or not instance.flyable.any():
        return {}
    unit, factor = distance_unit(instance)
    table: dict[str, list[str]] = {}
    for times in (ours, alone):
        journeys = [
            t for t in times.journeys if t.activities and not instance.vehicle(t.truck).parked
        ]
        figures = {
            "Drivers' time": span(instance, sum(journey.duration for journey in journeys)),
            "Trucks": str(len(journeys)),
        }
        if (speed := instance.travel.truck_speed) or instance.travel.truck_distances is not None:
            by_road = sum(
                journey.distance or journey.driving * (speed or 0) for journey in journeys
            )
            figures["Driven"] = f"{by_road * factor:,.1f} {printable(unit or '')}".strip()
        for name, figure in figures.items():
            table.setdefault(name, []).append(figure)
    return table


def _leaflet(kind: str) -> str:
    """Without the links to its source map and its pictures, which we do not use."""
    code = packaged(f"data/leaflet.{kind}", "xstatic.pkg.leaflet")
    return re.sub(r"//# sourceMappingURL=.*|url\(images/[\w.-]+\)", "", code)


def _trucks(instance: Instance, times: Timeline) -> list[dict[str, Any]]:
    """For each truck: its colours, its lanes in the timeline, and its rows of the schedule."""
    numbers, scale = lanes(times), WIDTH / (times.makespan or 1)
    paths: list[dict[str, str]] = [dict.fromkeys(COLOURS.values(), "") for _ in numbers]
    for name, spans in activities(times, numbers)[0].items():
        for lane, start, end in spans:
            paths[lane][COLOURS[name]] += f"M{start * scale:.1f} 1H{end * scale:.1f}"
    calls = calls_by_truck(instance, times)
    trucks: list[dict[str, Any]] = [
        {
            "number": n,
            "journey": journey,
            "load": first_load(instance, journey),
            "name": truck_name(instance, journey.truck),
            "colours": colours(n, len(times.journeys)),
            "lanes": [],
            "calls": calls.get(journey.truck + 1, []),
        }
        for n, journey in enumerate(times.journeys, 1)
    ]
    for (truck, drone), lane in numbers.items():
        name = lane_name(instance, times.journeys[truck - 1], drone)
        trucks[truck - 1]["lanes"].append((drone, name, paths[lane]))
    return trucks


def _for_map(result: Result) -> dict[str, Any]:
    """Leaflet takes the northward coordinate first. A plane is shrunk to suit its zoom levels."""
    instance, routes = result.instance, result.routes
    points = positions(instance)[:, ::-1]
    if not instance.travel.geographic:
        points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)

    def flights(sorties: list[Sortie]) -> Any:
        if not instance.travel.geographic:
            return [points[list(sortie.nodes)].round(6).tolist() for sortie in sorties]
        return [line[:, ::-1].round(6).tolist() for line in flight_lines(instance, sorties)]

    (lines, on_streets), streets = ways(result), background(result)
    return {
        "steps": STEPS,
        "lines": [_packed(line) for line in lines] if on_streets else None,
        "streets": [[_packed(s.points) for s in streets if s.rank == rank] for rank in range(3)],
        "zones": [
            {"name": printable(name), "rings": list(map(_packed, rings)), "low": is_low}
            for name, rings, is_low in zones(instance)
        ],
        "tiles": instance.map.tiles,
        "openTiles": OPEN_TILES,
        "credit": f'<a href="{CREDIT_LINK}">{CREDIT}</a>',
        "geographic": instance.travel.geographic,
        "points": points.round(6).tolist(),
        "depots": instance.depots,
        "unserved": result.unserved,
        "trucks": [
            {
                "colours": colours(n, len(routes)),
                "route": r.truck_route,
                "flights": flights(r.sorties),
            }
            for n, r in enumerate(routes, 1)
        ],
    }


def _packed(line: Floats) -> list[int]:
    """The steps north and east from each point to the next, which are few digits each."""
    return np.diff(np.rint(line[:, ::-1] * STEPS).astype(int), axis=0, prepend=0).ravel().tolist()


def _tile_host(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{re.sub(r'.*}[^.]*', '*', parts.netloc)}"


def _ticks(instance: Instance, makespan: float) -> list[tuple[float, float]]:
    """Round times for the timeline's axis, each with its share of the width."""
    start, least = instance.day_start or 0.0, makespan / MOST_TICKS
    if not least:
        return []
    power = 10.0 ** np.floor(np.log10(least))
    steps = [factor * power for factor in (1, 2, 5, 10)]
    if instance.day.time_unit:
        hour = 3600 / instance.day.seconds
        steps = [m * hour / 60 for m in TICK_MINUTES] + [np.ceil(least / hour / 24) * hour * 24]
    step = next(step for step in steps if step >= least)
    return [(time, time / makespan) for time in np.arange(-start % step, makespan, step).tolist()]
