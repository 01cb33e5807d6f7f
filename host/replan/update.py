"""Today's list against an earlier plan: what is to be kept, and what changed."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..evaluate.replay import replay, with_trucks
from ..model.arrays import Flags
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.matching import GONE, matches
from ..model.memory import check_pairs
from ..model.plan import FLYING, SERVING, Activity, Plan, Roster, Route, served_by
from ..model.vehicles import Truck
from .colocated import ALONE
from .lateness import with_later_stops, with_longer_hours
from .logs import in_todays_numbers
from .past import Past
from .repair import repaired
from .retiming import INSTANT

NOBODY = -2  # in place of a truck; GONE is one that the fleet has lost


class Locks(NamedTuple):
    locked: Flags  # by node: it keeps its truck and its place in the order
    owner: NDArray[np.int_]  # by node: the truck that should keep it if it can, or -1
    # By truck: up to when its activities stand, or minus infinity. It then leaves when it opens.
    settled: Floats
    rested: Flags  # by truck: its break is among those activities
    allow_lateness: bool = False  # The search then makes the sum of all lateness least.


class Changes(NamedTuple):
    cancelled: list[str]  # by name, as they have no node
    new: list[int]
    moved: list[int]  # to another truck
    reordered: list[int]  # trucks
    now: float | None = None  # counted from the start of the day
    delayed: tuple[int, ...] = ()  # trucks that were let be late
    incidents: tuple[str, ...] = ()  # in words

    def stored(self) -> dict[str, object]:
        return {name: value for name, value in self._asdict().items() if value not in (None, ())}


class Update:
    """`instance` is today's, fitted to any past. `base` is the earlier plan, fitted to that."""

    def __init__(self, instance: Instance, plan: Plan, past: Past | None) -> None:
        roster, nodes = plan.roster or Roster(), instance.customers + 1
        self.earlier, self.past = in_todays_numbers(instance, plan), past
        self.instance, self.gone = (past.instance, past.gone) if past else (instance, {})
        self.cancelled: list[str] = []
        self.lost: list[str] = []  # stops that were done, and are no longer listed
        for old, new in zip(plan.routes, self.earlier, strict=True):
            begun = past.begun.get(new.truck or 0, 0) if past else 0
            for at, (was, job) in enumerate(zip(old.jobs, new.jobs, strict=True)):
                if job.verb in SERVING and job.node == GONE:
                    (self.lost if at < begun else self.cancelled).append(roster.label(was.node))
        listed = matches(roster, instance, False) if any(roster[:3]) else None
        self.known = np.isin(
            np.arange(nodes), listed or [j.node for r in self.earlier for j in r.jobs]
        )
        self.done = np.isin(np.arange(nodes), [n for log in self.gone.values() for n in log.fixed])
        on_board = [node for own in past.loaded.values() for node in own] if past else []
        self.loaded = np.isin(np.arange(nodes), on_board)
        self.routes = past.routes() if past else [r for r in self.earlier if r.truck != GONE]
        self.owner = _owners(self.routes, nodes)
        for truck, own in past.loaded.items() if past else ():
            self.owner[own] = truck
        self.planned = [node for route in self.earlier for node in _served(route.jobs)]
        self.delayed: set[int] = set()
        self._fit()

    def _fit(self) -> None:
        self.working, loaded = self._working(), np.flatnonzero(self.loaded).tolist()
        standing = {truck: log.standing for truck, log in self.gone.items()}
        self.base = repaired(self.working, self.routes, standing=standing, loaded=loaded)
        self._begun = {truck: log.jobs[: log.standing] for truck, log in self.gone.items()}

    def accept_lateness(self, plan: Plan, trucks: set[int]) -> None:
        """Some trucks take their routes in a plan, and get all the time that those need."""
        routes = [
            route for route in with_trucks(self.working, plan.routes) if route.truck in trucks
        ]
        journeys = replay(self.working, Plan.of(routes)).journeys
        later = with_later_stops(self.instance, journeys, np.flatnonzero(self.loaded).tolist())
        if (later := with_longer_hours(later, journeys)) is not self.instance:
            self.instance, self.delayed = later, self.delayed | trucks
        self.routes = [*routes, *(route for route in self.routes if route.truck not in trucks)]
        self._fit()

    def _working(self) -> Instance:
        """The instance in which no truck leaves in the past, and parcels stay on board."""
        if self.past is None:
            return self.instance
        instance, now = self.instance, self.past.now
        day, trucks = instance.day_start or 0.0, np.arange(instance.vehicles.trucks)
        check_pairs(len(self.done), len(trucks))

        @cache
        def leaving(truck: Truck, start: float | None) -> Truck:
            opens = max(truck.opens or 0, now) if start is None else start
            return replace(truck, opens=opens if truck.closes is None else min(opens, truck.closes))

        starts = {truck: log.start for truck, log in self.gone.items()}
        listed = enumerate(instance.vehicles.one_by_one)
        fleet = [leaving(truck, starts.get(place)) for place, truck in listed]
        opens = np.array([vehicle.opens for vehicle in instance.vehicle_types])[instance.type_of]
        can_leave = instance.goal.late_start | (day + opens >= now) | np.isin(trucks, list(starts))
        can_leave &= ~np.isin(trucks, list(self.past.broken))
        allowed = np.where(self.loaded[:, None], self.owner[:, None] == trucks, can_leave)
        if instance.stops.allowed is not None:
            allowed &= instance.stops.allowed
        working = instance.replace(fleet=fleet, allowed=allowed)
        if not instance.optional[self.loaded].any():
            return working
        # What is on board comes before all else, and is not for sale.
        ranks, prizes = instance.stops.ranks, instance.stops.prizes
        return working.replace(
            priorities=np.where(self.loaded, ranks.max() + 1, ranks),
            prizes=None if prizes is None else np.where(self.loaded, np.inf, prizes),
        )

    def impossible(self) -> list[int]:
        """The stops that were flown to in a way that today's fleet or rules do not have."""
        flown = _flown(self.base.routes, len(self.done))
        return [node for node in (self.past.flown if self.past else ()) if not flown[node]]

    def with_past(self, plan: Plan) -> Plan:
        """The plan in which each truck does first what it has begun. It may be unsound."""
        routes = with_trucks(self.working, plan.routes)
        for at, route in enumerate(routes):
            begun, later = self._begun.get(route.truck or 0, []), list(route.jobs)
            for job in (job for job in begun if job in later):
                later.remove(job)
            routes[at] = replace(route, jobs=begun + later)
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
        if not self.delayed:  # The parcels of a wreck have yet to find their places.
            stays &= self.done | (self.owner == _owners(self.earlier, len(places)))
        locked = stays & (self.done | ~np.isin(self.owner, list(loosened)))
        for sortie in (sortie for route in self.base.routes for sortie in route.sorties):
            locked[list(sortie.customers)] = locked[list(sortie.customers)].all()
        settled = np.full(self.instance.vehicles.trucks, -np.inf)
        rested, day = np.zeros(len(settled), bool), self.instance.day_start or 0.0
        for journey in replay(self.working, self.base).journeys if self.past else ():
            if log := self.gone.get(journey.truck):
                ahead = journey.activities[log.begun : log.standing]
                starts = [own.start + INSTANT for own in ahead if own.end > own.start]
                settled[journey.truck] = max([self.past.now - day, *starts])  # type: ignore[union-attr]
                rested[journey.truck] = any(
                    job.verb == "break" for job in self._begun[journey.truck]
                )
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
                if verb in SERVING and locks.locked[node]:
                    kinds[node] = ALONE if verb in FLYING or self.done[node] else (visit,)
        return kinds

    def changes(self, plan: Plan) -> Changes:
        routes, nodes = with_trucks(self.instance, plan.routes), len(self.owner)
        owner, earlier = _owners(routes, nodes), _owners(self.earlier, nodes)
        stayed = (owner == earlier) & (owner >= 0)
        before = {route.truck: _order(route, stayed) for route in self.earlier}
        reordered = [r.truck or 0 for r in routes if _order(r, stayed) != before.get(r.truck, [])]
        moved = (owner >= 0) & self.known & (owner != earlier) & (earlier != NOBODY)
        new, moved = (
            np.flatnonzero(own).tolist() for own in (self.instance.is_stop & ~self.known, moved)
        )
        now = self.past.now - (self.instance.day_start or 0) if self.past else None
        return Changes(self.cancelled, new, moved, reordered, now, tuple(sorted(self.delayed)))


def _served(jobs: list[Activity]) -> list[int]:
    return [node for node in served_by(jobs) if node != GONE]


def _owners(routes: list[Route], nodes: int) -> NDArray[np.int_]:
    owner = np.full(nodes, NOBODY)
    for place, route in enumerate(routes):
        owner[_served(route.jobs)] = place if route.truck is None else route.truck
    return owner


def _flown(routes: list[Route], nodes: int) -> Flags:
    """For each node, whether a drone serves it."""
    return np.isin(np.arange(nodes), [n for r in routes for verb, n in r.jobs if verb in FLYING])


def _order(route: Route, among: Flags) -> list[int]:
    return [node for node in _served(route.jobs) if among[node]]
