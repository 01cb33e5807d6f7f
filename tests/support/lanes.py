"""How alike the 32 lanes of a warp behave while they draw and price a step, traced as Python.

`python -m tests.support.lanes` prints the figures. They come from the source, not from a GPU.
"""

import sys
import warnings
from collections import Counter
from itertools import zip_longest

import numpy as np

from gpu_sa import generate
from gpu_sa.engine.batches import Batch
from gpu_sa.engine.device import COOLED, CpuThread
from gpu_sa.kernels.acceptance import allowance
from gpu_sa.kernels.chain import attempt
from gpu_sa.kernels.cpu import new_windows
from gpu_sa.kernels.layout import BUFFER, Launch, Tour
from gpu_sa.kernels.randomness import draw

from .cases import staged_job

LANES = 32
SECTOR = 16  # neighbouring chains whose stops share 32 bytes in the thread kernel


class Watched(list):
    """Stops that note which positions are read."""

    def __getitem__(self, at):
        self.reads.append(int(at))
        return super().__getitem__(at)


def trace_step(problem, schedule, launch, tour, key):
    lines, stops = Counter(), Watched(tour.stops)
    stops.reads = []

    def count(frame, event, _):
        lines[frame.f_code, frame.f_lineno] += event == "line"
        return count if "kernels" in frame.f_code.co_filename else None

    allowed = allowance(schedule, launch, launch.end_step, key, 0, 0)
    previous = sys.gettrace()
    sys.settrace(count)
    try:
        attempt(problem, schedule, tour._replace(stops=stops), new_windows(BUFFER), 0, key, allowed)
    finally:
        sys.settrace(previous)
    return lines, stops.reads


def lane_figures(customers, warps):
    """Source lines a step; the most that lanes can be busy; and memory sectors a read of a stop."""
    staging, job = staged_job(generate(customers))
    device, halfway = CpuThread(staging.problem, "anneal"), 100 * customers
    chains, launch = device.allocate(job, Batch(0, LANES)), Launch(0, 0, halfway, 0, 0)
    launch = launch._replace(pace=COOLED // (2 * halfway))
    device.launch(job.schedule, launch, chains)
    tours = list(map(Tour, chains.stops, chains.scratch, chains.saving))
    useful = issued = sectors = reads = 0
    with warnings.catch_warnings(action="ignore"):
        for warp in range(warps):
            steps = [
                trace_step(staging.problem, job.schedule, launch, tour, draw(warp, lane))
                for lane, tour in enumerate(tours)
            ]
            longest = Counter()
            for lines, _ in steps:
                longest |= lines  # A warp runs each line at least as often as its busiest lane.
            useful += np.mean([lines.total() for lines, _ in steps])
            issued += longest.total()
            for together in zip_longest(*(positions for _, positions in steps)):
                read = [(at, lane // SECTOR) for lane, at in enumerate(together) if at is not None]
                sectors, reads = sectors + len(set(read)), reads + len(read)
    return useful / warps, useful / issued, sectors / reads


if __name__ == "__main__":
    print("| customers | source lines a step | lanes busy, at most | sectors a read of a stop |")
    print("|--:|--:|--:|--:|")
    for size in (10, 50, 200, 2000):
        print("| {} | {:.0f} | {:.0%} | {:.2f} |".format(size, *lane_figures(size, warps=20)))
