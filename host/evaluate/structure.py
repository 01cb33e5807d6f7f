"""Whether a plan serves each stop once, and each activity can follow those before it.

None of this depends on times or loads.
"""

from collections import Counter

import numpy as np

from ..errors import InvalidPlanError
from ..model.instance import Instance
from ..model.plan import Route, served_by
from .timeline import Violation

Fault = tuple[str, str]  # a rule, and how it is broken


def check_structure(instance: Instance, routes: list[Route]) -> None:
    """The routes have to have their trucks."""
    check_coverage(instance, routes)
    used = [route for route in routes if route.jobs]
    check_trucks(instance, used)
    for route in used:
        _Walk(instance, route).check()


def check_coverage(instance: Instance, routes: list[Route]) -> None:
    for place, route in enumerate(routes):
        for number, activity in enumerate(route.jobs, 1):
            if not 0 <= activity.node <= instance.customers:
                cause = f"{activity.node} is not one of {instance.customers} customers"
                raise InvalidPlanError(str(Violation("coverage", cause, place, number, activity)))
    nodes = [node for route in routes for node in served_by(route.jobs)]
    served, is_stop = np.bincount(nodes, minlength=instance.customers + 1), instance.is_stop
    if (depots := np.flatnonzero((served > 0) & ~is_stop)).size:
        raise InvalidPlanError(f"coverage: {depots[0]} is not one of {is_stop.sum()} customers")
    if (wrong := np.flatnonzero((served > 1) | (instance.needed & (served == 0)))).size:
        node = int(wrong[0])
        fault = f"is served {served[node]} times" if served[node] else "is not served"
        raise InvalidPlanError(f"coverage: {instance.describe(node)} {fault}")


def check_trucks(instance: Instance, used: list[Route]) -> None:
    if len(used) > (trucks := instance.vehicles.trucks):
        raise InvalidPlanError(f"trucks: {len(used)} are used, but the fleet has {trucks}")
    for truck, routes in Counter(route.truck or 0 for route in used).items():
        if routes > 1:
            raise InvalidPlanError(f"trucks: truck {truck + 1} has {routes} routes")
        if truck >= trucks:
            raise InvalidPlanError(f"trucks: truck {truck + 1} is not in a fleet of {trucks}")


class _Walk:
    """Goes along a route. The method for each verb takes its node, and returns any fault."""

    def __init__(self, instance: Instance, route: Route) -> None:
        self.instance, self.route, self.rules = instance, route, instance.rules
        self.vehicle, self.depots = instance.vehicle(route.truck), set(instance.depots)
        self.here, self.visited = route.origin, set[int]()
        self.done: set[str] = set()  # the verbs at this stop so far
        self.away: dict[int, int] = {}  # by customer: how many stops were visited before the launch
        self.has_left = self.has_rested = False

    def check(self) -> None:
        steps = {"drive": self._drive, "serve": self._be_at, "break": self._rest}
        steps |= {"launch": self._launch, "recover": self._recover}
        for number, (verb, node) in enumerate(self.route.jobs, 1):
            if fault := steps[verb](node):
                raise self._error(fault, number)
            self.done.add(verb)
            self.has_left = True
        end = self.vehicle.end
        if self.away or (self._is_unserved if end is None else self.here != end):
            place = "a stop that is served" if end is None else "the depot"
            place = self.instance.describe(end) if end else place
            cause = f"the truck and its drones must end at {place}"
            raise self._error(("route", cause), len(self.route.jobs))

    def _error(self, fault: Fault, number: int) -> InvalidPlanError:
        activity = self.route.jobs[number - 1]
        return InvalidPlanError(str(Violation(*fault, self.route.truck or 0, number, activity)))

    @property
    def _is_unserved(self) -> bool:
        return "serve" not in self.done and self.here not in self.depots

    def _sortie(self, customer: int) -> str:
        return next(f"sortie {tuple(s)}" for s in self.route.sorties if s.customer == customer)

    def _drive(self, node: int) -> Fault | None:
        end = self.vehicle.end
        if end in self.visited or node in self.visited or (node in self.depots and node != end):
            return "route", "a truck visits no node twice, and ends at its depot"
        if self.vehicle.parked and (node != self.here or self.away):
            return "route", "a drone at the depot has no truck to drive"
        if self._is_unserved:
            return "route", f"the truck leaves {self.instance.describe(self.here)} unserved"
        self.here, self.done = node, set()
        self.visited.add(node)
        return None

    def _be_at(self, node: int) -> Fault | None:
        if node != self.here:
            return "order", f"the truck is not at {self.instance.describe(node)}"
        return None

    def _rest(self, node: int) -> Fault | None:
        if not self.vehicle.rest or self.has_rested or not self.has_left:
            return "break", "a truck takes at most the one it is given, once it is out"
        self.has_rested = True
        return self._be_at(node)

    def _out_of_turn(self) -> Fault | None:
        """Whether drones may be handled now, given when a stop has to be served."""
        serves = self.rules.serves
        if (serves == "first" and self._is_unserved) or (serves == "last" and "serve" in self.done):
            stop = self.instance.describe(self.here)
            return "order", f"{stop} must be served {serves} (see --serves)"
        return None

    def _launch(self, node: int) -> Fault | None:
        if fault := self._out_of_turn():
            return fault
        if not self.instance.flyable[node]:
            who = self.instance.describe(node)
            return "eligibility", f"{self._sortie(node)} flies to {who}, who is not eligible"
        if len(self.away) >= self.vehicle.drones:
            return "overlap", f"{self._sortie(node)} starts with no drone on board"
        if self.vehicle.end in self.visited:
            return "order", "no drone may leave once the truck is back"
        self.away[node] = len(self.visited)
        return None

    def _recover(self, node: int) -> Fault | None:
        if fault := self._out_of_turn():
            return fault
        if node not in self.away:
            return "order", f"no drone is away for {self.instance.describe(node)}"
        if (stops_before := self.away.pop(node)) == len(self.visited):
            if self.rules.loops or self.vehicle.parked:
                return None
            return "order", f"{self._sortie(node)} ends where it starts (see --loops)"
        if stops_before == 0 and self.here == self.route.origin and not self.rules.depot_to_depot:
            return "order", f"{self._sortie(node)} spans the whole route (see --depot-to-depot)"
        if self.rules.serves == "last" and "launch" in self.done:
            return "order", "a stop's recoveries must come before its launches (see --serves)"
        return None
