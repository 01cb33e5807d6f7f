import importlib
import json
import math
import socket
import threading
from contextlib import nullcontext

import pytest

from gpu_sa import BackendError, NoPlanError, Rules, generate, solve, solve_many, validate
from gpu_sa.backends import local as backends
from gpu_sa.backends.device import CpuThread
from tests.support.cards import shared_cards
from tests.support.fleets import EXTRAS, FULL_DAY, random_fleet, with_full_day, with_more_rules
from tests.support.processes import wait_until

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
remote = importlib.import_module("gpu_sa.backends.cluster")
pytestmark = pytest.mark.xdist_group("cluster")

BUDGET = {"steps": 400_000, "chains": 6, "backend": "cpu"}


def local_cluster(workers, **settings):
    private = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    private["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **private, **settings)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def local():
    return solve(generate(80), **BUDGET)


@pytest.fixture
def in_mid_run(monkeypatch):
    """Does something once, while the third batch that is sent out is running."""

    def arrange(action):
        honest, calls = remote.outcome, []

        def outcome(client, future, stop):
            calls.append("advance" in future.key)
            if sum(calls) == 3 and calls[-1] and once.acquire(blocking=False):
                action(future)
            return honest(client, future, stop)

        monkeypatch.setattr(remote, "outcome", outcome)
        return once

    once = threading.Lock()
    return arrange


@pytest.mark.parametrize("customers", [30, 400], ids=["whole", "in parts"])
def test_a_cluster_gives_a_fleets_local_plan(client, customers):
    instance = generate(customers).replace(trucks=customers // 15, drones=2)
    budget = {"steps": 2000, "chains": 6}
    assert solve(instance, client=client, **budget).plan == solve(instance, **budget).plan


@pytest.mark.parametrize("is_full", [False, True])
def test_a_cluster_gives_the_local_plan_under_all_of_a_days_rules(client, is_full):
    fleet = random_fleet(3, 25, Rules(), "cost", 4, 2, {"capacity", "windows"})
    instance, budget = with_more_rules(fleet, 1, set(EXTRAS)), {"steps": 2000, "chains": 6}
    instance = with_full_day(instance, 1, set(FULL_DAY)) if is_full else instance
    local = solve(instance, **budget)
    assert local.routes
    assert solve(instance, client=client, **budget).plan == local.plan


def test_a_cluster_gives_the_local_plan_and_is_left_clean(client, local):
    result = solve(local.instance, client=client, **BUDGET)
    assert (result.plan, result.chain_makespans) == (local.plan, local.chain_makespans)
    assert (result.run.backend, result.run.hardware[:9]) == ("cluster", "2 threads")
    plugins = client.run(lambda dask_worker: [n for n in dask_worker.plugins if "gpu-sa" in n])
    assert not any(plugins.values())


def pose_as_gpu():
    """Makes a worker offer one device that takes four chains at once."""

    class Wide(CpuThread):
        kernel, width = "warp", 4

    def local_devices(program, *_, **__):
        return nullcontext(backends.Choice([Wide(program, 1e6)], None))

    remote.local_devices = local_devices


def test_unlike_workers_share_the_chains(client, local):
    first = [min(client.nthreads())]
    client.run(pose_as_gpu, workers=first)
    result = solve(local.instance, client=client, **BUDGET)
    client.run(lambda: setattr(remote, "local_devices", backends.local_devices), workers=first)
    assert (result.plan, result.run.kernel) == (local.plan, "warp")
    assert "1 x " in result.run.hardware
    assert "1 thread of " in result.run.hardware


def test_sweeps_spread_their_runs(client, cli):
    cli("generate", 20, "-o", "in.json")
    command = ["bench", "quality", "in.json", "--seeds=3", "--steps=300", "--chains=2", "--json"]
    here, there = (
        [run["makespan"] for run in json.loads(cli(*command, *flags)[1])["runs"]]
        for flags in ([], ["--scheduler", client.scheduler.address])
    )
    assert here == there
    assert len(here) == 3


def test_many_instances_are_shared_among_the_workers(client):
    some = [generate(5 + k, seed=k).replace(shift=1 if k == 3 else math.inf) for k in range(9)]
    some += [generate(9).replace(trucks=2), *(generate(12, seed=k) for k in range(40))]
    here, there = ([*solve_many(some, steps=300, chains=2, client=c)] for c in (None, client))
    assert (type(here.pop(3)), type(there.pop(3))) == (NoPlanError, NoPlanError)
    assert [(r.instance, r.plan) for r in there] == [(r.instance, r.plan) for r in here]
    timed = [*solve_many(some[4:], time_limit=0.5, client=client)]
    timed += solve_many(some[8:10], time_limit=0.5, client=client)
    assert {(r.run.backend, r.run.fault) for r in there + timed} == {("cluster", None)}


def test_a_killed_workers_chains_run_again(client, local, in_mid_run):
    def kill(future):
        def holder():
            return [a for a, keys in client.processing().items() if future.key in keys]

        wait_until(lambda: holder() or future.done())
        nannies = {nanny.worker_address: nanny for nanny in client.cluster.workers.values()}
        nannies[(holder() or list(nannies))[0]].process.process._process.kill()

    done = in_mid_run(kill)
    result = solve(local.instance, client=client, **BUDGET)
    assert done.locked()
    assert (result.plan, result.run.fault) == (local.plan, None)


def test_a_lost_scheduler_still_gives_a_plan(local, in_mid_run, monkeypatch):
    monkeypatch.setattr(remote, "EMPTY_SECONDS", 3)
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "2s"})
    with impatient, local_cluster(1, processes=False, protocol="tcp") as cluster:
        in_mid_run(lambda _: cluster.sync(cluster.scheduler.close))
        result = solve(local.instance, scheduler=cluster.scheduler_address, steps=2 * 10**7)
    assert result.run.fault.startswith("cluster failed")
    assert validate(local.instance, result.plan) == result.makespan


def test_an_unreachable_scheduler_fails(monkeypatch):
    monkeypatch.setattr(remote, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(BackendError, match="cannot reach the scheduler"):
            solve(generate(20), scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def test_a_workers_card_takes_waves_of_stacks_and_fleets(monkeypatch):
    machine, budget = shared_cards(monkeypatch), {"steps": 300, "chains": 2}
    some = [*(generate(12, seed=k) for k in range(9)), generate(9).replace(trucks=2)]
    with (
        local_cluster(1, processes=False, protocol="tcp") as cluster,
        distributed.Client(cluster, set_as_default=False) as own,
    ):
        there = solve_many(some, client=own, backend="cuda", **budget)
        timed = solve_many(some, client=own, backend="cuda", time_limit=0.5)
    assert [r.plan for r in there] == [r.plan for r in solve_many(some, backend="cpu", **budget)]
    assert {(r.run.hardware, r.run.fault) for r in (*there, *timed)} == {("1 x a card", None)}
    assert max(instances for *_, instances in machine.launches) == 9
