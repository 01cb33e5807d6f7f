"""The verdict on a plan."""

import math
from collections import Counter
from itertools import pairwise

from .errors import InvalidPlanError
from .instance import Instance
from .plan import Plan, Sortie
from .timeline import Timeline, flight_times, replay
from .timing import lasts, road_times


def validate(instance: Instance, plan: Plan) -> float:
    """The makespan of a plan; raises InvalidPlanError, naming the rule, if it breaks one."""
    return timeline(instance, plan).makespan


def makespan_if_valid(instance: Instance, plan: Plan) -> float:
    """The makespan of a plan, or infinity if it breaks a rule."""
    try:
        return validate(instance, plan)
    except InvalidPlanError:
        return math.inf


def timeline(instance: Instance, plan: Plan) -> Timeline:
    """The times of a plan; raises InvalidPlanError, naming the rule, if it breaks one."""
    _check_coverage(instance, plan)
    _check_sorties(instance, plan)
    route = plan.truck_route
    roads = road_times(instance)[route[:-1], route[1:]].tolist()
    for (origin, target), time in zip(pairwise(route), roads, strict=True):
        if math.isinf(time):
            ends = f"{describe(instance, origin)} to {describe(instance, target)}"
            raise InvalidPlanError(f"reach: the truck has no way from {ends}")
    times = replay(instance, plan)
    for flight in times.flights:
        if not lasts(instance, flight.battery):
            need = f"needs {flight.battery:.10g}, but the endurance is {instance.endurance:.10g}"
            raise _broken("endurance", flight.sortie, need)
    return times


def describe(instance: Instance, node: int) -> str:
    """A node in a message: by number, and by name if it has one."""
    text = f"customer {node}" if node else "the depot"
    return f"{text} ({instance.names[node]})" if instance.names else text


def _broken(rule: str, sortie: Sortie, cause: str) -> InvalidPlanError:
    return InvalidPlanError(f"{rule}: sortie {tuple(sortie)} {cause}")


def _check_coverage(instance: Instance, plan: Plan) -> None:
    route = plan.truck_route
    if len(route) < 2 or route[0] != 0 or route[-1] != 0 or 0 in route[1:-1]:
        raise InvalidPlanError("route: the truck must be at the depot, 0, first and last only")
    served = Counter(route[1:-1] + [sortie.customer for sortie in plan.sorties])
    for node in served:
        if not 1 <= node <= instance.customers:
            raise InvalidPlanError(f"coverage: {node} is not one of {instance.customers} customers")
    for node in range(1, instance.customers + 1):
        if served[node] != 1:
            fault = f"is served {served[node]} times" if served[node] else "is not served"
            raise InvalidPlanError(f"coverage: {describe(instance, node)} {fault}")


def _check_sorties(instance: Instance, plan: Plan) -> None:
    leaves = {node: at for at, node in enumerate(plan.truck_route[:-1])}
    arrives = {node: at for at, node in enumerate(plan.truck_route)}
    for sortie in plan.sorties:
        if not instance.eligible[sortie.customer]:
            who = describe(instance, sortie.customer)
            raise _broken("eligibility", sortie, f"flies to {who}, who is not eligible")
        if sortie.launch not in leaves or sortie.rendezvous not in arrives:
            raise _broken("route", sortie, "starts or ends at a node that the truck does not visit")
        if leaves[sortie.launch] >= arrives[sortie.rendezvous]:
            raise _broken("order", sortie, "must end later on the truck's route than it starts")
    for sortie, time in zip(plan.sorties, flight_times(instance, plan)[1], strict=True):
        if math.isinf(time):
            raise _broken("reach", sortie, "has a leg that the drone cannot fly")
    for earlier, later in pairwise(sorted(plan.sorties, key=lambda sortie: leaves[sortie.launch])):
        if leaves[later.launch] < arrives[earlier.rendezvous]:
            raise _broken("overlap", later, f"starts before sortie {tuple(earlier)} has ended")
