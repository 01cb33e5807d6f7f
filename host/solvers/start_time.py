"""A start from which the trucks can keep every window, for a day that does not say when they leave.

Routes are built by insertion, each stop where it asks for the least head start. They leave the
drones at home. If they keep all windows, they prove that the start is early enough.
"""

import math
from typing import NamedTuple

import numpy as np

from ..evaluate import load
from ..evaluate.time import lateness, service_end, time_bounds
from ..model.geometry import Floats
from ..model.instance import Instance

MOST_STOPS = 2000  # Above, each stop is only reached in time by a truck of its own.
HEAD_START = 12 * 3600  # seconds before the first stop closes; or from midnight, if that is more


class _Legs(NamedTuple):
    """The legs of all routes, one route after the other."""

    truck: Floats
    origin: Floats
    target: Floats
    busy: Floats  # from the start until the truck leaves the origin, if it never waits
    free: Floats  # the earliest that it can leave there
    due: Floats  # the latest that it may reach the target


def assumed_start(instance: Instance, usual: float) -> float:
    """The `usual` time of day, or an earlier one if the windows need it. A shift may need later."""
    day = _Insertion(instance)
    if day.not_before > usual:
        usual = float(day.opens.max())
    starts = []
    for order in (day.closes, day.opens):
        starts.append(day.latest_start(usual, order))
        if starts[-1] == usual:
            return usual
    start = max(starts) if max(starts) > -math.inf else day.as_good_as_any(usual)
    return max(start, min(day.not_before, day.not_after))


class _Insertion:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.roads, self.loads = instance, instance.roads, load.deliveries(instance)
        self.opens, self.closes = instance.stops.hours
        self.capacity = max(vehicle.capacity for vehicle in instance.vehicle_types)
        if instance.reloads:  # The routes are then only a guess, as reloading takes time.
            self.loads = 0 * self.loads
        self.service, nodes = instance.stops.truck_service, np.arange(instance.customers + 1)
        self.there, back = self.roads[0 * nodes, nodes], self.roads[nodes, 0 * nodes]
        first_closing = float(self.closes.min())
        self.dawn = min(0, first_closing - HEAD_START / instance.day.seconds)
        # A stop that no road leads straight to says nothing about the start.
        direct = np.isfinite(self.there + back) & (self.closes - self.there >= self.dawn)
        self.not_after = float((self.closes - self.there)[direct].min(initial=np.inf))
        home = service_end(0, self.opens, self.service) + back
        self.not_before = float(home[direct].max(initial=0))
        self.not_before -= math.inf if instance.goal.late_start else instance.vehicles.shift
        self.stops = np.flatnonzero(direct & (np.minimum(self.closes, self.closes[0]) < np.inf))
        self.stops = self.stops[self.stops > 0]

    def as_good_as_any(self, usual: float) -> float:
        """No earlier start can help: every stop that has a closing time can be awaited."""
        waiting = np.where(self.opens > 0, self.opens - self.there, self.dawn)[self.stops]
        return max(float(waiting.min(initial=usual)), self.dawn)

    def latest_start(self, usual: float, urgency: Floats) -> float:
        """Of routes that take the stops by their urgency; minus infinity if some do not fit."""
        if len(self.stops) > MOST_STOPS:
            return min(usual, self.not_after)
        trucks = min(self.instance.vehicles.trucks, len(self.stops))
        legs = np.hstack([self._legs(truck, [0, 0]) for truck in range(trucks or 1)])
        carried, start = np.zeros((trucks, self.loads.shape[1])), usual
        for stop in sorted(self.stops.tolist(), key=lambda s: (urgency[s], -self.there[s])):
            if (at := self._best_leg(_Legs(*legs), stop, carried, start)) is None:
                return -math.inf
            truck = int(legs[0, at])
            first, last = np.searchsorted(legs[0], [truck, truck + 1])
            route = np.insert(np.append(legs[1, first:last], 0), at - first + 1, stop).astype(int)
            own = self._legs(truck, route.tolist())
            legs = np.hstack([legs[:, :first], own, legs[:, last:]])
            carried[truck] += self.loads[stop]
            start = min(start, float(_Legs(*own).due[0] - self.there[route[1]]))
        return start if start >= self.dawn else -math.inf

    def _best_leg(self, legs: _Legs, stop: int, carried: Floats, start: float) -> int | None:
        origins, targets, here = legs.origin.astype(int), legs.target.astype(int), np.array([stop])
        out, on = self.roads[origins, here], self.roads[here, targets] + self.service[stop]
        with np.errstate(invalid="ignore"):  # Missing roads are infinite, and then do not fit.
            latest = np.minimum(self.closes[stop], legs.due - on)
            fits = lateness(legs.free + out, self.opens[stop], latest) == 0
        fits &= load.fits(carried[legs.truck.astype(int)] + self.loads[stop], self.capacity)
        if not (options := np.flatnonzero(fits)).size:
            return None
        head_start = np.maximum(start - (latest - out - legs.busy)[options], 0)
        detour = (out + on)[options] - self.roads[origins[options], targets[options]]
        return int(options[np.lexsort((detour, head_start))[0]])

    def _legs(self, truck: int, route: list[int]) -> Floats:
        nodes = np.array(route)
        origins, targets = nodes[:-1], nodes[1:]
        steps = self.service[origins] + self.roads[origins, targets]
        opens = np.where(self.opens[nodes] > 0, self.opens[nodes], self.dawn)
        reached, earliest, latest = time_bounds(steps, opens, self.closes[nodes])
        busy, free = (times[:-1] + self.service[origins] for times in (reached, earliest))
        return np.array(_Legs(0 * origins + truck, origins, targets, busy, free, latest[1:]))
