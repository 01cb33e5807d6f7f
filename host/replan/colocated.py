"""Co-located stops: parcels for one place are searched as one stop, and then written out again."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..evaluate import battery, load
from ..evaluate.replay import with_trucks
from ..evaluate.time import time_bounds
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.plan import Activity, Plan, Route
from ..model.stops import Stops
from ..model.vehicles import ANYWHERE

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
        self.instance = instance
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
        urgent = sorted(nodes, key=lambda node: (closes[node], self._turn.get(node, np.inf), node))
        first = max(urgent, key=opens.__getitem__)
        return [first, *(node for node in urgent if node != first)]

    def _closing(self, visit: list[int], closes: Floats) -> float:
        """The latest that the first parcel's service may start."""
        steps = self.instance.stops.truck_service[visit[:-1]]
        return float(time_bounds(steps, np.zeros(len(visit)), closes[visit])[2][0])

    def _is_one_visit(self, visit: list[int]) -> bool:
        instance, (opens, closes) = self.instance, self.instance.windows
        for inward in (False, True):
            legs = np.array([instance.roads.legs_at(node, inward) for node in visit])
            if (legs != legs[0]).any():
                return False
        if len(set(np.isinf(instance.penalties[visit]))) > 1:
            return False
        if instance.goal.leave_out and np.ptp(instance.stops.ranks[visit]):
            return False
        carried = load.carried(instance, visit)
        types = instance.vehicle_types
        suits = np.array([not v.parked and load.fits(carried, v.capacity) for v in types])
        if (allowed := instance.stops.allowed) is not None:
            suits = suits[instance.type_of] & allowed[visit].all(axis=0)
        return bool(suits.any()) and self._closing(visit, closes) >= opens[visit[0]]

    def _joined(self) -> Instance:
        instance, firsts, visits = self.instance, self.firsts, self.visits
        stops, travel = instance.stops, instance.travel
        fields: dict[str, Any] = {"one_visit": False, "columns": None, "listed_opens": None}
        for name, declared in Stops.declarations().items():
            if isinstance(values := getattr(stops, name), np.ndarray):
                fields[name] = values[firsts]
                if merge := declared.merge:
                    fields[name] = np.array([merge(values[v], axis=0) for v in visits])
        # A flight takes one parcel, so a truck has to bring several.
        fields["eligible"] &= [len(visit) == 1 for visit in visits]
        fields["names"] = stops.names and [stops.names[node] for node in firsts]
        if stops.closes is not None:
            fields["closes"] = [self._closing(visit, stops.closes) for visit in visits]
            fields["opens"] = np.minimum(fields["opens"], fields["closes"])
        if stops.battery or instance.drone.loaded_endurance is not None:
            # The rates may follow the heaviest parcel, and that is now another.
            fixed, outward, back = battery.model(instance)
            fields |= {"battery": (fixed[firsts], outward[firsts], back), "loaded_endurance": None}
        fields["truck_times"] = instance.roads.among(firsts)
        fields["drone_times"] = instance.flights.among(firsts)
        if travel.coordinates is not None:
            fields["coordinates"] = travel.coordinates[firsts]
        if travel.truck_distances is not None:
            fields["truck_distances"] = travel.truck_distances[np.ix_(firsts, firsts)]
        number: dict[Any, Any] = {None: None, ANYWHERE: ANYWHERE, **self.visit_of}
        fields["fleet"] = instance.vehicles.fleet and [
            replace(truck, start=number[truck.start], end=number[truck.end])
            for truck in instance.vehicles.fleet
        ]
        return instance.replace(**fields)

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
