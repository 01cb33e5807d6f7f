"""One visit a door: parcels for one place are searched as one stop, and then written out again."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..evaluate.time import air_times, road_times
from ..evaluate.timeline import with_trucks
from ..model import terms
from ..model.instance import NOTED, Instance
from ..model.plan import Activity, Plan, Route
from ..model.times import Geometry, Times
from ..model.vehicles import ANYWHERE

ALONE = "alone"


def shared_places(instance: Instance) -> list[list[int]]:
    """The stops at each place that has several."""
    if instance.coordinates is None:
        return []
    places: dict[tuple[float, ...], list[int]] = {}
    for node in np.flatnonzero(terms.stops(instance)).tolist():
        places.setdefault(tuple(instance.coordinates[node].tolist()), []).append(node)
    return [nodes for nodes in places.values() if len(nodes) > 1]


class Doors:
    """`joined` is the instance with a node for each visit.

    Parcels of unlike `kinds` stay apart. None goes with any kind, and ALONE with none.
    Where the windows leave a choice, a visit has the order of `plan`.
    """

    def __init__(
        self, instance: Instance, kinds: Sequence[Hashable] | None = None, plan: Plan | None = None
    ) -> None:
        routes = plan.routes if plan else []
        self._turn = {job.node: at for route in routes for at, job in enumerate(route.jobs)}
        self.instance, self._windows = instance, terms.windows(instance)
        visits = {node: [node] for node in range(instance.customers + 1)}
        for place in shared_places(instance) if instance.one_visit else ():
            for visit in self._visits_at(place, kinds):
                visits = {n: nodes for n, nodes in visits.items() if n not in visit[1:]}
                visits[visit[0]] = visit
        self.visits = list(visits.values())  # by node of `joined`: its parcels, in their order
        self.firsts = np.array(list(visits))
        self.visit_of = {node: at for at, nodes in enumerate(self.visits) for node in nodes}
        self.joined = instance if len(visits) > instance.customers else self._joined()

    def _visits_at(self, place: list[int], kinds: Sequence[Hashable] | None) -> list[list[int]]:
        """Each parcel, the most urgent first, joins the first visit that can take it."""
        visits: list[list[int]] = []
        for node in sorted(place, key=self._windows[1].__getitem__):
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
        opens, closes = self._windows
        urgent = sorted(nodes, key=lambda node: (closes[node], self._turn.get(node, np.inf), node))
        first = max(urgent, key=opens.__getitem__)
        return [first, *(node for node in urgent if node != first)]

    def _closing(self, visit: list[int], closes: Any) -> float:
        service = self.instance.truck_service[visit]
        return float((closes[visit] - (service.cumsum() - service)).min())

    def _is_one_visit(self, visit: list[int]) -> bool:
        instance, (opens, closes), nodes = self.instance, self._windows, np.array(visit)
        roads, every = road_times(instance), np.arange(instance.customers + 1)
        for times in (roads[nodes[:, None], every], roads[every, nodes[:, None]]):
            if (times != times[0]).any():
                return False
        prizes, priorities = terms.prizes(instance)[visit], instance.priorities
        if len(set(np.isinf(prizes))) > 1 or self._closing(visit, closes) < opens[visit[0]]:
            return False
        if instance.leave_out and priorities is not None and np.ptp(priorities[visit]):
            return False
        fits = (
            np.array([-1 if d.parked else d.capacity for d in terms.duties(instance)])
            >= terms.loads(instance)[visit].sum()
        )
        return bool(
            (fits if instance.allowed is None else fits & instance.allowed[visit].all(0)).any()
        )

    def _joined(self) -> Instance:
        """A flight takes one parcel, so the truck brings several."""
        instance, firsts, visits = self.instance, self.firsts, self.visits

        def each(values: Any, join: Any = None) -> Any:
            if values is None or join is None:
                return None if values is None else values[firsts]
            return np.array([join(values[visit], axis=0) for visit in visits])

        fields: dict[str, Any] = vars(instance) | {"one_visit": False}
        fields |= {
            k: each(fields[k]) for k in ("coordinates", "drone_service", "opens", "priorities")
        }
        fields |= {
            k: each(fields[k], np.sum) for k in ("truck_service", "loads", "weights", "prizes")
        }
        fields["allowed"] = each(instance.allowed, np.all)
        fields["eligible"] = instance.eligible[firsts] & [len(visit) == 1 for visit in visits]
        fields["names"] = instance.names and [instance.names[node] for node in firsts]
        fields["truck_times"] = _among(road_times(instance), firsts)
        fields["drone_times"] = _among(air_times(instance), firsts)
        if instance.truck_distances is not None:
            fields["truck_distances"] = instance.truck_distances[np.ix_(firsts, firsts)]
        if instance.closes is not None:
            fields["closes"] = [self._closing(visit, instance.closes) for visit in visits]
            fields["opens"] = np.minimum(fields["opens"], fields["closes"])
        if instance.battery or instance.loaded_endurance is not None:  # It may follow the heaviest.
            fixed, outward, back = terms.battery(instance)
            fields |= {"battery": (fixed[firsts], outward[firsts], back), "loaded_endurance": None}
        number: dict[Any, Any] = {None: None, ANYWHERE: ANYWHERE, **self.visit_of}
        fields["fleet"] = instance.fleet and [
            replace(truck, start=number[truck.start], end=number[truck.end])
            for truck in instance.fleet
        ]
        return Instance.from_matrices(**{k: v for k, v in fields.items() if k not in NOTED})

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
                for here in others if verb == "serve" else ():
                    jobs += [Activity("drive", here), Activity("serve", here)]
            routes.append(replace(route, jobs=jobs, origin=origin))
        return Plan.of(routes)

    def shortened(self, plan: Plan, leading: Sequence[int] = ()) -> Plan:
        """A plan of the instance, which may need mending. A visit takes the place of its
        `leading` parcel, or else of its first."""
        if self.joined is self.instance:
            return plan
        routes: list[Route] = []
        placed = {self.visit_of[node]: node for node in leading}
        for route in with_trucks(self.instance, plan.routes):
            for _, node in route.jobs:
                placed.setdefault(self.visit_of[node], node)
            jobs = [
                j
                for j in route.jobs
                if j.verb == "break" or placed[self.visit_of[j.node]] == j.node
            ]
            own = [Activity(verb, self.visit_of[node]) for verb, node in jobs]
            routes.append(replace(route, jobs=own, origin=self.visit_of[route.origin]))
        return Plan.of(routes)


def _among(times: Times, nodes: Any) -> Any:
    if isinstance(times.source, Geometry):
        return replace(times, source=Geometry(times.source.points[nodes], times.source.metric))
    return times.matrix[np.ix_(nodes, nodes)]
