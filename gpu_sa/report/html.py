"""The report: one page that needs no network."""

import math
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..host.timeline import Flight
from ..phrases import (
    OBJECTIVES,
    duration,
    exact_duration,
    fleet_summary,
    label,
    objective_figure,
    printable,
    search_summary,
)
from ..result import Result, times_in
from ..truck_only import truck_only
from .figures import DRONE, INK, TRUCK, new_axes, render
from .plots import ABOVE, axis_unit, plot_map, plot_timeline, timeline_rows
from .positions import positions
from .schedule import schedule_rows

Tip = tuple[Any, ...]  # x and y in data coordinates, and what hovering there shows


def report_text(result: Result) -> str:
    instance = result.instance
    times = times_in(result)
    rows, flights, heights = schedule_rows(instance, times), times.flights, timeline_rows(times)
    points, factor = positions(instance), axis_unit(instance, result.makespan)[1]
    tips = [_tip(result, row) for row in rows]
    on_map = [(*points[row["node"]], tip) for row, tip in zip(rows, tips, strict=True)]
    on_map = [mark for at, mark in enumerate(on_map) if at == 0 or rows[at]["node"]]
    in_time = [
        (row["arrival"] * factor, heights[row["truck"], row["drone"] or 0], tip)
        for row, tip in zip(rows, tips, strict=True)
    ]
    alone = truck_only(result)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["clock"] = lambda time: duration(instance, time)
    environment.filters["figure"] = lambda value: objective_figure(instance, value)
    template = environment.from_string(
        files(__package__).joinpath("report.html").read_text("utf-8")
    )
    return template.render(
        name=printable(instance.name),
        result=result,
        makespan=exact_duration(instance, result.makespan),
        truck_only=alone,
        saving=1 - result.objective / alone if alone else 0,
        objective=OBJECTIVES[instance.objective],
        fleet=fleet_summary(instance),
        flown=len(flights),
        search=search_summary(result),
        assumptions=[printable(text) for text in instance.assumptions],
        rows=rows,
        map=_inline(plot_map(result, new_axes(11, 8)), on_map),
        timeline=_inline(plot_timeline(result), in_time),
        battery=_battery(result, flights) if flights else None,
        convergence=_convergence(result),
        spread=_spread(result),
    )


def _tip(result: Result, row: dict[str, Any]) -> str:
    arrival, departure, wait = (
        duration(result.instance, row[key]) for key in ("arrival", "departure", "wait")
    )
    vehicle = row["vehicle"] + (
        f" {row['drone']}" if row["drone"] and result.instance.drones > 1 else ""
    )
    vehicle += f"{' of truck' * bool(row['drone'])} {row['truck']}" * (result.instance.trucks > 1)
    times = f"By {vehicle}: arrives {arrival}, leaves {departure}"
    times += f", waits {wait}" if row["wait"] else ""
    return f"{row['stop']}\n{times}\n{row['task'][0].upper()}{row['task'][1:]}"


def _battery(result: Result, flights: list[Flight]) -> Markup:
    instance, axes = result.instance, new_axes(11, 2.6)
    limited = 0 < instance.endurance < math.inf
    unit, factor = axis_unit(instance, max(flight.battery for flight in flights))
    factor = 100 / instance.endurance if limited else factor
    used = [flight.battery * factor for flight in flights]
    # One outline with gaps, as a patch for each of hundreds of bars is slow to draw.
    half = min(0.4, len(used) / 20)
    edges = (np.arange(1, len(used) + 1)[:, None] + [-half, half]).ravel()
    heights = np.outer(used, [0, 1, 1, 0]).ravel()
    axes.fill_between(edges.repeat(2), heights, color=DRONE, lw=0)
    axes.set_ylim(0, 1.05 * max(100 * limited, *used) or 1)
    if limited:
        axes.axhline(100, color=INK, lw=1, linestyle=":")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="sortie", ylabel="% of endurance" if limited else f"battery time{unit}")
    axes.set_xlim(0.3, len(used) + 0.7)
    tips = []
    for number, (flight, height) in enumerate(zip(flights, used, strict=True), 1):
        path = " > ".join(label(instance, node) for node in flight.sortie)
        share = f" ({height:.0f}%)" if limited else ""
        text = f"{path}\nBattery: {duration(instance, flight.battery)}{share}"
        tips.append((float(number), height / 2, text))
    return _inline(axes, tips)


def _objective_axis(result: Result) -> tuple[str, float]:
    instance = result.instance
    unit, factor = (
        ("", 1.0) if instance.objective == "cost" else axis_unit(instance, result.objective)
    )
    return OBJECTIVES[instance.objective] + unit, factor


def _convergence(result: Result) -> Markup:
    axes, (unit, factor) = new_axes(5.4, 3), _objective_axis(result)
    seconds, makespans = np.array([*result.history, (result.run.seconds, result.objective)]).T
    axes.plot(seconds, makespans * factor, drawstyle="steps-post", color=TRUCK)
    axes.set(xlabel="search time (s)", ylabel=f"best {unit}")
    axes.ticklabel_format(useOffset=False)
    return _inline(axes, [])


def _spread(result: Result) -> Markup:
    axes, (unit, factor) = new_axes(5.4, 3), _objective_axis(result)
    values = np.array([value for value in result.chain_makespans if math.isfinite(value)]) * factor
    final = result.objective * factor
    margin = final * 1e-3 or 1
    limits = (values.min(initial=final) - margin, values.max(initial=final) + margin)
    axes.hist(values, bins=30, range=limits, color=TRUCK, histtype="stepfilled")
    axes.axvline(final, color=DRONE, label="final plan")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.ticklabel_format(useOffset=False)
    axes.set(xlabel=f"{unit} before merging", ylabel="chains")
    axes.legend(**ABOVE)
    return _inline(axes, [])


def _inline(axes: Axes, tips: list[Tip]) -> Markup:
    """A figure as an SVG element, with an unseen target to hover over for each tip."""
    figure: Any = axes.figure
    svg = render(figure, "svg").decode()
    width, height = figure.get_size_inches() * 72  # SVG units are points.
    to_figure = axes.transData + figure.transFigure.inverted()
    target = '<circle class="target" cx="{:.1f}" cy="{:.1f}" r="7" data-tip="{}"/>'
    places = to_figure.transform(np.reshape([tip[:2] for tip in tips], (-1, 2))).tolist()
    targets = [
        target.format(across * width, (1 - up) * height, escape(text))
        for (across, up), (*_, text) in zip(places, tips, strict=True)
    ]
    return Markup(svg[svg.index("<svg") : svg.rindex("</svg>")] + "".join(targets) + "</svg>")
