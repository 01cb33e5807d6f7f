"""What the user says about a stop list."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...host.errors import InputError
from ..options import ReadOptions
from ..tables.table import Row, Table, heading
from .headings import exact_role

FOR_LISTS = "distance_unit sheet ignore_columns depot column time_zone date_order"  # options
Said = str | Sequence[str] | Mapping[str, str]
ONLY_IF_SAID = {"date": "date", "coordinates": "point"}
ONLY_IF_SAID |= {"street": "street", "housenumber": "house", "postcode": "postcode", "town": "town"}
SAYABLE = (
    "name, id, latitude, longitude, x, y, coordinates, street, house number, postcode, town, "
    "depot, type, drone, no drone, no fly, weight, load, service, truck service, drone service, "
    "pickup, opens, closes, window, closed, available, date, truck, priority or prize"
)
FOR_EACH_MEASURE = ("load", "pickup", "capacity")
OF_TRUCKS = "count, hours, shift, capacity, drones, cost, fixedcost, break, reload, status"


class Claim(NamedTuple):
    """The user's word on what a column is."""

    role: str  # in a stop list, if it can be one there
    unit: str | None
    title: str
    meaning: str = ""  # the letters that the user wrote, for a table of trucks


def with_claims(options: ReadOptions) -> ReadOptions:
    """The options, whose `column` is then a list of `Claim`."""
    return replace(options, column=_claims(options.column))


def _claims(said: Said) -> list[Claim]:
    """From "load=Pallets", a list of such, or {"load": "Pallets"}."""
    if isinstance(said, Mapping):
        pairs = [(str(meaning), str(title)) for meaning, title in said.items()]
    else:
        texts = [said] if isinstance(said, str) else said
        pairs = [str(text).partition("=")[::2] for text in texts]
    found: list[Claim] = []
    for meaning, title in pairs:
        letters, unit = heading(meaning)
        role = ONLY_IF_SAID.get(letters) or exact_role(meaning) or ""
        if not title.strip() or not (role or letters in OF_TRUCKS.split(", ")):
            cause = f"{meaning!r:.60} needs the form load=HEADING, with one of {SAYABLE}"
            raise InputError(f"--column: {cause}; or for a table of trucks {OF_TRUCKS}")
        role = "load" if role == "quantity" else role
        name = role or letters
        if name not in FOR_EACH_MEASURE and name in (own.role or own.meaning for own in found):
            raise InputError(f"--column: {meaning.strip()} is given twice")
        found.append(Claim(role, unit, title.strip(), letters))
    return found


def headed(header: Row, name: str) -> list[int]:
    """The columns with some heading, written exactly or else with the same letters."""
    titles, letters = list(enumerate(header.cells)), heading(name)[0]
    exact = [at for at, title in titles if title.casefold() == name.strip().casefold()]
    return exact or [at for at, title in titles if letters and heading(title)[0] == letters]


def without_ignored(
    table: Table, header: Row, options: ReadOptions, others: Sequence[str] = ()
) -> Row:
    """The header with blanks for the columns that the user wants left out.

    `others` are further names that may be ignored.
    """
    for name in options.ignore_columns:
        if not headed(Row(0, [*header.cells, *others]), name):
            raise table.error(f"has no column {name!r:.60} to ignore", header)
    kept = blanked(header, options.ignore_columns)
    for claim in options.column:
        if not claim.role:
            raise InputError(f"--column: {claim.meaning} is for a column of --fleet")
        if len(found := headed(kept, claim.title)) != 1:
            listed = ", ".join(repr(title) for title in kept.cells if title)
            cause = f"has {len(found) or 'no'} columns {claim.title!r:.60} for --column"
            raise table.error(f"{cause}; its columns are {listed:.300}", header)
    return kept


def blanked(header: Row, names: Sequence[str]) -> Row:
    ignored = {at for name in names for at in headed(header, name)}
    return Row(header.number, ["" if at in ignored else t for at, t in enumerate(header.cells)])


def besides(options: ReadOptions, fleet: Row, tops: Sequence[Row]) -> ReadOptions:
    """Without what names a column of the fleet's header, and none in the stops' top rows."""

    def is_for_stops(name: str) -> bool:
        return not headed(fleet, name) or any(headed(row, name) for row in tops)

    said = [
        c
        for c in options.column
        if is_for_stops(c.title) and (c.role or not headed(fleet, c.title))
    ]
    return replace(
        options, ignore_columns=[*filter(is_for_stops, options.ignore_columns)], column=said
    )
