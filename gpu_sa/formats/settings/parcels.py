"""What the capacity counts and what a drone lifts, given the file's columns and the options."""

import math
from typing import Any

import numpy as np

from ...host.errors import InputError, place
from ...host.evaluate import load
from ...host.model.checks import LARGEST, MAX_MEASURES
from ...host.model.instance import Instance
from ..draft import UNMEASURED, Draft, Loads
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
    """It gets its loads and pickups, weights where those differ, and the limits."""
    chosen = draft.defaults | options.given("capacity", "max_payload")
    counted, capacities, counted_units = _measures(draft, chosen.get("capacity"), table)
    changes = _fields(counted or draft.loads[:1])
    if any(capacity is not None for capacity in capacities):
        changes["capacity"] = capacities
    pairs = zip(counted, counted_units, strict=True)
    weighed, unit = next((own for own in pairs if units.is_weight(own[1] or "")), (None, None))
    lifted = _lifted(draft, weighed)
    if lifted and not lifted.equals(counted[0]):
        changes["weights"], changes["pickup_weights"] = lifted.amounts()
    if (payload := chosen.get("max_payload")) is not None:
        with option("max_payload"):
            is_limited = math.isfinite(units.parse(payload, "weight")[0])
        if is_limited:
            changes |= _within(draft, lifted, _payload(draft, lifted, payload))
        else:
            changes |= _without_payload(options)
    elif draft.is_list:
        changes |= _usual_payload(
            draft, lifted, unit if weighed and lifted and lifted.equals(weighed) else None
        )
        changes = _without_payload(options) | changes
    return instance.replace(**changes) if changes else instance


def _without_payload(options: ReadOptions) -> dict[str, Any]:
    """An instance would take its heaviest parcel for the payload of a flight with several."""
    needs_none = options.fields.get("parcels", 1) == 1 or "loaded_endurance" in options.fields
    return {} if needs_none else {"max_payload": LARGEST}


def _fields(counted: list[Loads]) -> dict[str, Any]:
    if not counted:
        return {}
    loads, pickups = zip(*(own.amounts() for own in counted), strict=True)
    names = [own.unit or "" for own in counted]
    return {
        "loads": np.column_stack(loads),
        "pickups": None if pickups[0] is None else np.column_stack(pickups),
        "load_unit": names if any(names) else None,
    }


def _measures(
    draft: Draft, given: Any, table: FleetTable | None
) -> tuple[list[Loads], list[float | None], list[str | None]]:
    """The columns that the trucks count; for each any capacity of all trucks, and its unit.

    A table's capacities only show which those are.
    """
    with option("capacity") if given or not table else place(f"a capacity in {table.table.origin}"):
        listed = [given] if isinstance(given, str) else given or ()
        limits: list[tuple[Any, str | None]] = [units.parse_load(own) for own in listed]
        for unit in table.capacity_units() if table else ():
            is_new = all(own and unit and not units.is_convertible(unit, own) for _, own in limits)
            limits += [(None, unit)] if is_new else []
        if len(limits) > MAX_MEASURES:
            raise InputError(f"a truck has at most {MAX_MEASURES} capacities")
        columns = _columns(draft)
        if not limits:
            usual = columns[: 1 if draft.loads else draft.instance.stops.measures]
            return [_unlimited(draft, own) for own in usual], [], [None] * len(usual)
        if not draft.loads and 1 < (count := draft.instance.stops.measures) != len(limits):
            raise InputError(f"the loads of {draft.origin} need one for each of {count} measures")
        counted: list[Loads] = []
        for _, unit in limits:
            counted.append(_counted(draft, columns, counted, unit, len(limits)))
        capacities = [
            amount and units.convert_load(amount, unit, own.unit)
            for (amount, unit), own in zip(limits, counted, strict=True)
        ]
    _note_uncounted(draft, columns, counted, [unit for _, unit in limits])
    return counted, capacities, [unit for _, unit in limits]


