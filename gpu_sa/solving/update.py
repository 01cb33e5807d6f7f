"""`--update`: fitting today's list into an earlier plan, and changing no more than is needed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..formats.settings.start import time_on_clock
from ..host.errors import InputError, NoPlanError
from ..host.evaluate.replay import leaving_late, replay, violations, with_trucks
from ..host.evaluate.timeline import Timeline
from ..host.evaluate.validator import timeline_if_valid
from ..host.model.instance import Instance
from ..host.model.plan import Plan, served_by
from ..host.replan.colocated import shared_places
from ..host.replan.margins import arrival_times, with_margins
from ..host.replan.update import Locks, Update
from ..options import Options
from ..report.text.clock import span
from ..report.text.no_plan import INTERRUPTED, LEAVE_OUT, check_limits, no_plan_found
from ..report.text.phrases import first_few
from ..result import Finding
from ..system.monitor import Monitor, log
from .attempts import missed, search, serves_all
from .requests import Solving

STEPS_PER_STOP, LEAST_STEPS, CHAINS = 1500, 6000, 2  # for the stops that may move
NOTICEABLE, NAMED = 60, 20  # seconds; and stops in one message


class Stage(NamedTuple):
    instance: Instance
    frees_all: bool = False
    loosens: bool = True  # whether the routes that it leaves broken may change from then on


def prepare(instance: Instance, options: Options) -> Update:
    assert options.update is not None
    now = None if options.now is None else time_on_clock(instance, options.now)
    update = Update(instance, options.update, now)
    _check_past(update, options.reloaded)
    if (allowed := update.working.stops.allowed) is not None and now is not None:
        stuck = instance.needed & ~allowed.any(axis=1) & (update.owner < 0)
        if stuck.any():
            stop = instance.describe(int(stuck.argmax()))
            cause = f"no truck that may take {stop} has yet to leave"
            raise NoPlanError(f"no plan exists: {cause}. Add a truck, or {LEAVE_OUT}")
    check_limits(update.working)
    return update


def _check_past(update: Update, reloaded: bool) -> None:
    """One plan has one set of rules and times, so the past has to fit today's."""
    instance = update.instance
    if impossible := update.impossible():
        raise InputError(
            f"--now: {_named(update, impossible)} had been served or flown to by then, in a way "
            "that today's stops, trucks, zones or wind rule out. Delete the rows of what is "
            "delivered, and keep those of the stops between which a drone is flying"
        )
    if update.stranded and not reloaded:
        raise InputError(
            f"--now: the parcels for {_named(update, update.stranded)} are on a truck that has "
            "left, and is no longer listed. Delete their rows, or if they are at a depot again, "
            "add --reloaded"
        )
    if update.overdue:
        raise _undelivered(update, update.overdue)
    if update.lost:
        log.info(f"No longer listed, but served before --now: {', '.join(update.lost):.200}.")
    if (lag := max(update.lags(), default=0)) * instance.day.seconds > NOTICEABLE:
        cause = "Today's times also apply to what was done before --now"
        log.info(f"{cause}, so trucks are taken to be up to {span(instance, lag)} behind.")


def _undelivered(update: Update, nodes: list[int]) -> NoPlanError:
    return NoPlanError(
        f"no plan was found that delivers what is on board for {_named(update, nodes)}. Give them "
        "or their truck more time, or delete their rows if the parcels are to come back"
    )


def find(update: Update, options: Options, monitor: Monitor) -> Solving[Finding]:
    found, loosened = list[Finding](), set[int]()
    stages, everyone = _stages(update), set(range(update.instance.vehicles.trucks))
    for stage in stages:
        locks = update.locks(everyone if stage.frees_all else loosened)
        own = replace(options, checkpoint=None if found else options.checkpoint)
        is_last = stage is stages[-1]
        finding = yield from _search(update, stage.instance, locks, own, monitor, is_last)
        plan = _restored(update, stage.instance, locks, finding.plans[0])
        found.append(replace(finding, plans=[plan]))
        if _is_complete(update, plan) or monitor.stop.is_set():
            break
        if stage.loosens:
            loosened |= _failing(update, plan) or everyone
    found.append(replace(found[0], plans=[_late(update, update.working, locks, update.base)]))
    best = min(found, key=lambda finding: missed(_times(update, finding.plans[0])))
    if _times(update, best.plans[0]) is None:
        raise _failure(update, [finding.plans[0] for finding in found], monitor)
    return best


