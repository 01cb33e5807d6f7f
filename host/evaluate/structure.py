"""Whether a plan serves each stop once, and each activity can follow those before it.

None of this depends on times or loads.
"""

from collections import Counter

import numpy as np

from ..errors import InvalidPlanError
from ..model.instance import Instance
from ..model.plan import FLYING, Route, comes_next, served_by
from .timeline import Violation

Fault = tuple[str, str]  # a rule, and how it is broken


def check_structure(instance: Instance, routes: list[Route]) -> None:
    """The routes have to have their trucks."""
    check_coverage(instance, routes)
    used = [route for route in routes if route.jobs]
    check_trucks(instance, used)
    stranded = {route.jobs[-1].node for route in used if route.jobs[-1].verb == "breakdown"}
    for route in used:
        _Walk(instance, route, stranded).check()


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

    def __init__(self, instance: Instance, route: Route, stranded: set[int]) -> None:
        """Trucks have broken down at the `stranded` nodes."""
        self.instance, self.route, self.rules = instance, route, instance.rules
        self.stranded, self.at, self.drives = stranded, 0, 0
        self.vehicle, self.depots = instance.vehicle(route.truck), set(instance.depots)
        self.here, self.visited = route.origin, set[int]()
        self.done: set[str] = set()  # the verbs at this stop so far
        self.away: dict[int, tuple[int, int]] = {}  # by customer: the drives before, and the node
        self.has_left = self.has_rested = self.is_back = False
        self.parcels = 0  # of the drone that has just been launched

    def check(self) -> None:
        steps = {"drive": self._drive, "serve": self._serve, "break": self._rest}
        steps |= {"launch": self._launch, "recover": self._recover, "fly": self._fly}
        steps |= {"reload": self._reload, "breakdown": self._break_down, "fetch": self._fetch}
        for number, (verb, node) in enumerate(self.route.jobs, 1):
            self.at = number - 1
            if fault := steps[verb](node):
                raise self._error(fault, number)
            self.done.add(verb)
            self.has_left = True
        end = self.vehicle.end
        is_astray = self._is_unserved if end is None else self.here != end
        if self.away or (is_astray and "breakdown" not in self.done):
            place = "a stop that is served" if end is None else "the depot"
            place = self.instance.describe(end) if end else place
            cause = f"the truck and its drones must end at {place}"
            raise self._error(("route", cause), len(self.route.jobs))

    def _error(self, fault: Fault, number: int) -> InvalidPlanError:
        activity = self.route.jobs[number - 1]
        return InvalidPlanError(str(Violation(*fault, self.route.truck or 0, number, activity)))

    @property
    def _is_unserved(self) -> bool:
        return self.done.isdisjoint(("serve", "fetch")) and self.here not in self.depots

    def _sortie(self, customer: int) -> str:
        return next(f"sortie {s.nodes}" for s in self.route.sorties if customer in s.customers)

    def _comes_next(self, verb: str) -> bool:
        return comes_next(self.route.jobs, self.at, verb)

    def _drive(self, node: int) -> Fault | None:
        if node in self.depots:
            is_midway = self._comes_next("reload") or (
                self._comes_next("breakdown") and node == self.vehicle.start
            )
            is_astray = node != (self.vehicle.start if is_midway else self.vehicle.end)
        else:
            is_astray = node in self.visited and not self._comes_next("fetch")
        if is_astray or self.is_back:
            return "route", "a truck visits no stop twice, and a depot only to reload or to end"
        if self.vehicle.parked and (node != self.here or self.away):
            return "route", "a drone at the depot has no truck to drive"
        if self._is_unserved:
            return "route", f"the truck leaves {self.instance.describe(self.here)} unserved"
        self.here, self.done, self.drives = node, set(), self.drives + 1
        self.is_back = node in self.depots and not is_midway
        return None

    def _serve(self, node: int) -> Fault | None:
        self.visited.add(node)
        return self._be_at(node)

    def _reload(self, node: int) -> Fault | None:
        if self.vehicle.reload is None:
            return "reload", "this truck makes only one trip (see --reload)"
        if node != self.vehicle.start or "reload" in self.done or not self.drives:
            return "reload", "a truck reloads once each time that it has driven back to its depot"
        return self._be_at(node)

    def _break_down(self, node: int) -> Fault | None:
        if self.instance.day.now is None:
            return "route", "a truck breaks down only in the result of an update with --now"
        if self.at + 1 < len(self.route.jobs):
            return "order", "a truck does nothing after its breakdown"
        return self._be_at(node)

    def _fetch(self, node: int) -> Fault | None:
        if self.here not in self.stranded:
            return "order", f"no truck has broken down at {self.instance.describe(self.here)}"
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
        if fault := self._grounded(node):
            return fault
        if len(self.away) >= self.vehicle.drones:
            return "overlap", f"{self._sortie(node)} starts with no drone on board"
        if self.is_back:
            return "order", "no drone may leave once the truck is back"
        self.away[node], self.parcels = (self.drives, self.here), 1
        return None

    def _grounded(self, node: int) -> Fault | None:
        if not self.instance.flyable[node]:
            who = self.instance.describe(node)
            return "eligibility", f"{self._sortie(node)} flies to {who}, who is not eligible"
        return None

    def _fly(self, node: int) -> Fault | None:
        if self.at == 0 or self.route.jobs[self.at - 1].verb not in FLYING:
            return "order", "a flight's further customers come right after its launch"
        self.parcels += 1
        if self.parcels > (most := self.instance.drone.parcels):
            cause = f"serves {self.parcels} stops, but may serve {most} (see --parcels)"
            return "parcels", f"{self._sortie(node)} {cause}"
        return self._grounded(node)

    def _recover(self, node: int) -> Fault | None:
        if node in self.away and self._comes_next("breakdown"):  # It has nowhere else to go.
            del self.away[node]
            return None
        if fault := self._out_of_turn():
            return fault
        if node not in self.away:
            return "order", f"no drone is away for {self.instance.describe(node)}"
        drives_before, origin = self.away.pop(node)
        if drives_before == self.drives:
            if self.rules.loops or self.vehicle.parked:
                return None
            return "order", f"{self._sortie(node)} ends where it starts (see --loops)"
        if origin == self.here and not self.rules.depot_to_depot:
            return "order", f"{self._sortie(node)} spans the whole route (see --depot-to-depot)"
        if self.rules.serves == "last" and "launch" in self.done:
            return "order", "a stop's recoveries must come before its launches (see --serves)"
        return None
