"""The map and the timeline of a plan."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..host.instance import SECONDS_PER, Instance
from ..host.timeline import replay
from ..phrases import counted, duration, label, printable
from ..result import Result
from .figures import DRONE, HANDLING, INK, LITERAL, TRUCK, WAIT, new_axes, new_figure, tidy
from .positions import positions

NAMED = 40  # Up to this many stops get their names on the map.
ARROWS = 120  # And up to this many legs get arrows.
MARKED = 1000  # More marks for deliveries than this would run together.
BACKING = {"facecolor": "white", "alpha": 0.7, "lw": 0, "pad": 0.5}
TRUCK_ROW, DRONE_ROW, BAR = 1, 0, 0.6
ABOVE: dict[str, Any] = {
    "frameon": False,
    "fontsize": 8,
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 1),
}


def plot_map(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the truck's route and the sorties, on new axes unless some are given."""
    axes = ax or new_axes(8, 8)
    instance, plan = result.instance, result.plan
    points = positions(instance)
    route, flown = points[plan.truck_route], [sortie.customer for sortie in plan.sorties]
    scale = min(1.0, max(0.25, 8 / math.sqrt(len(points))))
    dots = "o" if len(points) <= MARKED else ""
    axes.plot(*route.T, f"{dots}-", color=TRUCK, lw=2 * scale, ms=6 * scale, label="truck")
    flights = points[np.array(plan.sorties, int).reshape(-1, 3)]
    axes.plot(*_with_gaps(flights).T, "--", color=DRONE, lw=1.4 * scale)
    axes.plot(*points[flown].T, "^", color=DRONE, ms=8 * scale, label="drone")
    axes.plot(*points[0], "s", color=INK, ms=10, label="depot")
    for start, end in pairwise(route if len(route) <= ARROWS else route[:2]):
        style = {"arrowstyle": "-|>", "color": TRUCK, "lw": 0, "shrinkA": 0, "shrinkB": 0}
        if (start != end).any():
            tip = start + 0.55 * (end - start)
            axes.annotate("", tip, start, arrowprops=style | {"mutation_scale": 16 * scale})
    for node, point in enumerate(points if len(points) <= NAMED else []):
        text = _shortened(label(instance, node), 24)
        offset: dict[str, Any] = {"xytext": (0, 8), "textcoords": "offset points", "ha": "center"}
        axes.annotate(text, point, fontsize=8, color=INK, bbox=BACKING, **offset, **LITERAL)
    _frame(axes, instance, float(points[:, 1].mean()))
    axes.legend(ncols=3, **ABOVE)
    return axes


def plot_timeline(result: Result, ax: Axes | None = None) -> Axes:
    """Draw what each vehicle does over time, on new axes unless some are given."""
    axes = ax or new_axes(11, 2.4)
    times = replay(result.instance, result.plan)
    unit, factor = axis_unit(result.instance, result.makespan)

    def bars(row: int, spans: list[tuple[float, float]], colour: str, name: str = "") -> None:
        if shown := [(start, start + length) for start, length in spans if length > 0]:
            across = (np.array(shown) * factor)[:, [0, 0, 1, 1]]
            up = np.broadcast_to(row + np.array([-1, 1, 1, -1]) * BAR / 2, across.shape)
            outline = Path.make_compound_path_from_polys(np.stack([across, up], axis=2))
            axes.add_artist(PathPatch(outline, facecolor=colour, lw=0, label=name))

    visits, flights = times.visits, times.flights
    drives = [(a.departure, b.arrival - a.departure) for a, b in pairwise(visits)]
    handling = [(v.departure - v.launch - v.recovery, v.launch + v.recovery) for v in visits]
    bars(TRUCK_ROW, drives, TRUCK, "driving")
    bars(DRONE_ROW, [(f.takeoff, f.landing - f.takeoff) for f in flights], DRONE, "flying")
    waits = [(v.arrival + v.service, v.wait) for v in visits]
    bars(TRUCK_ROW, waits, WAIT, "waiting")
    hovers = [(f.landing, f.wait) for f in flights]
    bars(DRONE_ROW, hovers, WAIT, "" if any(wait for _, wait in waits) else "waiting")
    bars(TRUCK_ROW, [(v.arrival, v.service) for v in visits], INK, "service")
    bars(DRONE_ROW, [(f.arrival, f.departure - f.arrival) for f in flights], INK)
    bars(TRUCK_ROW, handling, HANDLING, "launch and recovery")
    for row, stops in ((TRUCK_ROW, visits[1:-1]), (DRONE_ROW, flights)):
        arrivals = np.array([stop.arrival for stop in stops]) * factor
        marks = np.full(len(stops), row + BAR / 2 + 0.08)
        if result.instance.customers < MARKED:
            axes.plot(arrivals, marks, "v", color=INK, ms=3, label="delivery" if row else "")
    axes.set_yticks([DRONE_ROW, TRUCK_ROW], ["drone", "truck"])
    axes.set(xlim=(0, result.makespan * factor or 1), ylim=(-0.5, 1.6), xlabel=f"time{unit}")
    axes.legend(ncols=6, **ABOVE)
    return axes


def overview(result: Result) -> Figure:
    """The map above the timeline."""
    instance, figure = result.instance, new_figure(9, 10)
    above, below = figure.subplots(2, height_ratios=[5.5, 1])
    plot_map(result, tidy(above))
    plot_timeline(result, tidy(below))
    counts = counted(instance.customers, "customer"), counted(len(result.plan.sorties), "sortie")
    facts = f"{', '.join(counts)}, makespan {duration(instance, result.makespan)}"
    figure.suptitle(f"{_shortened(printable(instance.name), 40)}: {facts}", **LITERAL)
    return figure


def axis_unit(instance: Instance, longest: float) -> tuple[str, float]:
    """The end of a time axis's label, and the factor from the instance's unit to it."""
    if instance.time_unit is None:
        return "", 1.0
    seconds = SECONDS_PER[instance.time_unit]
    unit = "h" if longest * seconds > 3 * 3600 else "min" if longest * seconds > 300 else "s"
    return f" ({unit})", seconds / SECONDS_PER[unit]


def _frame(axes: Axes, instance: Instance, latitude: float) -> None:
    stretch = 1 / max(math.cos(math.radians(latitude)), 0.01) if instance.geographic else 1
    axes.set_aspect(stretch, adjustable="datalim")
    axes.margins(0.06)
    axes.ticklabel_format(useOffset=False)
    if instance.coordinates is None:
        axes.set(xticks=[], yticks=[])
        axes.set_xlabel(
            "The instance has no coordinates: stops are laid out from the travel times."
        )
    elif instance.geographic:
        axes.set(xlabel="longitude", ylabel="latitude")
    else:
        unit = f" ({printable(instance.distance_unit)})" if instance.distance_unit else ""
        axes.set_xlabel(f"x{unit}", **LITERAL)
        axes.set_ylabel(f"y{unit}", **LITERAL)


def _with_gaps(lines: Any) -> Any:
    """Many lines as one, which is far quicker to draw."""
    return np.pad(lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
