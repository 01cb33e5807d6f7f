"""A lower bound that takes no search."""

import numpy as np

from ..instance import Instance
from ..timing import launch_time, leg_times


def simple_bound(instance: Instance) -> float:
    """Each customer costs the truck a leg to it, or else a launch and a recovery."""
    legs = leg_times(instance)
    np.fill_diagonal(legs, np.inf)
    handling = np.where(instance.eligible, instance.launch_time + instance.recovery_time, np.inf)
    rebate = instance.launch_time - launch_time(instance, 0)
    return max(float(np.minimum(legs.min(axis=0), handling)[1:].sum() - rebate), 0.0)
