"""What a fleet adds to an instance: more vehicles, loads, windows, costs and a battery model."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .checks import (
    LARGEST,
    SECONDS_PER,
    checked_amount,
    checked_by_node,
    checked_count,
    checked_numbers,
    frozen,
)
from .geometry import Floats
from .vehicles import MAX_DRONES, MAX_TRUCKS, checked_fleet

OBJECTIVES = ("makespan", "duration", "cost")
# Between plans of one objective: what a unit of time out weighs, and one of driving.
TIES = {"travel": (1, 20), "time": (256, 1)}
CLOCK = re.compile(r"(\d{1,2})(?:[:.h]([0-5]\d)(?::([0-5]\d))?)?\s*(?:([ap])\.?m\.?|uhr|h)?")


class Battery(NamedTuple):
    """What a flight drains, counted in the time for which the drone could hover."""

    fixed: Floats  # by customer; the drone's service there is part of this
    outward: Floats  # by customer, for each unit of time on the way there
    back: float


def fleet_fields(
    nodes: int,
    time_unit: str | None,
    *,
    trucks: int = 1,
    drones: int = 1,
    capacity: float = math.inf,
    shift: float = math.inf,
    objective: str = "makespan",
    truck_cost: float | None = None,
    drone_cost: float | None = None,
    distance_cost: float | None = None,
    loads: Any = None,
    weights: Any = None,
    opens: Any = None,
    closes: Any = None,
    start_time: float | str | None = None,
    date: datetime.date | str | None = None,
    loaded_endurance: float | None = None,
    max_payload: float | None = None,
    battery: Any = None,
    fleet: Any = None,
    allowed: Any = None,
    priorities: Any = None,
    prizes: Any = None,
    late_start: bool = True,
    leave_out: bool = False,
    one_visit: bool = False,
    ties: str = "travel",
) -> dict[str, Any]:
    """The checked values of an instance's fields with these names."""
    if objective not in OBJECTIVES:
        raise InputError(f"objective must be one of {', '.join(OBJECTIVES)}, not {objective!r:.40}")
    if ties not in TIES:
        raise InputError(f"ties must be one of {', '.join(TIES)}, not {ties!r:.40}")
    fields: dict[str, Any] = {
        "ties": ties,
        "trucks": checked_count(trucks, "trucks", 1, MAX_TRUCKS),
        "drones": checked_count(drones, "drones", 0, MAX_DRONES),
        "capacity": checked_amount(capacity, "capacity", may_be_unlimited=True),
        "shift": checked_amount(shift, "shift", may_be_unlimited=True),
        "objective": objective,
        "date": None if date is None else _date(date),
        "battery": None if battery is None else _battery(battery, nodes),
        "fleet": None if fleet is None else checked_fleet(fleet, nodes),
        "priorities": None if priorities is None else _priorities(priorities, nodes),
        "prizes": None if prizes is None else _prizes(prizes, nodes),
        "late_start": bool(late_start),
        "leave_out": bool(leave_out),
        "one_visit": bool(one_visit),
    }
    fields["trucks"] = len(fields["fleet"] or ()) or fields["trucks"]
    fields["allowed"] = None if allowed is None else _allowed(allowed, nodes, fields["trucks"])
    start = time_of_day(start_time, time_unit) if isinstance(start_time, str) else start_time
    amounts = {"truck_cost": truck_cost, "drone_cost": drone_cost, "start_time": start}
    amounts |= {"loaded_endurance": loaded_endurance, "max_payload": max_payload}
    amounts["distance_cost"] = distance_cost
    fields |= {k: v if v is None else checked_amount(v, k) for k, v in amounts.items()}
    parcels = {"loads": loads, "weights": weights}
    fields |= {k: v if v is None else checked_by_node(v, nodes, k) for k, v in parcels.items()}
    capacities = [capacity, *(truck.capacity for truck in fields["fleet"] or ())]
    if loads is None and any(limit is not None and limit < math.inf for limit in capacities):
        raise InputError("a capacity needs each stop's load or weight")
    if loaded_endurance is not None and (battery is not None or (loads is weights is None)):
        raise InputError(
            "a loaded endurance needs each parcel's weight, and no other battery model"
        )
    if opens is not None or closes is not None:
        fields |= _windows(opens, closes, nodes, None if fleet else fields["start_time"])
    return fields


