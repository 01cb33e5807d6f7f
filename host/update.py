"""Today's list against an earlier plan: what stands, what is to be kept, and what changed."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import terms
from .doors import ALONE
from .holds import Holds
from .identity import GONE, Roster, matches, renumbered, roster_in
from .instance import Instance
from .mending import mended
from .plan import Job, Plan, Route
from .timeline import replay, with_trucks
from .timing import air_times
from .trucks import Truck

SERVING = ("serve", "launch")
NOBODY = -2  # in place of a truck; GONE is one that the fleet has lost


class Changes(NamedTuple):
    cancelled: list[str]  # by name, as they have no node
    new: list[int]
    moved: list[int]  # to another truck
    reordered: list[int]  # trucks


class Update:
    """`instance` is today's, on a clock that the earlier plan fits. `now` is a time of day."""

    def __init__(self, instance: Instance, plan: Plan, now: float | None) -> None:
        roster, nodes = roster_in(plan) or Roster(), instance.customers + 1
        today = renumbered(instance, plan, moved_is_same=False)
        routes = today or with_trucks(instance, plan.routes)
        routes = [_within(route, nodes, instance.trucks) for route in routes]
        pairs = [
            (a, b)
            for old, new in zip(plan.routes, routes, strict=True)
            for a, b in zip(old.jobs, new.jobs, strict=True)
        ]
        self.cancelled = [
            roster.label(a.node) for a, b in pairs if a.verb in SERVING and b.node == GONE
        ]
        listed = matches(roster, instance, False) if any(roster[:3]) else None
        self.known = np.isin(np.arange(nodes), listed or [b.node for _, b in pairs])
        self.owner = _owners(routes, nodes)
        self.routes = [route for route in routes if route.truck != GONE]
        self.instance, self.done = instance, np.zeros(nodes, bool)
        self.starts: dict[int, float] = {}  # the times of day at which trucks have left
        self.standing: dict[int, int] = {}  # how many of their jobs are done or under way
        self.lost: list[str] = []  # stops that were done, and are no longer listed
        self.rested: list[int] = []  # trucks whose break has begun
        self.stranded: list[int] = []  # parcels on a truck that has left, and is no longer listed
        self._ended: dict[Job, float] = {}  # the times of day at which past jobs did
        self.now = now
        if now is not None:
            self._look_back(plan, routes, roster, now)
        self.working = self._working()
        self.base = mended(self.working, self.routes, standing=self.standing)

    def _look_back(self, plan: Plan, routes: list[Route], roster: Roster, now: float) -> None:
        instance, today = self.instance, terms.start_time(self.instance) or 0.0
        began = today if roster.start_time is None else roster.start_time
        opens = np.zeros(len(self.done)) if instance.opens is None else instance.opens.copy()
        for at, (old, route) in enumerate(zip(plan.routes, routes, strict=True)):
            start = began + (route.start or 0)
            if start >= now or route.truck is None or not route.jobs:
                continue
            known = roster.ends[at] if at < len(roster.ends) else None
            ends = began + np.array(known or self._ends_today(route))
            count = 1 + int((ends[:-1] < now).sum())
            past = route.jobs[:count]
            if route.truck == GONE:
                self.done[_served(past)] = True
                self.stranded += _served(route.jobs[count:])
                continue
            self.starts[route.truck] = start
            self.standing[route.truck] = sum(job.node != GONE for job in past)
            self.rested += [route.truck] * any(job.verb == "break" for job in past)
            self.done[[job.node for job in past if job.node != GONE]] = True
            self._ended |= zip(past[:-1], ends.tolist(), strict=False)
            gone = dict.fromkeys(
                a.node for a, b in zip(old.jobs, past, strict=False) if b.node == GONE
            )
            self.lost += [roster.label(node) for node in gone]
            # Without a stop that it made, the truck would seem to be early at the later ones.
            for (verb, node), end in zip(route.jobs, ends, strict=True) if gone else ():
                if verb == "serve" and node != GONE:
                    served = end - instance.truck_service[node] if self.done[node] else now
                    opens[node] = max(opens[node], served)
        if self.lost:
            closes = np.full(len(opens), np.inf) if instance.closes is None else instance.closes
            instance = instance.replace(opens=np.minimum(opens, closes), closes=closes)
        first = min([today, *self.starts.values()])
        self.instance = (
            instance if first == terms.start_time(instance) else instance.replace(start_time=first)
        )

    def _ends_today(self, route: Route) -> list[float]:
        """For a plan that does not say when its jobs end. Those that are gone take no time."""
        own = mended(self.instance.replace(leave_out=True), [route]).routes
        trips = replay(
            self.instance, Plan.from_jobs(replace(r, start=route.start) for r in own)
        ).trips
        ends = {(task.verb, task.node): task.end for trip in trips for task in trip.tasks}
        return list(np.maximum.accumulate([ends.get(job, route.start or 0) for job in route.jobs]))

    def _working(self) -> Instance:
        """The instance in which no truck leaves in the past, and none that has left reloads."""
        instance, now = self.instance, self.now
        if now is None:
            return instance
        day, trucks = terms.start_time(instance) or 0.0, np.arange(instance.trucks)
        has_left, fleet = np.isin(trucks, list(self.starts)), []
        can_leave = np.array(
            [instance.late_start or day + d.opens >= now for d in terms.duties(instance)]
        )
        for place, truck in enumerate(instance.fleet or [Truck()] * instance.trucks):
            opens = self.starts.get(place, max(truck.opens or 0, now))
            fleet.append(
                replace(truck, opens=min(opens, math.inf if truck.closes is None else truck.closes))
            )
        on_board = np.isin(self.owner, list(self.starts))[:, None]
        allowed = np.where(on_board, self.owner[:, None] == trucks, ~has_left & can_leave)
        if instance.allowed is not None:
            allowed &= instance.allowed | self.done[:, None]
        return instance.replace(fleet=fleet, allowed=allowed, start_time=day)

    def impossible(self) -> list[int]:
        """The stops that were served in a way that today's list, fleet or air rules out."""
        nodes, air = len(self.done), air_times(self.working)
        differs = _owners(self.base.routes, nodes) != self.owner
        differs |= _flown(self.base.routes, nodes) != _flown(self.routes, nodes)
        sorties = [sortie for route in self.base.routes for sortie in route.sorties]
        launches, customers, rendezvous = np.array(sorties, int).reshape(-1, 3).T
        differs[customers] |= np.isinf(air[launches, customers] + air[customers, rendezvous])
        return np.flatnonzero(differs & self.done).tolist()

    def drift(self) -> float:
        """The most by which today's times move the end of a delivery or a flight that is past."""
        day, trips = terms.start_time(self.working) or 0.0, replay(self.working, self.base).trips
        ends = {Job(task.verb, task.node): day + task.end for trip in trips for task in trip.tasks}
        past = [job for job in self._ended if job.verb in ("serve", "recover") and job in ends]
        return max((abs(ends[job] - self._ended[job]) for job in past), default=0.0)

    def holds(self, loosened: set[int]) -> Holds:
        """Stops keep their places, but for those still to come on some trucks."""
        allowed, places = self.working.allowed, np.arange(len(self.owner))
        stays = (self.owner >= 0) & (_owners(self.base.routes, len(places)) == self.owner)
        stays &= _flown(self.base.routes, len(places)) == _flown(self.routes, len(places))
        if allowed is not None:
            stays &= allowed[places, self.owner.clip(0)]
        held = stays & (self.done | ~np.isin(self.owner, list(loosened)))
        settled = np.full(self.instance.trucks, -np.inf)
        settled[list(self.starts)] = (self.now or 0) - (terms.start_time(self.instance) or 0)
        rested = np.zeros(len(settled), bool)
        rested[self.rested] = True
        return Holds(held, self.owner, settled, rested)

    def bound(self) -> Instance:
        """The working instance in which every parcel that may stay on its truck has to."""
        working, own = self.working, self.owner[:, None] == np.arange(self.instance.trucks)
        allowed = np.ones(own.shape, bool) if working.allowed is None else working.allowed
        return working.replace(allowed=np.where((own & allowed).any(axis=1)[:, None], own, allowed))

    def visits(self, holds: Holds) -> list[Hashable]:
        """For `Doors`: held parcels make one visit only if they did. A new one may join any."""
        kinds: list[Hashable] = [None if truck < 0 else truck for truck in self.owner.tolist()]
        if (points := self.instance.coordinates) is None:
            return kinds
        visit = 0
        for route in with_trucks(self.working, self.base.routes):
            here = route.origin
            for verb, node in route.jobs:
                stays = verb == "serve" or (
                    verb == "drive" and (points[here] == points[node]).all()
                )
                visit, here = visit + (not stays), node if verb == "drive" else here
                if verb in SERVING and holds.held[node]:
                    kinds[node] = ALONE if verb == "launch" or self.done[node] else (visit,)
        return kinds

    def changes(self, plan: Plan) -> Changes:
        routes = with_trucks(self.instance, plan.routes)
        owner, is_stop = _owners(routes, len(self.owner)), terms.stops(self.instance)
        stayed = (owner == self.owner) & (owner >= 0)
        before = {route.truck: _order(route, stayed) for route in self.routes}
        reordered = [r.truck or 0 for r in routes if _order(r, stayed) != before.get(r.truck, [])]
        moved = (owner >= 0) & self.known & (owner != self.owner) & (self.owner != NOBODY)
        new, moved = (np.flatnonzero(flags).tolist() for flags in (is_stop & ~self.known, moved))
        return Changes(self.cancelled, new, moved, reordered)


def _within(route: Route, nodes: int, trucks: int) -> Route:
    """A plan that names no stops may have more than there are."""
    jobs = [job if job.node < nodes else job._replace(node=GONE) for job in route.jobs]
    return replace(route, jobs=jobs, truck=route.truck if (route.truck or 0) < trucks else GONE)


def _served(jobs: list[Job]) -> list[int]:
    return [node for verb, node in jobs if verb in SERVING and node != GONE]


def _owners(routes: list[Route], nodes: int) -> NDArray[np.int_]:
    owner = np.full(nodes, NOBODY)
    for place, route in enumerate(routes):
        owner[_served(route.jobs)] = place if route.truck is None else route.truck
    return owner


def _flown(routes: list[Route], nodes: int) -> NDArray[np.bool_]:
    """For each node, whether a drone serves it."""
    return np.isin(np.arange(nodes), [n for r in routes for verb, n in r.jobs if verb == "launch"])


def _order(route: Route, among: NDArray[np.bool_]) -> list[int]:
    return [node for node in _served(route.jobs) if among[node]]
