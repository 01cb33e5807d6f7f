"""The times and the ways of an instance's drones in its air."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from ...host.evaluate.load import is_excused
from ...host.model.air import Air
from ...host.model.geometry import TILE, Floats
from ...host.model.instance import Instance
from ...host.model.memory import check_table
from ...host.model.plan import Sortie
from .legs import Flyer

if TYPE_CHECKING:
    from .detours import Detours
    from .plane import Plane


class Sky:
    """No drone takes off, delivers or lands at a stop that is `grounded`."""

    def __init__(self, instance: Instance, air: Air) -> None:
        self.stops = instance.travel.points if air.spots is None else air.spots
        self.grounded, self.up_and_down = np.zeros(instance.customers + 1, bool), air.up_and_down
        self.flyer = Flyer(
            instance.travel.drone_speed or 1.0,
            air.wind,
            instance.travel.geographic,
            air.top_speed or math.inf,
            air.terrain,
            (air.climb or math.inf, air.descent or math.inf),
            instance.drone.endurance,
        )
        self.detours: Detours | None = None
        self.barred: tuple[Plane, Any] | None = None  # the zones with their margin, on that plane
        self.grounded[list(air.grounded)] = True
        if self.flyer.is_too_slow:
            self.grounded[:] = True
        elif air.zones:
            self._avoid(air)

    def _avoid(self, air: Air) -> None:
        import shapely

        from .detours import Detours
        from .obstacles import obstacle
        from .plane import Plane

        plane = Plane(self.stops, air.reach)
        low, high = (
            obstacle([zone for zone in air.zones if zone.is_low == is_low], plane, air.margin)
            for is_low in (True, False)
        )
        for shape in (low, high):
            self.grounded |= shapely.intersects_xy(shape, *plane.flat(self.stops).T)
        if not high.is_empty and not self.grounded.all():
            self.detours = Detours(self.stops[~self.grounded], high, plane, self.flyer)
            self.barred = plane, high

    def times(self) -> Floats:
        check_table(len(self.stops) - 1)
        free = np.flatnonzero(~self.grounded)
        stops, among = self.stops[free], np.empty((len(free), len(free)))
        for first in range(0, len(stops), TILE):
            among[first : first + TILE] = self.flyer.times(stops[first : first + TILE, None], stops)
        if self.detours:
            self.detours.correct(among)
        if terrain := self.flyer.terrain:
            ground, level = terrain.heights(terrain.cells(stops))
            among += ((level - ground) / self.flyer.rates[0])[:, None]
            among += (level - ground) / self.flyer.rates[1]
        else:
            among += self.up_and_down
        times = np.full((len(self.stops), len(self.stops)), math.inf)
        times[np.ix_(free, free)] = among
        np.fill_diagonal(times, 0)
        return times

    def way(self, origin: int, target: int) -> Floats:
        if self.detours is None:
            return self.stops[[origin, target]]
        place = np.cumsum(~self.grounded) - 1
        return self.detours.way(int(place[origin]), int(place[target]))


_skies: WeakKeyDictionary[Air, Sky] = WeakKeyDictionary()


def sky_of(instance: Instance, air: Air) -> Sky:
    if air not in _skies:
        _skies[air] = Sky(instance, air)
    return _skies[air]


def flight_legs(instance: Instance, sortie: Sortie) -> list[Floats]:
    """The points of the way to each customer, and of the way on. It needs coordinates."""
    if (air := instance.map.air) is None or is_excused(instance, sortie):
        return [instance.travel.points[list(ends)] for ends in pairwise(sortie.nodes)]
    return [sky_of(instance, air).way(*ends) for ends in pairwise(sortie.nodes)]


def flight_line(instance: Instance, sortie: Sortie) -> Floats:
    out, *others = flight_legs(instance, sortie)
    return np.vstack([out, *(way[1:] for way in others)])
