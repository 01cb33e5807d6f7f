"""The solver's charts at the end of the report, as SVG elements."""

import math
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..host.evaluate.timeline import Flight
from ..result import Result
from .figures import DRONE, INK, TRUCK, new_axes, render
from .plots import ABOVE, axis_unit
from .text.phrases import OBJECTIVES

SIZE = 4.4, 2.7  # inches; about a phone's width


def battery(result: Result, flights: list[Flight]) -> Markup:
    instance, axes = result.instance, new_axes(*SIZE)
    limited = 0 < instance.drone.endurance < math.inf
    unit, factor = axis_unit(instance, max(flight.battery for flight in flights))
    factor = 100 / instance.drone.endurance if limited else factor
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
    axes.set(xlabel="flight", ylabel="% of endurance" if limited else f"battery time{unit}")
    axes.set_xlim(0.3, len(used) + 0.7)
    return _inline(axes)


def _objective_axis(result: Result) -> tuple[str, float]:
    instance, objective = result.instance, result.instance.goal.objective
    unit, factor = ("", 1.0) if objective == "cost" else axis_unit(instance, result.objective)
    return OBJECTIVES[objective] + unit, factor


def convergence(result: Result) -> Markup:
    axes, (unit, factor) = new_axes(*SIZE), _objective_axis(result)
    seconds, makespans = np.array([*result.history, (result.run.seconds, result.objective)]).T
    axes.plot(seconds, makespans * factor, drawstyle="steps-post", color=TRUCK)
    axes.set(xlabel="search time (s)", ylabel=f"best {unit}")
    axes.ticklabel_format(useOffset=False)
    return _inline(axes)


def spread(result: Result) -> Markup:
    axes, (unit, factor) = new_axes(*SIZE), _objective_axis(result)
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
    return _inline(axes)


def _inline(axes: Axes) -> Markup:
    figure: Any = axes.figure
    svg = render(figure, "svg").decode()
    return Markup(svg[svg.index("<svg") :])
