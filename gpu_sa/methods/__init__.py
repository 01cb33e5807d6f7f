"""The methods behind `solve`. Each imports its heavy libraries only when it is chosen."""

from collections.abc import Callable

from ..host.instance import Instance
from ..host.plan import Plan, visiting_order
from ..host.solvers import exact as dynamic_program
from ..host.solvers.bounds import simple_bound
from ..host.solvers.construction import farthest_insertion, short_tour, two_opt
from ..host.solvers.savings import greedy_plans
from ..host.solvers.split import best_split
from ..host.validator import makespan_if_valid
from ..monitor import Monitor
from ..options import Options
from ..result import Finding

Method = Callable[[Instance, Options, Monitor], Finding]
SORTIES_PER_CUSTOMER = 0.3  # roughly, for the progress bar


class _StoppedError(Exception):
    """Leaves the dynamic program early."""


def quick_plan(instance: Instance) -> Plan:
    """A fair plan without any search; invalid only where roads are missing."""
    return best_split(instance, farthest_insertion(instance))


def anneal(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    from .anneal import anneal

    return anneal(instance, options, monitor)


def ants(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    from .ants import forage

    return forage(instance, options, monitor)


def exact(instance: Instance, options: Options, monitor: Monitor) -> Finding:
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


def milp(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    from .milp import check_size, optimise

    def found(plan: Plan) -> None:
        monitor.report(0, makespan_if_valid(instance, plan))

    check_size(instance)
    plans = [quick_plan(instance), *([options.start] if options.start else [])]
    start = min(plans, key=lambda plan: makespan_if_valid(instance, plan))
    with monitor.searching():
        found(start)
        plan, bound, proven = optimise(
            instance,
            start if monitor.history else None,
            options.seed,
            monitor.seconds_left,
            monitor.stop,
            found,
        )
    bound = max(bound, simple_bound(instance))
    return Finding([plan or start, start], {"optimal": proven, "lower_bound": bound})


def savings(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    with monitor.searching():
        if options.start:
            tour = two_opt(instance, visiting_order(options.start), lambda: monitor.must_end)
        else:  # Half of a time limit is kept for the sorties.
            tour = short_tour(
                instance, lambda: monitor.must_end or monitor.seconds > monitor.seconds_left()
            )
        plan = best_split(instance, tour) if options.sorties == "optimal" else Plan(tour)
        for better in greedy_plans(instance, tour) if options.sorties == "greedy" else ():
            plan = better
            done = len(plan.sorties) / (SORTIES_PER_CUSTOMER * instance.customers)
            monitor.report(done, makespan_if_valid(instance, plan))
            if monitor.must_end:
                break
    return Finding([plan])


METHODS: dict[str, Method] = {
    "anneal": anneal,
    "thesis": anneal,
    "exact": exact,
    "milp": milp,
    "savings": savings,
    "ants": ants,
}
