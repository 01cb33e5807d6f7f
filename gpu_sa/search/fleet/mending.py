"""A moment's cold search on the CPU, which makes a plan that breaks limits a valid one."""

import math
import threading

import numpy as np

from ...backends.device import CpuThread
from ...engine.batches import Batch
from ...engine.strategy import Strategy
from ...kernels.fleet.layout import LIMITS, Tactics
from ...kernels.fleet.prices import HIGHEST_LEVEL
from ...kernels.layout import BROKEN, Array
from .sharing import Sharing
from .staging import FleetStaging

PART = 1000  # customers
SWEEPS, MOST_STEPS = 20, 100_000  # of one try
TRIES = 3


def mended(
    strategy: Strategy, staging: FleetStaging, tactics: Tactics, plan: Array
) -> tuple[Array, int]:
    """The plan and its cost. It may still break a limit."""
    random = np.random.default_rng(strategy.options.seed)
    wanted = math.ceil(staging.customers / PART), min(PART, 2 * staging.customers)
    steps = min(SWEEPS * staging.customers, MOST_STEPS) // wanted[0]
    plan, cost = np.append(plan[:-LIMITS], [HIGHEST_LEVEL] * LIMITS).astype(np.int32), BROKEN
    for _ in range(TRIES):
        sharing = Sharing.in_parts(staging, plan, tactics, wanted, random, strategy.options.cores)
        core = CpuThread(sharing.program(strategy.kind.program.lengths))
        job, batch = (
            strategy.quench(sharing.partition.starts(), steps),
            Batch(0, sharing.partition.count),
        )
        plan, cost = sharing.outcome(
            core.advance(job, batch, 0, math.inf, threading.Event()).parents
        )
        if cost < BROKEN:
            break
    return plan, cost
