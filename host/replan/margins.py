"""Keeping a margin before each stop closes, so that a small delay misses no window."""

from typing import Any

import numpy as np

from ..evaluate.time import window_at
from ..evaluate.timeline import Timeline
from ..model.geometry import Floats
from ..model.instance import Instance

ROUNDING = 0.005  # of the margin. Kernels round times up, and must not find a planned one late.


def with_margins(instance: Instance, planned: Floats | None = None) -> Instance:
    """The instance whose stops close earlier by its margin, and which asks for no further one.

    No window closes before it opens, nor before the time of day at which its stop is `planned`.
    """
    margin, stops = instance.goal.margin, instance.stops
    if not (margin and stops.has_hours):
        return instance
    opens, closes = _windows(instance)
    spare = np.minimum(closes - opens, margin)
    if planned is not None:
        left = (closes - planned[:, None] - ROUNDING * margin).clip(0)
        is_met = (planned[:, None] <= closes * (1 + 1e-9)).cumsum(axis=1) == 1
        spare = np.where(is_met, np.minimum(spare, left), spare)
    changes: dict[str, Any] = {"closes": closes[:, -1] - spare[:, -1] * instance.is_stop}
    if stops.closed is not None:
        changes["last_call"] = spare[:, :-1].min(axis=1)
    return instance.replace(**changes, margin=0.0)


def _windows(instance: Instance) -> tuple[Floats, Floats]:
    """The times of day at which each node's windows open and close. Its last one is repeated."""
    (opens, closes), closed = instance.stops.hours, instance.stops.closed
    if closed is None:
        return opens[:, None], closes[:, None]
    reopens = np.where(np.isfinite(closed[..., 1]), closed[..., 1], 0)
    opens = np.maximum.accumulate(np.column_stack([opens, reopens]), axis=1)
    return opens, np.minimum(np.column_stack([closed[..., 0], closes]), closes[:, None])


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
    arrivals = (pair for journey in times.journeys for pair in journey.arrivals.items())
    windows = {node: window_at(wanted, node, arrival) for node, arrival in arrivals}
    return sorted(
        node for node, (start, closing) in windows.items() if start > closing * (1 + 1e-9)
    )
