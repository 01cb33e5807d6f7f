"""Finding an address in an extract. What is not certain is refused, with the nearest candidates."""

import difflib
import re
import sqlite3
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import great_circle
from .readings import POSTCODE, Reading, pieces, readings
from .spelling import number_key, place_key, street_key

ONE_SITE = 150  # metres between the buildings of one address, at most
NEIGHBOURHOOD = 0.005  # degrees, within which a neighbour's postcode or town counts
LOCAL = 7  # the administrative level from which an area is no larger than a town
CANDIDATES = 3
KERB = 100  # metres from a house to its own street, at most

Point = tuple[float, float]


class Address(NamedTuple):
    street: str
    number: str
    postcode: str
    town: str
    north: float
    east: float


class Fit(Enum):
    """How one of those suits a house on the map."""

    HERE, AROUND, UNKNOWN, ELSEWHERE = range(4)


class AddressBook:
    def __init__(self, database: sqlite3.Connection, kerbs: dict[Point, Point]) -> None:
        """`kerbs` gets the place to stop at for each house whose nearest road is not its own."""
        self.ask, self._kerbs = database.execute, kerbs
        self._outlines: dict[int, Any] = {}

    def find(self, line: str, places: list[str]) -> Point:
        """From a line with street and number, and any postcode and town that stand apart."""
        ways = self._on_known_streets(list(readings(line, places)))
        found = [h for way in ways for h in self._houses(way) if self._suits(h, way)]
        if not found:
            nearest = self._listed(self._nearest(ways, line))
            cause = "is not on the map" if ways else "has no house number"
            raise InputError(cause + (f" (nearest: {nearest})" if nearest else ""))
        points = np.array([house[-2:] for house in found])
        apart = great_circle(points[:, None], points[None])
        if apart.max() > ONE_SITE:
            sites = [h for at, h in enumerate(found) if (apart[at, :at] > ONE_SITE / 2).all()]
            raise InputError(f"is on the map {len(sites)} times ({self._listed(sites)})")
        house = found[int(apart.sum(axis=1).argmin())]
        if kerb := self._own_kerb(house):
            self._kerbs[house[-2:]] = kerb
        return house[-2:]

    def _on_known_streets(self, ways: list[Reading]) -> list[Reading]:
        """A street's name is never cut short: after a number, only the longest one counts."""
        kept, settled = [], set[str]()
        for way in ways:
            whole = f"{way.numbers[0]} {way.street} {way.tail}".strip()
            if whole not in settled and (not way.tail or street_key(way.street) in self._streets):
                kept.append(way)
                if street_key(way.street) in self._streets:
                    settled.add(whole)
        return kept

    def _houses(self, reading: Reading) -> list[Address]:
        """One that has just that number goes before a building whose numbers include it."""
        for key in map(number_key, reading.numbers):
            keys = street_key(reading.street), key
            if houses := self._select("street_key = ? and number_key = ?", *keys):
                own = [house for house in houses if number_key(house.number) == key]
                return own if any(self._suits(house, reading) for house in own) else houses
        return []

    def _own_kerb(self, house: Address) -> Point | None:
        """The nearest point of its street, if a street of another name is nearer still."""
        import shapely

        north, east = house[-2:]
        scale = np.array([1.0, np.cos(np.radians(north))]) * 111_195  # metres to a degree
        up, across = (KERB / scale).tolist()
        query = "select street_key, points from streets where is_kerb and south between ? and ?"
        query += " and north > ? and west < ? and east > ?"
        box = north - 0.2, north + up, north - up, east + across, east - across
        origin, nearest = shapely.Point(0, 0), dict[str, Any]()
        for key, packed in self.ask(query, box):
            line = shapely.LineString((np.frombuffer(packed).reshape(-1, 2) - house[-2:]) * scale)
            if key not in nearest or line.distance(origin) < nearest[key].distance(origin):
                nearest[key] = line
        own = nearest.get(street_key(house.street))
        closest = min(nearest, key=lambda key: nearest[key].distance(origin), default="")
        # A road without a name is a drive or a yard, and most likely the house's own.
        if own is None or nearest[closest] is own or not closest or own.distance(origin) > KERB:
            return None
        kerb = np.array(own.interpolate(own.project(origin)).coords[0]) / scale + house[-2:]
        return round(float(kerb[0]), 6), round(float(kerb[1]), 6)

    def _select(self, condition: str, *values: Any) -> list[Address]:
        query = f"select {', '.join(Address._fields)} from addresses where {condition}"
        return [Address(*row) for row in self.ask(query, values)]

    def _suits(self, house: Address, reading: Reading) -> bool:
        """Words that the map does not know are forgiven if others pin the house down."""
        tail = self._places_in(house, reading.tail)
        if tail and self._fit(house, tail[0]) == Fit.UNKNOWN and not POSTCODE.fullmatch(tail[0]):
            return False  # It may belong to the name of a street that the map lacks.
        fits = {self._fit(house, place) for place in (*tail, *reading.places) if place_key(place)}
        fits |= {self._fit(house, aside) for aside in reading.asides} & {Fit.ELSEWHERE}
        return Fit.ELSEWHERE not in fits and (Fit.HERE in fits or Fit.UNKNOWN not in fits)

    def _places_in(self, house: Address, text: str) -> list[str]:
        """A town and a region may follow each other with no comma between them."""
        found: list[str] = []
        for piece in pieces(text):
            words = piece.split()
            known = (
                length
                for length in range(len(words), 0, -1)
                if self._fit(house, " ".join(words[:length])) != Fit.UNKNOWN
            )
            length = len(words) if POSTCODE.fullmatch(piece) else next(known, len(words))
            found += filter(None, [" ".join(words[:length]), " ".join(words[length:])])
        return found

    def _fit(self, house: Address, place: str) -> Fit:
        key = place_key(place)
        if key in (place_key(house.postcode), place_key(house.town)):
            return Fit.HERE
        if re.search(r"\d{3}|\d[A-Z]{2}$", place):
            if house.postcode:
                return Fit.ELSEWHERE
            return Fit.HERE if key == place_key(self._nearby(house, "postcode")) else Fit.UNKNOWN
        if levels := [level for own, _, level in self._areas(house) if own == key]:
            return Fit.HERE if max(levels) >= LOCAL else Fit.AROUND
        if key in self._bounded:
            return Fit.ELSEWHERE
        keys, points = self._places[:2]
        near = keys[points[:, 0] == points[self._nearest_place(house), 0]] if len(keys) else []
        if not house.town and key == place_key(self._nearby(house, "town")):
            return Fit.HERE
        is_named = key in near and (not house.town or place_key(house.town) not in keys)
        return Fit.HERE if is_named else Fit.ELSEWHERE if key in keys else Fit.UNKNOWN

    def _nearby(self, house: Address, part: str) -> str:
        """That of the nearest house that has one, as many have none."""
        box = [end + side * NEIGHBOURHOOD for end in house[-2:] for side in (-1, 1)]
        others = self._select(
            f"{part} != '' and north between ? and ? and east between ? and ?", *box
        )
        apart = great_circle(np.array(house[-2:]), np.reshape([h[-2:] for h in others], (-1, 2)))
        return getattr(others[int(apart.argmin())], part) if others else ""

    def _areas(self, house: Address) -> list[tuple[str, str, int]]:
        """The key, name and level of each that the house is in, the smallest first."""
        import shapely

        query = "select rowid, key, name, level from areas"
        query += " where ? between south and north and ? between west and east order by level desc"
        areas = []
        for row, *area in self.ask(query, house[-2:]).fetchall():
            if row not in self._outlines:
                (outline,) = self.ask("select outline from areas where rowid = ?", [row]).fetchone()
                self._outlines[row] = shapely.from_wkb(outline)
                shapely.prepare(self._outlines[row])
            if shapely.contains_xy(self._outlines[row], house.east, house.north):
                areas.append(tuple(area))
        return areas

    @cached_property
    def _bounded(self) -> set[str]:
        return {key for (key,) in self.ask("select key from areas")}

    @cached_property
    def _places(self) -> tuple[Any, Any, list[str]]:
        """The keys, points and names of towns and villages."""
        rows = self.ask("select key, name, north, east from places").fetchall()
        points = np.reshape([row[2:] for row in rows], (-1, 2))
        return np.array([row[0] for row in rows], str), points, [row[1] for row in rows]

    def _nearest_place(self, house: Address) -> int:
        return int(great_circle(np.array(house[-2:]), self._places[1]).argmin())

    @cached_property
    def _streets(self) -> set[str]:
        return {key for (key,) in self.ask("select distinct street_key from addresses")}

    def _nearest(self, ways: list[Reading], line: str) -> list[Address]:
        """Houses of streets with a like name: those of that name, town and number first."""
        scored = []
        for reading in ways or [Reading(line.split(",")[0], [""], [], [])]:
            wanted, number = street_key(reading.street), reading.numbers[0]
            for key in difflib.get_close_matches(wanted, self._streets, CANDIDATES, 0.75):
                unlike = 1 - difflib.SequenceMatcher(None, wanted, key).ratio()
                houses = self._select("street_key = ?", key)
                houses.sort(key=lambda house: _numbers_apart(house.number, number))
                for house in houses[: 10 * CANDIDATES]:
                    apart = _numbers_apart(house.number, number)
                    is_astray = bool(apart) and not self._suits(house, reading)
                    scored.append((unlike, is_astray, apart, house))
        return [house for *_, house in sorted(scored)]

    def _listed(self, houses: list[Address]) -> str:
        shown = list(dict.fromkeys(houses))[:CANDIDATES]
        return "; ".join(
            f"{h.street} {h.number}, {self._town(h)} at {h.north:.5f}, {h.east:.5f}" for h in shown
        )

    def _town(self, house: Address) -> str:
        names = [house.town, *(name for _, name, level in self._areas(house) if level >= LOCAL)]
        names += [self._places[2][self._nearest_place(house)]] if self._places[2] else []
        return next(filter(None, names), "somewhere")


def _numbers_apart(one: str, other: str) -> float:
    digits = [int((re.findall(r"\d{1,9}", number) or ["0"])[0]) for number in (one, other)]
    return abs(digits[0] - digits[1]) + 0.5 * (number_key(one) != number_key(other))
