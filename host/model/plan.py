"""A plan: for each truck that is used, a route of activities."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise, takewhile
from numbers import Integral, Real
from typing import Any, NamedTuple

from ..errors import InputError
from .checks import listed

VERBS = ("drive", "serve", "launch", "fly", "recover", "break", "reload", "breakdown", "fetch")
SERVING, FLYING = ("serve", "launch", "fly"), ("launch", "fly")


class Activity(NamedTuple):
    """`drive` to a node, `serve` it, take the `break` there, or `launch` or `recover` its drone.

    A drone that has just been launched may `fly` on to it. At a depot, a truck may `reload`.
    After a `breakdown` there, another truck comes to `fetch` the parcel of each customer.
    The manual and the files call it a job.
    """

    verb: str
    node: int


class _Ends(NamedTuple):
    launch: int
    customer: int
    rendezvous: int


class Sortie(_Ends):
    """One flight: its launch, first customer and rendezvous. `customers` lists all that it serves.

    The depot is 0, as launch at the start and as rendezvous at the end.
    """

    further: tuple[int, ...] = ()  # the customers after the first

    def __new__(cls, launch: int, customer: int, rendezvous: int, further: Any = ()) -> "Sortie":
        sortie = super().__new__(cls, launch, customer, rendezvous)
        if further:
            sortie.further = tuple(further)
        return sortie

    @property
    def customers(self) -> tuple[int, ...]:
        return (self.customer, *self.further)

    @property
    def nodes(self) -> tuple[int, ...]:
        """All that it flies by, in order."""
        return (self.launch, *self.customers, self.rendezvous)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"customers": list(self.customers)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple) and self.nodes == getattr(other, "nodes", other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.nodes)

    def __repr__(self) -> str:
        further = f", further={self.further}" if self.further else ""
        return f"{super().__repr__()[:-1]}{further})"


def served_by(activities: Iterable[Any]) -> list[int]:
    """The customers, by truck and by drone, in the order in which their parcels leave the truck."""
    return [activity[1] for activity in activities if activity[0] in SERVING]


def breaks_down(activities: Iterable[Any]) -> bool:
    return any(activity[0] == "breakdown" for activity in activities)


def drones_away(activities: Iterable[Any]) -> list[int]:
    """How many are in the air before each activity, and after the last."""
    changes = ({"launch": 1, "recover": -1}.get(activity[0], 0) for activity in activities)
    return list(accumulate(changes, initial=0))


def trips_of(activities: Sequence[Any], parked: bool = False) -> list[range]:
    """The places of each trip's activities. A later trip begins with its reloading.

    Each flight of a drone at the depot is a trip.
    """
    opening = "launch" if parked else "reload"
    firsts = [at for at, activity in enumerate(activities) if at == 0 or activity[0] == opening]
    return [range(first, end) for first, end in pairwise([*firsts, len(activities)])]


def comes_next(activities: Sequence[Any], at: int, verb: str) -> bool:
    """Whether a truck does something after some activity, and before it drives on."""
    later = (activities[place][0] for place in range(at + 1, len(activities)))
    return verb in takewhile(lambda own: own != "drive", later)


@dataclass(frozen=True)
class Route:
    """One driver's activities, each done as early as it can be."""

    jobs: list[Activity]
    duration: float | None = field(default=None, compare=False)  # known in a result
    truck: int | None = field(default=None, compare=False)  # its place in the fleet, from 0
    start: float | None = field(default=None, compare=False)  # after the day's; else at once
    origin: int = field(default=0, compare=False)  # its depot

    @property
    def truck_route(self) -> list[int]:
        """The nodes that the truck visits, from the depot on."""
        return [self.origin, *(node for verb, node in self.jobs if verb == "drive")]

    @property
    def sorties(self) -> list[Sortie]:
        """In the order of their launches."""
        here, sorties = self.origin, {}
        for verb, node in self.jobs:
            if verb == "drive":
                here = node
            elif verb == "launch":
                sorties[node] = Sortie(here, node, here)
            elif verb == "fly" and sorties:
                last = sorties[next(reversed(sorties))]
                sorties[last.customer] = Sortie(*last, (*last.further, node))
            elif verb == "recover" and node in sorties:
                sorties[node] = Sortie(sorties[node].launch, node, here, sorties[node].further)
        return list(sorties.values())

    def outline(self) -> dict[str, Any]:
        """Its stops and sorties, as they stand in JSON files."""
        return {"truck_route": self.truck_route, "sorties": [s.to_dict() for s in self.sorties]}

    def to_dict(self) -> dict[str, Any]:
        """The route as it stands in JSON files."""
        figures = {"duration": self.duration, "truck": self.truck, "start": self.start}
        known = {name: value for name, value in figures.items() if value is not None}
        return {"jobs": [list(job) for job in self.jobs], **self.outline(), **known}


