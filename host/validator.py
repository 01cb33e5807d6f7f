"""The verdict on a plan. A broken rule is named with its truck and job."""

import math
from collections import Counter

from . import terms
from .errors import InvalidPlanError
from .instance import Instance
from .plan import FleetPlan, Plan, Route
from .timeline import Timeline, Trip, replay
from .timing import TOLERANCE, lasts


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
    if not isinstance(plan, FleetPlan):
        _check_sorties(instance, plan)
    routes = plan.routes
    _check_coverage(instance, routes)
    if (used := sum(bool(route.jobs) for route in routes)) > instance.trucks:
        raise InvalidPlanError(f"trucks: {used} are used, but the fleet has {instance.trucks}")
    flyable = terms.flyable(instance).tolist()
    for truck, route in enumerate(routes, 1):
        _check_jobs(instance, flyable, truck, route)
    times = replay(instance, FleetPlan(routes))
    for breach in breaches(instance, times)[:1]:
        raise breach
    return times


def breaches(instance: Instance, times: Timeline) -> list[InvalidPlanError]:
    """Every missing road, empty battery, missed window and exceeded limit."""
    closes = terms.windows(instance)[1].tolist()
    trips = enumerate(times.trips, 1)
    return [error for truck, trip in trips for error in _breaches(instance, closes, truck, trip)]


def describe(instance: Instance, node: int) -> str:
    """A node in a message: by number, and by name if it has one."""
    text = f"customer {node}" if node else "the depot"
    return f"{text} ({instance.names[node]})" if instance.names else text


def _broken(
    rule: str, cause: str, truck: int, number: int, verb: str, node: int
) -> InvalidPlanError:
    return InvalidPlanError(f"{rule}: {cause} (truck {truck}, job {number}: {verb} {node})")


def _check_sorties(instance: Instance, plan: Plan) -> None:
    """What a route and its sorties need in order to stand for jobs."""
    route = plan.truck_route
    if len(route) < 2 or route[0] != 0 or route[-1] != 0 or 0 in route[1:-1]:
        raise InvalidPlanError("route: the truck must be at the depot, 0, first and last only")
    _check_served(instance, route[1:-1] + [sortie.customer for sortie in plan.sorties])
    leaves = {node: at for at, node in enumerate(route[:-1])}
    arrives = {node: at for at, node in enumerate(route)}
    for launch, customer, rendezvous in plan.sorties:
        name = f"sortie {launch, customer, rendezvous}"
        if launch not in leaves or rendezvous not in arrives:
            cause = "starts or ends at a node that the truck does not visit"
            raise InvalidPlanError(f"route: {name} {cause}")
        if leaves[launch] > arrives[rendezvous]:
            raise InvalidPlanError(f"order: {name} must end later on the route than it starts")


def _check_coverage(instance: Instance, routes: list[Route]) -> None:
    nodes = range(instance.customers + 1)
    for truck, route in enumerate(routes, 1):
        for number, job in enumerate(route.jobs, 1):
            if job.node not in nodes:
                cause = f"{job.node} is not one of {instance.customers} customers"
                raise _broken("coverage", cause, truck, number, *job)
    jobs = (job for route in routes for job in route.jobs)
    _check_served(instance, [node for verb, node in jobs if verb in ("serve", "launch")])


def _check_served(instance: Instance, nodes: list[int]) -> None:
    served, customers = Counter(nodes), range(1, instance.customers + 1)
    for node in served.keys() - customers:
        raise InvalidPlanError(f"coverage: {node} is not one of {instance.customers} customers")
    for node in customers:
        if served[node] != 1:
            fault = f"is served {served[node]} times" if served[node] else "is not served"
            raise InvalidPlanError(f"coverage: {describe(instance, node)} {fault}")


