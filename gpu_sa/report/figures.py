"""Making and saving matplotlib figures, without pyplot and so without a display."""

import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files import replacing

TRUCK, DRONE, WAIT, HANDLING, INK = "#0b62a4", "#d9640a", "#b9bec6", "#3d8f5c", "#20262e"
# The trucks of a fleet take turns with these; their drones have the same colour.
FLEET = (TRUCK, "#c2410c", "#15803d", "#9333ea", "#be185d", "#0e7490", "#854d0e", "#4d5b6b")
# For users' text: matplotlib would read $x$ as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def colours(truck: int, trucks: int) -> tuple[str, str]:
    """Those of a truck, counted from 1, and of its drones."""
    own = FLEET[(truck - 1) % len(FLEET)]
    return own, own if trucks > 1 else DRONE


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def new_axes(width: float, height: float) -> Axes:
    return tidy(new_figure(width, height).add_subplot())


def tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def add_legend(axes: Axes, **placement: Any) -> None:
    """A legend whose entries may be users' text."""
    artists = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    labels = [f" {artist.get_label()}" for artist in artists]  # A leading _ would hide an entry.
    for text in axes.legend(artists, labels, frameon=False, fontsize=8, **placement).get_texts():
        text.set(**LITERAL)


def render(figure: Figure, kind: str) -> bytes:
    """The figure as `png` or `svg`. In SVG, text stays text and takes the viewer's fonts."""
    buffer = io.BytesIO()
    metadata = dict.fromkeys(["Date", "Creator", "Type", "Format"]) if kind == "svg" else None
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "gpu-sa"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(render(figure, path.suffix.lower()[1:]))
