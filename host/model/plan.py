"""A plan: one truck's route and its drone's sorties, or the jobs of each truck of a fleet."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

from ..errors import InputError

VERBS = ("drive", "serve", "launch", "recover", "break")


class Sortie(NamedTuple):
    """One flight. The depot is 0, as launch at the start and as rendezvous at the end."""

    launch: int
    customer: int
    rendezvous: int


class Job(NamedTuple):
    """`drive` to a node, `serve` it, take the `break` there, or `launch` or `recover` its drone."""

    verb: str
    node: int


class _Jobs(list[Job]):
    """They remember their route's truck and start, so `Plan.from_jobs(r.jobs ...)` loses none."""


@dataclass(frozen=True)
class Route:
    """One driver's jobs, each done as early as it can be."""

    jobs: list[Job]
    duration: float | None = field(default=None, compare=False)  # known in a result
    truck: int | None = field(default=None, compare=False)  # its place in the fleet, from 0
    start: float | None = field(default=None, compare=False)  # after the day's; else at once
    origin: int = field(default=0, compare=False)  # its depot

    def __post_init__(self) -> None:
        if self.truck is not None or self.start is not None:
            object.__setattr__(self, "jobs", _Jobs(self.jobs))
            vars(self.jobs).update(truck=self.truck, start=self.start, origin=self.origin)

    @property
    def truck_route(self) -> list[int]:
        """The nodes that the truck visits, from the depot on."""
        return [self.origin, *(node for verb, node in self.jobs if verb == "drive")]

    @property
    def sorties(self) -> list[Sortie]:
        """In the order of their launches."""
        here, ends = self.origin, {}
        for verb, node in self.jobs:
            if verb == "drive":
                here = node
            elif verb == "launch":
                ends[node] = Sortie(here, node, here)
            elif verb == "recover" and node in ends:
                ends[node] = Sortie(ends[node].launch, node, here)
        return list(ends.values())

    def to_dict(self) -> dict[str, Any]:
        """The route as it stands in JSON files."""
        figures = {"duration": self.duration, "truck": self.truck, "start": self.start}
        known = {name: value for name, value in figures.items() if value is not None}
        jobs = [list(job) for job in self.jobs]
        return {"jobs": jobs, **_as_dict(self.truck_route, self.sorties), **known}


@dataclass(frozen=True, init=False)
class Plan:
    """A truck route from depot to depot, and sorties as (launch, customer, rendezvous)."""

    truck_route: list[int]
    sorties: list[Sortie]

    def __init__(self, truck_route: Iterable[int], sorties: Iterable[Any] = ()) -> None:
        route = [_node(node, "truck_route") for node in _items(truck_route, "truck_route")]
        flights = [_sortie(item, k) for k, item in enumerate(_items(sorties, "sorties"), 1)]
        object.__setattr__(self, "truck_route", route)
        object.__setattr__(self, "sorties", flights)

    @staticmethod
    def from_jobs(routes: Iterable[Any]) -> "Plan":
        """A plan from each truck's list of (verb, node), or from its `Route`."""
        listed = enumerate(_items(routes, "routes"), 1)
        plan = FleetPlan([_route(given, number) for number, given in listed])
        used = [route for route in plan.routes if route.jobs]
        is_first = used and not (used[0].truck or used[0].start or used[0].origin)
        is_first = is_first and (used[0].truck == 0 or used[0] is plan.routes[0])
        if len(used) == 1 and is_first and is_plain(used[0]):
            plain = Plan(used[0].truck_route, used[0].sorties)
            return plain if plain.routes == used and plain.truck_route[-1] == 0 else plan
        return plan

    @property
    def routes(self) -> list[Route]:
        """The jobs of each truck. Here, a stop has its service, recoveries, loops and launches."""
        at_stop: dict[tuple[int, bool], list[tuple[int, Job]]] = {}  # by node, and if it is the end
        for launch, customer, rendezvous in self.sorties:
            loop = launch == rendezvous != 0
            at_stop.setdefault((launch, False), []).append((2 - loop, Job("launch", customer)))
            ending = at_stop.setdefault((rendezvous, rendezvous == 0), [])
            ending.append((int(loop), Job("recover", customer)))
        jobs = []
        for at, node in enumerate(self.truck_route):
            if at:
                jobs += [Job("drive", node), Job("serve", node)] if node else [Job("drive", 0)]
            if handling := at_stop.get((node, at > 0 == node)):
                jobs += [job for _, job in sorted(handling, key=lambda pair: pair[0])]
        return [Route(jobs)]

    def to_dict(self) -> dict[str, Any]:
        """The plan as it stands in JSON files."""
        return _as_dict(self.truck_route, self.sorties)


