"""How far a team of the warp kernel gets in a round. The CPU runs the same chain, and counts."""

import numpy as np

from ..backends.device import COOLED, CpuThread
from ..engine.batches import Batch, Job
from ..engine.program import Program
from ..kernels.grid import TEAM_SIZES
from ..kernels.layout import Array, Launch

PROBES, LENGTH = 20, 256  # stretches of a cooling that are followed step by step


def speculation(program: Program, job: Job) -> str:
    accepted = accepted_steps(program, job)
    rounds = [f"{advance(accepted, lanes):.1f} with {lanes} lanes" for lanes in TEAM_SIZES]
    return f"{accepted.mean():.1%} of steps are accepted, and a round advances {', '.join(rounds)}"


def accepted_steps(program: Program, job: Job) -> Array:
    """Whether each of some steps changed the tour."""
    device, stride = CpuThread(program), LENGTH + 25 * job.starts.shape[1]
    chains, pace = device.allocate(job, Batch(0, 1)), COOLED // (PROBES * stride)

    def changes(first: int, end: int) -> bool:
        before = chains.stops.copy()
        device.launch(job.schedule, Launch(0, first, end, first * pace, pace), chains)
        return not np.array_equal(before, chains.stops)

    accepted = []
    for end in range(stride, (PROBES + 1) * stride, stride):
        changes(end - stride, end - LENGTH)
        accepted += [changes(step, step + 1) for step in range(end - LENGTH, end)]
    return np.array(accepted)


def advance(accepted: Array, lanes: int) -> float:
    """The mean steps of a round, which ends at an accepted step or at the last lane."""
    runs = np.diff(np.flatnonzero(np.r_[True, accepted[:-1], True]))
    return len(accepted) / int(np.ceil(runs / lanes).sum())
