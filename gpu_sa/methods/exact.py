"""The method `exact`."""

from ..host.instance import Instance
from ..host.solvers import exact as dynamic_program
from ..host.solvers.bounds import simple_bound
from ..host.solvers.split import quick_plan
from ..monitor import Monitor
from ..options import Options
from ..result import Finding


class _StoppedError(Exception):
    """Leaves the dynamic program early."""


def find(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    def report(done: float) -> None:
        monitor.report(done)
        if monitor.must_end:
            raise _StoppedError

    dynamic_program.check_size(instance)
    fallback = quick_plan(instance)
    with monitor.searching():
        try:
            plan = dynamic_program.optimal_plan(instance, report)
        except _StoppedError:
            return Finding([fallback], {"optimal": False, "lower_bound": simple_bound(instance)})
    if plan is None:
        return Finding([fallback])
    return Finding([plan], {"optimal": True})
