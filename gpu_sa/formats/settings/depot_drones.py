"""Adding drones at the depot to a fleet."""

from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.model.checks import checked_count
from ...host.model.instance import Instance
from ...host.model.vehicles import MAX_TRUCKS, Truck

NAME = "Depot drone"


def with_depot_drones(instance: Instance, count: Any, keeps_trucks: bool) -> Instance:
    """They take the place of any that it has. A stop that names its trucks gets none of them."""
    count = checked_count(count, "--depot-drones", 0, MAX_TRUCKS)
    if not count and not any(truck.parked for truck in instance.fleet or ()) and keeps_trucks:
        return instance
    listed = instance.fleet or [Truck()] * instance.trucks
    trucks = [truck for truck in listed if keeps_trucks and not truck.parked]
    if not (trucks or count):
        raise InputError("there is no vehicle: give --trucks or --depot-drones a number from 1")
    if (allowed := instance.allowed) is not None:
        own = allowed[:, : len(trucks)]
        allowed = np.column_stack([own, *[own.all(axis=1)] * count])
    return instance.replace(fleet=trucks + [Truck(name=NAME, parked=True)] * count, allowed=allowed)
