"""The options of `read` that describe a fleet, as changes to an instance."""

import math
import re
from typing import Any

import numpy as np

from ..host.errors import InputError
from ..host.instance import Instance
from .draft import Draft
from .tables import units
from .tables.units import Quantity


def parcels(draft: Draft, capacity: Quantity | None) -> dict[str, Any]:
    """The loads, the weights where those differ, and the capacity in the loads' unit."""
    instance, weights = draft.instance, draft.weights
    unit = None if capacity is None else units.parse(capacity, "weight")[1]
    changes: dict[str, Any] = {}
    loads, load_unit = instance.loads, instance.load_unit
    if weights is not None and (loads is None or (unit and not load_unit)):
        loads, load_unit = weights, draft.weight_unit
        if capacity is not None and draft.rows:
            for node in np.flatnonzero(np.isnan(weights[1:]))[:1]:
                raise InputError(f"the weight in row {draft.rows[node + 1]} is empty")
        changes |= {"loads": np.nan_to_num(loads), "load_unit": load_unit}
    elif weights is not None and not np.array_equal(weights, loads):  # type: ignore[arg-type]
        changes["weights"] = np.nan_to_num(weights)
    if capacity is not None:
        if loads is None:
            raise InputError("the instance has no loads or weights")
        if unit:
            units.factor(unit, "kg", "weight")
        changes["capacity"] = units.convert(capacity, "weight", load_unit or unit)
    return changes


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