class FleetPlan(Plan):
    """A plan that one route and its sorties cannot express. `Plan.from_jobs` makes it."""

    def __init__(self, routes: list[Route]) -> None:
        self._routes = routes

    @property
    def routes(self) -> list[Route]:
        return self._routes

    def __getattr__(self, name: str) -> Any:
        if name in ("truck_route", "sorties") and len(self._routes) == 1:
            return getattr(self._routes[0], name)
        raise AttributeError(f"this plan has no {name}; see its routes")

    def to_dict(self) -> dict[str, Any]:
        return {"routes": [route.to_dict() for route in self.routes]}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and _identity(self) == _identity(other)

    def __repr__(self) -> str:
        return f"Plan.from_jobs({[[tuple(job) for job in r.jobs] for r in self.routes]})"


def _identity(plan: Plan) -> list[Any]:
    routes = enumerate(plan.routes)
    return [(r.jobs, k if r.truck is None else r.truck, r.start or 0) for k, r in routes]


def is_plain(route: Route) -> bool:
    """Whether at most one drone is away at a time, and none returns to the stop that it left."""
    away, driven = 0, False
    for verb, _ in route.jobs:
        away += (verb == "launch") - (verb == "recover")
        if away not in (0, 1) or (verb == "recover" and not driven):
            return False
        driven = verb == "drive" or (driven and verb != "launch")
    return True


def visiting_order(plan: Plan) -> list[int]:
    """All nodes in one order, each drone customer right after its launch."""
    flown = {sortie.launch: [sortie.customer] for sortie in plan.sorties}
    return [n for node in plan.truck_route[:-1] for n in [node, *flown.get(node, [])]] + [0]


def _as_dict(truck_route: list[int], sorties: list[Sortie]) -> dict[str, Any]:
    return {"truck_route": list(truck_route), "sorties": [sortie._asdict() for sortie in sorties]}


def _route(given: Any, number: int) -> Route:
    """From a route, its object in a file, or its jobs."""
    known = vars(given) if isinstance(given, Route | _Jobs) else given
    known = known if isinstance(known, Mapping) else {}
    truck, start = known.get("truck"), known.get("start")
    place, is_time = f"route {number}", isinstance(start, Real) and 0 <= float(start) < 1e100
    if (start is not None and not is_time) or (truck is not None and _node(truck, place) < 0):
        raise InputError(f"{place}: its truck and its start must be numbers from 0")
    return Route(
        _jobs(known.get("jobs", given), number),
        truck=truck if truck is None else int(truck),
        start=start if start is None else float(start),
        origin=_node(known.get("origin", 0), place),
    )


def _jobs(items: Any, truck: int) -> list[Job]:
    jobs = []
    for number, item in enumerate(_items(items, f"the jobs of truck {truck}"), 1):
        place = f"truck {truck}, job {number}"
        if len(pair := _items(item, place)) != 2 or pair[0] not in VERBS:
            raise InputError(f"{place} must be one of {', '.join(VERBS)}, and a node")
        jobs.append(Job(pair[0], _node(pair[1], place)))
    return jobs


def _items(values: Any, place: str) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{place} must be a list")
    return list(values)


def _node(value: Any, place: str) -> int:
    if type(value) is int:  # The test below takes many times as long.
        return value
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{place} holds {value!r:.40}, which is not a node number")
    return int(value)


def _sortie(item: Any, number: int) -> Sortie:
    if type(item) is Sortie and all(type(node) is int for node in item):
        return item
    place = f"sortie {number}"
    if isinstance(item, Mapping):
        nodes = [item[field] for field in Sortie._fields if field in item]
    else:
        nodes = _items(item, place)
    if len(nodes) != len(Sortie._fields):
        raise InputError(f"{place} needs a launch, a customer and a rendezvous")
    return Sortie(*(_node(node, place) for node in nodes))
