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
    if not instance.goal.margin or instance.stops.opens is None or instance.stops.closes is None:
        return instance
    closes = np.maximum(instance.stops.closes - instance.goal.margin, instance.stops.opens)
    if planned is not None:
        closes = np.minimum(
            np.maximum(closes, planned + ROUNDING * instance.goal.margin), instance.stops.closes
        )
    closes = np.where(instance.is_stop, closes, instance.stops.closes)
    return instance.replace(closes=closes, margin=0.0)


def arrival_times(instance: Instance, times: Timeline) -> Floats:
    """The time of day at which each stop is reached; 0 for those that are not served."""
    arrivals, start = np.zeros(instance.customers + 1), instance.day_start or 0.0
    for trip in times.trips:
        for node, time in trip.arrivals.items():
            arrivals[node] = start + time
    return arrivals


def short_of_margin(instance: Instance, times: Timeline) -> list[int]:
    """The stops that a plan reaches within the margin before they close."""
    wanted = with_margins(instance)
    if wanted.stops.closes is None or wanted is instance:
        return []
    return np.flatnonzero(
        arrival_times(instance, times) > wanted.stops.closes * (1 + 1e-9)
    ).tolist()