def time_of_day(text: str, time_unit: str | None) -> float:
    """08:00, 8:30 pm or 14h30, as the time since midnight."""
    match = CLOCK.fullmatch(text.strip().lower())
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3]) if match else (0,) * 3
    if not match or hours > (12 if match[4] else 47):
        raise InputError(f"{text!r:.40} is not a time of day such as 08:30")
    if time_unit is None:
        raise InputError(f"{text} is a time of day, but this instance's times have no unit")
    hours = hours % 12 + 12 * (match[4] == "p") if match[4] else hours
    return (3600 * hours + 60 * minutes + seconds) / SECONDS_PER[time_unit]


def _date(value: Any) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(value))
    except ValueError:
        raise InputError(f"date must be one such as 2026-03-24, not {value!r:.40}") from None


def _priorities(values: Any, nodes: int) -> Floats:
    priorities = checked_numbers(values, "priorities")
    if priorities.shape != (nodes,) or not np.isfinite(priorities).all():
        raise InputError(f"priorities must be a finite number for each of the {nodes} nodes")
    return frozen(priorities)


def _prizes(values: Any, nodes: int) -> Floats:
    """None, NaN and infinity all stand for a stop that has to be served."""
    prizes = checked_numbers(values, "prizes")
    if prizes.shape != (nodes,) or (prizes < 0).any():
        raise InputError(f"prizes must be one for each of the {nodes} nodes, and not negative")
    return frozen(np.where(prizes <= LARGEST, prizes, np.inf))


def _allowed(values: Any, nodes: int, trucks: int) -> Any:
    """A table [node, truck] of bools, from one or from each node's trucks. None allows all."""
    if isinstance(values, np.ndarray) and values.dtype == bool:
        if values.shape != (nodes, trucks):
            raise InputError(f"allowed must have {nodes} rows, and a column for each truck")
        return frozen(values.copy() if values.flags.writeable else values)
    if not isinstance(values, list | tuple) or len(values) != nodes:
        raise InputError(f"allowed must list the trucks for each of the {nodes} nodes")
    table = np.zeros((nodes, trucks), bool)
    for node, own in enumerate(values):
        if own is not None and not isinstance(own, Iterable):
            raise InputError(f"allowed must list the trucks for node {node}, or be None there")
        places = range(trucks) if own is None else own
        table[node, [checked_count(k, "an allowed truck", 0, trucks - 1) for k in places]] = True
    return frozen(table)


def _battery(parts: Any, nodes: int) -> Battery:
    if not isinstance(parts, list | tuple) or len(parts) != len(Battery._fields):
        raise InputError(f"a battery is a list of its drains: {', '.join(Battery._fields)}")
    fixed = checked_numbers(parts[0], "the fixed drain")  # Climbing may drain less than cruising.
    if fixed.shape != (nodes,) or not (abs(fixed) <= LARGEST).all():
        raise InputError(f"the fixed drain must be a finite number for each of the {nodes} nodes")
    outward = checked_by_node(parts[1], nodes, "the outward drain")
    return Battery(frozen(fixed), outward, checked_amount(parts[2], "the drain back"))


def _windows(opens: Any, closes: Any, nodes: int, start: float | None) -> dict[str, Floats]:
    opens = np.zeros(nodes) if opens is None else checked_numbers(opens, "opens")
    closes = np.full(nodes, np.inf) if closes is None else checked_numbers(closes, "closes")
    if opens.shape != (nodes,) or closes.shape != (nodes,):
        raise InputError(f"opens and closes must be one time for each of the {nodes} nodes")
    for node in np.flatnonzero(~((opens >= 0) & (opens <= np.minimum(closes, LARGEST)))):
        raise InputError(f"the window of node {node}, {opens[node]} to {closes[node]}, is empty")
    if start is not None and not opens[0] <= start <= closes[0]:
        raise InputError("the start time is outside the depot's opening hours")
    return {"opens": frozen(opens), "closes": frozen(closes)}
