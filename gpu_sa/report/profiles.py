"""Each flight's heights above the ground, as lines for the report."""

import numpy as np

from ..host.evaluate.load import is_excused
from ..host.evaluate.timeline import Flight, Timeline
from ..host.model.air import Air
from ..host.model.geometry import Floats
from ..host.model.instance import Instance
from .text.phrases import label

WIDTH, HEIGHT, BORDER = 400, 100, 4  # of a picture, in its own units
MOST_POINTS = 60  # of a leg


def profiles(instance: Instance, times: Timeline) -> list[dict[str, str]]:
    air = instance.map.air
    if air is None or air.terrain is None:
        return []
    flights = (flight for flight in times.flights if not is_excused(instance, flight.sortie))
    return [_profile(instance, air, flight) for flight in flights]


def _profile(instance: Instance, air: Air, flight: Flight) -> dict[str, str]:
    from ..geo.air.profiles import joined, legs_of

    legs = [joined(way) for way in legs_of(instance, air, flight)]
    whole, starts = joined(legs), np.cumsum([0.0, *(leg.metres[-1] for leg in legs[:-1])])
    length, low, high = whole.metres[-1] or 1.0, whole.ground.min(), whole.heights.max()

    def drawn(metres: Floats, heights: Floats) -> str:
        ys = BORDER + (HEIGHT - 2 * BORDER) * (high - heights) / (high - low)
        return " ".join(
            f"{x:.0f},{y:.0f}" for x, y in zip(WIDTH * metres / length, ys, strict=True)
        )

    ground, line = [], []
    for leg, before in zip(legs, starts, strict=True):
        shown = np.unique(np.linspace(0, len(leg.metres) - 1, MOST_POINTS).astype(int))
        metres = before + leg.metres[shown]
        ground.append(drawn(metres, leg.ground[shown]))
        flown = np.r_[leg.ground[0], leg.heights[shown], leg.ground[-1]]
        line.append(drawn(np.r_[metres[0], metres, metres[-1]], flown))
    return {
        "name": " > ".join(label(instance, node) for node in flight.sortie.nodes),
        "figures": f"{length / 1000:.1f} km, from {low:,.0f} to {high:,.0f} m above the sea",
        "ground": " ".join(ground),
        "line": " ".join(line),
    }
