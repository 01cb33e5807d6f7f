"""What the CUDA kernels cost, by counts and by a model. Nothing here is a GPU's time.

`make kernels` runs this. With `--lines KERNEL`, it gives a step's cost by line of source.
"""

import argparse
import linecache
from collections import defaultdict
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpu_sa.backends.device import COOLED, CpuThread
from gpu_sa.engine.batches import Batch
from gpu_sa.experiments.kernels import KERNELS
from gpu_sa.kernels.grid import FLEETS, TEAM_SIZES, WARP
from gpu_sa.kernels.layout import Chains, Launch
from gpu_sa.search.fleet.shape import MOST_WORKERS

from . import beat_figures
from .cases import staged_job
from .cuda_tools import ARCHITECTURES, BY_NAME, COUNTED, assemble, machine_code, ptx, source_lines
from .ptx.device import Executor, program
from .ptx.latency import L1, PLACES
from .ptx.machine import Counts

SIZES = (50, 200, 2000)
SHAPES = [(kernel.chain, kernel.lanes) for kernel in KERNELS if not kernel.pooled]
HEADLINES = [("thesis", 1), ("thread", 1), ("warp", min(TEAM_SIZES)), ("fleet", WARP)]
STEPS = {"thread": 400, "warp": 400, "thesis": 100, "fleet": 40, "mixed": 40, "full": 40}
WARM = 100  # steps a customer that the CPU takes first: half a cooling


class Cost(NamedTuple):
    """Of one step of one chain, in instructions of a whole warp."""

    instructions: float
    weighted: float
    machine: float
    busy: float
    local_sectors: float
    global_sectors: float
    set_up: float  # of a launch, in steps


@cache
def halfway(customers, kernel):
    """A fleet takes fewer, larger steps."""
    sample = BY_NAME[kernel]
    chain, job = staged_job(sample.instance(customers), method=sample.method)
    device, steps = CpuThread(chain.program), WARM * customers // (10 if kernel in FLEETS else 1)
    chains, pace = device.allocate(job, Batch(0, WARP)), COOLED // (2 * steps)
    device.launch(job.schedule, Launch(0, 0, steps, 0, pace), chains)
    return chain.program, job.schedule, Launch(0, steps, steps, steps * pace, pace), chains


@cache
def counts(kernel, lanes, customers):
    """By instruction and for one chain: a step less an empty launch, and that launch."""
    code, schedule, empty, chains = halfway(customers, "thread" if kernel == "warp" else kernel)
    device, steps, found = Executor(code, kernel, lanes), STEPS[kernel], []
    for launch in (empty, empty._replace(end_step=empty.end_step + steps)):
        device.launch(schedule, launch, Chains(*(array.copy() for array in chains)))
        found.append(Counts(*(count / WARP for count in device.counts)))
    set_up, whole = found
    return Counts(*((a - b) / steps for a, b in zip(whole, set_up, strict=True))), set_up


def modelled_clocks(kernel, lanes, customers):
    """What passes while a chain makes a step, by instruction and for each place of its state."""
    step, _ = counts(kernel, lanes, customers)
    return step.clocks * (
        WARP // lanes
    )  # The chains of a warp share its instructions, not its time.


@cache
def machine_weights(kernel):
    """How many machine instructions ptxas makes of each of the PTX's.

    Loops are kept rolled, or each copy of an instruction would count as often as the original ran.
    """
    rolled = ptx(kernel).replace(".address_size 64", '.address_size 64 .pragma "nounroll";')
    origins = np.bincount(assemble(rolled, COUNTED).origins, minlength=rolled.count("\n"))
    return origins[program(kernel).lines]