class Roster(NamedTuple):
    """What a stored result says of its instance, by which its plan finds today's stops."""

    names: Sequence[str] | None = None
    ids: Sequence[str] | None = None
    places: Sequence[Sequence[float]] | None = None
    trucks: Sequence[str | None] | None = None  # their names
    start_time: float | None = None
    ends: Sequence[Sequence[float] | None] = ()  # for each route, when each activity is done
    is_bare: bool = False  # Its routes are only lists of stops.
    now: float | None = None  # the time of day at which an update made it
    is_delayed: bool = False  # That update had to let some truck be late.

    def label(self, node: int) -> str:
        return self.names[node] if self.names and node < len(self.names) else f"stop {node}"


class Plan:
    """The routes of a day.

    `Plan(truck_route, sorties)` makes one truck's, from its nodes from depot to depot, and its
    sorties as (launch, customer, rendezvous). `Plan.from_jobs` makes any other.
    """

    routes: list[Route]
    roster: Roster | None = None
    flaw: str | None = None  # why the given route and sorties fit no activities; for `validate`

    def __init__(self, truck_route: Iterable[int], sorties: Iterable[Any] = ()) -> None:
        stops = [_node(node, "truck_route") for node in listed(truck_route, "truck_route")]
        flights = [_sortie(item, k) for k, item in enumerate(listed(sorties, "sorties"), 1)]
        self.routes, self.flaw = [Route(_activities(stops, flights))], _flaw(stops, flights)

    @classmethod
    def from_jobs(cls, routes: Iterable[Any]) -> "Plan":
        """A plan from each truck's list of (verb, node), or from its `Route`."""
        return cls.of(_route(given, k) for k, given in enumerate(listed(routes, "routes"), 1))

    @classmethod
    def of(cls, routes: Iterable[Route], roster: Roster | None = None) -> "Plan":
        """From routes that gpu-sa itself has made, and which therefore need no check."""
        plan = cls.__new__(cls)
        plan.routes, plan.roster = list(routes), roster
        return plan

    @property
    def truck_route(self) -> list[int]:
        return self._only_route().truck_route

    @property
    def sorties(self) -> list[Sortie]:
        return self._only_route().sorties

    def _only_route(self) -> Route:
        used = [route for route in self.routes if route.jobs]
        if len(used) != 1:
            raise AttributeError(f"this plan uses {len(used)} trucks; see its routes")
        return used[0]

    def to_dict(self) -> dict[str, Any]:
        """As in JSON files: with `truck_route` and `sorties`, if those tell all its activities."""
        document = {"routes": [route.to_dict() for route in self.routes]}
        if len(self.routes) == 1:
            outlined = Plan(self.routes[0].truck_route, self.routes[0].sorties)
            if not outlined.flaw and outlined.routes == self.routes:
                return self.routes[0].outline() | document
        return document

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self._meaning() == other._meaning()

    def _meaning(self) -> list[Any]:
        return [
            (route.jobs, place if route.truck is None else route.truck, route.start or 0)
            for place, route in enumerate(self.routes)
            if route.jobs
        ]

    def __repr__(self) -> str:
        return f"Plan.from_jobs({[[tuple(job) for job in r.jobs] for r in self.routes]})"


