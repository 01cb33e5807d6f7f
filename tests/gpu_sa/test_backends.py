import logging
from types import SimpleNamespace

import pytest

from gpu_sa import BackendError, generate, solve, validate
from gpu_sa.engine import backends, device, gpu
from gpu_sa.engine.device import CpuThread
from gpu_sa.options import Options
from tests.support.cases import run_to_end, staged_job

CARD = gpu.Gpu(0, "a card", processors=40, free_memory=8 << 30, shared_memory=48 << 10)


@pytest.fixture
def broken_cuda(monkeypatch):
    """A GPU that is found, but on which no kernel starts."""

    def fail(*_):
        raise RuntimeError("CUDA_ERROR_UNSUPPORTED_PTX_VERSION\nand a long log")

    monkeypatch.setattr(backends, "find_gpus", lambda _: [CARD])
    monkeypatch.setattr(gpu.GpuDevice, "advance", fail)


@pytest.mark.usefixtures("broken_cuda")
def test_auto_falls_back_with_one_line_and_cuda_fails(caplog):
    with caplog.at_level(logging.WARNING):
        assert solve(generate(20), steps=10).run.backend == "cpu"
    assert caplog.messages == ["Using the CPU: CUDA failed: CUDA_ERROR_UNSUPPORTED_PTX_VERSION."]
    with pytest.raises(BackendError, match="cannot run on a GPU: CUDA failed"):
        solve(generate(20), steps=10, backend="cuda")


def test_a_driver_without_the_packages_says_what_to_install(monkeypatch, cli):
    monkeypatch.setattr(gpu, "check_driver", lambda: None)
    monkeypatch.setattr(gpu, "find_spec", lambda _: None)
    status, output, _ = cli("devices")
    assert status == 0
    assert "not cupy and numba_cuda: pip install '.[cuda13]'" in output


@pytest.mark.parametrize(
    ("customers", "options", "kernel"),
    [
        (200, {}, "warp"),
        (200, {"chains": 100_000}, "thread"),
        (200, {"chains": 64, "independent": True}, "warp"),
        (200, {"time_limit": 60}, "thread"),
        (2000, {"time_limit": 60}, "warp"),
        (12_000, {}, "warp"),
        (200, {"method": "thesis"}, "thread"),
    ],
)
def test_the_kernel_suits_instance_and_budget(customers, options, kernel):
    assert gpu.choose_kernel(CARD, customers + 1, Options(**options)) == kernel


def test_memory_limits_are_checked_before_launch():
    problem = staged_job(generate(200))[0].problem
    cramped = CARD._replace(shared_memory=512)
    assert gpu.GpuDevice(cramped, problem, Options()).kernel == "thread"
    with pytest.raises(BackendError, match="872 bytes of shared memory"):
        gpu.GpuDevice(cramped, problem, Options(kernel="warp"))
    with pytest.raises(BackendError, match="free"):
        gpu.GpuDevice(CARD._replace(free_memory=100_000), problem, Options())
    small = gpu.GpuDevice(CARD._replace(free_memory=10**7), problem, Options(chains=10**6))
    assert 1000 < small.capacity < 10**7 / (202 * 10)


def test_a_device_error_in_mid_run_still_gives_a_plan(monkeypatch, cli):
    honest = CpuThread.launch

    def failing(self, schedule, launch, chains):
        if launch.first_step > 5000:
            raise RuntimeError("an illegal memory access")
        honest(self, schedule, launch, chains)

    monkeypatch.setattr(CpuThread, "launch", failing)
    result = solve(generate(50), steps=10**7, backend="cpu")
    assert result.run.fault == "cpu failed: an illegal memory access"
    assert validate(result.instance, result.plan) == result.makespan < result.history[0][1]
    cli("generate", 50, "-o", "in.json")
    status, _, messages = cli("solve", "in.json", "--steps=1e7", "--backend=cpu", "-o", "out.json")
    assert (status, "illegal memory access" in messages) == (3, True)
    assert cli("validate", "in.json", "out.json")[0] == 0


@pytest.mark.parametrize("chains", [1, 2, 3])
def test_launches_grow_to_their_length_after_a_slow_start(monkeypatch, chains):
    """On a clock by which the first launch compiles for a minute, and a step takes 10 us."""
    clock, lengths = [0.0], []

    def launch(_self, _schedule, launch, _chains):
        lengths.append(launch.end_step - launch.first_step)
        clock[0] += 1e-4 + 1e-5 * lengths[-1] + 60 * (len(lengths) < 3)

    monkeypatch.setattr(CpuThread, "launch", launch)
    monkeypatch.setattr(device, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    staging, job = staged_job(generate(5), 100_000)
    worker = CpuThread(staging.problem, "anneal")
    device.warm_up(worker, job)
    run_to_end(worker, job, chains)
    assert len(lengths) < 30
    assert max(lengths) == pytest.approx(device.LAUNCH_SECONDS / 1e-5, rel=0.05)
