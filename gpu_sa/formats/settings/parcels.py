"""What the capacity counts and what a drone lifts, given the file's columns and the options."""

import math
from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.model.instance import Instance
from ..draft import Draft, Loads
from ..notes import Remedy, doubt, option, rows_in_words
from ..options import Quantity, ReadOptions
from ..stops.columns import LOADS
from ..stops.headings import exact_role
from ..tables import units
from ..tables.numerals import is_number
from ..trucks.reader import FleetTable

PAYLOAD = "5lb"  # of a stop list's drone


def apply(
    instance: Instance, draft: Draft, options: ReadOptions, table: FleetTable | None
) -> Instance:
    """It gets its loads, weights where those differ, and the two limits."""
    chosen = draft.defaults | options.given("capacity", "max_payload")
    # A table's capacity only shows which loads the trucks count.
    capacity = chosen.get("capacity", table and table.capacity())
    with option("capacity"):
        amount, unit = (None, None) if capacity is None else units.parse_load(capacity)
        counted = _counted(draft, amount is not None, unit)
        changes: dict[str, Any] = {}
        if counted:
            changes = {"loads": np.nan_to_num(counted.values), "load_unit": counted.unit}
        if counted and amount is not None and "capacity" in chosen:
            changes["capacity"] = units.convert_load(amount, unit, counted.unit)
    counts_weight = bool(unit and units.is_weight(unit))
    lifted = _lifted(draft, counted if counts_weight else None)
    if lifted and counted and not np.array_equal(lifted.values, counted.values, equal_nan=True):
        changes["weights"] = np.nan_to_num(lifted.values)
    if (payload := chosen.get("max_payload")) is not None:
        with option("max_payload"):
            is_limited = math.isfinite(units.parse(payload, "weight")[0])
        if is_limited:
            changes |= _within(draft, lifted, _payload(draft, lifted, payload))
    elif draft.is_list:
        changes |= _usual_payload(
            draft, lifted, unit if counts_weight and lifted is counted else None
        )
    return instance.replace(**changes) if changes else instance


def _within(draft: Draft, lifted: Loads | None, limit: float) -> dict[str, Any]:
    light = np.asarray(lifted and lifted.values) <= limit * (1 + 1e-12)
    return {"eligible": draft.instance.stops.eligible & light, "max_payload": limit}


def _usual_payload(draft: Draft, lifted: Loads | None, unit: str | None) -> dict[str, Any]:
    """What cannot be shown to be light is not flown, unless the list says that it may be."""
    eligible, remedy = draft.instance.stops.eligible, "(see --max-payload)"
    if lifted and (unit := lifted.unit or unit):
        text = "a drone lifts up to 5 lb (2.3 kg)"
        if unweighed := _empty_rows(draft, lifted):
            text += f", and nothing without a weight, as in {rows_in_words(unweighed)}"
        draft.assumed["payload"] = f"{text} {remedy}"
        return _within(draft, lifted, units.convert(PAYLOAD, "weight", unit))
    if not draft.loads:
        draft.assumed["payload"] = "a drone can lift each parcel, as the list has no weights"
    elif draft.says_who_flies:
        draft.assumed["payload"] = (
            f"a drone can lift each parcel that the list lets it take {remedy}"
        )
    else:
        title = (lifted or draft.loads[0]).title
        cause = "has no unit" if lifted else "is no weight"
        draft.assumed["payload"] = (
            f"no drone flies, as {title!r} {cause}; --max-payload inf lets them"
        )
        return {"eligible": np.zeros_like(eligible)}
    return {}


def _columns(draft: Draft) -> list[Loads]:
    """A file that is no stop list has its loads in the instance."""
    instance = draft.instance
    own = [("loads", instance.stops.loads, instance.stops.load_unit, "load")]
    own += [("weights", instance.stops.weights, None, "weight")]
    return draft.loads or [
        Loads(title, values, unit, role) for title, values, unit, role in own if values is not None
    ]


