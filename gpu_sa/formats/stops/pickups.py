"""What a stop list says is to be picked up: in columns of amounts, or by the type of a row."""

import re

import numpy as np

from ...host.model.arrays import Flags
from ..draft import TRACE, UNMEASURED, Loads
from ..notes import doubt, ignoring
from ..tables import units
from ..tables.cells import NO, YES, Column, flags
from ..tables.moments import plain
from ..tables.table import Row, Table, heading
from .headings import PICKUPS
from .loads import read_counts
from .unheeded import has_words

KIND_OF_JOB = r"type|kind|role|job|task|action|activity|operation|service|direction|art|typ|tipo"
DELIVERY = r"deliver(y|ies)?|drop ?(off)?|(an)?lieferung|zustellung|livraison|entrega|consegna"
AND = r" ?(and|und|et|y|e|[&/+,]) ?"
BOTH = re.compile(rf"({DELIVERY}){AND}({PICKUPS})|({PICKUPS}){AND}({DELIVERY})")
PICKUP = re.compile(rf"({PICKUPS})( only)?|{BOTH.pattern}")


def direction_column(header: Row, rows: list[Row], columns: dict[str, Column]) -> dict[str, Column]:
    """The column that calls some rows pickups. The depot's does not count: parcels wait there."""
    taken = {column.place for role, column in columns.items() if role != "type"}
    for at, title in enumerate(header.cells):
        if at not in taken and has_words(KIND_OF_JOB, title):
            cells = [row.cell(at) for row in rows]
            if any(PICKUP.fullmatch(plain(cell)) for cell in set(cells[1:])):
                return {"direction": Column(title, None, cells, at)}
    return {}


def with_pickups(
    table: Table,
    columns: dict[str, Column],
    rows: list[Row],
    loads: list[Loads],
    assumed: dict[str, str],
) -> list[Loads]:
    """Each column of loads with its pickups, and one for each other measure that pickups have."""
    listed = [column for key, column in columns.items() if key.split()[0] == "pickup"]
    marks = [column for column in listed if _is_mark(column, loads)]
    kinds = [plain(cell) for cell in columns["direction"].cells] if "direction" in columns else []
    is_both = np.array([bool(BOTH.fullmatch(kind)) for kind in kinds] or [False] * len(rows))
    is_pickup = np.array([bool(PICKUP.fullmatch(kind)) for kind in kinds] or is_both)
    for column in marks:
        is_pickup |= [bool(mark) for mark in flags(table, column, rows)]
    _check_shipments(table, columns, rows, is_pickup)
    amounts = [_amounts(table, column, rows) for column in listed if column not in marks]
    has_amount = np.any([np.zeros(len(rows)), *(own.values > 0 for own in amounts)], axis=0)
    if not (is_pickup | has_amount).any():
        return loads
    loads, is_only_pickup = list(loads), is_pickup & ~is_both
    for own in amounts:
        at = _measure_of(table, own, loads, assumed)
        if at == len(loads):
            loads.append(own._replace(values=np.full(len(rows), np.nan)))
        loads[at] = loads[at]._replace(pickups=own.values)
    if not loads:
        return [Loads("", TRACE * is_both, None, UNMEASURED, TRACE * is_pickup)]
    delivers = np.any([own.values > 0 for own in loads], axis=0)
    if (is_unclear := is_only_pickup & has_amount & delivers).any():
        cause = "is a pickup, but has an amount to deliver too; call it 'delivery and pickup'"
        raise table.error(f"{cause}, or leave one amount out", rows[is_unclear.argmax()])
    # A row of that type has its amount where the others have their deliveries.
    moved, delivers = is_pickup & ~has_amount, delivers & ~is_only_pickup
    picks_up = is_pickup | has_amount
    for at, own in enumerate(loads):
        given = np.full(len(rows), np.nan) if own.pickups is None else own.pickups
        pickups = np.where(moved, own.values, np.where(picks_up, given, 0))
        pickups[moved & (pickups == 0)] = TRACE
        deliveries = np.where(picks_up & ~delivers & ~is_both, 0, own.values)
        loads[at] = own._replace(values=deliveries, pickups=pickups)
    return loads


def _is_mark(column: Column, loads: list[Loads]) -> bool:
    """Whether it says yes or no. Beside loads that are bare numbers, 1 and 0 are amounts."""
    words = {cell.lower() for cell in column.cells if cell}
    if column.unit or not words <= YES | NO:
        return False
    letters = heading(column.title)[0]
    is_amount = not re.fullmatch(rf"(is)?({PICKUPS})", letters)
    is_amount |= not letters.startswith("is") and any(own.unit is None for own in loads)
    return not (words <= {"0", "1", "-"} and is_amount)


def _amounts(table: Table, column: Column, rows: list[Row]) -> Loads:
    cells = ["" if cell.lower() in NO - {"0"} else cell for cell in column.cells]
    role = "weight" if has_words("weight|gewicht|poids|peso", column.title) else "load"
    return read_counts(table, column._replace(cells=cells), rows, role)


def _measure_of(table: Table, pickups: Loads, loads: list[Loads], assumed: dict[str, str]) -> int:
    """The place of the loads that count alike, into whose unit its values are then turned."""
    free = [at for at, own in enumerate(loads) if own.pickups is None]
    if pickups.unit is None:
        weights = [at for at in free if loads[at].role == "weight" == pickups.role]
        bare = [at for at in free if loads[at].unit is None and loads[at].role != "weight"]
        fitting = weights if pickups.role == "weight" else bare or free
        if len(fitting) > 1:
            titles = " or ".join(repr(loads[at].title) for at in fitting)
            cause = f"{pickups.title!r} may count like {titles}; put its unit in the heading"
            doubt(table.error(cause), ignoring(pickups.title))
        elif fitting and (unit := loads[fitting[0]].unit):
            assumed["pickup_unit"] = f"{pickups.title!r} is in {unit}, like the deliveries"
        return fitting[0] if fitting else len(loads)
    for at, own in enumerate(loads):
        is_bare_weight = own.role == "weight" and own.unit is None and units.is_weight(pickups.unit)
        if is_bare_weight or (own.unit and units.is_convertible(pickups.unit, own.unit)):
            if own.pickups is not None:
                cause = f"{pickups.title!r} is a second column of pickups in {own.unit}"
                raise table.error(f"{cause}; add them up, or leave one out with --ignore-columns")
            pickups.values[:] *= units.convert_load(1, pickups.unit, own.unit)
            return at
    return len(loads)


def _check_shipments(
    table: Table, columns: dict[str, Column], rows: list[Row], is_pickup: Flags
) -> None:
    """One id at two places, once as a pickup, is a parcel from one customer to another."""
    if "identifier" not in columns or not is_pickup.any():
        return
    ids = columns["identifier"]
    places = [columns[role].cells for role in ("latitude", "x", "street") if role in columns]
    delivered = {cell: at for at, cell in enumerate(ids.cells) if cell and not is_pickup[at]}
    for at in np.flatnonzero(is_pickup):
        other = delivered.get(ids.cells[at])
        if other is not None and any(cells[at] != cells[other] for cells in places):
            cause = f"is a pickup with the {ids.title} of row {rows[other].number}, but pickups go "
            doubt(table.error(f"{cause}only to the depot", rows[at]), ignoring(ids.title))
            return
