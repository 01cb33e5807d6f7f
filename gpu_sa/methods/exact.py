"""The method `exact`."""

from ..bound.entry import early_bound, simple_bound
from ..host.model.instance import Instance
from ..host.solvers import exact as dynamic_program
from ..host.solvers.split import quick_plan
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor

QUICK = 9  # customers, whose optimum takes less time than loading what a bound needs


class _StoppedError(Exception):
    """Leaves the dynamic program early."""


def find(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    def report(done: float) -> None:
        monitor.report(done)
        if monitor.must_end:
            raise _StoppedError

    dynamic_program.check_size(instance)
    fallback = quick_plan(instance)
    bound = early_bound(instance, monitor, fallback) if instance.customers > QUICK else 0.0
    with monitor.searching():
        try:
            plan = dynamic_program.optimal_plan(instance, report)
        except _StoppedError:
            bound = max(bound, simple_bound(instance))
            return Finding([fallback], {"optimal": False, "lower_bound": bound})
    if plan is None:
        return Finding([fallback])
    return Finding([plan], {"optimal": True})
