"""`--update`: fitting today's list into an earlier plan, and changing no more than is needed."""

from dataclasses import replace
from textwrap import shorten

import numpy as np

from ..formats.start import time_on_clock
from ..host import terms
from ..host.breaches import describe, trip_breaches
from ..host.checks import SECONDS_PER
from ..host.clock import span
from ..host.departures import leaving_late
from ..host.errors import InputError, NoPlanError
from ..host.holds import Holds
from ..host.instance import Instance
from ..host.limits import LEAVE_OUT, check_limits, obstacles
from ..host.plan import Plan
from ..host.timeline import replay, with_trucks
from ..host.update import Update
from ..host.validator import timeline_if_valid
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor, log
from . import visits

STEPS_PER_STOP, LEAST_STEPS, CHAINS = 1500, 6000, 2  # for the stops that may move
NOTICEABLE = 60  # seconds


def prepare(instance: Instance, options: Options) -> Update:
    assert options.update is not None
    now = None if options.now is None else time_on_clock(instance, options.now)
    update = Update(instance, options.update, now)
    _check_past(update)
    needed = terms.stops(instance) & ~terms.optional(instance)
    if (allowed := update.working.allowed) is not None and now is not None:
        for node in np.flatnonzero(needed & ~allowed.any(axis=1) & (update.owner < 0))[:1]:
            cause = f"no truck that may take {describe(instance, node)} has yet to leave"
            raise NoPlanError(f"no plan exists: {cause}. Add a truck, or {LEAVE_OUT}")
    check_limits(update.working)
    return update


def _check_past(update: Update) -> None:
    """One plan has one set of rules and times, so the past has to fit today's."""
    instance = update.instance

    def named(nodes: list[int]) -> str:
        return shorten(", ".join(map(instance.label, nodes)), 300, placeholder=" and more")

    if impossible := update.impossible():
        raise InputError(
            f"--now: {named(impossible)} had been served or flown to by then, in a way that "
            "today's stops, trucks, zones or wind rule out. Delete the rows of what is delivered, "
            "and keep those of the stops between which a drone is flying"
        )
    if update.stranded:
        cause = "Their truck had left, but is no longer listed, so they are loaded anew at a depot"
        log.warning(f"{cause}: {named(update.stranded)}.")
    if update.lost:
        lost = ", ".join(update.lost)
        log.warning(f"No longer listed, but reached before --now: {lost:.200}. Later times stand.")
    elif (drift := update.drift()) * SECONDS_PER[instance.time_unit or "s"] > NOTICEABLE:
        cause = "Today's times also apply to what was done before --now, and move it by up to"
        log.warning(f"{cause} {span(instance, drift)}.")


def find(update: Update, options: Options, monitor: Monitor) -> Finding:
    """First only new stops move. Then those of routes that fail may change their order, then
    their trucks, and last all may."""
    everyone, loosened = set(range(update.instance.trucks)), set[int]()
    found: list[Finding] = []
    for stage, instance in enumerate([update.bound(), update.bound(), *[update.working] * 2]):
        holds = update.holds(everyone if stage == 3 else loosened)
        own = replace(options, checkpoint=None if stage else options.checkpoint)
        finding = _search(update, instance, holds, own, monitor, is_last=stage == 3)
        found.append(replace(finding, plans=[_restored(update, holds, finding.plans[0])]))
        if _is_complete(update, found[-1].plans[0]) or monitor.stop.is_set():
            break
        loosened |= _failing(update, found[-1].plans[0]) or everyone
    return min(found, key=lambda finding: _missed(update, finding.plans[0]))


def _search(
    update: Update,
    instance: Instance,
    holds: Holds,
    options: Options,
    monitor: Monitor,
    is_last: bool,
) -> Finding:
    free = int((terms.stops(instance) & ~holds.held).sum())
    if free == 0 and _is_complete(update, base := _late(update, holds, update.base)):
        return Finding([base])
    own = monitor
    if options.time_limit and not is_last:
        own = Monitor(seconds := max(monitor.seconds_left() / 2, 1e-3), stop=monitor.stop)
        options = replace(options, time_limit=seconds)
    elif options.time_limit is None and options.steps is None and not is_last:
        steps = max(STEPS_PER_STOP * free, LEAST_STEPS)
        options = replace(options, steps=steps, chains=options.chains or CHAINS)
    # Only the fleet's chain can hold stops, so even one plain truck is listed as a fleet.
    listed = instance.replace(fleet=instance.fleet or [{"count": instance.trucks}])
    options = replace(options, start=update.base, holds=holds, update=None, now=None)
    finding = visits.find(listed, options, own, update.visits(holds))
    monitor.excuse(own.excused if own is not monitor else 0)
    return replace(finding, first_times=None)


def _late(update: Update, holds: Holds, plan: Plan) -> Plan:
    """With every start spelt out, as the working instance has other hours than today's."""
    duties = terms.duties(update.working)
    routes = with_trucks(update.working, plan.routes)
    spelt = [replace(r, start=duties[r.truck or 0].opens) if r.start is None else r for r in routes]
    return leaving_late(update.working, Plan.from_jobs(spelt), np.isfinite(holds.settled))


def _restored(update: Update, holds: Holds, plan: Plan) -> Plan:
    """A truck that has just the stops that it had takes them as before, if it still can."""
    base, new = _late(update, holds, update.base), update.owner < 0
    failing = _failing(update, base)
    before = {route.truck: route for route in with_trucks(update.working, base.routes)}
    routes = with_trucks(update.working, _late(update, holds, plan).routes)
    for at, route in enumerate(routes):
        old, nodes = before.get(route.truck), {job.node for job in route.jobs}
        is_same = old and nodes == {job.node for job in old.jobs}
        if old and is_same and route.truck not in failing:
            served = [node for verb, node in old.jobs if verb in ("serve", "launch")]
            routes[at] = route if new[served].any() else old
    return Plan.from_jobs(routes)


def _failing(update: Update, plan: Plan) -> set[int]:
    closes = terms.windows(update.working)[1].tolist()
    trips = replay(update.working, plan).trips
    return {trip.truck for trip in trips if trip_breaches(update.working, closes, trip)}


def _missed(update: Update, plan: Plan) -> tuple[float, ...]:
    times = timeline_if_valid(update.working, plan)
    return (np.inf,) if times is None else times.missed


def _is_complete(update: Update, plan: Plan) -> bool:
    """Whether it is valid, and leaves out no stop that more freedom might serve."""
    if (times := timeline_if_valid(update.working, plan)) is None:
        return False
    excused = np.isfinite(terms.prizes(update.working)) | (update.known & (update.owner < 0))
    for obstacle in obstacles(update.working) if times.unserved else ():
        excused |= obstacle.stops
    return bool(excused[times.unserved].all())
