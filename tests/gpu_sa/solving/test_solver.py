import csv
import math

import numpy as np
import pytest
from hypothesis import given, settings

import gpu_sa
from gpu_sa import InputError, Instance, NoPlanError, Plan, generate, solve, validate
from gpu_sa.backends import device
from gpu_sa.host.errors import WrongResultError
from gpu_sa.kernels.layout import DRONE
from gpu_sa.options import METHODS
from gpu_sa.search.tspd.kind import Tspd
from tests.support import naive
from tests.support.cases import instances


def quickly(instance, method):
    return solve(instance, method=method, steps=500 if method == "ants" else 2000, chains=16)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("points", "options", "makespan", "sorties"),
    [
        ([(0, 0)], {}, 0, 0),
        ([(0, 0), (3, 4)], {}, 5, 1),
        ([(0, 0), (3, 4)], {"eligible": []}, 10, 0),
        ([(0, 0), (3, 4)], {"endurance": 0}, 10, 0),
        ([(0, 0), (3, 4)], {"endurance": 5}, 5, 1),
        ([(0, 0), (3, 4)], {"endurance": 4.999999}, 10, 0),
        ([(0, 0), (3, 4)], {"launch_time": 1e30}, 10, 0),
        (
            [(0, 0), (0.3, 0.4)],
            {"endurance": 0.8, "launch_time": 0.1, "recovery_time": 0.2},
            0.8,
            1,
        ),
        ([(0, 0), (1, 1)], {"endurance": math.sqrt(2)}, math.sqrt(2), 1),
        ([(0, 0), (10, 0), (-5, 0)], {}, 10, 1),
        ([(7, 7)] * 6, {"launch_time": 1}, 0, 0),
        ([(0, 0), (3e-9, 4e-9)], {}, 5e-9, 1),
        ([(0, 0), (3e12, 4e12)], {}, 5e12, 1),
    ],
)
def test_edge_cases(method, points, options, makespan, sorties):
    result = quickly(Instance.from_coordinates(points, **options), method)
    assert result.makespan == pytest.approx(makespan, rel=1e-9)
    assert len(result.plan.sorties) == sorties


@pytest.mark.parametrize("seed", range(8))
def test_a_flight_that_uses_an_irrational_endurance_exactly_is_found(seed):
    free = Instance.from_coordinates(np.random.default_rng(seed).random((8, 2)), rules="tspd")
    best = solve(free, method="exact")
    times = free.drone_times
    longest = max(times[i, d] + times[d, j] for i, d, j in best.plan.sorties)
    assert solve(free.replace(endurance=longest)).makespan == pytest.approx(best.makespan)


@settings(max_examples=60)
@given(instances(1, 5) | instances(2, 5, missing=0.3))
def test_small_instances_are_solved_to_the_optimum(instance):
    if math.isinf(optimum := naive.optimum(instance)):
        with pytest.raises(NoPlanError):
            solve(instance, steps=2000)
    else:
        assert solve(instance, steps=2000).makespan == optimum


@pytest.mark.parametrize("stand_in", [math.inf, 1e9])
def test_missing_roads_are_avoided_and_do_not_coarsen_the_search(stand_in):
    instance = generate(40)
    best = solve(instance, chains=8)
    times = np.where(
        np.random.default_rng(0).random((41, 41)) < 0.3, stand_in, instance.truck_times
    )
    route = best.plan.truck_route
    times[route[:-1], route[1:]] = instance.truck_times[route[:-1], route[1:]]
    assert solve(instance.replace(truck_times=times), chains=8).makespan < best.makespan * 1.03


def test_a_stop_that_is_cut_off_is_named_unless_the_drone_can_serve_it():
    times = 10 * (1 - np.eye(4))
    roads = np.where([False, False, True, False], math.inf, times)
    instance = Instance.from_matrices(roads, times, names=["Depot", "A", "Island", "C"])
    assert 2 in [sortie.customer for sortie in solve(instance).plan.sorties]
    with pytest.raises(NoPlanError, match=r"customer 2 \(Island\) is cut off"):
        solve(instance.replace(endurance=19))


@pytest.mark.parametrize("options", [{}, {"independent": True}, {"method": "thesis"}], ids=str)
def test_threads_batches_and_launches_do_not_change_the_plan(monkeypatch, options):
    instance, budget = generate(60), {"steps": 1500, "chains": 300, "backend": "cpu"}
    one = solve(instance, threads=1, **budget, **options)
    monkeypatch.setattr(device, "LAUNCH_SECONDS", 0.001)
    three = solve(instance, threads=3, **budget, **options)
    assert (one.plan, one.chain_makespans) == (three.plan, three.chain_makespans)
    assert (one.run.chains, one.run.steps, len(one.chain_makespans)) == (300, 1500, 300)
    assert solve(instance, seed=2, **budget, **options).chain_makespans != one.chain_makespans


def test_the_default_chains_do_not_depend_on_threads():
    one, two = (solve(generate(40), steps=500, threads=n, backend="cpu") for n in (1, 2))
    assert one.chain_makespans == two.chain_makespans


def test_independent_chains_exchange_nothing_and_merged_ones_add_up(monkeypatch):
    monkeypatch.setattr(Tspd, "splits_again", lambda *_: False)  # That may improve the best plan.
    instance, budget = generate(100), {"steps": 20_000}
    few, many = (solve(instance, chains=n, independent=True, **budget) for n in (3, 32))
    assert many.chain_makespans[:3] == pytest.approx(few.chain_makespans, rel=1e-5)
    assert many.makespan == pytest.approx(min(many.chain_makespans), rel=1e-5)
    assert solve(instance, chains=32, **budget).makespan < many.makespan


