"""The plan without drones, against which a plan's saving is measured."""

import math
from dataclasses import replace

import numpy as np

from ..host.evaluate.timeline import Timeline
from ..host.evaluate.validator import timeline_if_valid
from ..host.model.features import fleet_features
from ..host.model.instance import Instance
from ..host.model.plan import Plan
from ..host.model.stack import Stack
from ..host.replan.lateness import as_listed
from ..host.solvers.construction import rough_tour
from ..options import Options
from ..result import Result
from ..system.machine import usable_cores
from ..system.monitor import Monitor, log
from . import preferences
from .requests import alone

DESCENTS, MEMBERS = 200, 60  # This ends within a few hundredths of a percent of the optimum.
SECONDS = (1.0, 10.0)  # At most the time of the search that it is compared to, within these.
UNTIMED = 300  # customers; up to here it is done well within that time


def with_truck_plan(result: Result, monitor: Monitor | None = None) -> Result:
    """A result that knows the plan without drones. The monitor's time limit holds."""
    instance, run = as_listed(result.instance), result.run
    if not instance.flyable.any():
        return replace(result, _truck_plan=result.plan)
    if result._truck_plan:
        return result
    if instance.vehicles.depot_drones == instance.vehicles.trucks:
        return result
    grounded, (least, most) = instance.replace(eligible=[]), SECONDS
    threads, fleet = result._threads or usable_cores(), fleet_features(grounded)
    if monitor is None:
        seconds = least if run.interrupted else min(max(run.seconds, least), most)
        monitor = Monitor(seconds if instance.customers > UNTIMED or fleet else None)
    trucks = "trucks" if instance.vehicles.trucks > 1 else "truck"
    log.info(f"Solving for the {trucks} alone, for comparison.")
    find = _fleet_plan if fleet or instance.vehicles.fleet else _shortest_tour
    return replace(result, _truck_plan=find(grounded, run.seed, threads, monitor))


def _fleet_plan(instance: Instance, seed: int, threads: int, monitor: Monitor) -> Plan:
    seconds = max(monitor.seconds_left(), 0.01)
    options = Options(time_limit=seconds, seed=seed, threads=threads, backend="cpu")
    return alone(preferences.find(instance, options, monitor)).plans[0]


def _shortest_tour(instance: Instance, seed: int, threads: int, monitor: Monitor) -> Plan:
    from ..engine.compiling import compiling
    from ..search.tspd.evolution import load_breeding
    from ..search.tspd.staging import stage
    from ..search.tspd.tours import Effort, first_tours, shortest_tour

    with compiling(monitor):
        staging = stage(Stack.of([instance]), np.array([rough_tour(instance)]), threads)
        load_breeding(staging, starts := first_tours(staging.roads), False)
    left = max(monitor.seconds_left(), 0)
    effort = Effort(DESCENTS, MEMBERS, left if math.isfinite(left) else None)
    order = shortest_tour(staging, starts[0], effort, seed, threads, monitor.stop.is_set)
    return Plan(staging.orders(order[None])[0].tolist())


def truck_only(result: Result) -> Timeline | None:
    """The times without drones; None if no such plan was found that serves as many stops."""
    plan = with_truck_plan(result)._truck_plan
    times = plan and timeline_if_valid(as_listed(result.instance), plan)
    return times if times and times.missed <= result.timeline.missed else None
