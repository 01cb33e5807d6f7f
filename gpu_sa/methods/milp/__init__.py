"""The method `milp`."""

from ...bound.entry import early_bound
from ...host.errors import InputError
from ...host.evaluate.validator import objective_if_valid
from ...host.model.instance import Instance
from ...host.model.plan import Plan
from ...host.solvers.split import quick_plan
from ...options import Options
from ...result import Finding
from ...system.monitor import Monitor
from .highs import MilpTask, optimise, optimise_apart

MAX_CUSTOMERS = 100  # The program has about as many columns as the cube of this.
SMALL = 15  # customers, for whom HiGHS looks at the clock often enough


def find(instance: Instance, options: Options, monitor: Monitor) -> Finding:
    def found(plan: Plan) -> None:
        monitor.report(0, objective_if_valid(instance, plan))

    check_size(instance)
    plans = [quick_plan(instance), *([options.start] if options.start else [])]
    start = min(plans, key=lambda plan: objective_if_valid(instance, plan))
    early = early_bound(instance, monitor, start)
    with monitor.searching():
        found(start)
        valid = start if monitor.history else None
        task = MilpTask(instance, valid, options.seed, monitor.seconds_left, monitor.stop, found)
        search = optimise if instance.customers <= SMALL else optimise_apart
        plan, bound, proven, fault = search(task)
    run = {"optimal": proven, "lower_bound": max(bound, early), "fault": fault}
    return Finding([plan or start, start], run)


def check_size(instance: Instance) -> None:
    if instance.customers > MAX_CUSTOMERS:
        raise InputError(
            f"the milp method takes at most {MAX_CUSTOMERS} customers, not {instance.customers}"
        )
