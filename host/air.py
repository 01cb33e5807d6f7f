"""The air that an instance's flight times were made for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # `--help` reads the defaults here, and must not wait for NumPy.
    from .geometry import Floats

ALTITUDE, MARGIN = 100.0, 30.0  # metres, by default
NO_PERMISSION = "A plan is no permission to fly"


class Zone(NamedTuple):
    name: str
    rings: list["Floats"]  # (latitude, longitude): its outline, and then its holes
    is_low: bool = False  # Drones pass above it, but cannot climb or descend through it.


class Wind(NamedTuple):
    direction: float  # from which it blows, in degrees clockwise from north
    speed: float  # in the instance's units


@dataclass(frozen=True, eq=False)
class Air:
    zones: tuple[Zone, ...] = ()  # those that count, cut to the area
    reach: float = 0.0  # The area ends so many metres beyond the stops, and no flight leaves it.
    margin: float = MARGIN
    altitude: float = ALTITUDE
    wind: Wind | None = None
    grounded: tuple[int, ...] = ()  # stops that are marked "no fly"
    until: float | None = None  # from the start; a zone that does not count may apply after it
