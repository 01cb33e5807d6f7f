"""The verdict on a plan. A broken rule is named with its truck and job."""

import math
from dataclasses import replace

from ..errors import InvalidPlanError, WrongResultError
from ..model.instance import Instance
from ..model.matching import aligned
from ..model.plan import Activity, Plan
from .replay import leaving_late, replay, violations, with_trucks
from .structure import check_coverage, check_structure, check_trucks
from .timeline import Timeline


def validate(instance: Instance, plan: Plan) -> float:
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
    check_structure(instance, routes)
    times = replay(instance, Plan.of(routes))
    if first := next(violations(instance, times.journeys), None):
        raise InvalidPlanError(str(first))
    return times


def as_meant(instance: Instance, plan: Plan) -> Plan:
    """A stored plan in the instance's numbers. Bare lists of stops get ends and starts."""
    if not (plan.roster and plan.roster.is_bare):
        return aligned(instance, plan)
    routes = [
        replace(route, jobs=[_reloading(instance, job) for job in route.jobs])
        for route in with_trucks(instance, plan.routes)
    ]
    check_coverage(instance, routes)
    check_trucks(instance, routes)
    for at, route in enumerate(routes):
        if (end := instance.vehicle(route.truck).end) is not None:
            routes[at] = replace(route, jobs=[*route.jobs, Activity("drive", end)])
    return leaving_late(instance, Plan.of(routes))


def _reloading(instance: Instance, job: Activity) -> Activity:
    """In a bare list, a depot stands for reloading there."""
    is_depot = job.verb == "serve" and instance.reloads and job.node in instance.depots
    return Activity("reload", job.node) if is_depot else job


def valid_timeline(instance: Instance, plan: Plan) -> Timeline:
    """For a plan of the kernels, which have to agree with the host."""
    try:
        return timeline(instance, plan)
    except InvalidPlanError as error:
        raise WrongResultError(f"a chain returned an invalid plan: {error}") from error


def check_claim(claimed: float, objective: float, tolerance: float) -> None:
    if not abs(objective - claimed) <= tolerance:
        raise WrongResultError(f"a chain claimed {claimed:.10g} for a plan of {objective:.10g}")
