"""The map that an instance's road times came from: for what truck, and what pictures may ask."""

import re
from typing import NamedTuple, Protocol

from .geometry import Floats

CREDIT = "© OpenStreetMap contributors"
CREDIT_LINK = "https://www.openstreetmap.org/copyright"


class TruckSize(NamedTuple):
    """By default a van."""

    height: float = 2.6  # metres
    weight: float = 3.5  # tonnes, laden


class Street(NamedTuple):
    rank: int  # 0 for a main road, 1 for a through road, 2 for any other
    points: Floats


class Streets(Protocol):
    """All points are (latitude, longitude)."""

    name: str
    vehicle: TruckSize | None  # None if the server decides
    seconds: float  # that it took to prepare the map and to fetch times

    def lines(self, routes: list[Floats]) -> list[Floats] | None:
        """The way along each route's stops. None, after a warning, if that cannot be had."""

    def around(self, points: Floats) -> list[Street]:
        """The streets in the area of some points, as far as they are known."""


def without_secrets(address: str) -> str:
    """A web address as a message may show it: with no password, and no key after a `?`."""
    return re.sub(r"(?<![^/])[^/]*@|\?.*", "", address)
