"""`lower_bound`: which instances it covers, its clock, and a first bound that takes no search."""

import numpy as np

from ..host.errors import InputError
from ..host.evaluate.time import launch_time, leg_times
from ..host.model.features import (
    COSTS,
    DRONES,
    FLEET,
    LEAVE_OUT,
    TRUCKS,
    WINDOWS,
    day_features,
    fleet_features,
)
from ..host.model.instance import Instance
from ..host.model.plan import Plan
from ..options import Options
from ..report.text.no_plan import check_reach
from ..system.monitor import Monitor

SECONDS = 30.0
EARLY = 0.4  # the most of an exact method's time limit; small instances need far less
MOST_CUSTOMERS = 2000
UNCOVERED = {TRUCKS, FLEET, DRONES, WINDOWS, COSTS, LEAVE_OUT}
MARGIN = 1e-9  # for the rounding of sums


def lower_bound(
    instance: Instance, time_limit: float | None = SECONDS, *, progress: bool = False
) -> float:
    """A makespan that no plan of one truck and one drone can beat.

    It ends when it can get no higher, at the time limit, or at Ctrl-C, and is valid in each case.
    """
    if not isinstance(instance, Instance):
        raise InputError("lower_bound needs an Instance, such as gpu_sa.read(path)")
    return find_bound(instance, Monitor(Options(time_limit=time_limit).time_limit), None, progress)


def bound_within(
    instance: Instance, monitor: Monitor, share: float, plan: Plan, progress: bool = False
) -> float:
    """A bound in a share of a solve's time limit, or in the usual time if it has none."""
    limit = monitor.limit
    own = Monitor(share * limit if limit else SECONDS, stop=monitor.stop)
    bound = find_bound(instance, own, plan, progress)
    monitor.excuse(own.excused)
    return bound


def early_bound(instance: Instance, monitor: Monitor, plan: Plan) -> float:
    """For an exact method whose time limit may end it before it has a bound of its own."""
    return bound_within(instance, monitor, EARLY, plan) if monitor.limit else simple_bound(instance)


def check_covered(instance: Instance) -> None:
    beyond = UNCOVERED | {*day_features(instance)}
    if uncovered := [feature for feature in fleet_features(instance) if feature in beyond]:
        raise InputError(
            "the lower bound is for one truck and one drone, and does not cover "
            + ", ".join(uncovered)
        )
    if instance.customers > MOST_CUSTOMERS:
        raise InputError(
            f"the lower bound takes at most {MOST_CUSTOMERS:,} customers; this has more"
        )


def find_bound(instance: Instance, monitor: Monitor, plan: Plan | None, progress: bool) -> float:
    """A good plan gives the search a good start."""
    from ..report.text.terminal import logged_bar

    check_covered(instance)
    check_reach(instance)
    best, whole = simple_bound(instance), max(monitor.seconds_left(), 1e-9)

    def report(bound: float) -> None:
        nonlocal best
        best = max(best, bound * (1 - MARGIN))
        show(min(monitor.seconds / whole, 1), f"{best:.6g} so far")

    try:
        from .search import raise_bound

        with logged_bar("lower bound" if progress else None) as show:
            if instance.customers:
                raise_bound(instance, monitor, plan, report)
    except KeyboardInterrupt:  # It came before the search took over the signal.
        monitor.stop.set()
    return best


def simple_bound(instance: Instance) -> float:
    """Each customer costs the truck a leg to it, or else a launch and a recovery."""
    legs = leg_times(instance)
    np.fill_diagonal(legs, np.inf)
    free = instance.drone.launch_time - launch_time(instance, 0)  # With loops, any launch may be.
    handling = instance.drone.handling - free * instance.rules.loops
    costs = np.minimum(legs.min(axis=0), np.where(instance.flyable, handling, np.inf))
    return max(float(costs[1:].sum() - free), 0.0)
