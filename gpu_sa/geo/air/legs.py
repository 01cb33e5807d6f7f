"""The time of a straight leg, in wind and over hills."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...host.model.air import Wind
from ...host.model.geometry import Floats, euclidean, great_circle

ROUNDING = 1e-9  # of speeds that were given in other units


@dataclass(frozen=True)
class Flyer:
    """It takes arrays of points that broadcast. It has no times if it `is_too_slow`."""

    speed: float
    wind: Wind | None
    geographic: bool
    top_speed: float = math.inf  # over the ground
    terrain: Any = None  # a `Terrain`, which needs the rest
    rates: tuple[float, float] = (math.inf, math.inf)  # of climbing and descending
    longest: float = math.inf  # No battery lasts for a longer leg, so its hills are not looked at.

    @property
    def is_too_slow(self) -> bool:
        return self.wind is not None and self.wind.speed >= self.speed * (1 - ROUNDING)

    def lengths(self, origins: Floats, targets: Floats) -> Floats:
        return (great_circle if self.geographic else euclidean)(origins, targets)

    def times(self, origins: Floats, targets: Floats) -> Floats:
        times = self.level_times(origins, targets)
        if self.terrain is None:
            return times
        return self.terrain.over_hills(origins, targets, times, self.rates, self.longest)

    def level_times(self, origins: Floats, targets: Floats) -> Floats:
        """By the wind triangle: the ground speed is tail + sqrt(airspeed² - cross²)."""
        if self.wind is None:
            return self.lengths(origins, targets) / self.speed
        angle = self._courses(origins, targets) - np.radians(self.wind.direction)
        head, cross = self.wind.speed * np.cos(angle), self.wind.speed * np.sin(angle)
        speeds = np.minimum(np.sqrt(self.speed**2 - cross**2) - head, self.top_speed)
        return self.lengths(origins, targets) / speeds

    def _courses(self, origins: Floats, targets: Floats) -> Floats:
        """Clockwise from north, halfway along the leg."""
        step = targets - origins
        if not self.geographic:
            return np.arctan2(step[..., 0], step[..., 1])
        level = np.cos(np.radians(origins[..., 0] + targets[..., 0]) / 2)
        return np.arctan2(((step[..., 1] + 180) % 360 - 180) * level, step[..., 0])
