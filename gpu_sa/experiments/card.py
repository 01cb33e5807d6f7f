"""`bench card`: one report that proves and times the whole GPU path.

All that touches CUDA runs in other processes, so that a fault or a hang costs only its own row.
"""

import datetime
import math
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..backends.driver import Gpu
from ..formats.generator import generate
from ..host.errors import GpuSaError
from ..host.model.instance import Instance
from ..kernels.grid import FLEETS
from ..many.dispatch import FEWEST_FOR_A_CARD
from ..options import Options
from ..system.apart import run_apart
from . import checks
from .kernels import CPU_CHAINS, CUSTOMERS_PER_TRUCK, KERNELS, Kernel, on_cpu
from .speed import FILLINGS, chains_filling, fits, timed
from .sweep import Row, percent_above
from .workloads import equal_time, many_instances

FORMAT_VERSION = 1
USUAL_LIMIT = 300.0  # seconds of the whole command, compiling aside
TIMING_SECONDS, MANY_SECONDS, CONTEST_SECONDS = 1.0, 3.0, 10.0  # of each run, under that limit
# Setting an instance up takes its time whatever the limit, so below this one instances shrink too.
FULL_SIZE_LIMIT = 150.0
FEWEST_CUSTOMERS = 10
TIMED_SIZES, POOLED_SIZE = (200, 2000), 50
# After so many seconds, a stage starts no further run. That keeps a slow card within eight minutes.
ALLOWED = {"speed": 140.0, "many": 20.0, "plans": 170.0}
PATIENCE = 120.0  # seconds, after which a run is taken to hang


class Contest(NamedTuple):
    name: str
    customers: int
    instances: int = 1

    def made(self, seed: int) -> list[Instance]:
        instances = [generate(self.customers, seed=seed + k) for k in range(self.instances)]
        return [_with_loads(each) if self.name == "fleet" else each for each in instances]


CONTESTS = (
    Contest("one truck", 200),
    Contest("one truck", 2000),
    Contest("fleet", 200),
    Contest("fleet", 1000),
    Contest("fleet", 10_000),
    Contest("many", POOLED_SIZE, 1000),
)

Rows = Generator[Row, None, None]
Run = tuple[Row, Callable[[], Row]]  # what its row says even if it fails, and the call


@dataclass(frozen=True)
class CardBench:
    """The stages. Each gives its rows one by one; a row that failed has an `error`."""

    gpus: Sequence[Gpu]
    options: Options

    @property
    def limit(self) -> float:
        return self.options.time_limit or USUAL_LIMIT

    @property
    def share(self) -> float:
        return self.limit / USUAL_LIMIT

    def stages(self) -> dict[str, Callable[[], Rows]]:
        return {
            "kernels": self.kernels,
            "speed": self.speed,
            "many": self.many,
            "plans": self.plans,
        }

    def kernels(self) -> Rows:
        steps = round(checks.STEPS * min(self.share, 1))
        return checks.checked_kernels(self.gpus, self.options.cores, steps)

    def speed(self) -> Rows:
        """Full cards come first, in case the time runs out."""
        options = replace(self.options, time_limit=TIMING_SECONDS * self.share)
        sizes = sorted({self._shrunk(size, FEWEST_CUSTOMERS) for size in TIMED_SIZES})

        def on_cards(kernel: Kernel, size: int, filling: float) -> Run:
            call = partial(_timed_on_cards, kernel, size, self.gpus, filling, options)
            return {"customers": size, "backend": "cuda", "kernel": str(kernel)}, call

        def on_cores(kernel: Kernel, size: int) -> Run:
            call = partial(timed, kernel, size, kernel.on_cpu(options))
            return {"customers": size, "backend": "cpu", "kernel": kernel.cpu_name}, call

        plain = [
            (kernel, size)
            for size in sizes
            for kernel in KERNELS
            if not kernel.pooled and fits(kernel, size, self.gpus)
        ]
        small = self._shrunk(POOLED_SIZE, FEWEST_CUSTOMERS)
        runs = [on_cards(kernel, size, 1) for kernel, size in plain]
        runs += [on_cards(kernel, small, 1) for kernel in KERNELS if kernel.pooled]
        runs += [on_cores(Kernel(chain, 1), size) for size in sizes for chain in CPU_CHAINS]
        for kernel, size in plain:
            # Fewer chains are each quicker. That decides little for the slow kernels.
            fewer = FILLINGS[1:-1] if kernel.chain in (*FLEETS, "thesis") else FILLINGS[:-1]
            runs += [on_cards(kernel, size, filling) for filling in fewer]
        return self._run("speed", runs)

    def many(self) -> Rows:
        """The instances a second of one call."""
        options = replace(self.options, time_limit=MANY_SECONDS * self.share)
        size = self._shrunk(POOLED_SIZE - 1, FEWEST_CUSTOMERS)
        runs: list[Run] = [
            ({"customers": size, "backend": own.backend}, partial(many_instances, size, own))
            for own in (replace(options, backend="cuda"), on_cpu(options))
        ]
        return self._run("many", runs)

    def plans(self) -> Rows:
        options = replace(self.options, time_limit=CONTEST_SECONDS * self.share)
        runs: list[Run] = []
        for name, customers, count in CONTESTS:
            instances = self._shrunk(count, FEWEST_FOR_A_CARD) if count > 1 else 1
            contest = Contest(name, self._shrunk(customers, FEWEST_CUSTOMERS), instances)
            for own in (replace(options, backend="cuda"), on_cpu(options)):
                labels = {"contest": name, "customers": contest.customers, "instances": instances}
                runs.append((labels | {"backend": own.backend}, partial(_contested, contest, own)))
        return self._run("plans", runs)

    def _shrunk(self, size: int, least: int) -> int:
        return max(math.ceil(size * min(self.limit / FULL_SIZE_LIMIT, 1)), least)

    def _run(self, stage: str, runs: list[Run]) -> Rows:
        scale = max(self.share, 1)
        ends, done = time.monotonic() + ALLOWED[stage] * scale, 0
        with closing(run_apart([call for _, call in runs], 1, PATIENCE * scale)) as outcomes:
            for number, outcome in outcomes:
                figures = {"error": str(outcome)} if isinstance(outcome, GpuSaError) else outcome
                yield runs[number][0] | figures
                done += 1
                if time.monotonic() > ends:
                    break
        for labels, _ in runs[done:]:
            yield labels | {"skipped": "the stage's time had run out"}


