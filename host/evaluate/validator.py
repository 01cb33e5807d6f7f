"""The verdict on a plan. A broken rule is named with its truck and job."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from ..errors import InvalidPlanError
from ..model import terms
from ..model.instance import Instance
from ..model.matching import aligned
from ..model.plan import Activity, Plan, Route
from .late_starts import leaving_late
from .timeline import Timeline, replay, with_trucks
from .violations import breaches, broken, describe


def validate(instance: Instance, plan: Plan) -> float:
    """A plan's objective, by default its makespan; InvalidPlanError names a rule that it breaks."""
    return timeline(instance, plan).objective


def objective_if_valid(instance: Instance, plan: Plan) -> float:
    """A plan's objective, or infinity if it breaks a rule."""
    times = timeline_if_valid(instance, plan)
    return times.objective if times else math.inf


def timeline_if_valid(instance: Instance, plan: Plan) -> Timeline | None:
    try:
        return timeline(instance, plan)
    except InvalidPlanError:
        return None


def timeline(instance: Instance, plan: Plan) -> Timeline:
    """The times of a plan; raises InvalidPlanError, naming the rule, if it breaks one."""
    if plan.flaw:
        raise InvalidPlanError(plan.flaw)
    routes = with_trucks(instance, as_meant(instance, plan).routes)
    _check_coverage(instance, routes)
    _check_trucks(instance, [route for route in routes if route.jobs])
    flyable = terms.flyable(instance).tolist()
    for route in (route for route in routes if route.jobs):
        _check_jobs(instance, flyable, route)
    times = replay(instance, Plan.of(routes))
    for breach in breaches(instance, times)[:1]:
        raise breach
    return times


def as_meant(instance: Instance, plan: Plan) -> Plan:
    """A stored plan in the instance's numbers. Bare lists of stops get ends and starts."""
    if not ((roster := plan.roster) and roster.is_bare):
        return aligned(instance, plan)
    routes, duties = with_trucks(instance, plan.routes), terms.duties(instance)
    _check_coverage(instance, routes)
    _check_trucks(instance, routes)
    for at, route in enumerate(routes):
        if (end := duties[route.truck or 0].end) is not None:
            routes[at] = replace(route, jobs=[*route.jobs, Activity("drive", end)])
    return leaving_late(instance, Plan.of(routes))


def _check_coverage(instance: Instance, routes: list[Route]) -> None:
    nodes = range(instance.customers + 1)
    for truck, route in enumerate(routes, 1):
        for number, job in enumerate(route.jobs, 1):
            if job.node not in nodes:
                cause = f"{job.node} is not one of {instance.customers} customers"
                raise broken("coverage", cause, truck, number, *job)
    jobs = (job for route in routes for job in route.jobs)
    _check_served(instance, [node for verb, node in jobs if verb in ("serve", "launch")])


def _check_served(instance: Instance, nodes: list[int]) -> None:
    served, optional = Counter(nodes), terms.optional(instance).tolist()
    customers = np.flatnonzero(terms.stops(instance)).tolist()
    for node in served.keys() - customers:
        raise InvalidPlanError(f"coverage: {node} is not one of {len(customers)} customers")
    for node in customers:
        if served[node] != 1 and (served[node] or not optional[node]):
            fault = f"is served {served[node]} times" if served[node] else "is not served"
            raise InvalidPlanError(f"coverage: {describe(instance, node)} {fault}")


def _check_trucks(instance: Instance, used: list[Route]) -> None:
    if len(used) > instance.trucks:
        raise InvalidPlanError(f"trucks: {len(used)} are used, but the fleet has {instance.trucks}")
    for truck, routes in Counter(route.truck or 0 for route in used).items():
        if truck >= instance.trucks or routes > 1:
            fault = (
                f"has {routes} routes" if routes > 1 else f"is not in a fleet of {instance.trucks}"
            )
            raise InvalidPlanError(f"trucks: truck {truck + 1} {fault}")


def _check_jobs(instance: Instance, flyable: list[bool], route: Route) -> None:
    """Whether each job can follow those before it, whatever the time."""
    rules, sorties = instance.rules, {sortie.customer: tuple(sortie) for sortie in route.sorties}
    truck, depots = route.truck or 0, set(instance.depots)
    duty, here, visited = terms.duties(instance)[truck], route.origin, set[int]()
    done: set[str] = set()  # the verbs at this stop so far
    away: dict[int, int] = {}  # by customer: how many stops were visited before the launch
    may_rest = duty.rest is not None
    for number, (verb, node) in enumerate(route.jobs, 1):
        rule, cause, unserved = "order", "", here not in depots and "serve" not in done
        if verb == "drive":
            if duty.end in visited or node in visited or (node in depots and node != duty.end):
                rule, cause = "route", "a truck visits no node twice, and ends at its depot"
            elif duty.parked and (node != here or away):
                rule, cause = "route", "a drone at the depot has no truck to drive"
            elif unserved:
                rule, cause = "route", f"the truck leaves {describe(instance, here)} unserved"
            here, done = node, set()
            visited.add(node)
        elif verb in ("serve", "break"):
            cause = "" if node == here else f"the truck is not at {describe(instance, node)}"
            if verb == "break" and not (may_rest and number > 1):
                rule, cause = "break", "a truck takes at most the one it is given, once it is out"
            may_rest = may_rest and verb != "break"
        elif (rules.serves, unserved) == ("first", True) or (
            rules.serves == "last" and "serve" in done
        ):
            cause = f"{describe(instance, here)} must be served {rules.serves} (see --serves)"
        elif verb == "launch":
            if not flyable[node]:
                who = describe(instance, node)
                rule, cause = (
                    "eligibility",
                    f"sortie {sorties[node]} flies to {who}, who is not eligible",
                )
            elif len(away) >= duty.drones:
                rule, cause = "overlap", f"sortie {sorties[node]} starts with no drone on board"
            elif duty.end in visited:
                cause = "no drone may leave once the truck is back"
            away[node] = len(visited)
        elif node not in away:
            cause = f"no drone is away for {describe(instance, node)}"
        elif away.pop(node) == len(visited):
            cause = (
                ""
                if rules.loops or duty.parked
                else f"sortie {sorties[node]} ends where it starts (see --loops)"
            )
        elif sorties[node][0] == sorties[node][2] and not rules.depot_to_depot:
            cause = f"sortie {sorties[node]} spans the whole route (see --depot-to-depot)"
        elif rules.serves == "last" and "launch" in done:
            cause = "a stop's recoveries must come before its launches (see --serves)"
        if cause:
            raise broken(rule, cause, truck + 1, number, verb, node)
        done.add(verb)
    is_over = here == duty.end or (duty.end is None and (here in depots or "serve" in done))
    if away or not is_over:
        end = "a stop that is served" if duty.end is None else "the depot"
        end = describe(instance, duty.end) if duty.end else end
        cause = f"the truck and its drones must end at {end}"
        raise broken("route", cause, truck + 1, len(route.jobs), *route.jobs[-1])