def _check_jobs(instance: Instance, flyable: list[bool], truck: int, route: Route) -> None:
    """Whether each job can follow those before it, whatever the time."""
    rules, sorties = instance.rules, {sortie.customer: tuple(sortie) for sortie in route.sorties}
    here, visited = 0, set[int]()
    done: set[str] = set()  # the verbs at this stop so far
    away: dict[int, int] = {}  # by customer: how many stops were visited before the launch
    for number, (verb, node) in enumerate(route.jobs, 1):
        rule, cause, unserved = "order", "", here != 0 and "serve" not in done
        if verb == "drive":
            if 0 in visited or node in visited:
                rule, cause = "route", "a truck visits no node twice, and ends at the depot"
            elif unserved:
                rule, cause = "route", f"the truck leaves {describe(instance, here)} unserved"
            here, done = node, set()
            visited.add(node)
        elif verb == "serve":
            cause = "" if node == here else f"the truck is not at {describe(instance, node)}"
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
            elif len(away) >= instance.drones:
                rule, cause = "overlap", f"sortie {sorties[node]} starts with no drone on board"
            elif 0 in visited:
                cause = "no drone may leave once the truck is back"
            away[node] = len(visited)
        elif node not in away:
            cause = f"no drone is away for {describe(instance, node)}"
        elif away.pop(node) == len(visited):
            cause = (
                "" if rules.loops else f"sortie {sorties[node]} ends where it starts (see --loops)"
            )
        elif sorties[node][::2] == (0, 0) and not rules.depot_to_depot:
            cause = f"sortie {sorties[node]} spans the whole route (see --depot-to-depot)"
        elif rules.serves == "last" and "launch" in done:
            cause = "a stop's recoveries must come before its launches (see --serves)"
        if cause:
            raise _broken(rule, cause, truck, number, verb, node)
        done.add(verb)
    if here or away:
        cause = "the truck and its drones must end at the depot"
        raise _broken("route", cause, truck, len(route.jobs), *route.jobs[-1])


def _breaches(
    instance: Instance, closes: list[float], truck: int, trip: Trip
) -> list[InvalidPlanError]:
    flights, here, found = {flight.sortie.customer: flight for flight in trip.flights}, 0, []

    def note(rule: str, cause: str) -> None:
        found.append(_broken(rule, cause, truck, number, verb, node))

    for number, (verb, node, start, _, end) in enumerate(trip.tasks, 1):  # noqa: B007
        if verb == "drive":
            if math.isinf(end):
                ends = f"{describe(instance, here)} to {describe(instance, node)}"
                note("reach", f"the truck has no way from {ends}")
                return found
            here = node
        elif verb == "recover":
            if not lasts(instance, (flight := flights[node]).battery):
                need = (
                    f"needs {flight.battery:.10g}, but the endurance is {instance.endurance:.10g}"
                )
                note("endurance", f"sortie {tuple(flight.sortie)} {need}")
        elif verb == "launch" and math.isinf(flights[node].landing):
            note(
                "reach", f"sortie {tuple(flights[node].sortie)} has a leg that the drone cannot fly"
            )
            return found
        elif _exceeds(arrival := start if verb == "serve" else flights[node].arrival, closes[node]):
            late = _time(instance, arrival - closes[node])
            note("window", f"{describe(instance, node)} is reached {late} after it closes")
    if _exceeds(trip.load, instance.capacity):
        cause = f"carries {trip.load:.10g}, but the capacity is {instance.capacity:.10g}"
        found.append(InvalidPlanError(f"capacity: truck {truck} {cause}"))
    if _exceeds(trip.duration, limit := min(instance.shift, closes[0])):
        end_of_day = "its shift ends" if limit == instance.shift else "the depot closes"
        note(
            "shift",
            f"the truck is back {_time(instance, trip.duration - limit)} after {end_of_day}",
        )
    return found


def _exceeds(value: float, limit: float) -> bool:
    return value > limit + abs(limit) * TOLERANCE


def _time(instance: Instance, time: float) -> str:
    return f"{time:.6g} {instance.time_unit or ''}".strip()
