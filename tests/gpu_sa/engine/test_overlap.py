"""The host's chores run while a card works."""

import threading

import numpy as np
import pytest

from gpu_sa import generate, solve, validate
from gpu_sa.backends import local as backends
from gpu_sa.backends.device import CpuThread
from gpu_sa.backends.workers import assemble
from gpu_sa.engine import interludes
from gpu_sa.engine.batches import Elite
from gpu_sa.engine.strategy import Strategy
from gpu_sa.options import Options
from gpu_sa.search.tspd import base
from gpu_sa.search.tspd import kind as tspd
from gpu_sa.search.tspd.opening import Opening
from gpu_sa.system.monitor import Monitor
from tests.support.cases import staged_job

WAIT = 60  # seconds; only a test that fails waits so long


@pytest.fixture
def apart(monkeypatch):
    """Cores that the search takes for cards. The event is set by each interlude."""
    played, honest = threading.Event(), Strategy.interlude

    def interlude(*arguments):
        played.set()
        return honest(*arguments)

    monkeypatch.setattr(CpuThread, "backend", "cuda")
    monkeypatch.setattr(Strategy, "interlude", interlude)
    monkeypatch.setattr(interludes, "SHORTEST", 0.01)
    monkeypatch.setattr(Monitor, "seconds_left", lambda _: 0.2)  # However slow the machine is.
    return played


@pytest.mark.parametrize(
    ("owner", "chore", "drone_speed"),
    [
        (tspd.Tspd, "crossover", 1),
        (tspd.Tspd, "outcome", 1),
        (Opening, "search_tours", 0.1),
    ],
)
def test_the_workers_go_on_during_a_chore(apart, monkeypatch, owner, chore, drone_speed):
    honest, overlapped = getattr(owner, chore), []

    def waiting(*arguments):
        if not overlapped:
            apart.clear()
            overlapped.append(apart.wait(WAIT))
        return honest(*arguments)

    monkeypatch.setattr(owner, chore, waiting)
    instance = generate(80)
    instance = instance.replace(drone_speed=instance.drone_speed * drone_speed)
    result = solve(instance, time_limit=0.2, chains=4, backend="cpu")
    assert overlapped == [True]
    assert validate(instance, result.plan) == result.makespan
    assert 0 < result.run.busy <= 1


def test_a_number_of_steps_has_no_interludes(apart):
    solve(generate(300), steps=30_000, chains=64, backend="cpu")
    assert not apart.is_set()


def test_what_an_interlude_finds_goes_into_the_next_merge(apart):
    kind, job = staged_job(generate(200))
    options, monitor = Options(backend="cpu"), Monitor(None)
    with assemble(kind.program, options, job, monitor) as pool:
        playing = interludes.Interludes(Strategy(kind, options), pool, monitor, threading.Event())
        while not playing._found:
            with playing.meanwhile(lambda: kind.plan):
                apart.clear()
                assert apart.wait(WAIT)
    parents = playing.added_to(Elite.single(kind.plan, kind.cost))
    assert kind.replays(parents)
    assert kind.merged(kind.plan[None], parents)[1] <= parents.costs.min() < kind.cost
    assert len(playing.added_to(Elite.single(kind.plan, kind.cost)).tours) == 1


def test_a_region_holds_the_nearest_customers():
    kind, _ = staged_job(generate(150))
    regions, times = kind.small_regions(kind.plan, 3, 16_000), kind.staging.problem.truck
    assert regions.shape == (128, 40)
    for region in regions:
        assert (
            region.tolist() == (1 + np.argsort(times[region[0], 1:], kind="stable")[:40]).tolist()
        )


def test_cuda_starts_beside_the_set_up(monkeypatch):
    started, honest, seen = threading.Event(), base.stage, []

    def find_gpus(_):
        started.set()
        raise backends.NoGpuError("the NVIDIA driver sees no GPU")

    def stage(*arguments):
        seen.append(started.wait(WAIT))
        return honest(*arguments)

    monkeypatch.setattr(backends, "load_driver", lambda: None)
    monkeypatch.setattr(backends, "find_gpus", find_gpus)
    monkeypatch.setattr(base, "stage", stage)
    assert solve(generate(20), steps=10, kernel="warp").run.backend == "cpu"
    assert seen == [True]
