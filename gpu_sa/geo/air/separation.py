"""Keeping drones apart, by holding one on the ground until its way is free."""

import itertools
import math
from collections import defaultdict

import numpy as np

from ...host.model.geometry import Floats

# The air is cut into boxes, and no two drones are in the same or in touching ones at one time.
# Less what a drone covers between two looks, that leaves 20 m sideways or 10 m in height.
BOX = np.array([30.0, 30.0, 12.0])  # metres
LOOK = 0.25  # seconds
UNPUNCTUAL = 5.0  # seconds by which each drone may be early or late
TOUCHING = list(itertools.product((-1, 0, 1), repeat=3))

Box = tuple[int, ...]
Stay = tuple[Box, float, float]  # with the seconds at which a drone enters and leaves it


def stays_of(seconds: Floats, places: Floats) -> list[Stay]:
    """Of a drone that goes straight from each place to the next. Those are in metres."""
    looks = np.append(np.arange(0, seconds[-1], LOOK), seconds[-1])
    boxes = np.column_stack([np.interp(looks, seconds, axis) for axis in places.T]) // BOX
    firsts = np.flatnonzero(np.append(True, np.diff(boxes, axis=0).any(axis=1)))
    ends = np.append(looks[firsts[1:]], looks[-1])
    entered = map(tuple, boxes[firsts].astype(int).tolist())
    earliest, latest = looks[firsts] - UNPUNCTUAL, ends + UNPUNCTUAL
    return list(zip(entered, earliest.tolist(), latest.tolist(), strict=True))


class Traffic:
    """The flights that have been cleared."""

    def __init__(self) -> None:
        self._taken: dict[Box, list[tuple[float, float]]] = defaultdict(list)

    def first_free(self, stays: list[Stay], earliest: float) -> float:
        """The first time for a take-off from then on. A later one is a whole second later."""
        barred = []
        for (x, y, z), enters, leaves in stays:
            for dx, dy, dz in TOUCHING:
                for start, end in self._taken.get((x + dx, y + dy, z + dz), ()):
                    if end - enters >= earliest:
                        barred.append((start - leaves, end - enters))
        takeoff = earliest
        for start, end in sorted(barred):
            if start <= takeoff <= end:
                takeoff = earliest + math.floor(end - earliest) + 1
        return takeoff

    def add(self, stays: list[Stay], takeoff: float) -> None:
        for box, enters, leaves in stays:
            self._taken[box].append((takeoff + enters, takeoff + leaves))
