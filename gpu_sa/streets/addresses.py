"""Finding an address in an extract. What is not certain is refused, with the nearest candidates."""

import difflib
import re
import sqlite3
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..host.errors import InputError
from ..host.geometry import great_circle
from .spelling import number_key, place_key, street_key

NUMBER = r"\d+(?: ?[^\W\d_](?![\w.]))?(?: ?[-–/] ?\d+[^\W\d_]?)?"
ONE_SITE = 150  # metres between the buildings of one address, at most
NEIGHBOURHOOD = 0.005  # degrees, within which a neighbour's postcode or town counts
LOCAL = 7  # the administrative level from which an area is no larger than a town
CANDIDATES = 3


class Address(NamedTuple):
    street: str
    number: str
    postcode: str
    town: str
    north: float
    east: float


class Reading(NamedTuple):
    """One way to take a written address apart."""

    street: str
    number: str
    places: list[str]  # what follows: postcode, town, region, or anything
    asides: list[str]  # what comes before: a name or a floor, but perhaps a town


class Fit(Enum):
    """How one of those suits a house on the map."""

    HERE, AROUND, UNKNOWN, ELSEWHERE = range(4)


class AddressBook:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.ask = database.execute
        self._outlines: dict[int, Any] = {}

    def find(self, line: str, places: list[str]) -> tuple[float, float]:
        """From a line with street and number, and any postcode and town that stand apart."""
        readings = list(_readings(line, places))
        found = [h for r in readings for h in self._houses(r) if self._suits(h, r)]
        if not found:
            nearest = self._listed(self._nearest(readings, line))
            cause = "is not on the map" if readings else "has no house number"
            raise InputError(cause + f" (nearest: {nearest})" * bool(nearest))
        points = np.array([house[-2:] for house in found])
        apart = great_circle(points[:, None], points[None])
        if apart.max() > ONE_SITE:
            sites = [h for at, h in enumerate(found) if (apart[at, :at] > ONE_SITE / 2).all()]
            raise InputError(f"is on the map {len(sites)} times ({self._listed(sites)})")
        return found[int(apart.sum(axis=1).argmin())][-2:]

    def _houses(self, reading: Reading) -> list[Address]:
        keys = street_key(reading.street), number_key(reading.number)
        return self._select("street_key = ? and number_key = ?", *keys)

    def _select(self, condition: str, *values: Any) -> list[Address]:
        query = f"select {', '.join(Address._fields)} from addresses where {condition}"
        return [Address(*row) for row in self.ask(query, values)]

    def _suits(self, house: Address, reading: Reading) -> bool:
        """Words that the map does not know are forgiven if others pin the house down."""
        fits = {self._fit(house, place) for place in reading.places if place_key(place)}
        fits |= {self._fit(house, aside) for aside in reading.asides} & {Fit.ELSEWHERE}
        return Fit.ELSEWHERE not in fits and (Fit.HERE in fits or Fit.UNKNOWN not in fits)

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
    def _streets(self) -> list[str]:
        return [key for (key,) in self.ask("select distinct street_key from addresses")]

    def _nearest(self, readings: list[Reading], line: str) -> list[Address]:
        """Houses of streets with a like name: those of that name, town and number first."""
        scored = []
        for reading in readings or [Reading(line.split(",")[0], "", [], [])]:
            wanted, number = street_key(reading.street), reading.number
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


def _readings(line: str, places: list[str]) -> Iterator[Reading]:
    """The number follows the street or leads it. A street's name is never cut short."""
    line = re.sub(
        rf"(?<=\D), ?({NUMBER})(?=,|$)", r" \1", " ".join(line.replace("\n", ",").split())
    )
    parts = re.sub(rf"^({NUMBER}),", r"\1", line).split(",")
    for at, part in enumerate(part.strip() for part in parts):
        others = [*parts[at + 1 :], *places]
        asides = [aside for aside in parts[:at] if place_key(aside).isalpha()]
        for number in re.finditer(rf"(?<!\d){NUMBER}(?!\S)", part):
            before, after = part[: number.start()].strip(), part[number.end() :].strip()
            if before or after:
                rest = [after, *others] if before else others
                yield Reading(
                    before or after, number[0], [p for r in rest for p in _pieces(r)], asides
                )


def _pieces(text: str) -> list[str]:
    """A postcode and a town, which often share a cell."""
    postcode = r"((?:\b[A-Z]{1,3}-)?\b\d{3,}(?:-\d+| ?[A-Z]{2}\b)?|\b[A-Z]{1,2}\d\w? ?\d[A-Z]{2}\b)"
    return [piece.strip() for piece in re.split(postcode, text) if piece.strip()]


def _numbers_apart(one: str, other: str) -> float:
    digits = [int((re.findall(r"\d{1,9}", number) or ["0"])[0]) for number in (one, other)]
    return abs(digits[0] - digits[1]) + 0.5 * (number_key(one) != number_key(other))
