"""Checkpoints of earlier versions. Their chains go on where they were."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...engine.state import State
from ...kernels.fleet.layout import LIMITS, REST
from ...kernels.fleet.merge import NO_PLAN
from ...kernels.fleet.replay import KIND_MASK
from ...kernels.fleet.rows import CONTRARY, ROW_MASK
from ...kernels.layout import BROKEN, Array
from .sharing import Sharing
from .staging import FleetStaging

FORMER_TIE_BITS = 16  # of a makespan's cost


def migrate(
    state: State, version: int, staging: FleetStaging, whole: Callable[[], Sharing]
) -> None:
    if version == 2:
        _from_whole_rows(state, whole())
    elif version == 3:
        state.plan = _with_breaks(state.plan)
        state.record = state.record and (_with_breaks(state.record[0]), state.record[1])
    if version <= 3:
        costs, rules = state.chain_costs, staging.rules
        priced = (costs >= 0) & (costs < BROKEN)
        objectives = costs[priced] >> (FORMER_TIE_BITS if rules.per_longest else 0)
        costs[priced] = objectives << int(rules.tie_bits)


def _with_breaks(plan: Array) -> Array:
    """The kinds from START on have made way for that of a break."""
    moves = (plan & KIND_MASK >= REST) & (np.arange(len(plan)) < len(plan) - LIMITS)
    return (plan + moves).astype(plan.dtype)


def _from_whole_rows(state: State, whole: Sharing) -> None:
    """In version 2, every chain had the whole instance."""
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
