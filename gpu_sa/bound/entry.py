"""`lower_bound`: which instances it covers, and its clock."""

from ..host.errors import InputError
from ..host.model.features import Feature, fleet_features
from ..host.model.instance import Instance
from ..host.model.plan import Plan
from ..host.solvers.bounds import simple_bound
from ..options import Options
from ..report.text.no_plan import check_reach
from ..system.monitor import Monitor

SECONDS = 30.0
EARLY = 0.4  # the most of an exact method's time limit; small instances need far less
MOST_CUSTOMERS = 2000
UNCOVERED = {Feature.TRUCKS, Feature.FLEET, Feature.DRONES, Feature.WINDOWS, Feature.COSTS}
UNCOVERED |= {Feature.LEAVE_OUT}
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
    if uncovered := [feature for feature in fleet_features(instance) if feature in UNCOVERED]:
        raise InputError(
            f"the lower bound is for one truck and one drone, and does not cover {uncovered[0]}"
        )
    if instance.customers > MOST_CUSTOMERS:
        raise InputError(
            f"the lower bound takes at most {MOST_CUSTOMERS:,} customers; this has more"
        )


def find_bound(instance: Instance, monitor: Monitor, plan: Plan | None, progress: bool) -> float:
    """A good plan gives the search a good start."""
    from ..report.text.terminal import bound_bar

    check_covered(instance)
    check_reach(instance)
    best = simple_bound(instance)

    def report(bound: float) -> None:
        nonlocal best
        best = max(best, bound * (1 - MARGIN))
        show(best)

    try:
        from .search import raise_bound

        with bound_bar(monitor, progress) as show:
            if instance.customers:
                raise_bound(instance, monitor, plan, report)
    except KeyboardInterrupt:  # It came before the search took over the signal.
        monitor.stop.set()
    return best
