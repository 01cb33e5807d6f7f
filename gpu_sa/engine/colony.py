"""The method `ants`."""

import numpy as np

from ..host.construction import farthest_insertion
from ..host.instance import Instance
from ..kernels.ants import ANTS, Colony, run_generation
from ..kernels.cpu import split_order
from ..kernels.layout import IMPOSSIBLE
from ..monitor import Monitor
from ..options import Options
from ..result import Finding
from .annealing import checked_plans
from .batches import Elite
from .compiling import compiling
from .staging import nearest, stage
from .strategy import default_steps

CHOICES = 12  # nearest nodes to which an ant may go on
GREED = 3  # A leg's appeal is its time to the minus this power.
FLYING = 0.5  # the appeal of flying, beside that of driving as long


def forage(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    """Run one colony on one core; `steps` is the number of ants."""
    staging = stage(instance, farthest_insertion(instance))
    problem = staging.problem
    choices = nearest(problem.truck, CHOICES)
    times = [np.take_along_axis(t, choices, axis=1) for t in (problem.truck, problem.inbound)]
    closeness = np.array([(0.1 + time / problem.mean_leg) ** -GREED for time in times])
    closeness[1] *= FLYING * np.median(closeness[0]) / np.median(closeness[1])
    colony = Colony(choices, closeness, np.ones_like(closeness), staging.start_order())
    budget = default_steps("ants", 0) if options.steps is None else max(options.steps, 1)
    with compiling(monitor):
        split_order(problem, staging.start_order())
        cost, ants = run_generation(problem, colony, options.seed, 0, 1, IMPOSSIBLE), 1
    with monitor.searching():
        while (options.time_limit or ants < budget) and not monitor.must_end:
            end = ants + ANTS if options.time_limit else min(ants + ANTS, budget)
            cost, ants = run_generation(problem, colony, options.seed, ants, end, cost), end
            done = 0 if options.time_limit else ants / budget
            monitor.report(done, staging.makespan(colony.best, cost))
    plans = checked_plans(instance, staging, Elite.single(colony.best, cost), resplit=True)
    return Finding(plans, {"steps": ants})
