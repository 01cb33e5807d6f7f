"""Reading any instance: its format is recognised, the options are applied, and it is checked."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..host.errors import InputError
from ..host.instance import Instance
from ..host.rules import Rules
from ..system.files import PathLike
from . import fleet_options
from .draft import Draft
from .notes import collecting, warn
from .papers.point_lines import place_of
from .papers.words import Line
from .plausibility import check_plausible
from .recognition import read_draft
from .roads.reader import read_roads
from .stops.reader import Hints
from .tables import units
from .tables.units import Quantity


def read(
    source: Any,
    *,
    rules: str | Rules | None = None,
    endurance: Quantity | None = None,
    launch_time: Quantity | None = None,
    recovery_time: Quantity | None = None,
    no_drone: bool = False,
    truck_times: Any = None,
    truck_times_unit: str | None = None,
    truck_speed: Quantity | None = None,
    drone_speed: Quantity | None = None,
    max_payload: Quantity | None = None,
    distance_unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    ignore_columns: str | Sequence[str] = (),
    depot: str | None = None,
    trucks: int | None = None,
    drones: int | None = None,
    capacity: Quantity | None = None,
    shift: Quantity | None = None,
    objective: str | None = None,
    truck_cost: Quantity | None = None,
    drone_cost: Quantity | None = None,
    start_time: Quantity | None = None,
    loaded_endurance: Quantity | None = None,
    vehicle: PathLike | None = None,
    **switches: bool | str,
) -> Instance:
    """Read an instance from a file, a benchmark folder, or a data frame of stops.

    Each format brings its customary rules and times, which the options override. A quantity is a
    number in the instance's own unit, or text such as "24min". `truck_times` is a file, an array,
    a data frame or a routing service's reply. The `switches` are those of `Rules`.
    """
    for name in switches.keys() - vars(Rules()).keys():
        raise TypeError(f"read() got an unexpected keyword argument {name!r}")
    ignored = ignore_columns.split(",") if isinstance(ignore_columns, str) else ignore_columns
    origin = _origin(source)
    with collecting() as warnings:
        draft = read_draft(source, Hints(distance_unit, sheet, ignored, depot), encoding, vehicle)
        instance = draft.instance
        for text in instance.warnings:
            warn(text)
        plain = {"rules": rules, "trucks": trucks, "drones": drones, "objective": objective}
        changes: dict[str, Any] = _given(**plain, **switches)
        times = _given(endurance=endurance, launch_time=launch_time, recovery_time=recovery_time)
        for name, value in (times | _given(shift=shift, loaded_endurance=loaded_endurance)).items():
            with _option(name):
                changes[name] = units.convert(value, "time", instance.time_unit)
        changes |= _speeds(draft, _given(truck_speed=truck_speed, drone_speed=drone_speed))
        if truck_times is not None:
            if truck_speed is not None:
                raise InputError("give road times or a truck speed, not both")
            changes["truck_times"] = _roads(draft, truck_times, truck_times_unit, encoding)
        elif truck_times_unit is not None:
            raise InputError("--truck-times-unit needs --truck-times")
        with _option("capacity"):
            changes |= fleet_options.parcels(draft, capacity)
        chosen = draft.defaults | _given(max_payload=max_payload)
        if "max_payload" in chosen:
            limit = _payload(origin, draft, chosen["max_payload"])
            light = np.asarray(draft.weights) <= limit * (1 + 1e-12)
            changes |= {"eligible": instance.eligible & light, "max_payload": limit}
        if start_time is not None:
            with _option("start_time"):
                clock = isinstance(start_time, str) and instance.time_unit
                changes["start_time"] = (
                    start_time if clock else units.convert(start_time, "time", None)
                )
        changes |= {"eligible": []} if no_drone else {}
        notes = (text for key, text in draft.assumed.items() if key not in changes)
        instance = instance.replace(**changes, assumptions=[*instance.assumptions, *notes])
        instance = _with_costs(
            instance, draft, _given(truck_cost=truck_cost, drone_cost=drone_cost)
        )
        own_endurance = endurance is None and not draft.is_list
        check_plausible(origin, instance, draft.rows if draft.is_list else None, own_endurance)
    return instance.replace(warnings=warnings)


def _origin(source: Any) -> str:
    if isinstance(source, Line):
        return place_of(source)
    if not isinstance(source, str | os.PathLike):
        return "the data frame"
    return "standard input" if source == "-" else str(source)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _speeds(draft: Draft, speeds: dict[str, Quantity]) -> dict[str, float]:
    changes = {}
    for name, value in speeds.items():
        with _option(name):
            changes[name] = speed_in(draft.instance, name, value)
        if (unit := _speed_unit(draft.instance)) and units.parse(value, "speed")[1] is None:
            draft.assumed[f"{name}_unit"] = f"the {name.replace('_', ' ')} {value} is in {unit}"
    return changes


def _roads(draft: Draft, given: Any, unit: str | None, encoding: str | None) -> Any:
    (times, unit), own = read_roads(given, draft, unit, encoding), draft.instance.time_unit
    with _option("truck_times_unit"):
        scale = units.convert(f"1 {unit}", "time", own) if unit else 1
    draft.assumed.pop("truck_speed", None)
    if unit is None and own:
        draft.assumed["roads"] = f"road times are in {own} (see --truck-times-unit)"
    return times * scale


def _with_costs(instance: Instance, draft: Draft, costs: dict[str, Quantity]) -> Instance:
    for name in costs if instance.objective != "cost" else ():
        warn(f"--{name.replace('_', '-')} has no effect without --objective cost.")
    for name, value in (draft.defaults | costs).items():
        if name.endswith("_cost"):
            with _option(name):
                rate = fleet_options.cost_rate(instance, name.removesuffix("_cost"), value)
                instance = instance.replace(**{name: rate})
    return instance


@contextmanager
def _option(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"--{name.replace('_', '-')}: {error}") from None


def speed_in(instance: Instance, name: str, value: Quantity) -> float:
    """A new `truck_speed` or `drone_speed`, in the instance's units."""
    if getattr(instance, name) is None:
        raise InputError("this instance gives that vehicle's times, not its distances and speed")
    return units.convert(value, "speed", _speed_unit(instance))


def _speed_unit(instance: Instance) -> str | None:
    known = instance.distance_unit and instance.time_unit
    return f"{instance.distance_unit}/{instance.time_unit}" if known else None


def _payload(origin: str, draft: Draft, payload: Quantity) -> float:
    """The heaviest parcel that a drone can lift, in the unit of the weights."""
    assumed = draft.assumed
    if draft.weights is None or draft.rows is None:
        raise InputError(f"{origin}: has no column of weights, which --max-payload needs")
    for node in np.flatnonzero(np.isnan(draft.weights) & draft.instance.eligible)[:1]:
        row = draft.rows[node]
        raise InputError(f"{origin}, row {row}: the weight is empty, but --max-payload needs it")
    with _option("max_payload"):
        unit = units.parse(payload, "weight")[1]
        if unit:
            units.factor(unit, "kg", "weight")
        limit = units.convert(payload, "weight", draft.weight_unit or unit)
    assumed.pop("max_payload", None)
    if (unit is None) != (draft.weight_unit is None):
        assumed["weight_unit"] = f"weights and payload are both in {unit or draft.weight_unit}"
    return limit
