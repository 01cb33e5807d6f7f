"""The map and the timeline of a plan."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..geo.positions import positions
from ..host.model.air import Zone
from ..host.model.checks import SECONDS_PER
from ..host.model.geometry import Floats
from ..host.model.instance import Instance
from ..host.model.streets import CREDIT, CREDIT_LINK, Street
from ..result import Result
from .figures import (
    FLEET,
    INK,
    LITERAL,
    STREET,
    ZONE,
    colours,
    find_fonts,
    new_figure,
    shown_axes,
    tidy,
)
from .lanes import COLOURS, activities, lane_name, lanes
from .text.phrases import OBJECTIVES, counted, label, objective_figure, printable
from .ways import background, flight_lines, ways, zones

NAMED = 40  # Up to this many stops get their names on the map.
ARROWS = 120  # And up to this many legs get arrows.
STREET_ARROWS, STREET_WIDTHS = 12, (1.4, 0.9, 0.45)  # for a route; by a street's rank
MARKED = 1000  # More marks for deliveries than this would run together.
BACKING = {"facecolor": "white", "alpha": 0.7, "lw": 0, "pad": 0.5}
BAR, NAMED_ROWS = 0.6, 48  # of the timeline
ABOVE: dict[str, Any] = {
    "frameon": False,
    "fontsize": 8,
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 1),
}


def plot_map(result: Result, ax: Axes | None = None) -> Axes:
    """Draw each truck's route and sorties, on new axes unless some are given."""
    axes = ax or shown_axes(8, 8)
    instance, routes, times = result.instance, result.routes, result.timeline
    points = positions(instance)
    scale = min(1.0, max(0.25, 8 / math.sqrt(len(points))))
    lines, on_streets = ways(result)
    for truck, (route, line) in enumerate(zip(routes, lines, strict=True), 1):
        road, air = colours(truck, len(routes))
        name = _shortened(lane_name(instance, times.journeys[truck - 1]), 24).lstrip("_")
        name = name if len(routes) <= len(FLEET) else ""  # The colours no longer tell them apart.
        stops, dots = points[route.truck_route], "o" if len(points) <= MARKED else ""
        look: dict[str, Any] = {"color": road, "lw": 2 * scale, "ms": 6 * scale}
        axes.plot(*line.T, "-" if on_streets else f"{dots}-", label=name, **look)
        if on_streets and dots:
            axes.plot(*stops.T, dots, **look)
        flights = flight_lines(instance, route.sorties)
        axes.plot(*_with_gaps(flights).T, "--", color=air, lw=1.4 * scale)
        name = "drone" if truck == len(routes) else ""
        flown = points[[node for sortie in route.sorties for node in sortie.customers]]
        axes.plot(*flown.T, "^", color=air, ms=8 * scale, label=name)
        style = {"arrowstyle": "-|>", "color": road, "lw": 0, "shrinkA": 0, "shrinkB": 0}
        style["mutation_scale"] = 16 * scale
        marked = stops[:2] if len(points) > ARROWS else stops
        for start, end in _spaced(line) if on_streets else pairwise(marked):
            if (start != end).any():
                tip = start + 0.55 * (end - start)
                axes.annotate("", tuple(tip), tuple(start), arrowprops=style)
    axes.plot(*points[list(instance.depots)].T, "s", color=INK, ms=10, label="depot")
    if times.unserved:
        axes.plot(*points[times.unserved].T, "x", color=INK, ms=7 * scale, label="left out")
    for node, point in enumerate(points if len(points) <= NAMED else []):
        text = _shortened(label(instance, node), 24)
        offset: dict[str, Any] = {"xytext": (0, 8), "textcoords": "offset points", "ha": "center"}
        axes.annotate(text, point, fontsize=8, color=INK, bbox=BACKING, **offset, **LITERAL)
    _frame(axes, instance, float(points[:, 1].mean()))
    _draw_zones(axes, zones(instance))
    if on_streets:
        _draw_streets(axes, background(result))
    names = axes.legend(ncols=5, **ABOVE).get_texts()
    for name_text in names:
        name_text.set(**LITERAL)
    find_fonts([*axes.texts, *names])
    return axes


def _spaced(line: Floats) -> list[tuple[Floats, Floats]]:
    """A few of a line's segments, at equal distances along it."""
    along = np.hypot(*np.diff(line, axis=0).T).cumsum()
    marks = along.searchsorted(along[-1] * (np.arange(STREET_ARROWS) + 0.4) / STREET_ARROWS)
    return [(line[at], line[at + 1]) for at in marks]


def _draw_zones(axes: Axes, listed: list[Zone]) -> None:
    for number, zone in enumerate(listed):
        # A hole stays empty if it runs against the outline.
        rings = [r[:: 1 if _turns_left(r) == (at == 0) else -1] for at, r in enumerate(zone.rings)]
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        look: dict[str, Any] = {"fc": (ZONE, 0.04 if zone.is_low else 0.15), "ec": ZONE, "lw": 0.6}
        look |= {"ls": ":" if zone.is_low else "-", "label": "" if number else "no-fly zone"}
        axes.add_artist(PathPatch(outline, zorder=0.5, **look))


