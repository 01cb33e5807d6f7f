"""The air that an instance's flight times were made for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:  # `--help` reads the defaults here, and must not wait for NumPy.
    from .geometry import Floats

ALTITUDE, MARGIN = 100.0, 30.0  # metres, by default
CLIMB, DESCENT, MAX_WIND = 3.0, 1.5, 10.0  # metres a second, by default. The first two are PX4's.
RESERVE = 0.2  # of the battery, by default
# With the metres a second over the ground to which each limits a drone by default.
AUTOPILOTS = {"px4": 12.0, "ardupilot": None}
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
    grounded: tuple[int, ...] = ()  # stops at which no drone takes off or lands
    until: float | None = None  # from the start; a zone that does not count may apply after it
    climb: float | None = None  # metres a second; None where going up and down takes no time
    descent: float | None = None
    spots: "Floats | None" = None  # where drones take off and land, if that is not at the stops
    roofs: tuple[int, ...] = ()  # stops that are known only as the middle of a building
    autopilot: str | None = None
    top_speed: float | None = None  # over the ground, whatever the wind
    is_hilly: bool = False  # whether the times were made with terrain
    terrain: Any = None  # that `Terrain`; files do not hold it

    @property
    def up_and_down(self) -> float:
        """The seconds that each leg takes for that on level ground."""
        if self.climb is None or self.descent is None:
            return 0.0
        return self.altitude / self.climb + self.altitude / self.descent

    @property
    def is_uniform(self) -> bool:
        """Whether a leg's time follows from the distance between its stops."""
        is_special = self.zones or self.wind or self.grounded or self.is_hilly
        return not is_special and self.spots is None
