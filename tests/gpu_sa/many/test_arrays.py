"""Stacks get the plans of `solve`, and come back as arrays."""

import csv
import json
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import (
    GpuSaError,
    InputError,
    Instances,
    InvalidPlanError,
    Result,
    generate,
    solve,
    solve_many,
    validate,
    validate_many,
    write,
)
from gpu_sa.backends import shared
from gpu_sa.backends.device import SharedCore
from gpu_sa.engine.search import Search
from gpu_sa.many import dispatch, waves
from gpu_sa.results import Member
from tests.support.cards import shared_cards
from tests.support.cases import random_points, stacks

BUDGET = {"seed": 5, "chains": 3, "steps": 900}
SETTINGS = [
    {},
    {"chains": 1},
    {"chains": 26, "steps": 9000},
    {"steps": 0},
    {"independent": True},
    {"acceptance": "record"},
    {"temperatures": (2, 0.1)},
    {"method": "thesis"},
]


def outline(answer):
    if isinstance(answer, GpuSaError):
        return type(answer), str(answer)
    run = answer.run
    figures = answer.makespan, answer.objective, run.chains, run.steps, run.rounds, run.temperatures
    return answer.plan, answer.chain_makespans, answer._truck_plan, figures


def alone(instance, **options):
    try:
        return outline(solve(instance, backend="cpu", **options))
    except GpuSaError as error:
        return outline(error)


@pytest.fixture(autouse=True)
def stacks_stay_whole(monkeypatch):
    """A stack that fails is solved one by one, which would hide its fault here."""

    def fail(_wave, _numbers, error):
        raise AssertionError from error

    monkeypatch.setattr(waves.Wave, "_apart", fail)


@settings(max_examples=120)
@given(stacks(1, 24, missing=(0.0, 0.0, 0.2)), st.sampled_from(SETTINGS))
def test_each_plan_of_a_stack_is_the_one_that_solve_gives(instances, changes):
    options = BUDGET | changes
    results = solve_many(instances, threads=1, backend="cpu", **options)
    assert [*map(outline, results)] == [alone(each, **options) for each in instances]
    checked = validate_many(instances, results.truck_routes, results.sorties)
    np.testing.assert_array_equal(checked, results.objectives)


@pytest.mark.parametrize("options", [{}, {"endurance": 30, "launch_time": 1, "drone_speed": 1.5}])
@pytest.mark.parametrize("form", [list, lambda instances: instances])
def test_points_are_stacked_from_an_array_or_a_list(form, options):
    instances = Instances.from_coordinates(random_points(40, 30), **options)
    results = solve_many(form(instances), threads=2, backend="cpu", **BUDGET)
    assert sum(isinstance(found, Member) for found in results.found) > 30
    assert [*map(outline, results)] == [alone(each, **BUDGET) for each in instances]


def test_flights_that_use_the_whole_battery_are_found_in_a_stack_too():
    points = np.random.default_rng(2).integers(0, 7, (30, 9, 2)) / 7
    instances = Instances.from_coordinates(points, endurance=3 / 7)
    results = solve_many(instances, threads=1, backend="cpu", **BUDGET)
    assert [*map(outline, results)] == [alone(each, **BUDGET) for each in instances]


@settings(max_examples=25)
@given(stacks(1, 20), st.sampled_from(SETTINGS[:2] + SETTINGS[3:]), st.sampled_from([1, 3000, 1e9]))
def test_a_card_gives_a_stack_the_cpus_plans(instances, changes, room):
    expected = solve_many(instances, threads=1, backend="cpu", **BUDGET | changes)
    with pytest.MonkeyPatch.context() as monkeypatch:
        shared_cards(monkeypatch)
        monkeypatch.setattr(shared, "MOST_BYTES", int(room))  # Batches then end within instances.
        results = solve_many(instances, threads=1, backend="cuda", **BUDGET | changes)
    assert [*map(outline, results)] == [*map(outline, expected)]


@settings(max_examples=40)
@given(stacks(2, 20), st.sampled_from(["anneal", "thesis"]), st.sampled_from([0, 300]))
def test_a_start_is_improved_as_it_is_alone(instances, method, steps):
    first = solve_many(instances, threads=1, backend="cpu", chains=1, steps=40, method="thesis")
    options = BUDGET | {"method": method, "steps": steps}
    start = first.truck_routes, first.sorties
    results = solve_many(instances, threads=1, backend="cpu", start=start, **options)
    assert (results.objectives <= first.objectives * (1 + 1e-12)).all()
    expected = [alone(own.instance, start=own.plan, **options) for own in first]
    assert [*map(outline, results)] == expected


