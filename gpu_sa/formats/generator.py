"""Random instances by Ponza's recipe."""

from numbers import Integral

import numpy as np

from ..host.errors import InputError
from ..host.model.geometry import whole_euclidean
from ..host.model.instance import Instance
from ..host.model.memory import check_size
from ..host.model.times import Geometry, Times
from .tables.units import MILE

SIDE = 20 * MILE
SPEED_FACTOR = 0.8  # Ponza's vehicles average this share of their top speed.
TRUCK_SPEED = 35 * MILE / 3600 * SPEED_FACTOR
DRONE_SPEED = 50 * MILE / 3600 * SPEED_FACTOR
LAUNCH_TIME, RECOVERY_TIME, ENDURANCE = 40.0, 30.0, 1440.0
ELIGIBLE_SHARE = 0.8


def generate(customers: int, *, seed: int = 1) -> Instance:
    """Customers uniform on a square of 20 miles around the depot, 80% of them eligible."""
    for name, value in (("the number of customers", customers), ("the seed", seed)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"{name} must be a whole number from 0 on, not {value!r}")
    check_size(customers)
    random = np.random.default_rng(seed)
    points = np.vstack([[0, 0], np.rint((random.random((customers, 2)) - 0.5) * SIDE)])
    eligible = 1 + random.random(customers).argsort()[: round(ELIGIBLE_SHARE * customers)]
    distances = Geometry(points, whole_euclidean)
    instance = Instance.from_matrices(
        Times(distances, TRUCK_SPEED),
        Times(distances, DRONE_SPEED),
        eligible=eligible,
        launch_time=LAUNCH_TIME,
        recovery_time=RECOVERY_TIME,
        endurance=ENDURANCE,
        name=f"random-{customers}-{seed}",
        coordinates=points,
        time_unit="s",
    )
    return instance.replace(truck_speed=TRUCK_SPEED, drone_speed=DRONE_SPEED, distance_unit="m")
