import logging
import signal
import sys
import threading
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from numba.core.caching import FunctionCache

from gpu_sa import BackendError, generate, solve, validate
from gpu_sa.backends import card, device, driver, gpu, shared, timings
from gpu_sa.backends import local as backends
from gpu_sa.backends.device import CpuThread
from gpu_sa.engine.batches import Batch
from gpu_sa.engine.budget import Budgeting, Pace
from gpu_sa.kernels.jit import kept_on_disk
from gpu_sa.methods.anneal import kind_for
from gpu_sa.options import Options
from gpu_sa.search.tspd.kind import Tspd
from gpu_sa.system.monitor import catching_signals
from tests.support.cards import CARD
from tests.support.cases import run_to_end, staged_job

LONG = {"chains": 4, "steps": 300}  # On the clock of `cards`, this takes the CPU a minute.


@pytest.fixture
def cards(monkeypatch, tmp_path):
    """A driver with CUDA 13, whose cards run the CPU's kernel. Their timings are made up."""
    machine = SimpleNamespace(capabilities=[(8, 6)], cuda=(13, 0), speed=1000, launches=[])

    def launch(self, schedule, launch, chains):
        machine.launches.append(self.gpu.number)
        CpuThread(self.program).launch(schedule, launch, chains)

    def time_chains(self, _job, count):  # Small teams are slower, and more of them fit.
        full, speed = {32: (16, 1), 8: (64, 0.5), 1: (512, 0.1)}[self.lanes]
        return machine.speed * speed * min(1, full / count)

    def describe(number, capability):
        return CARD._replace(number=number, capability=capability)

    def ask_driver():
        return driver.CudaDriver(machine.cuda, machine.capabilities)

    monkeypatch.setattr(backends, "load_driver", lambda: None)
    monkeypatch.setattr(backends, "_cuda_is_up", lambda: False)
    monkeypatch.setattr(driver, "ask_driver", ask_driver)
    monkeypatch.setattr(timings, "ask_driver", ask_driver)
    monkeypatch.setattr(driver, "find_spec", lambda _: True)
    monkeypatch.setattr(driver, "_toolkit", lambda: 13)
    monkeypatch.setattr(driver, "_describe", describe)
    monkeypatch.setattr(timings, "cache_folder", lambda _: tmp_path)
    monkeypatch.setattr(gpu, "_timed", {})
    monkeypatch.setattr(backends, "_core_speeds", {})
    monkeypatch.setattr(card.Card, "current", lambda _: nullcontext())
    monkeypatch.setattr(gpu.GpuDevice, "launch", launch)
    monkeypatch.setattr(gpu.GpuDevice, "time_chains", time_chains)
    monkeypatch.setattr(CpuThread, "time_chains", lambda *_: 20.0)
    monkeypatch.setattr(Options, "cores", 1)
    return machine


def test_auto_falls_back_with_one_line_and_cuda_fails(cards, monkeypatch, caplog):
    def fail(*_):
        raise RuntimeError("UNSUPPORTED_PTX_VERSION\nand a long log")

    monkeypatch.setattr(gpu.GpuDevice, "launch", fail)
    with caplog.at_level(logging.WARNING):
        assert solve(generate(20), **LONG).run.backend == "cpu"
    assert caplog.messages == ["Using the CPU: GPU 0 (a card) failed: UNSUPPORTED_PTX_VERSION."]
    with pytest.raises(BackendError, match="cannot run on a GPU: GPU 0"):
        solve(generate(20), steps=10, backend="cuda")


def test_a_card_that_is_too_old_is_left_out_unless_it_was_named(cards, caplog):
    cards.capabilities = [(6, 1), (8, 6)]
    result = solve(generate(20), **LONG)
    assert (result.run.hardware, set(cards.launches)) == ("1 x a card", {1})
    assert result.plan == solve(generate(20), backend="cpu", **LONG).plan
    assert "GPU 0 (a card) has compute capability 6.1" in caplog.text
    with pytest.raises(BackendError, match=r"too old for CUDA 13: .*\[cuda12\]"):
        solve(generate(20), devices=[0, 1], **LONG)


@pytest.mark.parametrize(
    ("cuda", "capabilities", "advice"),
    [
        ((13, 0), [(8, 9)], "[cuda13]"),
        ((13, 0), [(8, 9), (7, 0)], "[cuda12]"),
        ((13, 0), [(8, 9), (3, 5)], "[cuda13]"),
        ((12, 4), [(8, 9)], "[cuda12]"),
        ((11, 4), [(7, 5)], "update the NVIDIA driver"),
    ],
)
def test_devices_says_what_to_install(cards, monkeypatch, cli, cuda, capabilities, advice):
    cards.cuda, cards.capabilities = cuda, capabilities
    monkeypatch.setattr(driver, "find_spec", lambda _: None)
    status, output, _ = cli("devices")
    text = " ".join(output.split())
    assert (status, "not cupy and numba_cuda" in text, advice in text) == (0, True, True)


