"""Finding the stops that missing roads cut off."""

import numpy as np

from ..model.arrays import Flags
from ..model.instance import Instance
from .time import flight_time, sortie_time


def cut_off(instance: Instance, longest: float) -> tuple[int, bool] | None:
    """A customer that no roads or sortie of up to some time can serve, and if it is reached."""
    roads = instance.truck_times <= longest
    there, back = _reachable(roads), _reachable(roads.T)
    served = np.flatnonzero(there & back)
    for customer in np.flatnonzero(~(there & back)).tolist():
        launch = served[instance.drone_times[served, customer].argmin()]
        rendezvous = served[instance.drone_times[customer, served].argmin()]
        time = flight_time(instance, launch, customer, rendezvous)
        if not instance.stops.battery:  # A battery model may allow any flight.
            time = sortie_time(instance, launch, 0, time)
        if not (instance.flyable[customer] and time <= longest):
            return customer, bool(there[customer])
    return None


def _reachable(roads: Flags) -> Flags:
    reached = np.arange(len(roads)) == 0
    frontier = reached
    while frontier.any():
        frontier = roads[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return reached