def _stages(update: Update) -> list[Stage]:
    """First only new stops move, with margins and without. Then those of routes that fail may
    change their order, then their trucks, and last all may."""
    bound, working = update.bound(), update.working
    stages = [Stage(bound), Stage(bound), Stage(working), Stage(working, frees_all=True)]
    if with_margins(bound) is not bound:
        planned = arrival_times(working, replay(working, update.base)) * (update.owner >= 0)
        stages.insert(0, Stage(with_margins(bound, planned), loosens=False))
    if working.goal.one_visit and shared_places(working):
        stages.append(Stage(working.replace(one_visit=False), frees_all=True))
    return stages


def _failure(update: Update, attempts: list[Plan], monitor: Monitor) -> NoPlanError:
    if monitor.stop.is_set():
        return NoPlanError(INTERRUPTED)
    valid = [times for plan in attempts if (times := timeline_if_valid(update.working, plan))]
    if dropped := [nodes for times in valid if (nodes := _dropped(update, times))]:
        return _undelivered(update, min(dropped, key=len))
    broken = [plan for plan in attempts if timeline_if_valid(update.working, plan) is None]
    return no_plan_found(update.working, broken[0])


def _search(
    update: Update,
    instance: Instance,
    locks: Locks,
    options: Options,
    monitor: Monitor,
    is_last: bool,
) -> Solving[Finding]:
    free = int((instance.is_stop & ~locks.locked).sum())
    if free == 0 and _is_complete(update, base := _late(update, instance, locks, update.base)):
        return Finding([base])
    share = 0.5 if options.time_limit and not is_last else None
    if options.time_limit is None and options.steps is None and not is_last:
        steps = max(STEPS_PER_STOP * free, LEAST_STEPS)
        options = replace(options, steps=steps, chains=options.chains or CHAINS)
    # Only the fleet's chain can hold stops, so even one plain truck is listed as a fleet.
    listed = instance.replace(fleet=instance.vehicles.entries)
    options = replace(
        options, start=update.base, locks=locks, update=None, now=None, reloaded=False
    )
    return (yield from search(listed, options, monitor, share, update.visits(locks)))


def _late(update: Update, aim: Instance, locks: Locks, plan: Plan) -> Plan:
    """With every start spelt out, as the working instance has other hours than today's."""
    working = update.working
    spelt = [
        replace(route, start=working.vehicle(route.truck).opens) if route.start is None else route
        for route in with_trucks(working, plan.routes)
    ]
    has_left, closes = np.isfinite(locks.settled), with_margins(aim).windows.closes
    return leaving_late(working, Plan.of(spelt), has_left, closes)


def _restored(update: Update, aim: Instance, locks: Locks, plan: Plan) -> Plan:
    """A truck that has just the stops that it had takes them as before, if it still can."""
    base, new = _late(update, aim, locks, update.base), update.owner < 0
    failing = _failing(update, base)
    before = {route.truck: route for route in with_trucks(update.working, base.routes)}
    routes = with_trucks(update.working, _late(update, aim, locks, plan).routes)
    for at, route in enumerate(routes):
        old, nodes = before.get(route.truck), {job.node for job in route.jobs}
        is_same = old and nodes == {job.node for job in old.jobs}
        if old and is_same and route.truck not in failing:
            routes[at] = route if new[served_by(old.jobs)].any() else old
    # The kernels choose when to serve a stop, and may put a launch before a service under way.
    rebased = update.with_past(plan := Plan.of(routes))
    return rebased if timeline_if_valid(update.working, rebased) else plan


def _failing(update: Update, plan: Plan) -> set[int]:
    journeys = replay(update.working, plan).journeys
    return {violation.truck for violation in violations(update.working, journeys)}


def _dropped(update: Update, times: Timeline) -> list[int]:
    return [node for node in times.unserved if update.loaded[node]]


def _times(update: Update, plan: Plan) -> Timeline | None:
    """Of a plan that is valid, keeps what has begun, and delivers all that is on board."""
    times = timeline_if_valid(update.working, plan)
    return times if times and update.keeps_past(plan) and not _dropped(update, times) else None


def _is_complete(update: Update, plan: Plan) -> bool:
    """Whether it is valid, and leaves out no stop that more freedom might serve."""
    left_out_before = update.known & (update.owner < 0)
    return serves_all(update.working, _times(update, plan), left_out_before)


def _named(update: Update, nodes: list[int]) -> str:
    return first_few([*map(update.instance.label, nodes)], NAMED)
