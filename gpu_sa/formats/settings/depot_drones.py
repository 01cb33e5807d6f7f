"""Adding drones at the depot to a fleet."""

from typing import Any

import numpy as np

from ...host.errors import InputError
from ...host.model.checks import Whole
from ...host.model.instance import Instance
from ...host.model.vehicles import MAX_TRUCKS, Truck

NAME = "Depot drone"


def with_depot_drones(instance: Instance, count: Any, keeps_trucks: bool) -> Instance:
    """They take the place of any that it has. A stop that names its trucks gets none of them."""
    count, vehicles = Whole(0, MAX_TRUCKS)(count, "--depot-drones"), instance.vehicles
    if not count and not vehicles.depot_drones and keeps_trucks:
        return instance
    trucks = [truck for truck in vehicles.entries if keeps_trucks and not truck.parked]
    if not (trucks or count):
        raise InputError("there is no vehicle: give --trucks or --depot-drones a number from 1")
    if (allowed := instance.stops.allowed) is not None:
        own = allowed[:, : sum(truck.count for truck in trucks)]
        allowed = np.hstack([own, own.all(axis=1, keepdims=True).repeat(count, axis=1)])
    drones = Truck(count=count, name=NAME, parked=True)
    return instance.replace(fleet=[*trucks, drones], allowed=allowed)
