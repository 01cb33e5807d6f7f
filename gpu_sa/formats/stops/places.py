"""Where the stops of a list are."""

from itertools import compress

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats, great_circle
from ..notes import NAMED, confirming, doubt
from ..tables import units
from ..tables.cells import Column, angles
from ..tables.table import Row, Table
from .addresses import AddressBook, looked_up
from .rows import COORDINATES

LANDING = ("landing_latitude", "landing_longitude")
FARTHEST_SPOT = 500  # metres


def read_points(
    table: Table,
    columns: dict[str, Column],
    rows: list[Row],
    given_unit: str | None,
    assumed: dict[str, str],
    book: AddressBook | None,
) -> tuple[Floats, str]:
    """The coordinates and their unit, which is `deg` for latitude and longitude."""
    axes = {role: columns[role] for role in COORDINATES if role in columns}
    axes = axes if len(axes) > 1 else {}
    placed = np.array([any(c.cells[at] for c in axes.values()) for at in range(len(rows))])
    if placed.all() or "street" not in columns:
        return _given_points(table, columns, rows, given_unit, assumed)
    points = np.zeros((len(rows), 2))
    if placed.any():
        axes = {role: c._replace(cells=[*compress(c.cells, placed)]) for role, c in axes.items()}
        own = [*compress(rows, placed)]
        points[placed], unit = _given_points(table, axes, own, given_unit, assumed)
        if unit != "deg":
            raise table.error("has no x and y", rows[int(placed.argmin())])
    points[~placed] = looked_up(table, columns, rows, np.flatnonzero(~placed).tolist(), book)
    assumed["addresses"] = f"{(~placed).sum():,} of the stops are where the map has their address"
    return points, "deg"


def read_spots(
    table: Table, columns: dict[str, Column], rows: list[Row], points: Floats, unit: str
) -> tuple[Floats | None, tuple[int, ...]]:
    """Where drones land, if some row says so; and the rows that have only an address."""
    pair = [columns[role] for role in LANDING if role in columns]
    if pair and (len(pair) < 2 or unit != "deg"):
        cause = "needs its other half, and stops with latitudes and longitudes or addresses"
        raise table.error(f"the column {pair[0].title!r} {cause}")
    axes = [columns[role] for role in COORDINATES if role in columns]
    given = np.array([any(column.cells[at] for column in pair) for at in range(len(rows))])
    roofs = tuple(
        at for at in np.flatnonzero(~given).tolist() if not any(c.cells[at] for c in axes)
    )
    if not given.any():
        return None, roofs
    spots, own = points.copy(), [*compress(rows, given)]
    for axis, (column, what) in enumerate(zip(pair, ("latitude", "longitude"), strict=True)):
        filled = column._replace(cells=[*compress(column.cells, given)])
        spots[given, axis] = angles(table, filled, own, what)
    for at in np.flatnonzero((gaps := great_circle(spots, points)) > FARTHEST_SPOT)[:NAMED]:
        cause = f"its landing spot is {gaps[at] / 1000:,.1f} km from the stop"
        doubt(table.error(cause, rows[at]), confirming("places"))
    return spots, roofs


def _given_points(
    table: Table,
    columns: dict[str, Column],
    rows: list[Row],
    given_unit: str | None,
    assumed: dict[str, str],
) -> tuple[Floats, str]:
    if "latitude" in columns and "longitude" in columns:
        if given_unit and units.symbol(given_unit, "length") != "deg":
            raise InputError("has latitudes and longitudes, so --distance-unit does not apply")
        north, east, unit = columns["latitude"], columns["longitude"], "deg"
    else:
        north, east = columns["y"], columns["x"]
        if north.unit and east.unit and north.unit != east.unit:
            raise InputError(f"the columns {east.title!r} and {north.title!r} differ in unit")
        unit = units.symbol(given_unit or east.unit or north.unit or "", "length")
    if unit == "deg":
        pair = angles(table, north, rows, "latitude"), angles(table, east, rows, "longitude")
        return np.column_stack(pair), unit
    points = np.column_stack([table.numbers(c.cells, rows, c.title) for c in (east, north)])
    if not unit:
        if _look_like_degrees(points):
            raise InputError(
                "x and y look like longitude and latitude; give --distance-unit deg if they are, "
                "or else their unit of length"
            )
        assumed["distance_unit"] = "x and y are in metres (see --distance-unit)"
    return points, unit or "m"


def _look_like_degrees(points: Floats) -> bool:
    """Metres would start near zero or run into the thousands, and have few decimals."""
    spread, size = np.ptp(points, axis=0).max(), np.abs(points).max(axis=0)
    fine = (np.round(points, 2) != points).mean() > 0.5
    western = (points[:, 0] < -50).all() and (points[:, 1] > 0).all()
    offset = 3 * spread < size.max() and (spread < 2 or (points % 1 != 0).any())
    return bool(
        spread > 0 and size.max() <= 180 and size.min() <= 90 and (offset or (fine and western))
    )
