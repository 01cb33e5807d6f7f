"""Making and saving matplotlib figures, and their colours. Files need no pyplot or display."""

import io
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..system.files import replacing
from ..system.monitor import log

# For users' text: matplotlib would read $x$ as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
TRUCK, DRONE, WAIT, HANDLING, INK = "#0b62a4", "#d9640a", "#b9bec6", "#3d8f5c", "#20262e"
BREAK, LOADING, STREET, ZONE = "#9467bd", "#c9a227", "#c4cad2", "#c81e1e"
# The trucks of a fleet take turns with these; their drones have the same colour.
FLEET = (TRUCK, "#c2410c", "#15803d", "#9333ea", "#be185d", "#0e7490", "#854d0e", "#4d5b6b")


def colours(truck: int, trucks: int) -> tuple[str, str]:
    """Those of a truck, counted from 1, and of its drones."""
    own = FLEET[(truck - 1) % len(FLEET)]
    return own, own if trucks > 1 else DRONE


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def new_axes(width: float, height: float) -> Axes:
    return tidy(new_figure(width, height).add_subplot())


def shown_axes(width: float, height: float) -> Axes:
    """Axes that a notebook or `plt.show()` will display."""
    from matplotlib import pyplot

    return tidy(pyplot.figure(figsize=(width, height), layout="constrained").add_subplot())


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


def find_fonts(texts: Iterable[Text]) -> set[str]:
    """Give each text the installed fonts that it needs; returns the characters that none has."""
    texts = [text for text in texts if not text.get_text().isascii()]
    lacking = {letter for text in texts for letter in text.get_text() if not letter.isspace()}
    families: list[str] = []
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    lacking = {letter for letter in lacking if not usual.get_char_index(ord(letter))}
    for entry in font_manager.fontManager.ttflist:
        if lacking and entry.style == "normal" and "Last Resort" not in entry.name:
            with suppress(OSError, RuntimeError):  # a font that is gone, or has only bitmaps
                font = font_manager.get_font(entry.fname)
                found = {letter for letter in lacking if font.get_char_index(ord(letter))}
                if found and font.scalable:
                    families, lacking = [*families, entry.name], lacking - found
    if families:
        for text in texts:
            text.set_fontfamily([usual.family_name, *families])
    return lacking


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() == ".png" and (lacking := find_fonts(figure.findobj(Text))):
        log.warning(
            f"{path}: no installed font has {' '.join(sorted(lacking)[:5])}, so they show as "
            "boxes. Write .svg or .html, which use the viewer's fonts."
        )
    with replacing(path) as temporary:
        temporary.write_bytes(render(figure, path.suffix.lower()[1:]))
