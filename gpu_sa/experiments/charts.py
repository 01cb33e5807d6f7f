"""The plots of the studies. Each draws on the figure that it is given last."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..report.figures import DRONE, LITERAL, TRUCK, add_legend, tidy
from ..report.text.phrases import printable
from .sweep import Outcome, Row


def changes(rows: list[Row], values: Sequence[str], varied: str, figure: Figure) -> None:
    axes = tidy(figure.add_subplot())
    for first in range(0, len(rows), len(values)):
        own = rows[first : first + len(values)]
        axes.plot([row["change_%"] for row in own], "o-", label=printable(own[0]["instance"]))
    axes.set_xticks(range(len(values)), values, **LITERAL)
    axes.set(xlabel=varied, ylabel="change in mean makespan (%)")
    add_legend(axes)


def savings(rows: list[Row], figure: Figure) -> None:
    left, right = map(tidy, figure.subplots(1, 2, sharey=True))
    places = range(len(rows))
    left.barh(places, [row["saving_%"] for row in rows], color=DRONE)
    right.barh(places, [100 * row["shared_legs"] / row["truck_legs"] for row in rows], color=TRUCK)
    left.set_yticks(places, [printable(row["instance"]) for row in rows], **LITERAL)
    left.invert_yaxis()
    left.set_xlabel("saving against the truck only (%)")
    right.set_xlabel("truck legs shared with that tour (%)")


def distributions(outcomes: list[Outcome], figure: Figure) -> None:
    figure.set_size_inches(8, min(4 * len(outcomes), 200))
    panels = figure.subplots(2 * len(outcomes), height_ratios=[4, 1] * len(outcomes))
    for outcome, above, below in zip(outcomes, panels[::2], panels[1::2], strict=True):
        values = np.round(outcome.objectives, 6)
        tidy(above).hist(values, bins="sqrt", color=TRUCK)
        above.set_title(printable(outcome.case.instance.notes.name), **LITERAL)
        above.set_ylabel("runs")
        below.sharex(above)
        tidy(below).boxplot(values, orientation="horizontal", widths=0.6)
        below.set(yticks=[], xlabel="makespan")


def grid(rows: list[Row], figure: Figure) -> None:
    axes = figure.add_subplot()
    starts, ends = (list(dict.fromkeys(row[key] for row in rows)) for key in ("start", "end"))
    gaps = np.full((len(starts), len(ends)), np.nan)
    for row in rows:
        down, across = starts.index(row["start"]), ends.index(row["end"])
        gaps[down, across] = row["mean_gap_%"]
        backing = {"color": "white", "alpha": 0.8}
        axes.text(across, down, f"{row['mean_gap_%']:.2f}", ha="center", va="center", bbox=backing)
    figure.colorbar(axes.imshow(gaps, cmap="Blues"), label="mean gap to the best run (%)")
    axes.set_xticks(range(len(ends)), ends)
    axes.set_yticks(range(len(starts)), starts)
    axes.set(xlabel="end temperature", ylabel="start temperature")
