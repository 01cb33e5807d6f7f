"""Co-located stops: parcels for one place are searched as one stop, and then written out again."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..evaluate import load
from ..evaluate.replay import with_trucks
from ..evaluate.time import time_bounds
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.plan import Activity, Plan, Route
from ..model.stops import Stops

ALONE = "alone"


def shared_places(instance: Instance) -> list[list[int]]:
    """The stops at each place that has several."""
    if instance.travel.coordinates is None:
        return []
    places: dict[tuple[float, ...], list[int]] = {}
    for node in np.flatnonzero(instance.is_stop).tolist():
        places.setdefault(tuple(instance.travel.coordinates[node].tolist()), []).append(node)
    return [nodes for nodes in places.values() if len(nodes) > 1]


class SharedVisits:
    """`joined` is the instance with a node for each visit.

    Parcels of unlike `kinds` stay apart. None goes with any kind, and ALONE with none.
    Where the windows leave a choice, a visit has the order of `plan`.
    """

    def __init__(
        self, instance: Instance, kinds: Sequence[Hashable] | None = None, plan: Plan | None = None
    ) -> None:
        routes = plan.routes if plan else []
        self._turn = {job.node: at for route in routes for at, job in enumerate(route.jobs)}
        self.instance, self._is_update = instance, kinds is not None
        visits = {node: [node] for node in range(instance.customers + 1)}
        if instance.goal.one_visit:
            for place in shared_places(instance):
                for first, *others in self._visits_at(place, kinds):
                    visits[first] += others
                    for node in others:
                        del visits[node]
        self.visits = list(visits.values())  # by node of `joined`: its parcels, in their order
        self.firsts = np.array(list(visits))
        self.visit_of = {node: at for at, nodes in enumerate(self.visits) for node in nodes}
        self.joined = instance if len(visits) > instance.customers else self._joined()

    def _visits_at(self, place: list[int], kinds: Sequence[Hashable] | None) -> list[list[int]]:
        """Each parcel, the most urgent first, joins the first visit that can take it."""
        visits: list[list[int]] = []
        for node in sorted(place, key=self.instance.windows.closes.__getitem__):
            for at, visit in enumerate(visits):
                own = {kinds[parcel] for parcel in [*visit, node]} - {None} if kinds else set()
                alike = len(own) <= 1 and ALONE not in own
                if alike and self._is_one_visit(longer := self._in_order([*visit, node])):
                    visits[at] = longer
                    break
            else:
                visits.append([node])
        return [visit for visit in visits if len(visit) > 1]

    def _in_order(self, nodes: list[int]) -> list[int]:
        """The last to open comes first, so that the driver waits only once."""
        opens, closes = self.instance.windows
        gains = load.pickups(self.instance).sum(axis=1) > 0  # Deliveries make room for pickups.
        turn = self._turn.get
        urgent = sorted(
            nodes, key=lambda node: (closes[node], gains[node], turn(node, np.inf), node)
        )
        first = max(urgent, key=opens.__getitem__)
        return [first, *(node for node in urgent if node != first)]

    def _closing(self, visit: list[int], closes: Floats) -> float:
        """The latest that the first parcel's service may start."""
        steps = self.instance.stops.truck_service[visit[:-1]]
        return float(time_bounds(steps, np.zeros(len(visit)), closes[visit])[2][0])

    def _last_call(self, visit: list[int]) -> float:
        """How long before a closure the first parcel's service has to start."""
        stops = self.instance.stops
        own = 0.0 if stops.last_call is None else stops.last_call[visit].max()
        return float(own + stops.truck_service[visit[:-1]].sum())

    def _share_their_times(self, visit: list[int]) -> bool:
        """Whether they can go on one trip, and be served between the same closures."""
        instance, (first, last) = self.instance, self.instance.loading
        # Only in an update is a parcel held back for another, as there the times say little.
        if first[visit].max() > (last if self._is_update else first)[visit].min():
            return False
        closures = instance.closures[visit]
        if (closures != closures[0]).any():
            return False
        shuts, reopens = closures[0][np.isfinite(closures[0, :, 0])].T
        opens = np.append(instance.windows.opens[visit[0]], reopens)
        closes = np.append(
            shuts - self._last_call(visit), self._closing(visit, instance.windows[1])
        )
        return bool((opens <= closes).all())

    def _is_one_visit(self, visit: list[int]) -> bool:
        instance = self.instance
        for inward in (False, True):
            legs = np.array([instance.roads.legs_at(node, inward) for node in visit])
            if (legs != legs[0]).any():
                return False
        if len(set(np.isinf(instance.penalties[visit]))) > 1:
            return False
        if instance.goal.leave_out and np.ptp(instance.stops.ranks[visit]):
            return False
        # The search sees the load only before the visit, and after it.
        gained = (load.pickups(instance)[visit] - load.deliveries(instance)[visit]).cumsum(axis=0)
        if (gained > gained[-1].clip(0)).any():
            return False
        carried = load.least_room(instance, visit)
        types = instance.vehicle_types
        suits = np.array([not v.parked and load.fits(carried, v.capacity) for v in types])
        if (allowed := instance.stops.allowed) is not None:
            suits = suits[instance.type_of] & allowed[visit].all(axis=0)
        return bool(suits.any()) and self._share_their_times(visit)

    def _joined(self) -> Instance:
        stops, visits = self.instance.stops, self.visits
        fields: dict[str, Any] = {"one_visit": False}
        for name, declared in Stops.declarations().items():
            if declared.merge and (values := getattr(stops, name)) is not None:
                fields[name] = np.array([declared.merge(values[visit], axis=0) for visit in visits])
        # A drone serves a door once, so a truck has to bring several parcels.
        fields["eligible"] = stops.eligible[self.firsts] & [len(visit) == 1 for visit in visits]
        if stops.closes is not None:
            fields["closes"] = [self._closing(visit, stops.closes) for visit in visits]
            fields["opens"] = np.minimum(stops.hours[0][self.firsts], fields["closes"])
        if stops.closed is not None:
            fields["last_call"] = [self._last_call(visit) for visit in visits]
        return self.instance.among(self.firsts, **fields)

    def written_out(self, plan: Plan) -> Plan:
        """A plan of `joined`, with each parcel's own jobs."""
        if self.joined is self.instance:
            return plan
        routes = []
        for route in plan.routes:
            jobs: list[Activity] = []
            origin = here = int(self.firsts[route.origin])
            for verb, node in route.jobs:
                first, *others = self.visits[node]
                here = first if verb == "drive" else here
                jobs.append(Activity(verb, here if verb == "break" else first))
                if verb == "serve":
                    for here in others:
                        jobs += [Activity("drive", here), Activity("serve", here)]
            routes.append(replace(route, jobs=jobs, origin=origin))
        return Plan.of(routes)

    def shortened(self, plan: Plan, leading: Sequence[int] = ()) -> Plan:
        """A plan of the instance, which may need repair. A visit takes the place of its
        `leading` parcel, or else of its first."""
        if self.joined is self.instance:
            return plan
        routes: list[Route] = []
        placed = {self.visit_of[node]: node for node in leading}
        for route in with_trucks(self.instance, plan.routes):
            for _, node in route.jobs:
                placed.setdefault(self.visit_of[node], node)
            own = [
                Activity(verb, self.visit_of[node])
                for verb, node in route.jobs
                if verb == "break" or placed[self.visit_of[node]] == node
            ]
            routes.append(replace(route, jobs=own, origin=self.visit_of[route.origin]))
        return Plan.of(routes)
