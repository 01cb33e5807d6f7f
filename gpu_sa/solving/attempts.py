"""One of several searches that share a solve's time, and how their plans compare."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ..host.evaluate.obstacles import obstacles
from ..host.evaluate.timeline import Timeline
from ..host.model.arrays import Flags
from ..host.model.instance import Instance
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor
from . import visits
from .requests import Solving


def search(
    instance: Instance,
    options: Options,
    monitor: Monitor,
    share: float | None = None,
    kinds: Sequence[Hashable] | None = None,
) -> Solving[Finding]:
    """With a `share`, it takes only that much of the time that is left."""
    if share is None:
        finding = yield from visits.find(instance, options, monitor, kinds)
    else:
        own = Monitor(seconds := max(share * monitor.seconds_left(), 1e-3), stop=monitor.stop)
        finding = yield from visits.find(instance, replace(options, time_limit=seconds), own, kinds)
        monitor.excuse(own.excused)
    return replace(finding, first_times=None)


def missed(times: Timeline | None) -> tuple[float, ...]:
    """Less is better. None stands for a plan that is not valid."""
    return (np.inf,) if times is None else times.missed


def serves_all(instance: Instance, times: Timeline | None, excused: Flags | bool = False) -> bool:
    """Whether it is valid, and each stop it lacks is excused, has a prize or cannot be served."""
    if times is None:
        return False
    may_lack = np.isfinite(instance.penalties) | excused
    if times.unserved:
        for obstacle in obstacles(instance):
            may_lack |= obstacle.stops
    return bool(may_lack[times.unserved].all())
