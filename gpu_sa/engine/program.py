"""A kind of chain on one instance, as far as a worker has to know it. It can be pickled."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..kernels.layout import Chains, Launch, Schedule
from .budget import Lengths


class Program(NamedTuple):
    problem: Any  # a named tuple of arrays and numbers
    on_cpu: Callable[[Any, Schedule, Launch, Chains], None]
    on_gpu: dict[str, str]  # for each shape that it has, `thread` or `warp`: the CUDA kernel
    lengths: Lengths
    # A chain's words in the arrays of `Chains`.
    stops: int
    scratch: int
    saving: int
    gives_best: bool = False  # whether a merge gets the chains' best plans, and not their last

    @property
    def bytes_per_chain(self) -> int:
        return self.bytes_carried + 2 * self.scratch + 4 * self.saving

    @property
    def bytes_carried(self) -> int:
        """Those of them that leave a device."""
        return 4 * self.stops + 16
