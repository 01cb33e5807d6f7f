"""A lower bound that takes no search."""

import numpy as np

from ..evaluate.time import launch_time, leg_times
from ..model.instance import Instance


def simple_bound(instance: Instance) -> float:
    """Each customer costs the truck a leg to it, or else a launch and a recovery."""
    legs = leg_times(instance)
    np.fill_diagonal(legs, np.inf)
    free = instance.drone.launch_time - launch_time(instance, 0)  # With loops, any launch may be.
    handling = (
        instance.drone.launch_time + instance.drone.recovery_time - free * instance.rules.loops
    )
    costs = np.minimum(legs.min(axis=0), np.where(instance.flyable, handling, np.inf))
    return max(float(costs[1:].sum() - free), 0.0)
