"""`--update`: fitting today's list into an earlier plan, and changing no more than is needed."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..formats.settings.start import time_on_clock
from ..host.errors import InputError, NoPlanError
from ..host.evaluate.replay import leaving_late, replay, violations, with_trucks
from ..host.evaluate.timeline import Timeline
from ..host.evaluate.validator import timeline_if_valid
from ..host.model.instance import Instance
from ..host.model.plan import Plan, breaks_down, served_by
from ..host.replan.colocated import shared_places
from ..host.replan.excerpt import Excerpt
from ..host.replan.lateness import as_listed, late_stops, overtime
from ..host.replan.logs import with_struck_off
from ..host.replan.margins import arrival_times, with_margins
from ..host.replan.past import Incidents, Past
from ..host.replan.repair import repaired
from ..host.replan.update import Changes, Locks, Update
from ..options import Options
from ..report.text.no_plan import INTERRUPTED, check_limits, no_plan_found
from ..report.text.phrases import first_few, truck_name
from ..result import Finding
from ..system.monitor import Monitor, log
from .attempts import missed, search, serves_all
from .incidents import in_words, incidents_in
from .requests import Solving

STEPS_PER_STOP, LEAST_STEPS, CHAINS = 1500, 6000, 2  # for the stops that may move
NAMED = 20  # stops in one message
WITHOUT_UPDATE: dict[str, Any] = dict.fromkeys(["update", "now", "behind", "broken", "reloaded"])


class Stage(NamedTuple):
    instance: Instance
    frees_all: bool = False
    loosens: bool = True  # whether the routes that it leaves broken may change from then on


class Updated(NamedTuple):
    instance: Instance  # today's, fitted to what has happened
    finding: Finding
    changes: Changes


def find(instance: Instance, options: Options, monitor: Monitor) -> Solving[Updated]:
    assert options.update is not None
    plan, incidents = options.update, Incidents()
    if options.now is None:
        if any(breaks_down(route.jobs) for route in plan.routes):
            raise InputError("--update: a truck of that plan has broken down, so give --now")
        return (yield from _fitted(Update(instance, plan, None), options, monitor, incidents))
    now = time_on_clock(instance, options.now)
    instance, struck_off = with_struck_off(instance, plan, now)
    named = incidents_in(instance, options)
    incidents = named._replace(broken=named.broken | set(struck_off))
    update = Update(instance, plan, past := Past(instance, plan, now, incidents))
    _check_past(update, past, set() if options.reloaded else set(struck_off) - named.broken)
    found, failures = list[Updated](), list[NoPlanError]()
    for choice in range(past.choices):  # of who fetches a wreck's parcels, and when
        if choice:
            update = Update(instance, plan, Past(instance, plan, now, incidents, choice))
        share = options.time_limit and max(monitor.seconds_left() / (past.choices - choice), 1e-3)
        own = Monitor(share, stop=monitor.stop) if past.choices > 1 else monitor
        settings = (
            replace(options, time_limit=share, checkpoint=None) if past.choices > 1 else options
        )
        try:
            found.append((yield from _fitted(update, settings, own, incidents)))
        except NoPlanError as failure:
            failures.append(failure)
        monitor.excuse(own.excused if own is not monitor else 0)
    if not found:
        raise failures[0]
    return min(found, key=_rank)


def _rank(found: Updated) -> tuple[Any, ...]:
    times = replay(found.instance, found.finding.plans[0])
    lateness = sum(late_stops(found.instance, times).values())
    lateness += sum(overtime(found.instance, journey) for journey in times.journeys)
    return times.missed, round(lateness * found.instance.day.seconds), times.rank


def _check_past(update: Update, past: Past, struck_off: set[int]) -> None:
    if impossible := update.impossible():
        raise InputError(
            f"--now: {_named(update, impossible)} had been flown to by then, in a way that today's "
            "trucks or rules do not have. Keep those, and add --no-drone if no more are to fly"
        )
    for wreck in (own for own in past.wrecks if own.truck in struck_off and own.deliveries):
        raise InputError(
            f"--now: the parcels for {_named(update, wreck.deliveries)} are on a truck that has "
            f"left, and is no longer listed. To have them fetched, add --broken "
            f"'{truck_name(past.instance, wreck.truck)}'; if they are at a depot, add --reloaded"
        )
    if update.lost:
        log.info(f"No longer listed, but served before --now: {', '.join(update.lost):.200}.")
    if past.strained:
        names = _named(update, past.strained)
        log.warning(f"The drone that is out for {names} may have to land before its truck comes.")


def _undelivered(update: Update, nodes: list[int]) -> NoPlanError:
    name = truck_name(update.instance, update.owner[nodes[0]])
    return NoPlanError(
        f"no plan was found that delivers what is on board for {_named(update, nodes)}. Give them "
        f"or their truck more time, or let it be late with --behind '{name}=0'"
    )


def _fitted(
    update: Update, options: Options, monitor: Monitor, incidents: Incidents
) -> Solving[Updated]:
    if past := update.past:
        was_delayed = options.update and options.update.roster and options.update.roster.is_delayed
        may_be_late = {*incidents.behind, *past.rescuers, *(update.gone if was_delayed else ())}
        yield from _least_late(update, may_be_late, options, monitor)
        _check_reach(update, may_be_late)
    check_limits(update.working)
    finding = yield from _in_stages(update, options, monitor)
    changes = update.changes(finding.plans[0])
    if past:
        changes = changes._replace(incidents=tuple(in_words(past, incidents)))
        _note_reloading(past, finding.plans[0])
    return Updated(update.instance, finding, changes)


def _check_reach(update: Update, may_be_late: set[int]) -> None:
    instance, listed = update.instance, as_listed(update.instance)
    is_overdue = update.loaded & ~update.done & (instance.windows.opens > listed.windows.closes)
    if overdue := np.flatnonzero(is_overdue & ~np.isin(update.owner, [*may_be_late])).tolist():
        raise _undelivered(update, overdue)


def _note_reloading(past: Past, plan: Plan) -> None:
    trucks = [r.truck for r in plan.routes if any(job.verb == "reload" for job in r.jobs)]
    if any(past.listed.vehicle(truck).reload is None for truck in trucks):
        log.info(
            "A truck makes a further trip. Loading it is taken to need no time (see --reload)."
        )


def _least_late(
    update: Update, trucks: set[int], options: Options, monitor: Monitor
) -> Solving[None]:
    """Find those of some trucks that cannot keep their times the least late order of their load."""
    working, failing = update.working, _failing(update, update.base) & trucks & update.gone.keys()
    if not failing:
        return
    wanted = update.loaded & np.isin(update.owner, [*failing])
    alone = working.replace(leave_out=False, prizes=None, one_visit=False)
    excerpt = Excerpt(alone, update.base, wanted, failing)
    locks = excerpt.locks(update.locks(failing))._replace(allow_lateness=True)
    start = repaired(excerpt.instance, excerpt.start.routes)
    own = _budget(replace(options, checkpoint=None), int((wanted & ~update.done).sum()))
    own = replace(own, start=start, locks=locks, **WITHOUT_UPDATE)
    found = yield from search(excerpt.instance, own, monitor, 0.3 if options.time_limit else None)
    update.accept_lateness(update.with_past(excerpt.written_out(found.plans[0])), failing)


def _budget(options: Options, free: int) -> Options:
    """For a search in which only so many stops may move."""
    if options.time_limit is not None or options.steps is not None:
        return options
    steps = max(STEPS_PER_STOP * free, LEAST_STEPS)
    return replace(options, steps=steps, chains=options.chains or CHAINS)


def _in_stages(update: Update, options: Options, monitor: Monitor) -> Solving[Finding]:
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
    if not broken:
        return NoPlanError("no plan was found that goes on from what the trucks have done by --now")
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
    options = options if is_last else _budget(options, free)
    # Only the fleet's chain can hold stops, so even one plain truck is listed as a fleet.
    listed = instance.replace(fleet=instance.vehicles.entries)
    broken = [*update.past.broken] if update.past else []
    trucks = {route.truck or 0 for route in update.base.routes} - {*broken}
    excerpt = Excerpt(listed, update.base, ~np.isin(update.owner, broken), trucks)
    kinds, locks = excerpt.kinds(update.visits(locks)), excerpt.locks(locks)
    options = replace(options, start=excerpt.start, locks=locks, **WITHOUT_UPDATE)
    found = yield from search(excerpt.instance, options, monitor, share, kinds)
    return replace(found, plans=[excerpt.written_out(plan) for plan in found.plans])


def _late(update: Update, aim: Instance, locks: Locks, plan: Plan) -> Plan:
    """With every start spelt out, as the working instance has other hours than today's."""
    working = update.working
    spelt = [
        replace(route, start=working.vehicle(route.truck).opens) if route.start is None else route
        for route in with_trucks(working, plan.routes)
    ]
    return leaving_late(working, Plan.of(spelt), np.isfinite(locks.settled), with_margins(aim))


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
    left_out_before = update.known & ~np.isin(np.arange(len(update.owner)), update.planned)
    return serves_all(update.working, _times(update, plan), left_out_before)


def _named(update: Update, nodes: list[int]) -> str:
    return first_few([*map(update.instance.label, nodes)], NAMED)
