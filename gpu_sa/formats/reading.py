"""Reading any instance: the format is told by content, and then the options are applied."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..host.errors import InputError
from ..host.instance import Instance
from ..host.rules import Rules
from . import agatz, ponza, tsplib, units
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
) -> Instance:
    """Read an instance from a file, a Murray-Chu folder, or a data frame of stops.

    Each format brings its customary rules and times, which the options override. A quantity is a
    number in the instance's own unit, or text such as "24min". `truck_times` is a file, an array
    or a data frame.
    """
    draft = _draft(source, distance_unit, sheet, encoding)
    instance, assumed = draft.instance, dict(draft.assumed)
    changes: dict[str, Any] = {} if rules is None else {"rules": rules}
    durations = {"endurance": endurance, "launch_time": launch_time, "recovery_time": recovery_time}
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
    if max_payload is not None:
        changes["eligible"] = instance.eligible & _light(source, draft, max_payload, assumed)
    if no_drone:
        changes["eligible"] = []
    notes = [*instance.assumptions, *(text for key, text in assumed.items() if key not in changes)]
    return instance.replace(**changes, assumptions=notes)


def _draft(given: Any, distance_unit: str | None, sheet: str | None, encoding: str | None) -> Draft:
    if not isinstance(given, str | os.PathLike):
        return read_stops([frame_table(given)], "stops", distance_unit)
    if os.path.isdir(given):
        return read_murray_chu(Path(given), encoding)
    source = Source(given, encoding)
    with source.blamed():
        head = "" if source.start.startswith(ZIP_START) else without_comments(source.head())
        for signature, reader in READERS:
            if re.search(signature, head, re.MULTILINE):
                if distance_unit or sheet:
                    raise InputError("is no stop list, so --distance-unit and --sheet do not apply")
                return reader(source)
        tables = read_tables(source, SMALL_FILE, MOST_ROWS)
        chosen = [table for table in tables if sheet in (None, table.sheet)]
        if sheet is not None and not chosen:
            raise InputError(f"has no sheet {sheet!r}")
        return read_stops(chosen, source.path.stem, distance_unit)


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


def _light(source: Any, draft: Draft, payload: Quantity, assumed: dict[str, str]) -> Any:
    """For each node, whether the drone can lift its parcel."""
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
    del assumed["max_payload"]
    if (unit is None) != (draft.weight_unit is None):
        assumed["weight_unit"] = f"weights and payload are both in {unit or draft.weight_unit}"
    return draft.weights <= limit * (1 + 1e-12)
