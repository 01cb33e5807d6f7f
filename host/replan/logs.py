"""What an earlier plan says that each truck has done by now."""

from dataclasses import dataclass, replace

import numpy as np

from ..evaluate.replay import replay, with_trucks
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.matching import GONE, renumbered
from ..model.plan import (
    FLYING,
    SERVING,
    Activity,
    Plan,
    Roster,
    Route,
    comes_next,
    drones_away,
    served_by,
    trips_of,
)
from ..model.vehicles import Truck
from .soundness import sound


@dataclass(frozen=True)
class Log:
    """One truck's route, with the times of day at which it starts and each job ends."""

    jobs: list[Activity]
    start: float
    ends: Floats
    begun: int  # The first so many jobs are done or under way,
    standing: int  # and these cannot change.

    @staticmethod
    def at(now: float, jobs: list[Activity], start: float, ends: Floats) -> "Log":
        begun = 0 if start >= now else 1 + int((ends[:-1] < now).sum())
        while 0 < begun < len(jobs) and jobs[begun].verb == "fly":
            begun += 1
        # A truck that is sent to one that has broken down goes there as planned.
        fetches = [at + 1 for at, job in enumerate(jobs) if job.verb in ("fetch", "breakdown")]
        return Log(jobs, start, ends, begun, max([begun, *fetches]))

    def behind(self, now: float, delay: float) -> "Log":
        """It is where it should have been that long ago. It lost the time on its latest drive."""
        if not self.begun:
            return replace(self, start=self.start + delay, ends=self.ends + delay)
        then = Log.at(
            max(now - delay, np.nextafter(self.start, np.inf)), self.jobs, self.start, self.ends
        )
        drives = [at for at, job in enumerate(self.jobs[: then.begun]) if job.verb == "drive"]
        is_later = np.arange(len(self.jobs)) >= (drives[-1] if drives else 0)
        start = self.start if drives else self.start + delay
        return replace(then, start=start, ends=self.ends + delay * is_later)

    def made_sound(self, instance: Instance, truck: int) -> "Log":
        """Without what is gone. What a deleted stop leaves to the next one still stands."""
        placed = sound(instance, instance.vehicle(truck), self.jobs)
        places = np.array([place for place, _ in placed], int)
        begun = int(np.logical_and.accumulate(places < self.begun).sum())
        standing = 1 + int(np.flatnonzero(places < self.standing).max(initial=-1))
        ends = np.maximum.accumulate(self.ends[places.clip(max=len(self.ends) - 1)])
        return Log([job for _, job in placed], self.start, ends, begun, standing)

    def without_launches(self, before: int) -> "Log":
        """Without the flights that may still change, and would be launched before some job."""
        ahead = {node for verb, node in self.jobs[self.standing : before] if verb == "launch"}
        sorties = [own for own in Route(self.jobs).sorties if own.customer in ahead]
        dropped = {node for sortie in sorties for node in sortie.customers}
        kept = [
            at
            for at, (verb, node) in enumerate(self.jobs)
            if verb not in (*FLYING, "recover") or node not in dropped
        ]
        return replace(self, jobs=[self.jobs[at] for at in kept], ends=self.ends[kept])

    @property
    def fixed(self) -> list[int]:
        """The stops whose service stands, or the drive to it."""
        jobs = self.jobs
        return [
            node
            for at, (verb, node) in enumerate(jobs[: self.standing])
            if node != GONE
            and (verb in SERVING or (verb == "drive" and comes_next(jobs, at, "serve")))
        ]

    @property
    def flown(self) -> list[int]:
        """The customers of the flights that have begun."""
        return [node for verb, node in self.jobs[: self.begun] if verb in FLYING and node != GONE]

    def loaded_trips(self, parked: bool) -> list[range]:
        return [trip for trip in trips_of(self.jobs, parked) if trip.start < self.standing]

    def loaded(self, parked: bool) -> list[int]:
        """The stops of those trips."""
        end = max((trip.stop for trip in self.loaded_trips(parked)), default=0)
        return [node for node in served_by(self.jobs[:end]) if node != GONE]


def in_todays_numbers(instance: Instance, plan: Plan) -> list[Route]:
    """With GONE for what is no longer there. A plan that names no stops may have too many."""
    routes = renumbered(instance, plan, moved_is_same=False) or with_trucks(instance, plan.routes)
    nodes, trucks = instance.customers + 1, instance.vehicles.trucks
    return [
        replace(
            route,
            jobs=[job if job.node < nodes else job._replace(node=GONE) for job in route.jobs],
            truck=route.truck if (route.truck or 0) < trucks else GONE,
        )
        for route in routes
    ]


def logs_of(instance: Instance, plan: Plan, now: float) -> dict[int, Log]:
    """By truck."""
    roster, logs = plan.roster or Roster(), {}
    for at, route in enumerate(in_todays_numbers(instance, plan)):
        if route.truck not in (None, GONE) and route.jobs:
            known, day = roster.ends[at] if at < len(roster.ends) else None, _day(instance, roster)
            ends = day + np.array(known or _ends_today(instance, route))
            start = max(day + (route.start or 0), _release(instance, route, ends[0]))
            logs[route.truck or 0] = Log.at(now, route.jobs, start, ends)
    return logs


def _release(instance: Instance, route: Route, first_end: float) -> float:
    """A truck that is ready before its parcels has not left until they are there."""
    first = trips_of(route.jobs, instance.vehicle(route.truck).parked)[0]
    parcels = [node for node in served_by(route.jobs[: first.stop]) if node != GONE]
    times = (instance.day_start or 0.0) + instance.loading.opens[parcels]
    return float(
        times.max(initial=0, where=(times <= first_end) & (instance.loading.opens[parcels] > 0))
    )


def _day(instance: Instance, roster: Roster) -> float:
    """The time of day from which the earlier plan's times count."""
    return (instance.day_start or 0.0) if roster.start_time is None else roster.start_time


def _ends_today(instance: Instance, route: Route) -> list[float]:
    """For a plan that does not say when its jobs end. Those that are gone take no time."""
    placed = sound(instance, instance.vehicle(route.truck), route.jobs)
    plan = Plan.of([replace(route, jobs=[job for _, job in placed])])
    ends = np.full(len(route.jobs) + 1, route.start or 0.0)
    ends[[at for at, _ in placed]] = [
        own.end for own in replay(instance, plan).journeys[0].activities
    ]
    return list(np.maximum.accumulate(ends[:-1]))


def with_struck_off(instance: Instance, plan: Plan, now: float) -> tuple[Instance, range]:
    """The instance with the trucks that had left and are no longer listed, and their places."""
    roster, vehicles, struck_off = plan.roster or Roster(), instance.vehicles, []
    pairs = zip(with_trucks(instance, plan.routes), in_todays_numbers(instance, plan), strict=True)
    gone = sorted((old for old, new in pairs if new.truck == GONE), key=lambda old: old.truck or 0)
    if not any(old.jobs and _day(instance, roster) + (old.start or 0) < now for old in gone):
        return instance, range(0)
    for old in gone:
        names, truck = roster.trucks or (), old.truck or 0
        name = names[truck] if truck < len(names) else None
        struck_off.append(Truck(name=name, drones=max(drones_away(old.jobs))))
    first = vehicles.trucks - vehicles.depot_drones
    driving, parked = ([t for t in vehicles.entries if t.parked == own] for own in (False, True))
    if (allowed := instance.stops.allowed) is not None:
        allowed = np.insert(allowed, [first] * len(gone), True, axis=1)
    instance = instance.replace(fleet=[*driving, *struck_off, *parked], allowed=allowed)
    return instance, range(first, first + len(gone))