def step_cost(kernel, lanes, customers):
    (step, empty), weights = counts(kernel, lanes, customers), program(kernel).weights
    return Cost(
        instructions=step.issued.sum(),
        weighted=step.issued @ weights,
        machine=step.issued @ machine_weights(kernel),
        busy=step.lanes.sum() / step.issued.sum() / WARP,
        local_sectors=step.local_sectors.sum(),
        global_sectors=step.global_sectors.sum(),
        set_up=empty.issued @ weights / (step.issued @ weights),
    )


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_resources():
    print_row("kernel", "architecture", "registers", "local bytes", "spills", "instructions")
    print("|---|---|--:|--:|--:|--:|")
    for kernel in BY_NAME:
        for architecture in ARCHITECTURES:
            code, name = machine_code(kernel, architecture), "sm_{}{}".format(*architecture)
            print_row(kernel, name, code.registers, code.local, code.spills, len(code.instructions))


def print_counts():
    columns = "instructions", "weighted", "machine", "lanes busy", "local sectors", "global sectors"
    print_row("kernel", "lanes a chain", "customers", *columns, "set-up, in steps")
    print("|---|" + "--:|" * 9)
    for kernel, lanes in SHAPES:
        for size in SIZES:
            cost = step_cost(kernel, lanes, size)
            cells = [f"{v:.0%}" if k == "busy" else f"{v:,.0f}" for k, v in cost._asdict().items()]
            print_row(kernel, lanes, f"{size:,}", *cells)


def print_model():
    places = (f"modelled clocks, state in {place}" for place in ("shared memory", "L1", "L2"))
    print_row("kernel", "lanes a chain", "customers", *places)
    print("|---|" + "--:|" * 5)
    for kernel, lanes in SHAPES:
        for size in SIZES:
            clocks = modelled_clocks(kernel, lanes, size).sum(axis=0)
            print_row(kernel, lanes, f"{size:,}", *(f"{round(c, -1):,.0f}" for c in clocks))


def print_beats():
    print_row("fleet", "customers", "instructions of a warp", "modelled clocks")
    print("|---|--:|--:|--:|")
    beats = []
    for fleet, size in product(beat_figures.FLEETS, beat_figures.SIZES):
        issued, clocks = beat_figures.beat_counts(fleet, size).sum(axis=1)
        print_row(fleet, f"{size:,}", f"{issued:,.0f}", f"{round(clocks, -2):,.0f}")
        beats.append(clocks)
    return beats


def print_tables():
    print_resources()
    print("\nCounted, not timed: instructions of a warp, for one step of one chain.\n")
    print_counts()
    print("\nA model, not a measurement: one step of a chain whose warp runs alone.\n")
    print_model()
    print(f"\nThe same model: a beat of {MOST_WORKERS} workers, with what does not fit in L2.\n")
    beats = print_beats()
    print(f"\nAt 200 customers, and {min(TEAM_SIZES)} lanes a chain in warp:")
    for kernel, lanes in HEADLINES:
        weighted = step_cost(kernel, lanes, 200).weighted
        clocks = modelled_clocks(kernel, lanes, 200)[:, PLACES.index(L1)].sum()
        print(
            f"{kernel}: {weighted:.0f} weighted instructions a step, {clocks:.0f} modelled clocks"
        )
    print(f"fleet beat: {round(max(beats), -3):.0f} modelled clocks")


def print_lines(kernel, most=40):
    with source_lines():
        code = program(kernel)
    lanes = dict(SHAPES + HEADLINES)[kernel]
    step, _ = counts(kernel, lanes, 200)
    clocks = modelled_clocks(kernel, lanes, 200)[:, PLACES.index(L1)]
    columns = step.issued * code.weights, step.issued, step.lanes, clocks
    by_line = defaultdict(lambda: np.zeros(len(columns)))
    for source, *sums in zip(code.sources, *columns, strict=True):
        by_line[source or ("", 0)] += sums
    print("weighted  busy  modelled clocks, in L1")
    for (path, line), sums in sorted(by_line.items(), key=lambda item: -item[1][0])[:most]:
        (weighted, issued, active, waited), text = sums, linecache.getline(path, line).strip()
        figures = f"{weighted:8.1f} {active / issued / WARP:5.0%} {waited:8.0f}"
        print(f"{figures}  {Path(path).name}:{line}  {text}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", choices=dict(SHAPES), metavar="KERNEL")
    chosen = parser.parse_args().lines
    print_lines(chosen) if chosen else print_tables()