def _within(draft: Draft, lifted: Loads | None, limit: float) -> dict[str, Any]:
    light = np.asarray(lifted and lifted.greater) <= limit * (1 + 1e-12)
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
    if not _columns(draft):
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
    instance, stops = draft.instance, draft.instance.stops
    if draft.loads:
        return [own for own in draft.loads if own.role != UNMEASURED]
    columns = []
    for at, unit in enumerate(stops.load_units if stops.loads is not None else ()):
        pickups = None if stops.pickups is None else load.pickups(instance)[:, at]
        columns.append(
            Loads("loads", load.deliveries(instance)[:, at], unit or None, "load", pickups)
        )
    if stops.weights is not None:
        columns.append(Loads("weights", stops.weights, None, "weight", stops.pickup_weights))
    return columns


def _counted(
    draft: Draft, columns: list[Loads], taken: list[Loads], unit: str | None, count: int
) -> Loads:
    """The column that one of so many capacities counts. Some are `taken` by the others."""
    if not columns:
        raise InputError(_no_column(draft, "load"))
    if count > 1 and unit is None and draft.is_list:
        raise InputError("each of several capacities needs its unit, as in 800kg and 4m3")
    if unit and any(_is_in(column, unit) for column in taken):
        raise InputError(f"is given twice for what is counted in {unit}")
    fitting = _fitting(
        [own for own in columns if not any(own.values is c.values for c in taken)], unit
    )
    if not fitting:
        kinds = " and ".join(dict.fromkeys(column.unit or "weights" for column in columns))
        raise InputError(f"is in {unit}, but the loads of {draft.origin} are in {kinds}")
    counted = fitting[0]
    if empty := _empty_rows(draft, counted):
        what = "weight" if counted.role == "weight" else f"load {counted.title!r}"
        cause = f"in row {empty[0]} is empty in {draft.origin}; write 0 for none"
        if counted.pickups is not None:
            what += ", or that of the pickup,"
            heading = f"pickup ({counted.unit})" if counted.unit else "pickup"
            cause += f", and give each pickup its amount in a column such as {heading!r}"
        raise InputError(f"the {what} {cause}")
    if unit and not counted.unit:
        draft.assumed["load_unit"] = f"{counted.title!r} is in {unit}, like the capacity"
        return counted._replace(unit=unit) if count > 1 else counted
    return counted


def _fitting(columns: list[Loads], unit: str | None) -> list[Loads]:
    """Those in some unit, or else those without one, the likeliest first."""
    bare = [column for column in columns if column.unit is None]
    bare.sort(key=lambda column: (column.role == "weight") != units.is_weight(unit or ""))
    bare = [column for column in bare if column.role != "weight" or units.is_weight(unit or "")]
    return [column for column in columns if not unit or _is_in(column, unit)] or bare


def _note_uncounted(
    draft: Draft, columns: list[Loads], counted: list[Loads], given: list[str | None]
) -> None:
    """Where a capacity may as well have meant another column, that is a doubt."""
    if not (others := [own for own in columns if not any(map(own.equals, counted))]):
        return
    titles = " or ".join(repr(column.title) for column in others)
    named = " and ".join(repr(column.title) for column in counted)
    # "Load" with no unit is the very word for what a capacity with no unit counts.
    is_named = counted[0].title.strip().lower() in ("load", "demand") and not given[0]
    is_named &= all(column.role == "weight" and column.unit is not None for column in others)
    is_clear = all(
        unit and len(_fitting([own, *others], unit)) == 1
        for own, unit in zip(counted, given, strict=True)
    )
    if draft.loads_said or is_named or not draft.is_list or is_clear:
        draft.assumed["counted"] = f"the capacity counts {named}, not {titles}"
    else:
        cause = f"the capacity may count {named} or {titles}; give it a unit, or choose"
        doubt(f"{draft.origin}: {cause}", Remedy("--column", f"load={counted[0].title}"))


def _unlimited(draft: Draft, column: Loads) -> Loads:
    if draft.is_list:
        text = f"a truck carries any amount of {column.title!r} (see --capacity)"
        if empty := _empty_rows(draft, column):
            text += f", which is empty and taken for 0 in {rows_in_words(empty)}"
        draft.assumed["capacity"] = text
    return column


def _is_in(column: Loads, unit: str) -> bool:
    return column.unit is not None and units.is_convertible(unit, column.unit)


def _empty_rows(draft: Draft, column: Loads) -> list[int]:
    nodes = sorted(set(np.flatnonzero(np.isnan(column.greater)).tolist()) - draft.depots)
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
    if (unweighed := np.flatnonzero(np.isnan(lifted.greater) & draft.instance.stops.eligible)).size:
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
