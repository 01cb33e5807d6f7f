"""The cost of travel as people write it."""

import math
import re
from typing import NamedTuple

from ...host.errors import InputError
from ...host.model.instance import Instance
from ..draft import Draft
from ..notes import option, warn
from ..options import Quantity, ReadOptions, flag_of
from ..tables import units


class Rate(NamedTuple):
    """What a unit of the instance's time costs, or else one of its road distances."""

    by_time: float | None
    by_distance: float | None = None


def apply(instance: Instance, draft: Draft, options: ReadOptions) -> Instance:
    given, changes = options.given("truck_cost", "drone_cost"), {}
    for name, value in (draft.defaults | given).items():
        if name in given and instance.goal.objective != "cost":
            warn(f"{flag_of(name)} has no effect without --objective cost.")
        with option(name):
            if name == "truck_cost":
                changes[name], changes["distance_cost"] = cost_rate(instance, "truck", value)
            elif name == "drone_cost":
                changes[name] = cost_rate(instance, "drone", value).by_time
    return instance.replace(**changes) if changes else instance


def cost_rate(instance: Instance, vehicle: str, value: Quantity) -> Rate:
    """From 45/h or 0.13/mile. At one speed, a cost by distance is one by time."""
    amount, _, per = re.sub(r"\s+per\s+", "/", str(value).lower()).partition("/")
    try:
        rate, unit = units.parse(amount.strip(" $€£"), "cost")
    except InputError:
        rate, unit = math.inf, None
    if unit or math.isinf(rate):
        raise InputError(f"{value!r:.60} is not a cost such as 45/h or 0.13/mile")
    if not (per := per.strip()):
        return Rate(rate)
    if units.symbol(per, "length") in units.SIZES["time"]:
        return Rate(rate / units.convert(f"1 {per}", "time", instance.day.time_unit))
    units.factor(per, "m", "length")
    speed = getattr(instance, f"{vehicle}_speed")
    by_road = vehicle == "truck" and instance.travel.truck_distances is not None
    if not (speed or by_road) or not instance.travel.distance_unit:
        raise InputError(f"the instance has no distances for the {vehicle}; give a cost by time")
    length = units.factor(instance.travel.distance_unit, per, "length")
    return Rate(None, rate * length) if by_road else Rate(rate * speed * length)