@pytest.mark.parametrize("method", ["anneal", "thesis", "savings", "ants"])
def test_a_start_is_never_made_worse(method):
    instance = generate(40)
    good = solve(instance, steps=20_000)
    assert solve(instance, method=method, steps=5, start=good.plan).makespan <= good.makespan
    with pytest.raises(gpu_sa.InvalidPlanError):
        solve(instance, method=method, start=Plan([0, 1, 0]))


def test_a_time_limit_runs_every_round_and_reports_a_history():
    result = solve(generate(50), time_limit=0.5, chains=2)
    seconds, makespans = zip(*result.history, strict=True)
    assert list(seconds) == sorted(seconds)
    assert list(makespans) == sorted(makespans, reverse=True)
    assert (makespans[-1], result.run.rounds) == (result.makespan, 3)
    tiny = solve(generate(50), time_limit=1e-6, chains=5000)
    assert validate(tiny.instance, tiny.plan) == tiny.makespan


@pytest.mark.parametrize("damage", ["cost", "node", "stranger", "role"])
def test_the_host_refuses_a_corrupt_candidate(monkeypatch, damage):
    honest = device.Device.report

    def reported(*arguments):
        report = honest(*arguments)
        return report._replace(incumbent=corrupt(report.incumbent), parents=corrupt(report.parents))

    def corrupt(elite):
        for stops in elite.tours:
            flown = np.flatnonzero(stops >= DRONE)[0]
            changed = {"node": stops[1], "stranger": 999, "role": stops[flown] - DRONE}
            stops[flown if damage == "role" else 2] = changed.get(damage, stops[2])
        return elite._replace(costs=elite.costs - 10**5 * (damage == "cost"))

    monkeypatch.setattr(device.Device, "report", reported)
    for options in ({"independent": True}, {}):
        with pytest.raises(WrongResultError):
            solve(generate(30), steps=2000, backend="cpu", **options)


@pytest.mark.parametrize(
    "options",
    [
        {"steps": -1},
        {"steps": 1.5},
        {"chains": 0},
        {"seed": math.nan},
        {"threads": "two"},
        {"time_limit": 0},
        {"time_limit": 1, "steps": 1},
        {"method": "magic"},
        {"method": "exact", "backend": "cuda"},
        {"method": "exact", "checkpoint": "x"},
        {"method": "thesis", "kernel": "warp"},
        {"method": "thesis", "move_weights": (0, 0, 0, 0)},
        {"move_weights": (1, 1, 1, 1)},
        {"temperatures": (0.1, 0.5)},
        {"devices": [0, 0]},
        {"start": [0, 1, 0]},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        solve(generate(1), **options)


def test_every_public_name_can_be_had():
    assert all(callable(getattr(gpu_sa, name)) for name in gpu_sa.__all__)


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["anneal", "exact"])
def test_proven_optima_are_reached(benchmarks, method):
    cases = [
        (gpu_sa.read(benchmarks / f"ponza/{row['instance']}.dat"), row["optimum"], 0.006)
        for row in csv.DictReader((benchmarks / "ponza.csv").read_text().splitlines())
        if row["optimum"]
    ]
    for row in csv.DictReader((benchmarks / "murray-chu.csv").read_text().splitlines()):
        for rules in ("murray-chu", "murray-chu-landing"):
            folder = benchmarks / "murray-chu" / row["instance"]
            instance = gpu_sa.read(folder, rules=rules, endurance=row["endurance"])
            cases.append((instance, row[rules], 0.0001))
    for row in csv.DictReader((benchmarks / "agatz-exact.csv").read_text().splitlines()):
        instance = gpu_sa.read(benchmarks / f"agatz-exact/{row['instance']}.txt")
        if row["loops"] == "0" and (method == "anneal" or instance.customers <= 10):
            cases.append((instance, row["optimum"], 0.0001))
    assert len(cases) == 150 + 77 or method == "exact"
    for instance, optimum, rounding in cases[:: 3 if method == "anneal" else 7]:
        assert solve(instance, method=method).makespan == pytest.approx(
            float(optimum), abs=rounding
        )


@pytest.mark.parametrize("method", ["savings", "ants"])
def test_the_constructive_methods_beat_the_truck_alone(method):
    instance = generate(50)
    alone = solve(instance.replace(eligible=[]), steps=20_000)
    assert solve(instance, method=method, steps=2000).makespan < alone.makespan


def test_many_short_chains_share_a_large_tour_by_regions():
    instance, budget = generate(500), {"steps": 10_000, "chains": 140, "backend": "cpu"}
    regional = solve(instance, threads=2, **budget)
    assert regional.run.rounds == 5
    assert regional.makespan < 0.99 * solve(instance, independent=True, **budget).makespan
    assert solve(instance, threads=3, **budget).plan == regional.plan


@pytest.mark.parametrize("name", ["200.1", "200.3", "200.4"])
def test_savings_beats_the_truck_alone_where_sorties_save_least(benchmarks, name):
    instance = gpu_sa.read(benchmarks / f"ponza/Instance_{name}.dat")
    alone = solve(instance.replace(eligible=[]), steps=100_000)
    assert solve(instance, method="savings").makespan < alone.makespan
