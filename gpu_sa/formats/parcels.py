"""What the capacity counts and what a drone lifts, given the file's columns and the options."""

from typing import Any

import numpy as np

from ..host.errors import InputError
from ..host.instance import Instance
from ..host.terms import flyable
from .draft import Draft, Loads
from .notes import option, rows_in_words, warn
from .stops.columns import LOADS
from .stops.headings import exact_role
from .tables import units
from .tables.numerals import is_number
from .tables.units import Quantity

HEAVY = 25  # kg: in the EU and the US, the most that a small drone may weigh with its load


def parcels(
    origin: str, draft: Draft, capacity: Quantity | None, payload: Quantity | None
) -> dict[str, Any]:
    """The changes to the instance: loads, weights where those differ, and the two limits."""
    with option("capacity"):
        amount, unit = (None, None) if capacity is None else units.parse_load(capacity)
        counted = _counted(origin, draft, amount is not None, unit)
        changes: dict[str, Any] = {}
        if counted:
            changes = {"loads": np.nan_to_num(counted.values), "load_unit": counted.unit}
        if counted and amount is not None:
            changes["capacity"] = units.convert_load(amount, unit, counted.unit)
    lifted = _lifted(draft, counted if unit and units.is_weight(unit) else None)
    if lifted and counted and not np.array_equal(lifted.values, counted.values, equal_nan=True):
        changes["weights"] = np.nan_to_num(lifted.values)
    if payload is not None:
        limit = _payload(origin, draft, lifted, payload)
        light = np.asarray(lifted and lifted.values) <= limit * (1 + 1e-12)
        changes |= {"eligible": draft.instance.eligible & light, "max_payload": limit}
    elif draft.is_list and (lifted or counted):
        draft.assumed["max_payload"] = "the drone carries any weight (see --max-payload)"
    return changes


def check_lifting(origin: str, draft: Draft, instance: Instance) -> None:
    """Warn if the drone of a stop list may be given more than such drones lift."""
    lifted = _lifted(draft, None) if draft.is_list and instance.max_payload is None else None
    if lifted and lifted.unit:
        weights = np.nan_to_num(lifted.values) * flyable(instance)
        if weights.max() * units.factor(lifted.unit, "kg", "weight") > HEAVY and draft.rows:
            place = f"{origin}, row {draft.rows[weights.argmax()]}"
            cause = f"{lifted.title} is {weights.max():g}, and a drone may be sent with that"
            warn(f"{place}: {cause}; give --max-payload.")


def _columns(draft: Draft) -> list[Loads]:
    """A file that is no stop list has its loads in the instance."""
    instance = draft.instance
    own = [("loads", instance.loads, instance.load_unit, "load")]
    own += [("weights", instance.weights, None, "weight")]
    return draft.loads or [
        Loads(title, values, unit, role) for title, values, unit, role in own if values is not None
    ]


def _counted(origin: str, draft: Draft, limited: bool, unit: str | None) -> Loads | None:
    """The column that a capacity counts. Without a capacity, that which one would count."""
    columns = _columns(draft)
    if not limited:
        return _sound_column(draft, columns)
    if not columns:
        raise InputError(_no_column(origin, draft, "load"))
    fitting = [column for column in columns if not unit or _is_in(column, unit)]
    bare = [column for column in columns if column.unit is None]
    bare.sort(key=lambda column: (column.role == "weight") != units.is_weight(unit or ""))
    fitting = fitting or [c for c in bare if c.role != "weight" or units.is_weight(unit or "")]
    if not fitting:
        kinds = " and ".join(dict.fromkeys(column.unit or "weights" for column in columns))
        raise InputError(f"is in {unit}, but the loads of {origin} are in {kinds}")
    counted = fitting[0]
    if counted.fault:
        raise InputError(counted.fault)
    for row in _empty_rows(draft, counted)[:1]:
        what = "weight" if counted.role == "weight" else f"load {counted.title!r}"
        raise InputError(f"the {what} in row {row} is empty in {origin}; write 0 for none")
    if unit and not counted.unit:
        draft.assumed["load_unit"] = f"{counted.title!r} is in {unit}, like the capacity"
    others = [c for c in columns if not np.array_equal(c.values, counted.values, equal_nan=True)]
    others = [column for column in others if column is not counted]
    if others:
        titles = " or ".join(repr(column.title) for column in others)
        text = f"the capacity counts {counted.title!r}, not {titles}"
        if draft.loads_said or not draft.is_list or (unit and len(fitting) == 1):
            draft.assumed["counted"] = text
        else:
            warn(f"{origin}: {text}; choose with --column load=HEADING, or give it a unit.")
    return counted


def _sound_column(draft: Draft, columns: list[Loads]) -> Loads | None:
    for column in columns:
        if column.fault:
            warn(f"{column.fault}, so that column is left out.")
            continue
        if draft.is_list:
            text = f"a truck carries any amount of {column.title!r} (see --capacity)"
            if empty := _empty_rows(draft, column):
                text += f", which is empty and taken for 0 in {rows_in_words(empty)}"
            draft.assumed["capacity"] = text
        return column
    return None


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
    sound = [column for column in _columns(draft) if not column.fault]
    weights = [column for column in sound if column.role == "weight"]
    weights += [column for column in sound if units.is_weight(column.unit or "")]
    return weights[0] if weights else weighed


def _payload(origin: str, draft: Draft, lifted: Loads | None, payload: Quantity) -> float:
    """The heaviest parcel that a drone can lift, in the unit of the weights."""
    if lifted is None:
        faults = [c.fault for c in draft.loads if c.fault and units.is_weight(c.unit or "")]
        raise InputError(f"--max-payload: {[*faults, _no_column(origin, draft, 'weight')][0]}")
    for node in np.flatnonzero(np.isnan(lifted.values) & draft.instance.eligible)[:1]:
        row = (draft.rows or range(node + 1))[node]
        raise InputError(f"{origin}, row {row}: the weight is empty, but --max-payload needs it")
    with option("max_payload"):
        unit = units.parse(payload, "weight")[1]
        if unit:
            units.factor(unit, "kg", "weight")
        limit = units.convert(payload, "weight", lifted.unit or unit)
    if (unit is None) != (lifted.unit is None):
        draft.assumed["weight_unit"] = f"weights and payload are both in {unit or lifted.unit}"
    return limit


def _no_column(origin: str, draft: Draft, role: str) -> str:
    cause = f"{origin} has no column of {role}s"
    if not draft.is_list:
        return cause
    numeric = [
        title
        for title, cells in draft.instance.columns.items()
        if exact_role(title) in (None, *LOADS)
        and any(is_number(units.split_load(cell)[0]) for cell in cells)
    ]
    offer = f", such as {' or '.join(map(repr, numeric[:8]))}" if numeric else ""
    return f"{cause}; name one with --column {role}=HEADING{offer}"
