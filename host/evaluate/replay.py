"""Putting a plan through the rules of time, load, battery and cost. Its structure must be sound."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.instance import Instance
from ..model.plan import SERVING, Plan, Route, served_by
from . import battery, cost, load, time
from .time import closings, follow, leaves_late, slack
from .timeline import Journey, Timeline, Violation, exceeds

MOST_WINDOWS_TRIED = 24  # by one route, for a later start
HAIR = 1e-7  # of a journey's time, by which a later start misses a window


def with_trucks(instance: Instance, routes: Iterable[Route]) -> list[Route]:
    """Each route with its truck and its depot. One that names no truck takes that in its place,
    or if it only flies, the next drone at the depot.
    """
    routes, trucks = list(routes), instance.vehicles.trucks
    alike = instance.vehicles.fleet is None and instance.stops.allowed is None
    named = {route.truck for route in routes}
    spare = (k for k in range(trucks - instance.vehicles.depot_drones, trucks) if k not in named)
    placed, place = [], 0
    for route in routes:
        truck = next(spare, None) if route.truck is None and _only_flies(route) else None
        if truck is None:
            truck = place if route.truck is None else route.truck
            if route.jobs or not alike:
                place += 1
        origin = instance.vehicle(truck).start if truck < trucks else 0
        placed.append(Route(route.jobs, route.duration, truck, route.start, origin))
    return placed


def _only_flies(route: Route) -> bool:
    verbs = [verb for verb, _ in route.jobs]
    return "launch" in verbs and "drive" not in verbs[:-1]


def replay(instance: Instance, plan: Plan) -> Timeline:
    """A plan's figures, whether or not it keeps its limits."""
    routes, unserved = with_trucks(instance, plan.routes), instance.optional.copy()
    if unserved.any():
        unserved[[node for route in routes for node in served_by(route.jobs)]] = False
    journeys = [replay_route(instance, route) for route in routes]
    return cost.priced(instance, journeys, np.flatnonzero(unserved).tolist())


def replay_route(instance: Instance, route: Route) -> Journey:
    """The route has to have its truck."""
    journey = time.follow(instance, route)
    if route.jobs:
        journey.cost = cost.of_journey(instance, journey)
    for flight in journey.flights:
        flight.battery = battery.used_by(instance, flight)
    return journey


def violations(instance: Instance, journeys: Iterable[Journey]) -> Iterator[Violation]:
    """Every missing road, empty battery, missed window and exceeded limit, in order of time."""
    for journey in journeys:
        if not journey.activities:
            continue
        on_the_way = [*_barred(instance, journey), *time.late_activities(instance, journey)]
        on_the_way += battery.violations(instance, journey)
        on_the_way.sort(key=lambda violation: violation.number)
        if gap := time.first_gap(instance, journey):
            yield from (violation for violation in on_the_way if violation.number < gap.number)
            yield gap
        else:
            yield from on_the_way
            yield from load.violations(instance, journey)
            yield from time.broken_hours(instance, journey)


def _barred(instance: Instance, journey: Journey) -> Iterator[Violation]:
    if (allowed := instance.stops.allowed) is None:
        return
    for number, (verb, node, *_) in enumerate(journey.activities, 1):
        if verb in SERVING and not allowed[node, journey.truck]:
            cause = f"{instance.describe(node)} is not for this truck"
            yield Violation.at(journey, number, "truck", cause)


def leaving_late(
    instance: Instance, plan: Plan, gone: Any = None, aim: Instance | None = None
) -> Plan:
    """The plan with those starts. `gone` tells for each truck whether it has left already.

    The stops of an `aim` close earlier. No truck misses one of those windows that it could keep.
    With two drones in the air, a late start may drain a battery; that route keeps its own start.
    """
    if not leaves_late(instance):
        return plan
    routes = with_trucks(instance, plan.routes)
    for at, route in enumerate(routes):
        if gone is not None and gone[route.truck]:
            continue
        for start in reversed([*_late_starts(instance, aim or instance, route)]):
            later = replace(route, start=start)
            if not any(violations(instance, [replay_route(instance, later)])):
                routes[at] = later
                break
    return Plan.of(routes)


def _late_starts(instance: Instance, aim: Instance, route: Route) -> Iterator[float]:
    """The latest with the windows that an early start meets, and then with later windows.

    Were there no waiting, a later start would put everything off by just as much. So a day
    without it shows how much each window, and the return, can take.
    """
    first = journey = follow(instance, replace(route, start=None))
    if math.isinf(first.end):
        return
    hurried = follow(instance, replace(route, start=first.start), waits=False)
    for _ in range(MOST_WINDOWS_TRIED):
        spare = slack(instance, hurried, closings(aim, journey))
        start = first.start + max(min(first.end - hurried.end, spare), 0.0)
        yield start
        if instance.stops.closed is None or spare >= first.end - hurried.end:
            return
        last_call = 0.0 if aim.stops.last_call is None else aim.stops.last_call.max()
        journey = follow(instance, replace(route, start=start + last_call + HAIR * first.end))
        if exceeds(journey.end, first.end) or any(time.late_activities(aim, journey)):
            return