@pytest.mark.parametrize("fault", [{"cuda": (12, 8)}, {"capabilities": [(7, 0)]}], ids=str)
def test_devices_fails_where_the_packages_are_too_new(cards, cli, fault):
    vars(cards).update(fault)
    status, output, _ = cli("devices")
    assert (status, "[cuda12]" in output) == (3, True)


def test_auto_starts_cuda_for_a_slow_card_only_once(cards, tmp_path):
    cards.speed = 2
    assert solve(generate(20), **LONG).run.backend == "cpu"
    assert cards.launches
    cards.launches.clear()
    assert solve(generate(20), **LONG).run.backend == "cpu"
    assert not cards.launches
    assert timings.lost_lately()
    (tmp_path / "timings.sqlite").write_text("damaged" * 99)
    solve(generate(20), **LONG)
    assert cards.launches


@pytest.mark.parametrize("stored", [None, "damaged" * 99], ids=["sound", "damaged"])
def test_a_later_process_times_a_card_again_only_if_the_record_is_bad(
    cards, monkeypatch, tmp_path, stored
):
    first = solve(generate(20), backend="cuda", chains=64, steps=50)
    if stored:
        (tmp_path / "timings.sqlite").write_text(stored)
    timed = []
    gpu._timed.clear()
    monkeypatch.setattr(gpu.GpuDevice, "time_chains", lambda *_: timed.append(1) or 1000.0)
    assert solve(generate(20), backend="cuda", chains=64, steps=50).plan == first.plan
    assert bool(timed) == bool(stored)


def test_a_timing_counts_only_for_its_size(cards):
    cards.speed = 2
    solve(generate(200), **LONG)
    cards.speed = 1000
    assert solve(generate(20), **LONG).run.backend == "cuda"
    assert not timings.lost_lately()


def test_auto_leaves_cuda_alone_for_a_truck_without_a_drone(cards):
    assert solve(generate(20).replace(eligible=[]), **LONG).run.backend == "cpu"
    assert not cards.launches


@pytest.mark.parametrize(
    ("chains", "kernel"), [(4, "warp"), (64, "warp"), (2000, "thread")], ids=str
)
def test_the_quickest_kernel_is_taken_and_the_plan_stays(cards, chains, kernel):
    budget = {"chains": chains, "steps": 50}
    on_gpu, on_cpu = (solve(generate(20), backend=b, **budget) for b in ("cuda", "cpu"))
    assert on_gpu.run.kernel == kernel
    assert (on_gpu.plan, on_gpu.chain_makespans) == (on_cpu.plan, on_cpu.chain_makespans)


# A card with a hundred times the steps of eight cores in all, and a tenth of their pace a chain.
CORES = Pace(8, 2e6)
OFFERS = [[Pace(1, 2e5), Pace(2000, 1.5e5), Pace(8000, 1e5), Pace(64_000, 2.5e4)]]


@pytest.mark.parametrize(
    ("customers", "options", "pays"),
    [
        (200, {}, False),
        (2000, {}, False),
        (200, {"method": "thesis"}, False),
        (200, {"method": "thesis", "time_limit": 60}, False),
        (2000, {"independent": True}, False),
        (2000, {"chains": 1, "steps": 10**8}, False),
        (2000, {"chains": 1, "time_limit": 60}, False),
        (200, {"time_limit": 2}, False),
        (200, {"time_limit": 10}, True),
        (2000, {"time_limit": 60}, True),
        (200, {"chains": 100_000}, True),
        (200, {"method": "thesis", "chains": 1000}, True),
    ],
    ids=str,
)
def test_a_gpu_is_taken_only_where_it_costs_no_waiting_and_no_quality(customers, options, pays):
    lengths = kind_for(generate(2), options.get("method", "anneal")).lengths(customers)
    budgeting = Budgeting(Options(**options), lengths, CORES, options.get("time_limit", 0))
    assert budgeting.gpu_pays(OFFERS, delay=3) == pays


def test_a_gpus_default_budget_takes_the_cpus_time_for_more_steps():
    budgeting = Budgeting(Options(backend="cuda"), Tspd.lengths(2000), CORES, 0)
    cpu, on_gpu = budgeting.on_cpu(), budgeting.on_gpu(Pace(2000, 1.5e5))
    assert on_gpu.seconds == pytest.approx(cpu.seconds, rel=0.001)
    assert on_gpu.chains * on_gpu.steps > cpu.chains * cpu.steps


