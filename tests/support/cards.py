"""Cards that run the CPU's kernels on what a launch would get, so that no CUDA is needed."""

import time
from contextlib import nullcontext
from types import SimpleNamespace

from gpu_sa.backends import card, driver, local, timings
from gpu_sa.kernels.cpu import launch_thesis, launch_tspd
from gpu_sa.kernels.fleet.cpu import launch_fleet
from gpu_sa.kernels.grid import FLEETS
from gpu_sa.kernels.layout import UNSTACKED, Chains
from gpu_sa.kernels.pool import call_in

CARD = driver.Gpu(0, "a card", (8, 6), 2, free_memory=8 << 30, shared_memory=48 << 10)
ON_CPU = dict.fromkeys(FLEETS, launch_fleet) | {"thesis": launch_thesis}


def shared_cards(monkeypatch, count=1):
    """For launches of pools. Set `fails_after` to a number of launches to break the cards."""
    machine = SimpleNamespace(launches=[], fails_after=None)

    def launch(self, grid, _written):
        if machine.fails_after is not None and len(machine.launches) >= machine.fails_after:
            raise RuntimeError("an illegal memory access")
        pool, began = grid.arguments[0], time.perf_counter()
        machine.launches.append((self.gpu.number, grid.kernel, len(pool.words)))
        for number in range(len(pool.words)):
            launch, problem, schedule, chains = call_in(pool, number)
            first, *_ = rows = pool.chains[pool.chains[:, 0] == number, 1].tolist()
            own = Chains(*(array[first : first + len(rows)] for array in chains))
            launch = launch._replace(first_chain=launch.first_chain + first, each=UNSTACKED)
            ON_CPU.get(grid.kernel.split()[-1], launch_tspd)(problem, schedule, launch, own)
        seconds = time.perf_counter() - began
        return card.Launched(self.gpu.number, grid.kernel, grid.blocks, grid.steps, seconds)

    cards = [CARD._replace(number=number, processors=4) for number in range(count)]
    monkeypatch.setattr(local, "load_driver", lambda: None)
    monkeypatch.setattr(local, "find_gpus", lambda _: cards)
    monkeypatch.setattr(timings, "lost_lately", lambda: False)
    monkeypatch.setattr(card.Card, "current", lambda _: nullcontext())
    monkeypatch.setattr(card.Card, "launch", launch)
    return machine
