"""The time and battery that one truck's legs and sorties take. For numbers and arrays alike.

The truck serves a customer on arrival, before it recovers or launches the drone there. The drone's
service is part of its flight.
"""

from typing import Any

import numpy as np

from ..model.instance import Instance, times_of
from ..model.times import Times

TOLERANCE = 1e-10  # A flight that uses the endurance exactly may exceed it by rounding.


def road_times(instance: Instance) -> Times:
    """Unlike `instance.truck_times`, this does not make the whole matrix."""
    return times_of(instance, "truck_times")


def air_times(instance: Instance) -> Times:
    return times_of(instance, "drone_times")


def leg_time(instance: Instance, origin: Any, target: Any) -> Any:
    return road_times(instance)[origin, target] + instance.truck_service[target]


def leg_times(instance: Instance) -> Any:
    """The matrix of all legs."""
    return instance.truck_times + instance.truck_service


def flight_time(instance: Instance, launch: Any, customer: Any, rendezvous: Any) -> Any:
    times = air_times(instance)
    return times[launch, customer] + instance.drone_service[customer] + times[customer, rendezvous]


def launch_time(instance: Instance, launch: Any) -> Any:
    return instance.launch_time * ((launch != 0) | instance.rules.depot_launch)


def battery_used(instance: Instance, drive: Any, flight: Any) -> Any:
    rules = instance.rules
    airborne = np.maximum(drive, flight) if rules.counts_waiting else flight
    launch = instance.launch_time * rules.counts_launch
    return airborne + launch + instance.recovery_time * rules.counts_recovery


def lasts(instance: Instance, battery: Any) -> Any:
    return battery <= instance.endurance * (1 + TOLERANCE)


def sortie_time(instance: Instance, launch: Any, drive: Any, flight: Any) -> Any:
    """From the start of the launch to the end of the recovery; infinite if the battery fails."""
    time = launch_time(instance, launch) + np.maximum(drive, flight) + instance.recovery_time
    return np.where(lasts(instance, battery_used(instance, drive, flight)), time, np.inf)
