"""Checkpoints of version 2. Their chains all had the whole instance, and go on where they were."""

from dataclasses import replace

import numpy as np

from ...engine.state import State
from ...kernels.fleet.layout import LIMITS
from ...kernels.fleet.merge import NO_PLAN
from ...kernels.fleet.rows import CONTRARY, ROW_MASK
from ...kernels.layout import Array
from .sharing import Sharing


def migrate(state: State, whole: Sharing) -> None:
    nodes = len(whole.partition.staging.nodes)
    state.champion, state.donors = (
        elite._replace(tours=_rows(elite.tours, nodes)) for elite in (state.champion, state.donors)
    )
    for first, batch in state.batches.items():
        if batch.stops is not None:
            stops, best = _rows(batch.stops, nodes), _rows(batch.best, nodes)
            state.batches[first] = replace(batch, stops=stops, best=best)
    plan = _rows(state.plan[None], nodes)
    if NO_PLAN in whole.costs(np.arange(1), plan):
        raise ValueError("not a plan")
    codes = whole.partition.merged(whole.parts, 0, plan, 0)
    state.plan = whole.partition.assembled({0: codes}, plan[0, -LIMITS:])


def _rows(rows: Array, nodes: int) -> Array:
    """Each truck had a third row, which was not used."""
    old = np.arange(rows.shape[1] - LIMITS)
    kept = (old < 2 * nodes) | ((old - 2 * nodes) % 3 < 2)
    renamed, words = kept.cumsum() - 1, rows[:, old[kept]]
    jobs = renamed[words & ROW_MASK] + (words & CONTRARY)
    return np.hstack([jobs, rows[:, -LIMITS:]]).astype(rows.dtype)
