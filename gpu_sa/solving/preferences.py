"""What a search keeps where the day has room: a margin before closing, and one visit a door.

Neither is a rule, so a day that does not fit with them gets a plan without.
"""

from dataclasses import replace

import numpy as np

from ..host.evaluate.replay import leaving_late
from ..host.evaluate.timeline import Timeline
from ..host.evaluate.validator import timeline_if_valid
from ..host.model.instance import Instance
from ..host.replan.colocated import shared_places
from ..host.replan.margins import arrival_times, short_of_margin, with_margins
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor
from . import visits
from .attempts import missed, search, serves_all
from .requests import Solving

TRIAL = 0.2  # the share of a time limit for a search that may turn out to be in vain


def find(instance: Instance, options: Options, monitor: Monitor) -> Solving[Finding]:
    found = yield from _with_margins(instance, options, monitor)
    may_split = instance.goal.one_visit and shared_places(instance) and not monitor.stop.is_set()
    if not may_split or serves_all(instance, times := _times(instance, found)):
        return found
    split = yield from _with_margins(instance.replace(one_visit=False), _again(options), monitor)
    return split if missed(_times(instance, split)) < missed(times) else found


def _with_margins(instance: Instance, options: Options, monitor: Monitor) -> Solving[Finding]:
    """First with every margin. If that fails, each stop keeps what margin some valid plan has."""
    wanted = with_margins(instance)
    is_same = np.array_equal(wanted.windows, instance.windows) and wanted.stops.closed is None
    if wanted is instance or is_same:
        return (yield from visits.find(instance, options, monitor))
    # A checkpoint is of one search, which therefore gets all the time.
    is_trial = bool(options.time_limit) and not options.checkpoint
    found = yield from search(wanted, options, monitor, TRIAL if is_trial else None)
    if not serves_all(instance, _times(wanted, found)):
        found = yield from _without_margins(instance, wanted, found, options, monitor)
    elif not is_trial:
        return found
    times = _times(instance, found)
    if times is None or monitor.stop.is_set() or not (is_trial or short_of_margin(instance, times)):
        return found
    kept = with_margins(instance, arrival_times(instance, times))
    last = yield from search(kept, replace(_again(options), start=found.plans[0]), monitor)
    return replace(last, plans=[*last.plans, found.plans[0]])


def _without_margins(
    instance: Instance, wanted: Instance, attempt: Finding, options: Options, monitor: Monitor
) -> Solving[Finding]:
    """An attempt that misses a few margins may well keep every window, and then it serves."""
    findings = [attempt]
    if not (serves_all(instance, _times(instance, attempt)) or monitor.stop.is_set()):
        share = TRIAL if options.time_limit else None
        findings.append((yield from search(instance, _again(options), monitor, share)))
    best = min(findings, key=lambda finding: missed(_times(instance, finding)))
    if _times(instance, best) is None:
        return findings[-1]  # It shows which true limits cannot be kept.
    plan = leaving_late(instance, best.plans[0], aim=wanted)
    return replace(best, plans=[plan])


def _again(options: Options) -> Options:
    return replace(options, checkpoint=None)


def _times(instance: Instance, finding: Finding) -> Timeline | None:
    return timeline_if_valid(instance, finding.plans[0])
