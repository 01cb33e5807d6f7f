"""The method `savings`."""

from ..host.evaluate.validator import objective_if_valid
from ..host.model.instance import Instance
from ..host.model.plan import Plan, visiting_order
from ..host.solvers.construction import short_tour, two_opt
from ..host.solvers.savings import greedy_plans
from ..host.solvers.split import best_split
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor

SORTIES_PER_CUSTOMER = 0.3  # roughly, for the progress bar


def find(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    with monitor.searching():
        if options.start:
            tour = two_opt(instance, visiting_order(options.start), lambda: monitor.must_end)
        else:  # Half of a time limit is kept for the sorties.
            tour = short_tour(
                instance, lambda: monitor.must_end or monitor.seconds > monitor.seconds_left()
            )
        plan = best_split(instance, tour) if options.sorties == "optimal" else Plan(tour)
        if options.sorties == "greedy":
            for better in greedy_plans(instance, tour):
                plan = better
                done = len(plan.sorties) / (SORTIES_PER_CUSTOMER * instance.customers)
                monitor.report(done, objective_if_valid(instance, plan))
                if monitor.must_end:
                    break
    return Finding([plan])