def test_a_chains_pace_is_timed_without_the_uploads_and_the_launchs_set_up(monkeypatch):
    clock = [0.0]

    def launch(_self, _schedule, launch, _chains):
        uploading = 0.02 if clock[0] == 0 else 0  # Only the first launch waits for that.
        clock[0] += uploading + 0.01 + 1e-5 * launch.end_step

    monkeypatch.setattr(CpuThread, "launch", launch)
    monkeypatch.setattr(device, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    chain, job = staged_job(generate(5))
    assert CpuThread(chain.program).time_chains(job, 3) == pytest.approx(1e5)


@pytest.fixture
def holding(monkeypatch):
    """Makes a card whose driver says that it holds so many blocks of a kernel."""
    monkeypatch.setattr(card.Card, "current", lambda _: nullcontext())
    monkeypatch.setattr(card, "_resident_blocks", {})

    def load(on, kernel, blocks):
        on._loaded[kernel] = None, SimpleNamespace(resident_blocks=lambda *_: blocks)

    return load


@pytest.mark.parametrize(
    ("blocks", "counts"), [(3, [1, 2, 4, 8, 16, 24]), (None, [1, 2, 4, 8, 16])]
)
def test_a_card_is_timed_up_to_the_chains_that_it_holds(holding, monkeypatch, blocks, counts):
    """A block is an island of eight."""
    chain, job = staged_job(generate(10).replace(trucks=2))
    own = gpu.GpuDevice(CARD, chain.program, Options())
    holding(own.card, "fleet", blocks)
    monkeypatch.setattr(timings, "remember_paces", lambda *_: None)
    monkeypatch.setattr(gpu.GpuDevice, "time_chains", lambda *_: 1000.0)
    assert [pace.chains for pace in own._time_shape(job, None)] == counts


def test_a_shared_card_takes_as_many_chains_as_its_pooled_kernel_holds(holding):
    holding(own := card.Card(CARD), "pooled warp", 20)
    holding(own, "warp", 32)
    chain, _ = staged_job(generate(10))
    assert shared.SharedCard(own, "auto").fit(chain.program, 4).width == 20 * 32 // 8


def test_a_turn_takes_four_copies_however_many_parents_there_are(cards, monkeypatch):
    chain, job = staged_job(generate(10), 5)
    own, copies = gpu.GpuDevice(CARD, chain.program, Options()), []
    monkeypatch.setattr(card.Card, "fetch", lambda _, array: copies.append(1) or array.copy())
    report = own.advance(job, Batch(0, 200), 0.0, 1e9, threading.Event())
    assert (len(report.parents.tours), len(copies)) == (200, 4)


def test_the_gil_changes_hands_sooner_only_while_a_card_is_in_use():
    usual = sys.getswitchinterval()
    with card._prompt_switches:
        with card._prompt_switches:
            pass
        assert sys.getswitchinterval() == pytest.approx(card.SWITCH_SECONDS, rel=0.01)
    assert sys.getswitchinterval() == pytest.approx(usual, rel=0.01)


def test_a_compiler_that_cannot_start_costs_no_cache():
    def refresh():
        raise AttributeError("module 'numpy' has no attribute 'row_stack'")

    kept = kept_on_disk(SimpleNamespace(py_func=generate), FunctionCache)._cache
    kept.flush = lambda: pytest.fail("the cache was emptied")
    with pytest.raises(AttributeError, match="row_stack"):
        kept.load_overload((), SimpleNamespace(refresh=refresh))


def test_memory_limits_are_checked_before_launch():
    program = staged_job(generate(200))[0].program
    cramped = CARD._replace(shared_memory=512)
    assert gpu.GpuDevice(cramped, program, Options()).shapes == [("thread", 1)]
    with pytest.raises(BackendError, match="the warp kernel needs 1,032"):
        gpu.GpuDevice(cramped, program, Options(kernel="warp"))
    assert ("warp", 32) in gpu.fitting_shapes(CARD, program._replace(stops=12_002), Options())
    with pytest.raises(BackendError, match="free"):
        gpu.GpuDevice(CARD._replace(free_memory=100_000), program, Options())
    small = gpu.GpuDevice(CARD._replace(free_memory=10**7), program, Options(chains=10**6))
    assert 1000 < small.capacity < 10**7 / (202 * 10)


def test_ctrl_c_breaks_into_a_compile(cards, monkeypatch):
    monkeypatch.setattr(gpu.GpuDevice, "launch", lambda *_: signal.raise_signal(signal.SIGINT))
    with catching_signals(threading.Event()):  # As in a study.
        result = solve(generate(20), backend="cuda", **LONG)
    assert (result.run.interrupted, result.run.steps) == (True, 0)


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
    chain, job = staged_job(generate(5), 100_000)
    worker = CpuThread(chain.program)
    device.warm_up(worker, job)
    run_to_end(worker, job, chains)
    assert len(lengths) < 30
    assert max(lengths) == pytest.approx(device.LAUNCH_SECONDS / 1e-5, rel=0.05)
