"""A zone as a file lists it, and the geometry that all formats share.

Points are (latitude, longitude). Along a ring, longitudes run on past 180 degrees.
"""

import datetime
import math
from typing import Any, NamedTuple

import numpy as np
from dateutil.parser import isoparse

from ...host.errors import InputError
from ...host.model.geometry import EARTH_RADIUS, Floats

SIDES = 32  # of a circle
# The Earth is no sphere, so a distance on it differs from ours by up to this factor.
FLATTENING = 1.006
LARGEST_RADIUS = 2e6  # metres
UNKNOWN_EXTENT = 50_000.0  # metres by which a broken outline may reach beyond its readable part


class Height(NamedTuple):
    metres: float
    above_ground: bool  # or else above the sea
    doubt: float = 0.0  # by which it may lie lower or higher

    @property
    def lowest(self) -> float:
        return self.metres - self.doubt

    @property
    def highest(self) -> float:
        return self.metres + self.doubt


class Hours(NamedTuple):
    weekdays: frozenset[int]  # 0 is Monday
    start: datetime.time | None  # None for a time that we cannot tell, such as sunrise
    end: datetime.time | None


class Period(NamedTuple):
    start: datetime.datetime | None = None
    end: datetime.datetime | None = None
    hours: tuple[Hours, ...] = ()


class PlannedDay(NamedTuple):
    """The one that is planned, in seconds since 1970."""

    start: float
    end: float
    doubt: float  # by which both may be off


GROUND, UNLIMITED = Height(0, True), Height(math.inf, True)


class Listed(NamedTuple):
    name: str
    rings: list[Floats]  # its outline, and then its holes
    floor: Height = GROUND
    ceiling: Height = UNLIMITED
    periods: tuple[Period, ...] = ()  # none for always
    restricts: bool = True
    number: int = 0  # the same for all parts of one zone
    fault: str = ""  # why it is not understood. Its one ring, if any, then holds where it may be.
    doubt: str = ""  # why it may count for more than it should
    expires: datetime.datetime | None = None  # when its file does

    def swapped(self) -> "Listed":
        return self._replace(rings=[ring[:, ::-1] for ring in self.rings])


def not_understood(cause: object, points: Any, beyond: float = UNKNOWN_EXTENT) -> Listed:
    """A zone of which only some points are known. It may reach so many metres `beyond` them."""
    if not len(known := np.reshape(points, (-1, 2))):
        return Listed("", [], fault=str(cause))
    degrees = math.degrees(min(beyond, EARTH_RADIUS) / EARTH_RADIUS)
    across = degrees / math.cos(math.radians(min(abs(known[:, 0]).max() + degrees, 89)))
    around = np.array([degrees, min(across, 180)])
    (south, west), (north, east) = known.min(axis=0) - around, known.max(axis=0) + around
    ring = np.array([(south, west), (north, west), (north, east), (south, east)])
    return Listed("", [ring], fault=str(cause))


def check_layer(floor: Height, ceiling: Height, cause: str) -> None:
    if floor.above_ground == ceiling.above_ground and floor.lowest > ceiling.highest:
        raise InputError(cause)


def checked_points(pairs: Any) -> Floats:
    """From [longitude, latitude], with any height after them."""
    try:
        values = [value for pair in pairs for value in (pair[1], pair[0])]
        if set(map(type, values)) - {int, float}:
            raise TypeError(pairs)
        points = np.array(values, float).reshape(-1, 2)
    except (TypeError, LookupError, OverflowError):
        raise InputError("its coordinates are not pairs of numbers") from None
    if len(wrong := points[~(np.abs(points) <= (90, 360)).all(axis=1)]):
        north, east = wrong[0]
        raise InputError(f"{east:g}, {north:g} is no longitude and latitude in degrees")
    return points


def ring_of(points: Floats) -> Floats:
    """Closed. An edge takes the short way round the Earth, unless it spans all of it.

    Two points make a thin wall, such as a cable.
    """
    if not (points != points[:1]).any():
        raise InputError("an outline needs more than one point")
    ring = np.vstack([points, *[points[:1]] * max(4 - len(points), 1)])
    steps = np.diff(ring[:, 1])
    turns = np.where((np.abs(steps) > 180) & (np.abs(steps) != 360), np.sign(steps), 0)
    if turns.sum() and (np.abs(steps) == 360).any():  # Those only went from 180 to -180.
        turns = np.where(np.abs(steps) > 180, np.sign(steps), 0)
    if turns.sum():
        raise InputError("its outline goes round a pole, or has an edge of over 180 degrees")
    ring[1:, 1] -= 360 * turns.cumsum()
    return ring


def travelled(start: Floats, courses: Any, metres: Any) -> Floats:
    """Where great circles from a point end. Courses are in degrees from north."""
    (north, east), courses = np.radians(start), np.radians(courses)
    angles = np.asarray(metres) / EARTH_RADIUS
    sines = np.sin(north) * np.cos(angles) + np.cos(north) * np.sin(angles) * np.cos(courses)
    across = np.sin(courses) * np.sin(angles) * np.cos(north)
    turned = np.arctan2(across, np.cos(angles) - np.sin(north) * sines)
    return np.degrees(np.column_stack([np.arcsin(sines.clip(-1, 1)), east + turned]))


def course(start: Floats, end: Floats) -> float:
    (north, east), (other, onward) = np.radians(start), np.radians(end)
    ahead = np.cos(north) * np.sin(other) - np.sin(north) * np.cos(other) * np.cos(onward - east)
    return float(np.degrees(np.arctan2(np.sin(onward - east) * np.cos(other), ahead)))


def checked_radius(metres: Any) -> float:
    if type(metres) not in (int, float) or not 0 < metres <= LARGEST_RADIUS:
        raise InputError(
            f"the radius {metres!r:.40} is no number of metres above 0, up to 2,000 km"
        )
    return float(metres)


def circle(middle: Floats, metres: Any) -> Floats:
    """A ring that holds all of it."""
    radius = checked_radius(metres) * FLATTENING / math.cos(math.pi / SIDES)
    sides = SIDES if radius < 50_000 else 8 * SIDES  # Long edges would bend inwards.
    return ring_of(travelled(middle, np.arange(sides) * 360 / sides, radius))


def moment_in(text: Any, is_end: bool = False) -> datetime.datetime | None:
    """An ISO 8601 date and time. A date alone stands for all of that day."""
    if text in (None, ""):
        return None
    try:
        moment = isoparse(text.strip())
    except (AttributeError, OverflowError, ValueError):
        raise InputError(f"{text!r:.40} is no time such as 2026-03-24T09:00:00Z") from None
    is_date = len(text.strip()) <= len("2026-03-24")
    return moment.replace(hour=23, minute=59, second=59) if is_end and is_date else moment


def period_of(start: Any, end: Any, hours: tuple[Hours, ...] = ()) -> Period:
    first, last = moment_in(start), moment_in(end, is_end=True)
    if first and last and bool(first.tzinfo) == bool(last.tzinfo) and last < first:
        raise InputError(f"it ends at {end}, before it starts")
    return Period(first, last, hours)