def _turns_left(ring: Floats) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] > x[1:] @ y[:-1])


def _draw_streets(axes: Axes, streets: list[Street]) -> None:
    """They reach beyond the stops, and do not widen the view."""
    widths = [STREET_WIDTHS[street.rank] for street in streets]
    lines = LineCollection([s.points for s in streets], colors=STREET, linewidths=widths, zorder=0)
    axes.add_collection(lines, autolim=False)
    corner: dict[str, Any] = {"transform": axes.transAxes, "ha": "right", "va": "bottom"}
    axes.text(0.995, 0.005, CREDIT, fontsize=7, bbox=BACKING, url=CREDIT_LINK, **corner)


def plot_timeline(result: Result, ax: Axes | None = None) -> Axes:
    """Draw what each vehicle does over time, on new axes unless some are given."""
    times = result.timeline
    rows, (unit, factor) = lanes(times), axis_unit(result.instance, result.makespan)
    axes = ax or shown_axes(11, 1.2 + _timeline_height(len(rows)))
    spans, deliveries = activities(times, rows)
    for name, colour in COLOURS.items():
        if len(bars := np.array(spans[name])):
            across = bars[:, [1, 1, 2, 2]] * factor
            up = bars[:, :1] + np.array([-1, 1, 1, -1]) * BAR / 2
            outline = Path.make_compound_path_from_polys(np.stack([across, up], axis=2))
            axes.add_artist(PathPatch(outline, facecolor=colour, lw=0, label=name))
    if len(deliveries) < MARKED:
        when, row = np.reshape(deliveries, (-1, 2)).T
        axes.plot(when * factor, row - BAR / 2 - 0.08, "v", color=INK, ms=3, label="delivery")
    named = list(rows) if len(rows) <= NAMED_ROWS else [(t, d) for t, d in rows if not d]
    named = named[:: -(-len(named) // NAMED_ROWS) or 1]
    names = [_shortened(lane_name(result.instance, times.journeys[t - 1], d), 24) for t, d in named]
    axes.set_yticks([rows[v] for v in named], names, **LITERAL)
    find_fonts(axes.get_yticklabels())
    axes.set(xlim=(0, result.makespan * factor or 1), xlabel=f"time{unit}")
    axes.set_ylim(max(len(rows), 1) - 0.5, -0.6)
    axes.legend(ncols=6, **ABOVE)
    return axes


def _timeline_height(rows: int) -> float:
    """In inches."""
    return max(1.2, 0.25 * min(rows, NAMED_ROWS))


def overview(result: Result) -> Figure:
    """The map above the timeline."""
    instance, times = result.instance, result.timeline
    height = _timeline_height(len(lanes(times)))
    figure = new_figure(9, 8.8 + height)
    above, below = figure.subplots(2, height_ratios=[6.6, height])
    plot_map(result, tidy(above))
    plot_timeline(result, tidy(below))
    facts = [counted(instance.stop_count, "customer"), counted(len(times.flights), "sortie")]
    if instance.vehicles.trucks > 1:
        facts.append(counted(sum(len(journey.visits) > 1 for journey in times.journeys), "truck"))
    if missing := len(times.unserved) + len(instance.notes.omitted):
        facts.append(f"{missing:,} left out")
    name, goal = _shortened(printable(instance.notes.name), 40), OBJECTIVES[instance.goal.objective]
    facts.append(f"{goal} {objective_figure(instance, result.objective)}")
    figure.suptitle(f"{name}: {', '.join(facts)}", **LITERAL)
    return figure


def axis_unit(instance: Instance, longest: float) -> tuple[str, float]:
    """The end of a time axis's label, and the factor from the instance's unit to it."""
    if instance.day.time_unit is None:
        return "", 1.0
    seconds = instance.day.seconds
    unit = "h" if longest * seconds > 3 * 3600 else "min" if longest * seconds > 300 else "s"
    return f" ({unit})", seconds / SECONDS_PER[unit]


def _frame(axes: Axes, instance: Instance, latitude: float) -> None:
    stretch = 1 / max(math.cos(math.radians(latitude)), 0.01) if instance.travel.geographic else 1
    axes.set_aspect(stretch, adjustable="datalim")
    axes.margins(0.06)
    axes.ticklabel_format(useOffset=False)
    if instance.travel.coordinates is None:
        axes.set(xticks=[], yticks=[])
        axes.set_xlabel(
            "The instance has no coordinates: stops are laid out from the travel times."
        )
    elif instance.travel.geographic:
        axes.set(xlabel="longitude", ylabel="latitude")
    else:
        unit = f" ({printable(own)})" if (own := instance.travel.distance_unit) else ""
        axes.set_xlabel(f"x{unit}", **LITERAL)
        axes.set_ylabel(f"y{unit}", **LITERAL)


def _with_gaps(lines: Any) -> Any:
    """Many lines as one, which is far quicker to draw."""
    gap = np.full((1, 2), np.nan)
    return np.vstack([gap, *(piece for line in lines for piece in (line, gap))])


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
