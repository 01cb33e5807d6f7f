"""Keeping a margin before each stop closes, so that a small delay misses no window."""

import numpy as np

from ..evaluate.timeline import Timeline
from ..model.geometry import Floats
from ..model.instance import Instance

ROUNDING = 0.005  # of the margin. Kernels round times up, and must not find a planned one late.


def with_margins(instance: Instance, planned: Floats | None = None) -> Instance:
    """The instance whose stops close earlier by its margin, and which asks for no further one.

    No stop closes before it opens, nor before the time of day at which it is `planned`.
    """
    margin, (opens, closes) = instance.goal.margin, instance.stops.hours
    if not (margin and instance.stops.has_hours):
        return instance
    earlier = np.maximum(closes - margin, opens)
    if planned is not None:
        earlier = np.minimum(np.maximum(earlier, planned + ROUNDING * margin), closes)
    return instance.replace(closes=np.where(instance.is_stop, earlier, closes), margin=0.0)


def arrival_times(instance: Instance, times: Timeline) -> Floats:
    """The time of day at which each stop is reached; 0 for those that are not served."""
    arrivals, start = np.zeros(instance.customers + 1), instance.day_start or 0.0
    for journey in times.journeys:
        for node, time in journey.arrivals.items():
            arrivals[node] = start + time
    return arrivals


def short_of_margin(instance: Instance, times: Timeline) -> list[int]:
    """The stops that a plan reaches within the margin before they close."""
    if (wanted := with_margins(instance)) is instance:
        return []
    is_late = arrival_times(instance, times) > wanted.stops.hours[1] * (1 + 1e-9)
    return np.flatnonzero(is_late).tolist()
