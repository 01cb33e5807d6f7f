"""Rows that have an address and no coordinates."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Protocol

from ...host.errors import InputError
from ..notes import Remedy, doubt
from ..tables.cells import Column
from ..tables.table import Row, Table, heading

# Whose address a heading names, by words that may stand anywhere in it.
DELIVERY = re.compile(r"delivery|shipping|shipto|ship|liefer|recipient|dropoff|destination")
PAYER = re.compile(r"billing|billto|invoice|invoicing|payer|rechnungs?|facturation|sender")
OF = r"(customer)?"
HEADINGS = {  # best first
    "street": rf"{OF}(street(name|address|and(house)?(number|no))?|address(line)?1(and)?2?"
    r"|strasse((und)?(haus)?n(r|ummer))?|str|road|rue|straat|calle)",
    "address": rf"{OF}(full)?(address|addr|adresse|anschrift|adres|indirizzo|direccion)",
    "house": r"(house|street|building)(number|no|nr|num)|haus(nummer|nr)|huisnummer|numero",
    "postcode": rf"{OF}(post(al)?code|zip(code)?|plz|postleitzahl|codepostal|cap|cp)",
    "town": rf"{OF}(town|city|village|locality|municipality|(plz)?ort|stadt|gemeinde|ville|plaats"
    r"|citta|ciudad)",
}
AFTER_STREET = r"number|no|nr|num"  # Anywhere else, that is the stop's own number.
ADDRESS_ROLES = ("street", "house", "postcode", "town")
OWNERS = ("delivery", "plain", "payer")  # The first that has a street gets the parcels.
LISTED = 10  # rows in one message


class Finder(Protocol):
    def find(self, line: str, places: list[str]) -> tuple[float, float]: ...


AddressBook = Callable[[], AbstractContextManager[Finder]]


def address_places(titles: list[str], street: int | None = None) -> dict[str, int]:
    """The column of each part of the address to deliver to, or of that with a given street.

    A list may have several addresses. The parts of one are never mixed with another's.
    """
    parts = [_part(title) for title in titles]
    streets = _streets(parts)
    if street is None and streets:
        street = min(streets, key=lambda at: OWNERS.index(parts[at][0]))
    owner = "plain" if street is None else parts[street][0]
    # Without a street of their own, plain parts belong to the only address that there is.
    owners = {owner, "plain"} - {parts[at][0] for at in streets if parts[at][0] != owner}
    places = {} if street is None else {"street": street}
    for at, (own, role) in sorted(enumerate(parts), key=lambda part: part[1][0] != owner):
        if own in owners and role in ADDRESS_ROLES[1:]:
            places.setdefault(role, at)
    following = len(titles) if street is None else street + 1
    if following < len(titles) and re.fullmatch(AFTER_STREET, heading(titles[following])[0]):
        places.setdefault("house", following)
    return places


def other_addresses(titles: list[str], street: int | None) -> set[int]:
    """The columns of addresses that no driver is to go to. `street` is that of the right one."""
    parts, own = [_part(title) for title in titles], address_places(titles, street)
    if street is None and "street" in own and parts[own["street"]][0] == "payer":
        own = {}
    owners = {parts[at][0] for at in own.values()}
    rivals = {parts[at][0] for at in _streets(parts)} - owners
    return {at for at, (owner, role) in enumerate(parts) if role and owner in rivals}


def check_street(table: Table, header: Row, street: int) -> None:
    """Doubt an address that is the payer's, or one of two that may be the one to deliver to."""
    parts, title = [_part(title) for title in header.cells], header.cells[street]
    twins = [at for at, part in enumerate(parts) if part == parts[street] and at != street]
    if parts[street][0] == "payer":
        cause = f"its only address, {title!r}, is the payer's, and parcels may go elsewhere"
        doubt(table.error(cause, header), Remedy("--column", f"street={title}"))
    elif twins and heading(header.cells[twins[0]]) == heading(title):
        cause = f"has two columns {title!r}; rename the one to deliver to as 'delivery address'"
        doubt(table.error(cause, header))


def _streets(parts: list[tuple[str, str | None]]) -> list[int]:
    return [
        at for role in ("street", "address") for at, part in enumerate(parts) if part[1] == role
    ]


@lru_cache(1024)
def _part(title: str) -> tuple[str, str | None]:
    """Whose address a column is part of, and which part."""
    letters, aside = heading(title[:100])
    whole = letters + re.sub(r"\W", "", aside or "")
    owner = "payer" if PAYER.search(whole) else "delivery" if DELIVERY.search(whole) else "plain"
    bare = DELIVERY.sub("", PAYER.sub("", letters))
    return owner, next((r for r, pattern in HEADINGS.items() if re.fullmatch(pattern, bare)), None)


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
        more = " And there are more." if len(faults) > LISTED else ""
        remedy = "Correct each such address, or give its row a latitude and a longitude."
        raise table.error(f"{'. '.join(faults[:LISTED])}.{more} {remedy}")
    return points
