"""The tour of the truck alone, against which a plan's saving is measured."""

import math
from dataclasses import replace

from .host.plan import Plan
from .host.solvers.construction import rough_tour
from .host.validator import makespan_if_valid
from .machine import usable_cores
from .monitor import Monitor, log
from .result import Result

DESCENTS, MEMBERS = 200, 60  # This ends within a few hundredths of a percent of the optimum.
SECONDS = (1.0, 10.0)  # At most the time of the search that it is compared to, within these.
UNTIMED = 300  # customers; up to here it is done well within that time


def with_truck_tour(result: Result, monitor: Monitor | None = None) -> Result:
    """A result that knows the truck's own tour. The monitor's time limit holds for the search."""
    instance, run = result.instance, result.run
    if not instance.eligible.any() or instance.customers == 0:
        return replace(result, _truck_tour=result.plan.truck_route)
    if result._truck_tour:
        return result

    from .engine.compiling import compiling
    from .kinds.evolution import Evolution
    from .kinds.tours import Effort, Walker, shortest_tour
    from .staging.tour import stage

    log.info("Solving the tour of the truck alone, for comparison.")
    threads, (least, most) = result._threads or usable_cores(), SECONDS
    if monitor is None:
        seconds = least if run.interrupted else min(max(run.seconds, least), most)
        monitor = Monitor(seconds if instance.customers > UNTIMED else None)
    with compiling(monitor):
        staging = stage(instance.replace(eligible=[]), rough_tour(instance), threads)
        start = Walker(staging.roads, run.seed).order()
        Evolution(staging, start[None], False, 0, 1).step()
    left = max(monitor.seconds_left(), 0)
    effort = Effort(DESCENTS, MEMBERS, left if math.isfinite(left) else None)
    order = shortest_tour(staging, start, effort, run.seed, threads, monitor.stop.is_set)
    return replace(result, _truck_tour=staging.order(order))


def truck_only(result: Result) -> float | None:
    """The makespan without the drone; None if no tour was found that keeps to the roads."""
    tour = with_truck_tour(result)._truck_tour
    makespan = makespan_if_valid(result.instance, Plan(tour or []))
    return makespan if math.isfinite(makespan) else None