def test_an_invalid_start_is_named_and_a_blank_one_is_none(caplog):
    instances = Instances.from_coordinates(random_points(6, 5))
    routes = np.tile([0, 1, 2, 3, 4, 0], (6, 1))
    routes[1, 2], routes[4] = 1, -1
    results = solve_many(instances, threads=1, start=(routes, []), **BUDGET)
    assert isinstance(results[1], InvalidPlanError)
    assert "instance-2 (number 2)" in caplog.text
    assert np.isnan(results.objectives).tolist() == [False, True, False, False, False, False]
    assert outline(results[4]) == alone(instances[4], **BUDGET)
    with pytest.raises(InputError, match=r"start: truck_routes must have shape \(6, ·\)"):
        solve_many(instances, start=(routes[:5], []))
    with pytest.raises(InputError, match="start: for several instances"):
        solve_many(instances, start=results[0].plan)


def test_a_bad_row_costs_no_other_its_result(caplog):
    points = random_points(8, 6)
    points[0, 3, 1] = points[5, 0, 0] = np.nan
    results = solve_many(Instances.from_coordinates(points), threads=1, **BUDGET)
    assert np.flatnonzero(np.isnan(results.objectives)).tolist() == [0, 5]
    assert (results.truck_routes[5] == -1).all()
    assert isinstance(results[5], InputError)
    assert "instance-6: the coordinates of node 0" in caplog.text


def test_a_stack_that_fails_is_solved_one_by_one(monkeypatch, caplog):
    monkeypatch.undo()
    instances = Instances.from_coordinates(random_points(5, 8))
    expected = solve_many(instances, threads=1, **BUDGET).objectives
    monkeypatch.setattr(waves, "block_of", lambda *_: 1 / 0)
    assert solve_many(instances, threads=1, **BUDGET).objectives.tolist() == expected.tolist()
    assert "Solving 5 instances one by one" in caplog.text


def test_ctrl_c_keeps_the_best_plans_of_a_stack_under_way(monkeypatch):
    instances, honest = Instances.from_coordinates(random_points(9, 15)), Search.collect

    def collect(search, *report):
        honest(search, *report)
        if search.kind.instances == 3 and collected.append(1) is None and len(collected) == 5:
            signal.raise_signal(signal.SIGINT)

    collected = []
    monkeypatch.setattr(dispatch, "STEPS_PER_STACK", 3 * 3 * 900)
    monkeypatch.setattr(Search, "collect", collect)
    monkeypatch.setattr(SharedCore, "shortest_turn", 1e9)
    results = solve_many(instances, threads=1, **BUDGET)
    assert [getattr(own, "run", None) and own.run.interrupted for own in results] == (
        [False] * 3 + [True] * 3 + [None] * 3
    )
    assert all(validate(own.instance, own.plan) == own.makespan for own in results[:6])


@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_a_time_limit_gives_every_instance_of_a_stack_a_plan(monkeypatch, backend):
    shared_cards(monkeypatch)
    instances = Instances.from_coordinates(random_points(60, 12))
    results = solve_many(instances, time_limit=0.3, backend=backend, threads=2)
    assert all(isinstance(found, Member) for found in results.found)
    assert {(own.run.backend, own.run.interrupted) for own in results} == {(backend, False)}


def test_results_are_a_sequence_and_arrays():
    some = [generate(4), generate(7), InputError("unread"), generate(4, seed=2)]
    results = solve_many(some, threads=1, **BUDGET)
    assert [own.makespan for own in results[::3]] == results.objectives[[0, 3]].tolist()
    assert results[-1].instance is some[-1]
    for route, flights, result in zip(results.truck_routes, results.sorties, results, strict=True):
        plan = result.plan if isinstance(result, Result) else None
        assert route[route >= 0].tolist() == (list(plan.truck_route) if plan else [])
        assert flights[flights >= 0].size == (3 * len(plan.sorties) if plan else 0)
    fleets = solve_many([generate(6).replace(trucks=2)], **BUDGET)
    assert fleets.objectives.tolist() == [fleets[0].objective]
    with pytest.raises(InputError, match="for one truck"):
        _ = fleets.truck_routes


@pytest.mark.parametrize("form", [list, lambda results: results])
def test_write_takes_many_results(tmp_path, form):
    some = [generate(5), InputError("unread"), generate(5, seed=2)]
    results = solve_many(some, threads=1, **BUDGET)
    for name in ("all.csv", "all.jsonl", "all.npz"):
        write(form(results), tmp_path / name)
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text().splitlines()))
    assert [row["note"] for row in rows] == ["", "unread", ""]
    assert [row["flights"] for row in rows[::2]] == [str(len(r.plan.sorties)) for r in results[::2]]
    last = json.loads((tmp_path / "all.jsonl").read_text().splitlines()[-1])
    assert last["makespan"] == results[2].makespan == pytest.approx(float(rows[2]["makespan"]))
    with np.load(tmp_path / "all.npz") as stored:
        checked = validate_many(some, stored["truck_routes"], stored["sorties"])
        np.testing.assert_array_equal(checked, stored["objectives"])
    with pytest.raises(InputError, match=r"must end in one of \.csv"):
        write(results, tmp_path / "all.html")
    with pytest.raises(InputError, match="write needs what solve"):
        write(some, tmp_path / "all.csv")
