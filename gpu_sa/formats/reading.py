"""Reading any instance: the format is told by content, and then the options are applied."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..files import PathLike
from ..host.errors import InputError
from ..host.instance import Instance
from ..host.rules import Rules
from ..monitor import log
from . import agatz, fleet_options, murray_raj, ponza, sacramento, trucks_only, tsplib, units
from .draft import Draft
from .murray_chu import read_murray_chu
from .native import read_native
from .roads import read_roads
from .source import SMALL_FILE, Source
from .stops import MOST_ROWS, read_stops
from .tables import ZIP_START, frame_table, read_tables
from .units import Quantity
from .words import without_comments

# The first pattern that the start of a file holds picks its reader. The rest are stop lists.
READERS = [
    (r'\A\s*\{\s*["}]', read_native),
    (trucks_only.VRPLIB, trucks_only.read_vrplib),
    (trucks_only.SOLOMON, trucks_only.read_solomon),
    (trucks_only.MIN_MAX, trucks_only.read_min_max),
    (sacramento.SIGNATURE, sacramento.read_sacramento),
    (tsplib.SIGNATURE, tsplib.read_tsplib),
    (ponza.SIGNATURE, ponza.read_ponza),
    (agatz.SIGNATURE, agatz.read_agatz),
]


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
    number in the instance's own unit, or text such as "24min". `truck_times` is a file, an array
    or a data frame. The `switches` are those of `Rules`.
    """
    for name in switches.keys() - vars(Rules()).keys():
        raise TypeError(f"read() got an unexpected keyword argument {name!r}")
    ignored = ignore_columns.split(",") if isinstance(ignore_columns, str) else ignore_columns
    draft = _draft(source, distance_unit, sheet, encoding, ignored, vehicle)
    instance, assumed = draft.instance, dict(draft.assumed)
    plain = {"rules": rules, "trucks": trucks, "drones": drones, "objective": objective, **switches}
    changes: dict[str, Any] = {name: value for name, value in plain.items() if value is not None}
    durations = {"endurance": endurance, "launch_time": launch_time, "recovery_time": recovery_time}
    durations |= {"shift": shift, "loaded_endurance": loaded_endurance}
    for name, value in durations.items():
        if value is not None:
            with _option(name):
                changes[name] = units.convert(value, "time", instance.time_unit)
    for name, value in {"truck_speed": truck_speed, "drone_speed": drone_speed}.items():
        if value is not None:
            with _option(name):
                changes[name] = speed_in(instance, name, value)
            if (unit := _speed_unit(instance)) and units.parse(value, "speed")[1] is None:
                assumed[f"{name}_unit"] = f"the {name.replace('_', ' ')} {value} is in {unit}"
    if truck_times is not None:
        if truck_speed is not None:
            raise InputError("give road times or a truck speed, not both")
        times, unit = read_roads(truck_times, draft, truck_times_unit, encoding)
        with _option("truck_times_unit"):
            scale = units.convert(f"1 {unit}", "time", instance.time_unit) if unit else 1
        changes["truck_times"] = times * scale
        assumed.pop("truck_speed", None)
        if unit is None and instance.time_unit:
            assumed["roads"] = f"road times are in {instance.time_unit} (see --truck-times-unit)"
    elif truck_times_unit is not None:
        raise InputError("--truck-times-unit needs --truck-times")
    with _option("capacity"):
        changes |= fleet_options.parcels(draft, capacity)
    if (
        max_payload := draft.defaults.get("max_payload") if max_payload is None else max_payload
    ) is not None:
        limit = _payload(source, draft, max_payload, assumed)
        changes["eligible"] = instance.eligible & np.less_equal(draft.weights, limit * (1 + 1e-12))
        changes |= {} if loaded_endurance is None else {"max_payload": limit}
    if start_time is not None:
        with _option("start_time"):
            clock = isinstance(start_time, str) and instance.time_unit
            changes["start_time"] = start_time if clock else units.convert(start_time, "time", None)
    if no_drone:
        changes["eligible"] = []
    notes = [*instance.assumptions, *(text for key, text in assumed.items() if key not in changes)]
    instance = instance.replace(**changes, assumptions=notes)
    for name, value in {"truck_cost": truck_cost, "drone_cost": drone_cost}.items():
        if value is not None and instance.objective != "cost":
            log.warning(f"--{name.replace('_', '-')} has no effect without --objective cost.")
        if (value := draft.defaults.get(name) if value is None else value) is not None:
            with _option(name):
                rate = fleet_options.cost_rate(instance, name.removesuffix("_cost"), value)
                instance = instance.replace(**{name: rate})
    return instance


def _draft(
    given: Any,
    distance_unit: str | None,
    sheet: str | None,
    encoding: str | None,
    ignored: Sequence[str],
    vehicle: PathLike | None,
) -> Draft:
    is_path = isinstance(given, str | os.PathLike)
    if is_path and os.path.exists(Path(given, murray_raj.STOPS)):
        return murray_raj.read_murray_raj(Path(given), vehicle, encoding)
    if vehicle is not None:
        raise InputError(
            f"--vehicle is for Murray and Raj's folders, which hold {murray_raj.STOPS}"
        )
    if not is_path:
        return read_stops([frame_table(given)], "stops", distance_unit, ignored)
    if os.path.isdir(given):
        return read_murray_chu(Path(given), encoding)
    source = Source(given, encoding)
    with source.blamed():
        head = "" if source.start.startswith(ZIP_START) else without_comments(source.head())
        for signature, reader in READERS:
            if re.search(signature, head, re.MULTILINE):
                if distance_unit or sheet or ignored:
                    options = "--distance-unit, --sheet and --ignore-columns"
                    raise InputError(f"is no stop list, so {options} do not apply")
                return reader(source)
        tables = read_tables(source, SMALL_FILE, MOST_ROWS)
        chosen = [table for table in tables if sheet in (None, table.sheet)]
        if sheet is not None and not chosen:
            raise InputError(f"has no sheet {sheet!r}")
        return read_stops(chosen, source.path.stem, distance_unit, ignored)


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


def _payload(source: Any, draft: Draft, payload: Quantity, assumed: dict[str, str]) -> float:
    """The heaviest parcel that a drone can lift, in the unit of the weights."""
    origin = source if isinstance(source, str | os.PathLike) else "the data frame"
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
