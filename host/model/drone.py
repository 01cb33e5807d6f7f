"""What all drones of an instance have in common."""

import math
from dataclasses import dataclass

from ..errors import InputError
from .checks import AMOUNT, TIME, TIME_LIMIT, Whole
from .fields import Record, declare

MAX_PARCELS = 16


@dataclass(frozen=True, kw_only=True)
class Drone(Record):
    endurance: float = declare(
        TIME_LIMIT, math.inf, group="drones", help="how long a battery lasts, or inf (24min)"
    )
    loaded_endurance: float | None = declare(
        TIME, group="drones", help="how long it lasts with the heaviest parcel"
    )
    launch_time: float = declare(
        TIME, 0.0, group="drones", help="the driver's time to send a drone off (40s)"
    )
    recovery_time: float = declare(
        TIME, 0.0, group="drones", help="the driver's time to take it back (30s)"
    )
    parcels: int = declare(
        Whole(1, MAX_PARCELS), 1, group="drones", help="the most stops of one flight (default 1)"
    )
    max_payload: float | None = declare(AMOUNT)  # by default the heaviest eligible parcel
    drone_cost: float | None = declare(AMOUNT)  # of a unit of time that it flies

    def __post_init__(self) -> None:
        self._check_fields()
        loaded = self.loaded_endurance
        if loaded is not None and not 0 < loaded <= self.endurance < math.inf:
            raise InputError("the loaded endurance must be above 0, and at most a finite endurance")

    @property
    def handling(self) -> float:
        """The driver's time for one flight."""
        return self.launch_time + self.recovery_time
