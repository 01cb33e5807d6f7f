"""A stand-in that takes as long as docs/kernels.md estimates for an A100. It is no GPU's time.

`python -m tests.support.stand_in solve ...` runs a command on it, and says how long it was busy.
Its chains take only a few real steps, so its plans mean nothing.
"""

import sys
import tempfile
import time
from contextlib import nullcontext
from functools import cache
from pathlib import Path

from gpu_sa.backends import card, driver, gpu, local, shared, timings
from gpu_sa.backends.device import CpuThread
from gpu_sa.cli.main import main
from gpu_sa.kernels.cpu import launch_tspd
from gpu_sa.kernels.layout import Chains

A100 = driver.Gpu(0, "a stand-in for an A100", (8, 0), 108, 40 << 30, 48 << 10)
DRIVER_SECONDS, KERNEL_SECONDS = 1.2, 0.8  # to start CUDA, and to load Numba's side of it
CLOCK, CLOCKS_PER_INSTRUCTION, SET_UP_STEPS = 1.41e9, 10, 128
# By lanes: a warp's machine instructions while each of its chains makes a step, and the steps a
# second of a full card. These are the counts at 2,000 customers, at one sector a clock.
PACES = {1: (32 * 113, 990e6), 8: (4 * 107, 1370e6), 32: (137, 1050e6)}
REAL_CHAINS, REAL_STEPS = 128, 20
TIMINGS = Path(tempfile.gettempdir(), "gpu-sa-stand-in")  # apart from those of real cards


def install():
    """Returns the list of the launches' starts and ends."""
    launches, start = [], cache(time.sleep)
    TIMINGS.mkdir(exist_ok=True)

    def find_gpus(_=None):
        start(DRIVER_SECONDS)
        return [A100]

    def launch(self, schedule, launch, chains):
        start(KERNEL_SECONDS)
        began, (instructions, full) = time.perf_counter(), PACES[self.lanes]
        speed = min(CLOCK / CLOCKS_PER_INSTRUCTION / instructions, full / len(chains.cost))
        few = launch._replace(end_step=min(launch.end_step, launch.first_step + REAL_STEPS))
        real = Chains(*(array[:REAL_CHAINS] for array in chains))
        CpuThread(self.program).launch(schedule, few, real)
        for costs in (chains.cost, chains.best_cost):
            costs[REAL_CHAINS:] = costs[:REAL_CHAINS].max() + 1
        ends = began + (launch.end_step - launch.first_step + SET_UP_STEPS) / speed
        time.sleep(max(ends - time.perf_counter(), 0))
        launches.append((began, ends))

    def launch_pool(self, grid, _written):
        """Its chains run when they are taken back."""
        start(KERNEL_SECONDS)
        began, (instructions, full) = time.perf_counter(), PACES[8]
        count = len(grid.arguments[0].chains)
        speed = min(CLOCK / CLOCKS_PER_INSTRUCTION / instructions, full / count)
        time.sleep(seconds := (grid.steps / count + SET_UP_STEPS) / speed)
        launches.append((began, began + seconds))
        return card.Launched(0, grid.kernel, grid.blocks, grid.steps, seconds)

    class FewSteps(shared.Packing):
        def __init__(self, calls):
            super().__init__(calls)
            self._calls = calls

        def take_back(self, carried):
            super().take_back(carried)
            for launch, problem, schedule, chains in self._calls:
                few = launch._replace(end_step=min(launch.end_step, launch.first_step + 2))
                launch_tspd(problem, schedule, few, chains)

    card.Card.launch, shared.Packing = launch_pool, FewSteps
    local.load_driver = timings.ask_driver = lambda: None
    local.find_gpus, timings.cache_folder = find_gpus, lambda _: TIMINGS
    card.Card.current, gpu.GpuDevice.launch = lambda _: nullcontext(), launch
    return launches


if __name__ == "__main__":
    launches, began = install(), time.perf_counter() - time.process_time()
    status = main(sys.argv[1:], seconds_before=time.process_time())
    whole, busy = time.perf_counter() - began, sum(end - start for start, end in launches)
    print(f"The stand-in was busy for {busy:.1f} of {whole:.1f} s: {busy / whole:.0%}.")
    sys.exit(status)
