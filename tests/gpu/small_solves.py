"""One small solve with each kernel, against the CPU. The sanitizer runs this as a program."""

import cupy

from gpu_sa.backends import timings
from gpu_sa.backends.gpu import GpuDevice
from gpu_sa.engine.budget import Pace
from gpu_sa.experiments.checks import check, small_instances
from gpu_sa.experiments.kernels import KERNELS
from gpu_sa.options import Options

CHAINS = 6  # They leave part of a warp without one.

if __name__ == "__main__":
    cupy.cuda.set_allocator(None)  # In a pool, a stray address could hit another array unseen.
    # Timing a full card would take long here, and its slow figures must not be kept.
    timings.cache_folder = lambda _: None
    GpuDevice._time_shape = lambda *_: [Pace(CHAINS, 100.0)]
    for kernel in KERNELS:
        check(kernel, small_instances(kernel), Options(chains=CHAINS, steps=60))
        print(f"checked {kernel}", flush=True)