def visiting_order(plan: Plan) -> list[int]:
    """One truck's nodes in one order, each drone customer right after its launch."""
    return [0, *served_by(plan.routes[0].jobs), 0]


def _activities(stops: list[int], sorties: list[Sortie]) -> list[Activity]:
    """At each stop: its service, the recoveries, flights that return to it, and the launches."""
    recoveries, loops, launches = (defaultdict[int, list[Activity]](list) for _ in range(3))
    for sortie in sorties:
        launch, customer, rendezvous = sortie
        leaving = [Activity("launch", customer), *(Activity("fly", n) for n in sortie.further)]
        if launch == rendezvous != 0:
            loops[launch] += [*leaving, Activity("recover", customer)]
        else:
            launches[launch] += leaving
            recoveries[rendezvous].append(Activity("recover", customer))
    activities = launches.pop(0, [])
    for node in stops[1:]:
        activities.append(Activity("drive", node))
        if node != 0:
            activities.append(Activity("serve", node))
        for handling in (recoveries, loops, launches):
            activities += handling.get(node, ())
    return activities


def _flaw(stops: list[int], sorties: list[Sortie]) -> str | None:
    if len(stops) < 2 or stops[0] != 0 or stops[-1] != 0 or 0 in stops[1:-1]:
        return "route: the truck must be at the depot, 0, first and last only"
    leaves = {node: at for at, node in enumerate(stops[:-1])}
    arrives = {node: at for at, node in enumerate(stops)}
    for sortie in sorties:
        if sortie.launch not in leaves or sortie.rendezvous not in arrives:
            cause = "starts or ends at a node that the truck does not visit"
            return f"route: sortie {tuple(sortie)} {cause}"
        if leaves[sortie.launch] > arrives[sortie.rendezvous]:
            return f"order: sortie {tuple(sortie)} must end later on the route than it starts"
    return None


def _route(given: Any, number: int) -> Route:
    """From a route, its object in a file, or its jobs."""
    known = vars(given) if isinstance(given, Route) else given
    known = known if isinstance(known, Mapping) else {"jobs": given}
    truck, start = known.get("truck"), known.get("start")
    place, is_time = f"route {number}", isinstance(start, Real) and 0 <= float(start) < 1e100
    if (start is not None and not is_time) or (truck is not None and _node(truck, place) < 0):
        raise InputError(f"{place}: its truck and its start must be numbers from 0")
    jobs = enumerate(listed(known.get("jobs"), f"the jobs of truck {number}"), 1)
    return Route(
        [_activity(item, f"truck {number}, job {k}") for k, item in jobs],
        truck=truck if truck is None else int(truck),
        start=start if start is None else float(start),
        origin=_node(known.get("origin", 0), place),
    )


def _activity(item: Any, place: str) -> Activity:
    if len(pair := listed(item, place)) != 2 or pair[0] not in VERBS:
        raise InputError(f"{place} must be one of {', '.join(VERBS)}, and a node")
    return Activity(pair[0], _node(pair[1], place))


def _sortie(item: Any, number: int) -> Sortie:
    place, further = f"sortie {number}", getattr(item, "further", ())
    if isinstance(item, Mapping):
        if customers := listed(item.get("customers", ()), f"the customers of {place}"):
            first, *further = customers
            if item.get("customer", first) != first:
                raise InputError(f"{place}: its customer must be the first of its customers")
            item = {**item, "customer": first}
        item = [item[name] for name in Sortie._fields if name in item]
    if len(nodes := listed(item, place)) != len(Sortie._fields):
        raise InputError(f"{place} needs a launch, a customer and a rendezvous")
    launch, customer, rendezvous, *further = (_node(node, place) for node in (*nodes, *further))
    return Sortie(launch, customer, rendezvous, further)


def _node(value: Any, place: str) -> int:
    if type(value) is int:  # The test below takes many times as long.
        return value
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{place} holds {value!r:.40}, which is not a node number")
    return int(value)
