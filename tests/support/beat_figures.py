"""What a beat of an island takes, by the model of `ptx/latency.py`. It is no GPU's time."""

from functools import cache

import numpy as np

from gpu_sa.backends.device import COOLED, CpuThread
from gpu_sa.engine.batches import Batch
from gpu_sa.kernels.fleet.layout import ENTRY, JOB
from gpu_sa.kernels.layout import Chains
from gpu_sa.search.fleet.shape import MOST_WORKERS

from .cases import staged_job
from .cuda_tools import BY_NAME
from .fleets import loaded
from .ptx.device import Executor
from .ptx.latency import L1, PLACES

SIZES = (200, 1000)
NEAR_BYTES = 256 << 10  # of shared memory and L1 together, in a multiprocessor of an H100
OWN_ROWS = 64  # that a worker is taken to have in use
WARM, BEATS, ISLANDS = 20, 30, 4  # steps a customer that the CPU takes first; then on the executor


FLEETS = {
    "drones": BY_NAME["fleet"].instance,
    "loads": lambda customers: loaded(customers, trucks=customers // 20 + 2),
}


def far_arrays(program):
    """Those that do not fit beside an island's plan, its workers' slots and their own rows."""
    parts = program.problem
    plan = program.stops * (JOB.itemsize + MOST_WORKERS * 4)
    room = NEAR_BYTES - plan - MOST_WORKERS * OWN_ROWS * (JOB.itemsize + ENTRY.itemsize)
    assert room > 0
    arrays = {a.ctypes.data: a for a in parts if isinstance(a, np.ndarray)}.values()
    by_size = sorted(arrays, key=lambda array: array.nbytes)
    totals = np.cumsum([array.nbytes for array in by_size])
    return [array for array, total in zip(by_size, totals, strict=True) if total > room]


@cache
def beat_counts(fleet, customers):
    """By instruction: what a warp issues in a beat, and its clocks. Halfway through a cooling."""
    kind, job = staged_job(FLEETS[fleet](customers))
    job, batch = job._replace(workers=MOST_WORKERS), Batch(0, ISLANDS)
    device, beats = CpuThread(kind.program), WARM * customers // MOST_WORKERS
    chains, pace = device.allocate(job, batch), COOLED // (2 * beats)
    device.launch(job.schedule, job.launch(batch, 0, beats, 0, pace), chains)
    executor, found = Executor(kind.program, "fleet", 32, far_arrays(kind.program)), []
    for end in (beats + 1, beats + 1 + BEATS):  # The first beat waits for the launch's set-up.
        launch = job.launch(batch, beats, end, beats * pace, pace)
        executor.launch(job.schedule, launch, Chains(*(array.copy() for array in chains)))
        found.append([executor.counts.issued, executor.counts.clocks[:, PLACES.index(L1)]])
    return np.diff(found, axis=0)[0] / (BEATS * ISLANDS * MOST_WORKERS)


def beat_clocks(fleet, customers):
    return beat_counts(fleet, customers)[1].sum()
