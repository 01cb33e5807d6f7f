"""Letting each truck leave as late as it can without getting home later."""

import math
from dataclasses import replace
from typing import Any

from ..model import terms
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.plan import Plan
from .timeline import Driver, with_trucks
from .violations import trip_breaches


def leaving_late(
    instance: Instance, plan: Plan, gone: Any = None, closes: Floats | None = None
) -> Plan:
    """The plan with those starts. `gone` tells for each truck whether it has left already.

    With earlier `closes`, no truck leaves so late that it misses one that it could have kept.

    Were there no waiting for windows, a later start would put everything off by just as much.
    So a day without it shows how much each window, and the return, can take. With two drones in
    the air, that much may drain a battery; such a route keeps the start that it has.
    """
    if not terms.leaves_late(instance):
        return plan
    real, hurried = Driver(instance), Driver(instance, waits=False)
    limits, routes = terms.windows(instance)[1].tolist(), with_trucks(instance, plan.routes)
    aims = limits if closes is None else closes.tolist()
    for at, route in enumerate(routes):
        trip, quick = (driver.follow(replace(route, start=None)) for driver in (real, hurried))
        if math.isinf(trip.end) or (gone is not None and gone[trip.truck]):
            continue
        spare = [trip.end - quick.end, *(aims[n] - time for n, time in quick.arrivals.items())]
        if rest := terms.duties(instance)[trip.truck].rest:
            spare += [
                rest.closes - activity.start
                for activity in quick.activities
                if activity.verb == "break"
            ]
        later = replace(route, start=trip.start + max(min(spare), 0.0))
        if not trip_breaches(instance, limits, real.follow(later)):
            routes[at] = later
    return Plan.of(routes)
