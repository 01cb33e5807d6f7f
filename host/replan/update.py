"""Today's list against an earlier plan: what stands, what is to be kept, and what changed."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..evaluate import battery
from ..evaluate.replay import replay, with_trucks
from ..model.arrays import Flags
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.matching import GONE, matches, renumbered
from ..model.memory import check_pairs
from ..model.plan import Activity, Plan, Roster, Route, served_by
from ..model.vehicles import Truck
from .colocated import ALONE
from .repair import repaired, weak_flights

INSTANT = 1e-3  # Stored times are rounded.
NOBODY = -2  # in place of a truck; GONE is one that the fleet has lost


class Locks(NamedTuple):
    locked: Flags  # by node: it keeps its truck and its place in the order
    owner: NDArray[np.int_]  # by node: the truck that should keep it if it can, or -1
    # By truck: up to when its activities stand, or minus infinity. It then leaves when it opens.
    settled: Floats
    rested: Flags  # by truck: its break is among those activities


class Changes(NamedTuple):
    cancelled: list[str]  # by name, as they have no node
    new: list[int]
    moved: list[int]  # to another truck
    reordered: list[int]  # trucks
    now: float | None = None  # counted from the start of the day

    def stored(self) -> dict[str, object]:
        return {name: value for name, value in self._asdict().items() if name != "now"}


class Update:
    """`instance` is today's, on a clock that the earlier plan fits. `now` is a time of day."""

    def __init__(self, instance: Instance, plan: Plan, now: float | None) -> None:
        roster, nodes = plan.roster or Roster(), instance.customers + 1
        today = renumbered(instance, plan, moved_is_same=False)
        routes = today or with_trucks(instance, plan.routes)
        routes = [_within(route, nodes, instance.vehicles.trucks) for route in routes]
        pairs = zip(plan.routes, routes, strict=True)
        self.cancelled = [name for old, new in pairs for name in _gone(roster, old, new.jobs)]
        listed = matches(roster, instance, False) if any(roster[:3]) else None
        self.known = np.isin(np.arange(nodes), listed or [j.node for r in routes for j in r.jobs])
        self.owner = _owners(routes, nodes)
        self.routes = [route for route in routes if route.truck != GONE]
        self.instance, self.done = instance, np.zeros(nodes, bool)
        self.starts: dict[int, float] = {}  # the times of day at which trucks have left
        self.standing: dict[int, int] = {}  # how many of their jobs are done or under way
        self.lost: list[str] = []  # stops that were done, and are no longer listed
        self.overdue: list[int] = []  # stops that close before their truck can be there
        self.rested: list[int] = []  # trucks whose break has begun
        self.stranded: list[int] = []  # parcels on a truck that has left, and is no longer listed
        self._ended: dict[Activity, float] = {}  # the times of day at which past jobs did
        self._earliest = np.zeros(nodes)  # the times of day before which stops are not served
        self.now = now
        if now is not None:
            self._look_back(plan, routes, roster, now)
        self.loaded = np.isin(self.owner, list(self.starts)) & instance.is_stop
        self._fit()
        if self._earliest[~self.done].any() or min(self.lags(), default=0) < -INSTANT:
            self._hold_back()
            self._fit()
        if landed := [node for node in self._weak() if Activity("recover", node) in self._ended]:
            self._forgive(landed)
            self._fit()

    def _fit(self) -> None:
        self.working, loaded = self._working(), np.flatnonzero(self.loaded).tolist()
        self.base = repaired(self.working, self.routes, standing=self.standing, loaded=loaded)
        routes = with_trucks(self.working, self.base.routes)
        self._begun = {r.truck: r.jobs[: self.standing.get(r.truck or 0, 0)] for r in routes}

    def _look_back(self, plan: Plan, routes: list[Route], roster: Roster, now: float) -> None:
        instance, today = self.instance, self.instance.day_start or 0.0
        began = today if roster.start_time is None else roster.start_time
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
            if any(job.verb == "break" for job in past):
                self.rested.append(route.truck)
            self.done[[job.node for job in past if job.node != GONE]] = True
            self._ended |= zip(past[:-1], ends.tolist(), strict=False)
            self.lost += _gone(roster, old, past)
            self._note_earliest(route.jobs, np.append(start, ends), count)
        first = min([today, *self.starts.values()])
        if first != instance.day_start:
            self.instance = instance.replace(start_time=first)

    def _note_earliest(self, jobs: list[Activity], clock: Floats, begun: int) -> None:
        """Job `k` lasts from `clock[k]` to `clock[k + 1]`.

        A stop that is struck off has no road times any more. A truck that is there, or on its
        way there, goes on to the next one by the roads of the earlier plan.
        """
        instance, earliest = self.instance, self._earliest
        drives = [at for at, job in enumerate(jobs) if job.verb == "drive"]
        for at, (verb, node) in enumerate(jobs):
            if verb == "serve" and node != GONE and self.done[node]:
                earliest[node] = clock[at + 1] - instance.stops.truck_service[node]
        latest = [at for at in drives if at < begun][-1:]
        if not latest or jobs[latest[0]].node != GONE:
            return
        arrival = clock[begun]
        for at in drives[drives.index(latest[0]) + 1 :]:
            arrival += clock[at + 1] - clock[at]
            if (stop := jobs[at].node) != GONE:
                for verb, node in jobs[begun:]:
                    if verb in ("serve", "launch") and node != GONE:
                        way = (instance.roads if verb == "serve" else instance.flights)[stop, node]
                        earliest[node] = arrival + (way if np.isfinite(way) else 0)
                return

    def _hold_back(self) -> None:
        """Without a stop that it made, or on faster roads, a truck would seem to be early."""
        instance, (opens, closes) = self.instance, self.instance.stops.hours
        self.overdue = np.flatnonzero((self._earliest > closes + INSTANT) & ~self.done).tolist()
        later = np.minimum(np.maximum(opens, self._earliest), closes)
        self.instance = instance.replace(opens=later, closes=closes, listed_opens=opens)

    def _weak(self) -> list[int]:
        """The customers of flights that have begun, and would drain today's battery."""
        weak = weak_flights(self.working, self.base) if self.starts else []
        return [node for node in weak if self.done[node]]

    def _forgive(self, landed: list[int]) -> None:
        """A drone that is back had battery enough, whatever today's figures say."""
        fixed, outward, back = battery.model(self.instance)
        counts = ~np.isin(np.arange(len(fixed)), landed)
        drains = (fixed * counts, outward * counts, back)
        self.instance = self.instance.replace(battery=drains, loaded_endurance=None)

    def _ends_today(self, route: Route) -> list[float]:
        """For a plan that does not say when its jobs end. Those that are gone take no time."""
        own = repaired(self.instance.replace(leave_out=True), [route]).routes
        ends = _ends(self.instance, Plan.of(replace(r, start=route.start) for r in own))
        return list(np.maximum.accumulate([ends.get(job, route.start or 0) for job in route.jobs]))

    def _working(self) -> Instance:
        """The instance in which no truck leaves in the past, and none that has left reloads."""
        instance, now = self.instance, self.now
        if now is None:
            return instance
        day, trucks = instance.day_start or 0.0, np.arange(instance.vehicles.trucks)
        check_pairs(len(self.done), len(trucks))

        @cache
        def leaving(truck: Truck, start: float | None) -> Truck:
            opens = max(truck.opens or 0, now) if start is None else start
            return replace(truck, opens=opens if truck.closes is None else min(opens, truck.closes))

        listed = enumerate(instance.vehicles.one_by_one)
        fleet = [leaving(truck, self.starts.get(place)) for place, truck in listed]
        opens = np.array([vehicle.opens for vehicle in instance.vehicle_types])[instance.type_of]
        has_left = np.isin(trucks, list(self.starts))
        can_leave = instance.goal.late_start | (day + opens >= now)
        allowed = np.where(
            self.loaded[:, None], self.owner[:, None] == trucks, ~has_left & can_leave
        )
        if instance.stops.allowed is not None:
            allowed &= instance.stops.allowed | self.done[:, None]
        working = instance.replace(fleet=fleet, allowed=allowed, start_time=day)
        if not instance.optional[self.loaded].any():
            return working
        # What is on board comes before all else, and is not for sale.
        ranks, prizes = instance.stops.ranks, instance.stops.prizes
        return working.replace(
            priorities=np.where(self.loaded, ranks.max() + 1, ranks),
            prizes=None if prizes is None else np.where(self.loaded, np.inf, prizes),
        )

    def impossible(self) -> list[int]:
        """The stops that were served in a way that today's list, fleet or air rules out."""
        nodes, air = len(self.done), self.working.flights
        differs = _owners(self.base.routes, nodes) != self.owner
        differs |= _flown(self.base.routes, nodes) != _flown(self.routes, nodes)
        sorties = [sortie for route in self.base.routes for sortie in route.sorties]
        launches, customers, rendezvous = np.array(sorties, int).reshape(-1, 3).T
        differs[customers] |= np.isinf(air[launches, customers] + air[customers, rendezvous])
        differs[self._weak()] = True
        return np.flatnonzero(differs & self.done).tolist()

    def lags(self) -> list[float]:
        """How much later today's times end each delivery and flight that is past."""
        if not self._ended:
            return []
        day, ends = self.working.day_start or 0.0, _ends(self.working, self.base)
        past = [job for job in self._ended if job.verb in ("serve", "recover") and job in ends]
        return [day + ends[job] - self._ended[job] for job in past]

    def with_past(self, plan: Plan) -> Plan:
        """The plan in which each truck does first what it has begun. It may be unsound."""
        routes = with_trucks(self.working, plan.routes)
        for at, route in enumerate(routes):
            begun = self._begun.get(route.truck, [])
            routes[at] = replace(route, jobs=begun + [j for j in route.jobs if j not in begun])
        return Plan.of(routes)

    def keeps_past(self, plan: Plan) -> bool:
        jobs = {route.truck: route.jobs for route in with_trucks(self.working, plan.routes)}
        return all(jobs.get(k, [])[: len(begun)] == begun for k, begun in self._begun.items())

    def locks(self, loosened: set[int]) -> Locks:
        """Stops keep their places, but for those still to come on some trucks."""
        allowed, places = self.working.stops.allowed, np.arange(len(self.owner))
        stays = (self.owner >= 0) & (_owners(self.base.routes, len(places)) == self.owner)
        stays &= _flown(self.base.routes, len(places)) == _flown(self.routes, len(places))
        if allowed is not None:
            stays &= allowed[places, self.owner.clip(0)]
        locked = stays & (self.done | ~np.isin(self.owner, list(loosened)))
        settled = np.full(self.instance.vehicles.trucks, -np.inf)
        settled[list(self.starts)] = (self.now or 0) - (self.instance.day_start or 0)
        rested = np.zeros(len(settled), bool)
        rested[self.rested] = True
        return Locks(locked, self.owner, settled, rested)

    def bound(self) -> Instance:
        """The working instance in which every parcel that may stay on its truck has to."""
        working, trucks = self.working, self.instance.vehicles.trucks
        check_pairs(len(self.owner), trucks)
        own = self.owner[:, None] == np.arange(trucks)
        allowed = True if working.stops.allowed is None else working.stops.allowed
        return working.replace(allowed=np.where((own & allowed).any(axis=1)[:, None], own, allowed))

    def visits(self, locks: Locks) -> list[Hashable]:
        """Locked parcels share a visit only if they did. A new one may join any."""
        kinds: list[Hashable] = [None if truck < 0 else truck for truck in self.owner.tolist()]
        if (points := self.instance.travel.coordinates) is None:
            return kinds
        visit = 0
        for route in with_trucks(self.working, self.base.routes):
            here = route.origin
            for verb, node in route.jobs:
                is_same_place = verb == "drive" and (points[here] == points[node]).all()
                stays = verb == "serve" or is_same_place
                visit, here = visit + (not stays), node if verb == "drive" else here
                if verb in ("serve", "launch") and locks.locked[node]:
                    kinds[node] = ALONE if verb == "launch" or self.done[node] else (visit,)
        return kinds

    def changes(self, plan: Plan) -> Changes:
        routes = with_trucks(self.instance, plan.routes)
        owner, is_stop = _owners(routes, len(self.owner)), self.instance.is_stop
        stayed = (owner == self.owner) & (owner >= 0)
        before = {route.truck: _order(route, stayed) for route in self.routes}
        reordered = [r.truck or 0 for r in routes if _order(r, stayed) != before.get(r.truck, [])]
        moved = (owner >= 0) & self.known & (owner != self.owner) & (self.owner != NOBODY)
        new, moved = (np.flatnonzero(flags).tolist() for flags in (is_stop & ~self.known, moved))
        now = None if self.now is None else self.now - (self.instance.day_start or 0)
        return Changes(self.cancelled, new, moved, reordered, now)


