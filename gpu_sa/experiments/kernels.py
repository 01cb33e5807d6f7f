"""Every CUDA kernel, with instances and options that make a solve use it."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..backends.device import CpuThread
from ..backends.shared import TEAMS
from ..engine.batches import Batch, Program
from ..engine.strategy import Strategy
from ..formats.generator import generate
from ..host.model.instance import Instance
from ..kernels.grid import FLEETS, POOLED, Grid, lane_counts, lay_out, lay_out_pool
from ..kernels.layout import Launch
from ..kernels.pool import Call, Packing, Pool, specimen_of
from ..methods.anneal import kind_for
from ..options import Options
from ..system.monitor import Monitor

CUSTOMERS_PER_TRUCK = 20


class Kernel(NamedTuple):
    chain: str  # a key of `POOLED`
    lanes: int  # to a chain
    pooled: bool = False

    @property
    def name(self) -> str:
        return POOLED[self.chain] if self.pooled else self.chain

    @property
    def cpu_name(self) -> str:
        """The CPU has one kernel in place of both `thread` and `warp`."""
        return self.chain if self.chain in FLEETS else self.method

    @property
    def method(self) -> str:
        return "thesis" if self.chain == "thesis" else "anneal"

    def __str__(self) -> str:
        return f"{self.name} with {self.lanes} lanes" if self.name == "warp" else self.name

    def instance(self, customers: int, seed: int = 1) -> Instance:
        """A fleet has a drone on each truck, and a mixed one on every other."""
        instance = generate(customers, seed=seed)
        trucks = max(customers // CUSTOMERS_PER_TRUCK, 2)
        if self.chain == "mixed":
            return instance.replace(fleet=[{"drones": 1 - k % 2} for k in range(trucks)])
        if self.chain == "full":
            return full_day(instance.replace(trucks=trucks))
        return instance.replace(trucks=trucks) if self.chain == "fleet" else instance

    def on_cpu(self, options: Options) -> Options:
        return replace(on_cpu(options), method=self.method)

    def on_gpu(self, options: Options) -> Options:
        shape = self.chain if self.chain in ("thread", "warp") else "auto"
        return replace(options, backend="cuda", kernel=shape, lanes=self.lanes, method=self.method)


KERNELS = (
    *(Kernel(chain, lanes) for chain in POOLED for lanes in lane_counts(chain)),
    *(Kernel(chain, TEAMS.get(chain, 1), pooled=True) for chain in POOLED),
)
# One for each function that the CPU or a card has to compile, the slowest to compile first.
CPU_CHAINS = (*FLEETS, "thesis", "thread")
COMPILED = sorted(
    {kernel.name: kernel for kernel in KERNELS}.values(), key=lambda k: k.chain not in FLEETS
)


def full_day(instance: Instance) -> Instance:
    """With every rule that only the full chain has, for an instance in seconds."""
    nodes, hour = np.arange(instance.customers + 1), 3600
    loads = np.column_stack([1 + nodes % 3, 1 + nodes % 4])
    return instance.replace(
        loads=loads * (nodes % 5 > 0)[:, None],
        pickups=loads * (nodes % 5 < 2)[:, None],
        capacity=(20, 25),
        reload=hour / 6,
        available=hour * (nodes % 7 == 1),
        closed=[[(hour, 1.5 * hour)] if node % 3 == 1 else None for node in nodes],
        parcels=3,
        max_payload=4,
        loaded_endurance=0.8 * instance.drone.endurance,
    )


def on_cpu(options: Options) -> Options:
    return replace(options, backend="cpu", devices=None, kernel="auto", lanes=None)


@cache
def sample_call(chain: str) -> tuple[Program, Call]:
    """A launch without steps. Staging its instance compiles the host's part of such a solve."""
    kernel = Kernel(chain, 1)
    instance, options = kernel.instance(5), Options(method=kernel.method)
    kind = kind_for(instance, kernel.method)(instance, options, Monitor(None))
    job = Strategy(kind, options).trial()
    chains = CpuThread(kind.program).allocate(job, Batch(0, 2))
    return kind.program, Call(Launch(0, 0, 0, 0, 0), kind.program.problem, job.schedule, chains)


def specimen(kernel: Kernel) -> Grid:
    """A grid with the types that a kernel is compiled for. It cannot be launched."""
    program, sample = sample_call(kernel.chain)
    launch, problem, schedule, chains = call = specimen_of(sample, np)
    if not kernel.pooled:
        return lay_out(kernel.chain, kernel.lanes, problem, schedule, launch, chains)
    packing = Packing([call])
    pool = Pool(packing.filled, packing.words, packing.chains, call)
    return lay_out_pool(kernel.chain, kernel.lanes, pool, program.stops, 0)
