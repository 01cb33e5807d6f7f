"""Rows that have an address and no coordinates."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

from ...host.errors import InputError
from ..tables.cells import Column
from ..tables.table import Row, Table, heading

OF = r"(delivery|shipping|shipto|ship|customer|liefer)?"
HEADINGS = {  # best first
    "street": rf"{OF}(street(name|address|and(house)?(number|no))?|address(line)?1"
    r"|strasse((und)?(haus)?n(r|ummer))?|str|road|rue|straat|calle)",
    "address": rf"{OF}(full)?(address|addr|adresse|anschrift|adres|indirizzo|direccion)",
    "house": r"(house|street|building)(number|no|nr|num)|haus(nummer|nr)|huisnummer|numero",
    "postcode": rf"{OF}(post(al)?code|zip(code)?|plz|postleitzahl|codepostal|cap|cp)",
    "town": rf"{OF}(town|city|village|locality|municipality|(plz)?ort|stadt|gemeinde|ville|plaats"
    r"|citta|ciudad)",
}
AFTER_STREET = r"number|no|nr|num"  # Anywhere else, that is the stop's own number.
ADDRESS_ROLES = ("street", "house", "postcode", "town")
LISTED = 10  # rows in one message


class Finder(Protocol):
    def find(self, line: str, places: list[str]) -> tuple[float, float]: ...


AddressBook = Callable[[], AbstractContextManager[Finder]]


def address_places(titles: list[str]) -> dict[str, int]:
    """The column of each part of an address, if there is one for the street."""
    letters, places = [heading(title[:100])[0] for title in titles], {}
    for role, pattern in HEADINGS.items():
        if ats := [at for at, title in enumerate(letters) if re.fullmatch(pattern, title)]:
            places[role] = ats[0]
    if "address" in places:
        places.setdefault("street", places.pop("address"))
    following = places.get("street", len(titles)) + 1
    if following < len(titles) and re.fullmatch(AFTER_STREET, letters[following]):
        places.setdefault("house", following)
    return places


def looked_up(
    table: Table,
    columns: dict[str, Column],
    rows: list[Row],
    wanted: list[int],
    book: AddressBook | None,
) -> list[tuple[float, float]]:
    """The latitude and longitude of some rows. One message names all that are not found."""
    if book is None:
        cause = "has no coordinates; to look its address up, give a map with --roads AREA.osm.pbf"
        if "latitude" not in columns:
            cause += ", or name their columns as in --column latitude=HEADING"
        raise table.error(cause, rows[wanted[0]])
    points, faults = [], []
    with book() as finder:
        for at in wanted:
            street, house, *places = (
                columns[role].cells[at] if role in columns else "" for role in ADDRESS_ROLES
            )
            line = f"{street} {house}".strip()[:200]
            if not street:
                faults.append(f"row {rows[at].number}: has neither coordinates nor a street")
            elif len(faults) > LISTED:
                break
            else:
                try:
                    points.append(finder.find(line, [place[:100] for place in places]))
                except InputError as error:
                    written = ", ".join(filter(None, [line, " ".join(places).strip()]))
                    faults.append(f"row {rows[at].number}: {written!r:.100} {error}")
    if faults:
        more = " And there are more." * (len(faults) > LISTED)
        remedy = "Correct each such address, or give its row a latitude and a longitude."
        raise table.error(f"{'. '.join(faults[:LISTED])}.{more} {remedy}")
    return points