def _within(route: Route, nodes: int, trucks: int) -> Route:
    """A plan that names no stops may have more than there are."""
    jobs = [job if job.node < nodes else job._replace(node=GONE) for job in route.jobs]
    return replace(route, jobs=jobs, truck=route.truck if (route.truck or 0) < trucks else GONE)


def _ends(instance: Instance, plan: Plan) -> dict[Activity, float]:
    journeys = replay(instance, plan).journeys
    return {
        Activity(own.verb, own.node): own.end for journey in journeys for own in journey.activities
    }


def _gone(roster: Roster, old: Route, today: list[Activity]) -> list[str]:
    """The names of the customers that are no longer listed, among the first of a route."""
    pairs = zip(served_by(old.jobs), served_by(today), strict=False)
    return [roster.label(before) for before, now in pairs if now == GONE]


def _served(jobs: list[Activity]) -> list[int]:
    return [node for node in served_by(jobs) if node != GONE]


def _owners(routes: list[Route], nodes: int) -> NDArray[np.int_]:
    owner = np.full(nodes, NOBODY)
    for place, route in enumerate(routes):
        owner[_served(route.jobs)] = place if route.truck is None else route.truck
    return owner


def _flown(routes: list[Route], nodes: int) -> Flags:
    """For each node, whether a drone serves it."""
    return np.isin(np.arange(nodes), [n for r in routes for verb, n in r.jobs if verb == "launch"])


def _order(route: Route, among: Flags) -> list[int]:
    return [node for node in _served(route.jobs) if among[node]]