def _timed_on_cards(
    kernel: Kernel, size: int, gpus: Sequence[Gpu], filling: float, options: Options
) -> Row:
    chains = chains_filling(kernel, size, gpus, filling)
    return timed(kernel, size, kernel.on_gpu(replace(options, chains=chains)))


def _contested(contest: Contest, options: Options) -> Row:
    return equal_time(contest.made(options.seed), options)


def _with_loads(instance: Instance) -> Instance:
    """Parcels of 1 to 9, and trucks with a drone each. Their times out are to be least in sum."""
    loads = np.append(0, 1 + np.arange(instance.customers) % 9)
    trucks = 2 + round(1.25 * instance.customers / CUSTOMERS_PER_TRUCK)
    return instance.replace(
        trucks=trucks, loads=loads, capacity=5 * CUSTOMERS_PER_TRUCK, objective="duration"
    )


def new_report(bench: CardBench, machine: dict[str, str]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "date": datetime.date.today().isoformat(),
        "machine": machine,
        "time_limit": bench.limit,
        "threads": bench.options.cores,
        "stages": {name: {"status": "not begun", "rows": []} for name in bench.stages()},
    }


def run_stage(rows: Callable[[], Rows], stage: dict[str, Any], save: Callable[[], None]) -> None:
    """Fill in a stage of the report, and save after each row. Only Ctrl-C or the disk ends this."""
    began, stage["status"] = time.monotonic(), "unfinished"
    with closing(_until_error(rows)) as found:
        for row in found:
            stage["rows"].append(row)
            stage["seconds"] = time.monotonic() - began
            save()
    if any("error" in row for row in stage["rows"]):
        stage["status"] = "failed"
    else:
        stage["status"] = "cut short" if any("skipped" in r for r in stage["rows"]) else "done"
    save()


def _until_error(rows: Callable[[], Rows]) -> Rows:
    try:
        yield from rows()
    except Exception as error:  # The later stages may work all the same.
        yield {"error": f"{type(error).__name__}: {error}"}


def side_by_side(rows: Sequence[Row]) -> list[Row]:
    """The contests' rows, with the cards' and the CPU's figures in one."""
    table = []
    sides = ([row for row in rows if row.get("backend") == name] for name in ("cuda", "cpu"))
    for on_cards, on_cores in zip(*sides, strict=False):
        cpu, card = on_cores.get("objective"), on_cards.get("objective")
        table.append(
            {name: on_cards.get(name) for name in ("contest", "customers", "instances")}
            | {"cpu_cost": cpu, "card_cost": card}
            | {"card_above_cpu_%": percent_above(card, cpu) if card and cpu else None}
            | {"cpu_seconds": on_cores.get("seconds"), "card_seconds": on_cards.get("seconds")}
            | {"card_busy": on_cards.get("busy")}
        )
    return table
