"""Letting each truck leave as late as it can without getting home later."""

import math
from dataclasses import replace
from typing import Any

from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.plan import Plan
from .replay import keeps_limits, replay_route, with_trucks
from .time import follow, leaves_late, slack


def leaving_late(
    instance: Instance, plan: Plan, gone: Any = None, closes: Floats | None = None
) -> Plan:
    """The plan with those starts. `gone` tells for each truck whether it has left already.

    With earlier `closes`, no truck leaves so late that it misses one that it could have kept.

    Were there no waiting for windows, a later start would put everything off by just as much.
    So a day without it shows how much each window, and the return, can take. With two drones in
    the air, that much may drain a battery; such a route keeps the start that it has.
    """
    if not leaves_late(instance):
        return plan
    routes = with_trucks(instance, plan.routes)
    aims = instance.windows.closes if closes is None else closes
    for at, route in enumerate(routes):
        early = replace(route, start=None)
        trip, hurried = follow(instance, early), follow(instance, early, waits=False)
        if math.isinf(trip.end) or (gone is not None and gone[trip.truck]):
            continue
        spare = min(trip.end - hurried.end, slack(instance, hurried, aims))
        later = replace(route, start=trip.start + max(spare, 0.0))
        if keeps_limits(instance, replay_route(instance, later)):
            routes[at] = later
    return Plan.of(routes)
