"""The part of an update that a search gets. There a visit to a wreck is a stop of its own."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from ..evaluate import load
from ..evaluate.replay import replay_route, with_trucks
from ..evaluate.time import departure, handover_time
from ..model.arrays import Flags
from ..model.instance import Instance
from ..model.matching import GONE
from ..model.plan import Activity, Plan, Route, served_by, trips_of
from .colocated import ALONE
from .retiming import INSTANT
from .update import Locks

AT_A_WRECK: dict[str, Any] = dict.fromkeys(["closes", "closed", "prizes", "loaded_by"], np.inf)
AT_A_WRECK |= dict.fromkeys(["opens", "available", "eligible", "allowed", "excused"], 0)
AT_A_WRECK |= dict.fromkeys(["loads", "pickups", "weights", "pickup_weights"], 0)


class Excerpt:
    """`instance` has the `wanted` stops, and `start` the plan's routes for some trucks."""

    def __init__(self, whole: Instance, plan: Plan, wanted: Flags, trucks: Collection[int]) -> None:
        routes = with_trucks(whole, plan.routes)
        self.whole, self.others = whole, [r for r in routes if r.truck not in trucks]
        self.planned = {route.truck: route for route in routes}
        self.nodes: list[int] = np.flatnonzero(wanted | ~whole.is_stop).tolist()
        self.number = {node: at for at, node in enumerate(self.nodes)}
        self.fetches: dict[int, list[Activity]] = {}  # by the node of a visit to a wreck
        self.start = Plan.of([self._shortened(r) for r in routes if r.truck in trucks])
        is_whole = not self.fetches and len(self.nodes) > whole.customers
        self.instance = whole if is_whole else self._instance()

    def _shortened(self, route: Route) -> Route:
        jobs: list[Activity] = []
        for at, (verb, node) in enumerate(route.jobs):
            if fetches := [*takewhile(lambda job: job.verb == "fetch", route.jobs[at + 1 :])]:
                if verb == "drive":
                    self.fetches[wreck := len(self.nodes)] = fetches
                    self.nodes.append(node)
                    jobs += [Activity("drive", wreck), Activity("serve", wreck)]
            elif verb == "break":
                here = [job.node for job in jobs if job.verb == "drive"] or [
                    self.number[route.origin]
                ]
                jobs.append(Activity(verb, here[-1]))
            elif verb != "fetch":
                jobs.append(Activity(verb, self.number.get(node, GONE)))
        return replace(route, jobs=jobs, origin=self.number[route.origin])

    def _instance(self) -> Instance:
        instance = self.whole.among(self.nodes)
        if not self.fetches:
            return instance
        own = {
            name: value.copy()
            for name, value in vars(instance.stops).items()
            if hasattr(value, "shape")
        }
        for route in self.start.routes:
            for at, (verb, node) in enumerate(route.jobs):
                if verb == "serve" and node in self.fetches:
                    self._describe(own, route, at)
        return instance.replace(**own)

    def _describe(self, fields: dict[str, Any], route: Route, at: int) -> None:
        """A visit to a wreck. Its parcels count as if the truck had them in place of those that it
        has delivered by then."""
        whole, node = self.whole, route.jobs[at].node
        trip = next(own for own in trips_of(route.jobs) if at in own)
        for name, value in AT_A_WRECK.items():
            if name in fields:
                fields[name][node] = value
        fields["truck_service"][node] = handover_time(
            whole, whole.vehicle(route.truck), self.nodes[node]
        )
        fields["allowed"][node, route.truck] = True
        # The trip leaves as planned, even while the search has taken all its parcels off.
        activities = replay_route(whole, self.planned[route.truck]).activities
        first = trips_of(activities)[trips_of(route.jobs).index(trip)].start
        fields["available"][node] = (whole.day_start or 0) + departure(activities[first])
        fields["loaded_by"][node] = fields["available"][node] + INSTANT
        if "priorities" in fields:
            fields["priorities"][node] = fields["priorities"].max()
        if "loads" in fields:
            fields["loads"][served_by(route.jobs[trip.start : at])] = 0
        delivered = {self.nodes[own] for own in served_by(route.jobs) if own not in self.fetches}
        if collected := [job.node for job in self.fetches[node] if job.node not in delivered]:
            fields["pickups"][node] = load.pickups(whole)[collected].sum(axis=0).squeeze()

    def locks(self, locks: Locks) -> Locks:
        locked, owner = locks.locked[self.nodes], locks.owner[self.nodes]
        locked[list(self.fetches)], owner[list(self.fetches)] = True, -1
        return locks._replace(locked=locked, owner=owner)

    def kinds(self, kinds: Sequence[Hashable]) -> list[Hashable]:
        return [ALONE if at in self.fetches else kinds[node] for at, node in enumerate(self.nodes)]

    def written_out(self, plan: Plan) -> Plan:
        """A plan of the whole instance, in which the other trucks keep their routes."""
        routes = []
        for route in with_trucks(self.instance, plan.routes):
            jobs = []
            for verb, node in route.jobs:
                is_fetching = verb == "serve" and node in self.fetches
                jobs += self.fetches[node] if is_fetching else [Activity(verb, self.nodes[node])]
            routes.append(replace(route, jobs=jobs, origin=self.nodes[route.origin]))
        return Plan.of(sorted([*routes, *self.others], key=lambda route: route.truck or 0))