def _counted(draft: Draft, limited: bool, unit: str | None) -> Loads | None:
    """The column that a capacity counts. Without a capacity, that which one would count."""
    columns = _columns(draft)
    if not limited:
        return _unlimited(draft, columns[0]) if columns else None
    if not columns:
        raise InputError(_no_column(draft, "load"))
    fitting = [column for column in columns if not unit or _is_in(column, unit)]
    bare = [column for column in columns if column.unit is None]
    bare.sort(key=lambda column: (column.role == "weight") != units.is_weight(unit or ""))
    fitting = fitting or [c for c in bare if c.role != "weight" or units.is_weight(unit or "")]
    if not fitting:
        kinds = " and ".join(dict.fromkeys(column.unit or "weights" for column in columns))
        raise InputError(f"is in {unit}, but the loads of {draft.origin} are in {kinds}")
    counted = fitting[0]
    if empty := _empty_rows(draft, counted):
        what = "weight" if counted.role == "weight" else f"load {counted.title!r}"
        raise InputError(
            f"the {what} in row {empty[0]} is empty in {draft.origin}; write 0 for none"
        )
    if unit and not counted.unit:
        draft.assumed["load_unit"] = f"{counted.title!r} is in {unit}, like the capacity"
    others = [c for c in columns if not np.array_equal(c.values, counted.values, equal_nan=True)]
    others = [column for column in others if column is not counted]
    if others:
        titles = " or ".join(repr(column.title) for column in others)
        text = f"the capacity counts {counted.title!r}, not {titles}"
        # "Load" with no unit is the very word for what a capacity with no unit counts.
        is_named = counted.title.strip().lower() in ("load", "demand") and not unit
        is_named &= all(column.role == "weight" and column.unit is not None for column in others)
        if draft.loads_said or is_named or not draft.is_list or (unit and len(fitting) == 1):
            draft.assumed["counted"] = text
        else:
            cause = (
                f"the capacity may count {counted.title!r} or {titles}; give it a unit, or choose"
            )
            doubt(f"{draft.origin}: {cause}", Remedy("--column", f"load={counted.title}"))
    return counted


def _unlimited(draft: Draft, column: Loads) -> Loads:
    if draft.is_list:
        text = f"a truck carries any amount of {column.title!r} (see --capacity)"
        if empty := _empty_rows(draft, column):
            text += f", which is empty and taken for 0 in {rows_in_words(empty)}"
        draft.assumed["capacity"] = text
    return column


def _is_in(column: Loads, unit: str) -> bool:
    try:
        return column.unit is not None and bool(units.convert_load(1, unit, column.unit))
    except InputError:
        return False


def _empty_rows(draft: Draft, column: Loads) -> list[int]:
    nodes = sorted(set(np.flatnonzero(np.isnan(column.values)).tolist()) - draft.depots)
    return [draft.rows[node] for node in nodes] if draft.rows else []


def _lifted(draft: Draft, weighed: Loads | None) -> Loads | None:
    """The weights, or else loads that their own unit or the capacity's shows to be such."""
    columns = _columns(draft)
    weights = [column for column in columns if column.role == "weight"]
    weights += [column for column in columns if units.is_weight(column.unit or "")]
    return weights[0] if weights else weighed


def _payload(draft: Draft, lifted: Loads | None, payload: Quantity) -> float:
    """The heaviest parcel that a drone can lift, in the unit of the weights."""
    if lifted is None:
        raise InputError(f"--max-payload: {_no_column(draft, 'weight')}")
    if (unweighed := np.flatnonzero(np.isnan(lifted.values) & draft.instance.stops.eligible)).size:
        row = draft.rows[unweighed[0]] if draft.rows else unweighed[0]
        raise InputError(
            f"{draft.origin}, row {row}: the weight is empty, but --max-payload needs it"
        )
    with option("max_payload"):
        unit = units.parse(payload, "weight")[1]
        if unit:
            units.factor(unit, "kg", "weight")
        limit = units.convert(payload, "weight", lifted.unit or unit)
    if (unit is None) != (lifted.unit is None):
        draft.assumed["weight_unit"] = f"weights and payload are both in {unit or lifted.unit}"
    return limit


def _no_column(draft: Draft, role: str) -> str:
    cause = f"{draft.origin} has no column of {role}s"
    if not draft.is_list:
        return cause
    numeric = [
        title
        for title, cells in draft.instance.stops.columns.items()
        if exact_role(title) in (None, *LOADS)
        and any(is_number(units.split_load(cell)[0]) for cell in cells)
    ]
    offer = f", such as {' or '.join(map(repr, numeric[:8]))}" if numeric else ""
    return f"{cause}; name one with --column {role}=HEADING{offer}"
