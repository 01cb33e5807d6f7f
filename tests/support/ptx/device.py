"""The executor in a GPU's place, under the product's own host code."""

from functools import cache

from gpu_sa.backends.device import CpuThread
from gpu_sa.kernels.grid import lay_out
from tests.support.cuda_tools import ptx

from .machine import run
from .program import Program


@cache
def program(kernel):
    return Program(ptx(kernel))


class Executor(CpuThread):
    """A device that runs a kernel's PTX, and keeps the counts of its last launch."""

    def __init__(self, chain, kernel, lanes=1, far=()):
        super().__init__(chain)
        self.kernel, self.lanes, self.ptx = kernel, lanes, program(kernel)
        self.far = far

    def launch(self, schedule, launch, chains):
        grid = lay_out(self.kernel, self.lanes, self.program.problem, schedule, launch, chains)
        self.counts = run(
            self.ptx, grid.arguments, grid.blocks, grid.threads, grid.shared, self.far
        )
