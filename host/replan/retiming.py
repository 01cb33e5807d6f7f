"""Giving what has been done the times that it had, whatever today's traffic, wind and list say.

Each stop is reached once, so the time of a leg to it can be changed without changing any other.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..evaluate.time import flown
from ..model.arrays import frozen
from ..model.instance import Instance
from ..model.matching import GONE
from ..model.plan import SERVING, Route, Sortie, served_by, trips_of
from .logs import Log

INSTANT = 1e-3  # Stored times are rounded.


class Retiming:
    """It collects the changes, truck by truck."""

    def __init__(self, instance: Instance, now: float) -> None:
        self.instance, self.now, stops = instance, now, instance.stops
        self.legs: dict[str, dict[tuple[int, int], float]] = {"truck_times": {}, "drone_times": {}}
        self.opens, self.closes = (times.copy() for times in stops.hours)
        self.service, self.drops = stops.truck_service.copy(), stops.drone_service.copy()
        self.served: list[int] = []  # stops whose closures no longer matter
        # The customers of flights that today's air would not allow, and those of trips that have
        # left only to fetch pickups.
        self.refitted: list[int] = []

    def follow(self, truck: int, log: Log) -> None:
        """The log has to be sound."""
        vehicle = self.instance.vehicle(truck)
        clock, here = log.start, vehicle.start
        sorties = {sortie.customer: sortie for sortie in Route(log.jobs, origin=here).sorties}
        for at, (verb, node) in enumerate(log.jobs[: log.begun]):
            end, is_wreck = float(log.ends[at]), log.jobs[-1] == ("breakdown", node)
            if verb == "drive" and is_wreck and not self.instance.is_stop[here]:
                here = node  # The truck that comes to fetch its parcels may take this very road.
            elif verb == "drive":
                end, here = clock + self._drive(here, node, clock, end), node
            elif verb == "reload" and (fetched := _only_fetched(log, at)):
                # No parcel can hold this trip back, so its first road takes up the wait.
                end = min(end, clock + (vehicle.reload or 0))
                self.refitted += fetched
            elif verb == "serve":
                self._serve(node, clock, end)
            elif verb == "launch":
                self._fly(sorties[node], max(clock, end), log)
            clock = max(clock, end)

    def _drive(self, here: int, node: int, start: float, end: float) -> float:
        took, today = max(end - start, 0.0), float(self.instance.roads[here, node])
        if start < self.now < end and math.isfinite(today):  # The rest of it is still to come.
            took = max(took, self.now - start + today * (end - self.now) / took)
        if here != node and abs(took - today) > INSTANT:
            self.legs["truck_times"][here, node] = took
        return took

    def _serve(self, node: int, arrival: float, end: float) -> None:
        """One who is still waiting for a window waits for today's."""
        if end - self.service[node] > self.now:
            return
        if end <= self.now and self.service[node] > end - arrival + INSTANT:
            self.service[node] = max(end - arrival, 0)
        start = end - self.service[node]
        self.opens[node] = start if start > arrival + INSTANT else min(self.opens[node], arrival)
        self.served.append(node)

    def _fly(self, sortie: Sortie, takeoff: float, log: Log) -> None:
        """All that a plan tells of a flight is when its recovery ended."""
        instance, at = self.instance, log.jobs.index(("recover", sortie.customer))  # type: ignore[arg-type]
        day, recovered = instance.day_start or 0.0, log.ends[at] - instance.drone.recovery_time
        flight = flown(instance, sortie, takeoff - day)
        lag, was_awaited = day + flight.landing - recovered, recovered > log.ends[at - 1] + INSTANT
        differs = lag > INSTANT or (lag < -INSTANT and was_awaited)
        if not (math.isinf(flight.landing) or (at < log.begun and differs)):
            return
        customers, aloft = list(sortie.customers), max(recovered - takeoff, 0.0)
        self.drops[customers] = self.drops[customers].clip(max=aloft / len(customers))
        legs = (
            np.array(flight.legs) if 0 < sum(flight.legs) < math.inf else np.ones(len(flight.legs))
        )
        legs *= max(aloft - self.drops[customers].sum(), 0) / legs.sum()
        self.legs["drone_times"] |= zip(pairwise(sortie.nodes), legs.tolist(), strict=True)
        self.opens[customers] = 0
        self.served += customers
        self.refitted += customers

    def hold_back(self, log: Log) -> None:
        """For a log that may hold GONE. A stop that is struck off has no road times any more.

        A truck that is there, or on its way there, goes on to the next by the earlier plan's roads.
        """
        instance, (jobs, begun), clock = (
            self.instance,
            (log.jobs, log.begun),
            [log.start, *log.ends],
        )
        drives = [at for at, job in enumerate(jobs) if job.verb == "drive"]
        driven = [at for at in drives if at < begun]
        if not driven or jobs[driven[-1]].node != GONE:
            return
        arrival, kept = clock[begun], [at for at in driven if jobs[at].node != GONE]
        for at in drives[len(driven) :]:
            arrival += clock[at + 1] - clock[at]
            if (stop := jobs[at].node) == GONE:
                continue
            if kept and not instance.is_stop[stop] and jobs[kept[-1]].node != stop:
                left = clock[drives[drives.index(kept[-1]) + 1]]
                self.legs["truck_times"][jobs[kept[-1]].node, stop] = arrival - left
            for verb, node in jobs[begun:]:
                if verb in SERVING and node != GONE:
                    way = (instance.roads if verb == "serve" else instance.flights)[stop, node]
                    self.opens[node] = max(self.opens[node], arrival + (way if way < np.inf else 0))
            return

    def applied(self) -> Instance:
        """A stop that cannot be reached before it closes then closes later."""
        instance, stops = self.instance, self.instance.stops
        changes: dict[str, Any] = {"truck_service": self.service, "drone_service": self.drops}
        if stops.has_hours or self.opens.any():
            changes |= {"opens": self.opens, "closes": np.maximum(self.closes, self.opens)}
        if stops.closed is not None:
            changes["closed"] = stops.closed.copy()
            changes["closed"][self.served] = np.inf
        for name, legs in self.legs.items():
            if legs:
                table = getattr(instance, name).copy()
                table[tuple(np.array(list(legs)).T)] = list(legs.values())
                changes[name] = frozen(table)
        speeds = {name: getattr(instance, name) for name in ("truck_speed", "drone_speed", "air")}
        return instance.replace(**changes, **speeds)


def _only_fetched(log: Log, reload: int) -> list[int]:
    """The pickups that the trip after some reloading fetches, if it has left and serves no stop."""
    trip = next(own for own in trips_of(log.jobs) if reload in own)
    jobs = log.jobs[trip.start : trip.stop]
    has_left = any(job.verb == "drive" for job in log.jobs[reload : log.begun])
    return [job.node for job in jobs if job.verb == "fetch" and has_left and not served_by(jobs)]
