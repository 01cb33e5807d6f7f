"""The method `ants`."""

import sys
from dataclasses import replace

import numpy as np

from ..backends.device import CpuThread
from ..engine.batches import Batch, Elite
from ..engine.compiling import compiling
from ..engine.strategy import Strategy
from ..host.model.instance import Instance
from ..host.solvers.construction import farthest_insertion
from ..kernels.ants import Colony, best_ant, reinforce
from ..kernels.layout import Launch, Problem
from ..options import Options
from ..result import Finding
from ..search.neighbours import nearest
from ..search.tspd.kind import Tspd
from ..system.monitor import Monitor

STEPS = 8000  # ants in all
ANTS = 8  # a generation
CHOICES = 12  # nearest nodes to which an ant may go on
GREED = 3  # A leg's appeal is its time to the minus this power.
FLYING = 0.5  # the appeal of flying, beside that of driving as long
DESCENT = 10  # steps a customer, none of them uphill, with which a generation's best is improved


def find(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    """Run one colony on one core; `steps` is the number of ants."""
    with compiling(monitor):
        descent = Options(seed=options.seed, threads=1, chains=1)
        kind = Tspd(instance, descent, monitor, farthest_insertion(instance))
        problem = kind.staging.problem
        colony = _new_colony(problem)
    job = Strategy(kind, descent).trial()
    downhill = job.schedule._replace(cooling=np.zeros_like(job.schedule.cooling))
    device = CpuThread(kind.program)

    def generation(first: int, end: int) -> Elite:
        leader = best_ant(problem, colony, options.seed, first, end)
        chains = device.allocate(job._replace(starts=leader[None]), Batch(0, 1))
        device.launch(downhill, Launch(first, 0, DESCENT * instance.customers, 0, 0), chains)
        return Elite(np.array([first]), chains.best_cost, chains.best)

    with compiling(monitor):
        best, ants = generation(0, 1), 1
        reinforce(colony, best.tours[0])
    steps = STEPS if options.steps is None else options.steps
    budget = sys.maxsize if options.time_limit else steps
    with monitor.searching():
        while ants < budget and not monitor.must_end:
            leader = generation(ants, min(ants + ANTS, budget))
            best, ants = best.joined(leader, 1), min(ants + ANTS, budget)
            # The generation's best keeps the colony exploring; the best of all draws it together.
            reinforce(colony, (leader if ants // ANTS % 4 else best).tours[0])
            monitor.report(ants / budget, kind.objective(best.tours[0], int(best.costs[0])))
    found = kind.finding(best.tours[0], int(best.costs[0]), best.costs, hurried=False)
    return replace(found, run={"steps": ants}, chain_makespans=None)


def _new_colony(problem: Problem) -> Colony:
    choices = nearest(problem.truck[None], CHOICES)[0][0]
    times = [np.take_along_axis(t, choices, axis=1) for t in (problem.truck, problem.inbound)]
    closeness = np.array([(0.1 + time / problem.mean_leg) ** -GREED for time in times])
    closeness[1] *= FLYING * np.median(closeness[0]) / np.median(closeness[1])
    return Colony(choices, closeness, np.ones_like(closeness))
