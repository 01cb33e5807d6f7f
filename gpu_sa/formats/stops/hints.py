"""What the user says about a stop list."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...host.errors import InputError
from ..tables.table import Row, Table, heading
from .headings import exact_role

Said = str | Sequence[str] | Mapping[str, str]
ONLY_IF_SAID = {"date": "date", "coordinates": "point"}
ONLY_IF_SAID |= {"street": "street", "housenumber": "house", "postcode": "postcode", "town": "town"}
SAYABLE = (
    "name, id, latitude, longitude, x, y, coordinates, street, house number, postcode, town, "
    "depot, type, drone, no drone, no fly, weight, load, service, truck service, drone service, "
    "opens, closes, window, date, truck, priority or prize"
)


class Hints(NamedTuple):
    """The options of `read` that only a stop list takes."""

    distance_unit: str | None = None
    sheet: str | None = None
    ignore_columns: Sequence[str] = ()
    depot: str | None = None
    column: Sequence["Claim"] = ()
    time_zone: str | None = None


class Claim(NamedTuple):
    """The user's word on what a column is."""

    role: str
    unit: str | None
    title: str


def claims(said: Said) -> list[Claim]:
    """From "load=Pallets", a list of such, or {"load": "Pallets"}."""
    if isinstance(said, Mapping):
        pairs = [(str(meaning), str(title)) for meaning, title in said.items()]
    else:
        texts = [said] if isinstance(said, str) else said
        pairs = [str(text).partition("=")[::2] for text in texts]
    found: dict[str, Claim] = {}
    for meaning, title in pairs:
        letters, unit = heading(meaning)
        role = ONLY_IF_SAID.get(letters) or exact_role(meaning)
        if not role or not title.strip():
            raise InputError(
                f"--column: {meaning!r:.60} needs the form load=HEADING, with one of {SAYABLE}"
            )
        role = "load" if role == "quantity" else role
        if role in found:
            raise InputError(f"--column: {meaning.strip()} is given twice")
        found[role] = Claim(role, unit, title.strip())
    return list(found.values())


def headed(header: Row, name: str) -> list[int]:
    """The columns with some heading, written exactly or else with the same letters."""
    titles, letters = list(enumerate(header.cells)), heading(name)[0]
    exact = [at for at, title in titles if title.casefold() == name.strip().casefold()]
    return exact or [at for at, title in titles if letters and heading(title)[0] == letters]


def without_ignored(table: Table, header: Row, hints: Hints) -> Row:
    """The header with blanks for the columns that the user wants left out."""
    ignored = set()
    for name in hints.ignore_columns:
        if not (found := headed(header, name)):
            raise table.error(f"has no column {name!r:.60} to ignore", header)
        ignored.update(found)
    kept = Row(header.number, ["" if at in ignored else t for at, t in enumerate(header.cells)])
    for claim in hints.column:
        if len(found := headed(kept, claim.title)) != 1:
            listed = ", ".join(repr(title) for title in kept.cells if title)
            cause = f"has {len(found) or 'no'} columns {claim.title!r:.60} for --column"
            raise table.error(f"{cause}; its columns are {listed:.300}", header)
    return kept
