"""How much worse a step may make the plan."""

import math
from functools import cache

import numpy as np

from .jit import int64, portable
from .layout import LEVELS, PHASE_BITS, Array, Launch, Schedule

QUANTILES = 1024
QUANTILE_BITS = 12  # Fractional bits of the exponential table.
THRESHOLD_BITS = 22  # Fractional bits of a record-to-record threshold.
SHARES = np.linspace(0, 1, LEVELS)  # of a cooling, at each level


@portable
def phase_at(launch: Launch, step: int) -> int:
    return launch.phase + (step - launch.first_step) * launch.pace


@portable
def heat_at(schedule: Schedule, launch: Launch, step: int) -> int:
    return int64(schedule.cooling[min(phase_at(launch, step) >> PHASE_BITS, LEVELS - 1)])


@portable
def allowance(schedule: Schedule, launch: Launch, step: int, key: int, cost: int, best: int) -> int:
    """The greatest rise in cost that this step accepts.

    Metropolis accepts a rise with probability exp(-rise / T), that is, if it is below T times an
    exponential variate. Record-to-record travel accepts up to best * (1 + threshold).
    """
    heat = heat_at(schedule, launch, step)
    if schedule.record_to_record:
        return best + (best * heat >> THRESHOLD_BITS) - cost
    return heat * int64(schedule.exponential[key & (QUANTILES - 1)]) >> QUANTILE_BITS


@cache
def exponential_table() -> Array:
    """Evenly spaced quantiles of the exponential distribution, in fixed point."""
    quantiles = -np.log((np.arange(QUANTILES) + 0.5) / QUANTILES)
    return np.rint(quantiles * (1 << QUANTILE_BITS)).astype(np.uint16)


def temperatures(hot: Array, cold: Array) -> Array:
    """Cooling tables that fall geometrically between two temperatures in ticks, one for each."""
    hot, side = np.asarray(hot, float), math.isqrt(LEVELS)
    ratios = (cold / hot).ravel().tolist()
    roots = np.array([math.pow(ratio, 1 / (LEVELS - 1)) for ratio in ratios])
    # Products are far quicker than a power for each level.
    fine = np.vander(roots, side + 1, increasing=True)
    coarse = hot.reshape(-1, 1) * np.vander(fine[:, side], side, increasing=True)
    levels = coarse[:, :, None] * fine[:, None, :side]
    return np.rint(levels).astype(np.int64).reshape(*hot.shape, LEVELS)


def thresholds(first: float) -> Array:
    """A cooling table for record-to-record travel that falls linearly to zero."""
    return np.rint(first * (1 - SHARES) * (1 << THRESHOLD_BITS)).astype(np.int64)
