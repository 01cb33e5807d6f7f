"""The cost of travel as people write it."""

import math
import re

from ..host.errors import InputError
from ..host.instance import Instance
from .tables import units
from .tables.units import Quantity


def cost_rate(instance: Instance, vehicle: str, value: Quantity) -> float:
    """What a unit of the instance's time costs, given 45/h or 0.13/mile."""
    amount, _, per = re.sub(r"\s+per\s+", "/", str(value).lower()).partition("/")
    try:
        rate, unit = units.parse(amount.strip(" $€£"), "cost")
    except InputError:
        rate, unit = math.inf, None
    if unit or math.isinf(rate):
        raise InputError(f"{value!r:.60} is not a cost such as 45/h or 0.13/mile")
    if not (per := per.strip()):
        return rate
    if units.symbol(per, "length") in units.SIZES["time"]:
        return rate / units.convert(f"1 {per}", "time", instance.time_unit)
    units.factor(per, "m", "length")
    if (speed := getattr(instance, f"{vehicle}_speed")) is None or not instance.distance_unit:
        raise InputError(f"the instance has no distances for the {vehicle}; give a cost by time")
    return rate * speed * units.factor(instance.distance_unit, per, "length")
