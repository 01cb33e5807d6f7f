"""A start plan from the TSP-D chain, whose exact splits are better where it nearly applies."""

from typing import Any

from ...host.evaluate.validator import objective_if_valid
from ...host.model.features import single_truck
from ...host.model.instance import Instance
from ...host.model.plan import Plan
from ...options import Options
from ...system.monitor import Monitor
from ..annealing import anneal
from ..tspd.kind import Tspd
from .staging import FleetStaging

SHARE = 0.5  # of a time limit
CHAINS = 8


def is_nearly_single(instance: Instance, staging: FleetStaging) -> bool:
    is_plain = instance.goal.objective != "cost" and instance.stops.battery is None
    has_one_each = instance.vehicles.trucks == staging.rules.drones == 1
    return is_plain and has_one_each and staging.is_uniform and bool(staging.tables.whole)


def tspd_plan(instance: Instance, options: Options, steps: int | None, monitor: Monitor) -> Plan:
    single = single_truck(instance)
    seconds = options.time_limit and max(SHARE * monitor.seconds_left(), 1e-3)
    budget: dict[str, Any] = {"time_limit": seconds}
    if not seconds:  # Its steps are several times quicker.
        budget = {"steps": steps, "chains": CHAINS}
    own = Monitor(seconds, stop=monitor.stop)
    settings = Options(seed=options.seed, threads=options.threads, backend="cpu", **budget)
    found = anneal(Tspd, single, settings, own).plans
    monitor.excuse(own.excused)
    return min(found, key=lambda plan: objective_if_valid(single, plan))
