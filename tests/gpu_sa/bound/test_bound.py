"""The lower bound never exceeds an optimum, and is near to it."""

import csv
import json
import math
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sa
from gpu_sa import InputError, NoPlanError, generate, lower_bound, solve
from gpu_sa.bound import search
from gpu_sa.bound.entry import simple_bound
from gpu_sa.kernels.bound.cuts import Network, flow_to
from gpu_sa.system.monitor import Monitor
from tests.support import brute_force, fleets
from tests.support.cases import instances


def one_truck(instance):
    return instance.replace(trucks=1, drones=1, opens=None, closes=None, objective="makespan")


def every_bound(instance):
    """All that it would have returned, had it been stopped sooner."""
    bounds = [simple_bound(instance)]
    search.raise_bound(instance, Monitor(None), None, bounds.append)
    return bounds


@settings(max_examples=400)
@given((fleets.fleets(1, 4) | fleets.fleets(2, 4, missing=0.25)).map(one_truck))
def test_no_bound_on_the_way_exceeds_brute_force_under_any_rule(instance):
    _, optimum = brute_force.optimum(instance) or ((), math.inf)
    assert max(every_bound(instance)) <= optimum * (1 + 1e-9) + 1e-9


@settings(max_examples=60)
@given(instances(5, 9) | instances(5, 9, missing=0.3), st.sampled_from([1, search.BUDGET]))
def test_no_bound_on_the_way_exceeds_the_exact_optimum(instance, budget):
    try:
        optimum = solve(instance, method="exact").makespan
    except NoPlanError:
        optimum = math.inf
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "BUDGET", budget)
        assert max(every_bound(instance)) <= optimum * (1 + 1e-9) + 1e-9


def test_it_is_below_proven_optima_and_near_them(benchmarks):
    def rows(table):
        return csv.DictReader((benchmarks / f"{table}.csv").read_text().splitlines())

    cases = [
        (f"ponza/{r['instance']}.dat", {}, r["optimum"]) for r in rows("ponza") if r["optimum"]
    ]
    for row in list(rows("agatz-exact"))[::6]:
        cases.append((f"agatz-exact/{row['instance']}.txt", {"loops": True}, row["optimum"]))
    for row in list(rows("murray-chu"))[::6]:
        cases.append(
            (f"murray-chu/{row['instance']}", {"endurance": row["endurance"]}, row["murray-chu"])
        )
    for row in [r for r in rows("murray-raj") if r["optimum"] and r["drones"] == "1"][::6]:
        cases.append((f"murray-raj/{row['instance']}", {"vehicle": row["vehicle"]}, row["optimum"]))
    shares = [
        lower_bound(gpu_sa.read(benchmarks / p, **o), None) / float(best) for p, o, best in cases
    ]
    assert 0.97 < np.mean(shares) <= max(shares) < 1 + 2e-6


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.integers(1, 9)), max_size=14))
def test_the_flow_is_that_of_the_least_cut(arcs):
    def across(members):
        return sum(room for tail, head, room in arcs if members[head] and not members[tail])

    heads = np.array([(head, tail) for tail, head, _ in arcs], int).ravel()
    room = np.array([(room, 0) for *_, room in arcs], float).ravel()
    network = Network(heads, room, np.zeros(len(heads), int), *np.zeros((3, 6), int))
    least = min(across([0, *(bits >> k & 1 for k in range(4)), 1]) for bits in range(16))
    assert flow_to(network, 5, 1e9) == least == across(network.reached_by >= 0)


def test_solve_adds_the_bound_and_gap_to_every_output(cli):
    cli("generate", 14, "-o", "in.json")
    bound = json.loads(cli("bound", "in.json", "--time-limit=1h", "--json")[1])["lower_bound"]
    status, summary, _ = cli("solve", "in.json", "--bound", "-o", "out.json", "-o", "out.html")
    result = json.loads(Path("out.json").read_text())
    assert result["run"]["gap"] == pytest.approx(
        1 - result["run"]["lower_bound"] / result["makespan"]
    )
    assert (status, bound <= result["makespan"], "gap" in summary) == (0, True, True)
    assert 'id="gap"' in Path("out.html").read_text()


def test_ctrl_c_gives_the_bound_so_far(cli, monkeypatch):
    cli("generate", 30, "-o", "in.json")
    honest, calls = search.violated_cuts, []

    def interrupting(*arguments):
        calls.append(1)
        if len(calls) == 4:
            signal.raise_signal(signal.SIGINT)
        return honest(*arguments)

    monkeypatch.setattr(search, "violated_cuts", interrupting)
    status, output, _ = cli("bound", "in.json", "--time-limit=1h", "--json")
    assert (status, len(calls), json.loads(output)["interrupted"]) == (130, 4, True)
    assert (
        simple_bound(generate(30))
        < json.loads(output)["lower_bound"]
        < solve(generate(30)).makespan
    )


@pytest.mark.parametrize(
    ("changes", "feature"),
    [
        ({"trucks": 2}, "several trucks"),
        ({"drones": 2}, "several drones"),
        ({"opens": range(6)}, "time windows"),
    ],
)
def test_what_it_does_not_cover_is_refused(changes, feature):
    for refusing in (lower_bound, lambda instance: solve(instance, bound=True)):
        with pytest.raises(InputError, match=f"does not cover {feature}"):
            refusing(generate(5).replace(**changes))


@pytest.mark.parametrize("method", ["exact", "milp"])
def test_an_exact_method_that_runs_out_of_time_reports_this_bound(monkeypatch, method):
    instance = generate(13)
    bound = lower_bound(instance, None)
    monkeypatch.setattr("gpu_sa.bound.entry.EARLY", 1e9)
    run = solve(instance, method=method, time_limit=1e-6).run
    assert run.lower_bound == pytest.approx(bound, rel=0.01)


def test_milp_runs_in_several_threads_and_in_a_process(monkeypatch):
    def makespans(method):
        solved = ThreadPoolExecutor(3).map(
            lambda s: solve(generate(5, seed=s), method=method), (1, 2, 3)
        )
        return [(result.makespan, result.run.optimal) for result in solved]

    assert makespans("milp") == makespans("exact")
    monkeypatch.setattr("gpu_sa.methods.milp.SMALL", 0)
    assert makespans("milp") == makespans("exact")
