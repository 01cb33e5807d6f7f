"""`python -m tests.support.fake_card COMMAND` runs gpu-sa on `fakegpu`, a stand-in for the driver.

That runs each kernel's PTX under the real numba-cuda and CuPy, and stops at a race or a stray
address. FAULTY names a kernel whose launches then crash the process.
"""

import math
import os
import sys

import fakegpu

fakegpu.install()

from gpu_sa.backends.loaded import Loaded  # noqa: E402
from gpu_sa.cli.main import main  # noqa: E402
from gpu_sa.experiments import card, checks  # noqa: E402

# No test may depend on how fast the machine is.
card.ALLOWED = dict.fromkeys(card.ALLOWED, math.inf)
card.PATIENCE = checks.PATIENCE = math.inf
load, start = Loaded.__init__, Loaded.start


def noting_compiles(self, grid, capability):
    load(self, grid, capability)
    if self.compile_seconds:
        print(f"compiled {grid.kernel}", file=sys.stderr, flush=True)


def crashing(self, grid, parameters):
    if grid.kernel == os.environ.get("FAULTY"):
        os._exit(11)
    start(self, grid, parameters)


if __name__ == "__main__":
    Loaded.__init__, Loaded.start = noting_compiles, crashing
    status = main(sys.argv[1:])
    sys.stdout.flush()
    os._exit(status)  # The stand-in must not be called while Python shuts down.
