"""Islands: workers that share a plan, culling between rounds, and searches that are cut short."""

import json
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sa
from gpu_sa import generate, solve, validate
from gpu_sa.backends.device import CpuThread
from gpu_sa.engine.batches import Elite
from gpu_sa.engine.budget import Budgeting, Pace
from gpu_sa.engine.search import Search
from gpu_sa.kernels.fleet.layout import LIMITS
from gpu_sa.kernels.fleet.prices import DOUBLING
from gpu_sa.kernels.fleet.rows import TAIL
from gpu_sa.kernels.layout import BROKEN
from gpu_sa.options import Options
from gpu_sa.search.fleet.culling import best_of_each, culled, mean_costs
from gpu_sa.search.fleet.kind import FleetKind
from tests.support.cases import run_hot, run_to_end, staged_job
from tests.support.fleets import EXTRAS, loaded, random_fleet, with_more_rules
from tests.support.paths import DATA


def tallied(*islands):
    """Rows that begin with their number, from each one's samples, price and overload."""
    rows = np.zeros((len(islands), 1 + TAIL), np.uint16)
    tallies = np.array([[samples, price, 0, 0, load] for samples, price, load in islands], "<i8")
    rows[:, 0], rows[:, 1:-LIMITS] = range(len(rows)), tallies.view(np.uint16)
    rows[:, -LIMITS:] = 3 << DOUBLING  # a price of 8
    return Elite(np.arange(len(rows)), np.zeros(len(rows), int), rows).among(
        np.arange(len(rows))[::-1]
    )


def test_an_island_is_judged_by_its_mean_cost_with_its_overload():
    islands = tallied((2, 10**12, 0), (4, -400, 10))
    assert mean_costs(islands.tours).tolist() == [-80, 5 * 10**11]


def test_the_dearest_quarter_gives_way_to_the_cheapest():
    rows = culled(tallied(*((1, price, 0) for price in (5, 9, 1, 4, 8, 2, 7, 6))))
    assert rows[:, 0].tolist() == [0, 2, 2, 3, 5, 5, 6, 7]
    assert not rows[:, 1:-LIMITS].any()


def test_each_part_goes_on_from_its_cheapest_island():
    islands = tallied(*((1, price, 0) for price in (5, 1, 3, 2, 4, 7)))
    assert best_of_each(islands, 2).numbers.tolist() == [2, 1]


def test_a_beat_of_eight_workers_is_worth_over_four_steps_of_one():
    def cost(steps, workers):
        device, own = CpuThread(chain.program), job._replace(steps=steps, workers=workers)
        return np.mean(run_to_end(device, own, chains=4)[-1])

    chain, job = staged_job(generate(300).replace(trucks=40, objective="duration", shift=6000))
    assert cost(200, 8) < cost(800, 1) < BROKEN


@settings(max_examples=20)
@given(st.integers(0, 1000), st.sets(st.sampled_from(EXTRAS)), st.integers(0, 5))
def test_steps_on_many_routes_are_committed_side_by_side(seed, extras, move):
    """Over 64 routes, some have to share a claim."""
    plain = random_fleet(seed, 120, "ponza", "cost", 70, 1, {"windows", "capacity"})
    chain, chains = run_hot(with_more_rules(plain, seed, extras), move, 200, seed, workers=8)
    assert chain.sharing.costs(np.zeros(3, int), chains.stops).tolist() == chains.cost.tolist()


@pytest.mark.parametrize("customers", [60, 400])
def test_the_threads_do_not_change_the_plan_of_islands(customers):
    instance, budget = loaded(customers, 8), {"chains": 128, "steps": 300}
    one, three = (solve(instance, threads=threads, **budget) for threads in (1, 3))
    assert (one.plan, one.chain_makespans) == (three.plan, three.chain_makespans)
    assert (one.run.chains, one.run.steps, len(one.chain_makespans)) == (128, 300, 128)
    assert validate(instance, one.plan) == one.objective


def test_islands_resume_from_any_save_to_the_same_plan(tmp_path, monkeypatch, every_save):
    instance, budget = loaded(40, 8), {"chains": 128, "steps": 300}
    whole = solve(instance, checkpoint=tmp_path / "run", **budget)
    monkeypatch.undo()
    copies = every_save[:: len(every_save) // 5]
    assert any("survivors" in np.load(path) for path in copies)
    for path in copies:
        assert solve(instance, checkpoint=path, **budget).plan == whole.plan


def test_a_checkpoint_of_version_6_resumes(tmp_path):
    path = shutil.copy(DATA / "checkpoint-v6.npz", tmp_path)
    header = json.loads(np.load(path)["header"].tobytes())
    assert (header["format_version"], header["state"]["workers"]) == (6, 8)
    resumed = solve(gpu_sa.read(DATA / "instance-v3-fleet.json"), steps=200, checkpoint=path)
    stored = json.loads((DATA / "result-v3.json").read_text())
    assert (resumed.run.chains, resumed.run.steps) == (128, 200)
    assert resumed.objective <= stored["objective"] * (1 + 1e-9)


@pytest.mark.parametrize("steps", [100_000, 400_000], ids=["in parts", "whole"])
def test_a_search_that_ends_among_overloaded_plans_keeps_what_it_has_gained(monkeypatch, steps):
    def close_round(self):
        usual(self)
        if self.state.round >= 0.5 * self.state.rounds:
            self._halt.set()

    random = np.random.default_rng(1)
    instance = loaded(320).replace(loads=np.append(0, random.integers(1, 100, 320)), capacity=200)
    usual = Search.close_round
    monkeypatch.setattr(Search, "close_round", close_round)
    mended = solve(instance, steps=steps, chains=2)
    monkeypatch.setattr(FleetKind, "concluded", lambda _self, _state, _parents, best: best)
    assert validate(instance, mended.plan) < solve(instance, steps=steps, chains=2).objective


@pytest.mark.parametrize("threads", [2, 128, 192])
@pytest.mark.parametrize("limit", [None, 1000])
def test_by_default_a_cpu_thread_runs_ordinary_chains(threads, limit):
    lengths, options = FleetKind.lengths(20), Options(time_limit=limit, scheduler="tcp://unused")
    chains = Budgeting(options, lengths, Pace(threads, 1e5), limit or 0).on_cpu().chains
    assert lengths.workers(chains) == 1
    assert chains >= threads - 1
