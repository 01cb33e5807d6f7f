"""Many instances in one call: on threads, and on cards whose launches they share."""

import math
import signal
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import (
    BackendError,
    InputError,
    Instance,
    NoPlanError,
    Result,
    generate,
    solve,
    solve_many,
    validate,
)
from gpu_sa.backends import shared
from gpu_sa.host.solvers.construction import rough_tour
from gpu_sa.kernels.fleet.views import variant_for
from gpu_sa.many import dispatch, loops, shares, work
from gpu_sa.options import Options
from gpu_sa.search.fleet import kind as fleet_kind
from gpu_sa.search.fleet.staging import stage_fleet, variant_of
from gpu_sa.system.monitor import Monitor
from tests.support.cards import shared_cards
from tests.support.cases import instances, random_instance
from tests.support.fleets import any_fleets, random_fleet

BUDGET = {"seed": 5, "chains": 3, "steps": 600}
CUT_OFF = Instance.from_matrices([[0, math.inf], [1, 0]], [[0, 1], [1, 0]], eligible=[], name="far")


def mixed():
    """One truck and fleets, whole and in parts, and one without any customer."""
    return [
        generate(40),
        random_fleet(1, 25, "murray-raj", "makespan", 3, 2, {"shift"}),
        random_instance(2, 17, "murray-chu", symmetric=False),
        Instance.from_coordinates([(0, 0)]),
        generate(310).replace(trucks=6),
        generate(9).replace(eligible=[]),
        generate(12).replace(loops=True),
        generate(1),
    ]


def outline(results):
    return [(result.plan, result.chain_makespans, result.run.steps) for result in results]


@pytest.fixture(scope="module")
def alone():
    return outline(solve(instance, backend="cpu", **BUDGET) for instance in mixed())


@pytest.mark.parametrize("threads", [1, 3])
def test_each_plan_is_the_one_that_solve_gives_alone(alone, threads):
    assert outline(solve_many(mixed(), threads=threads, backend="cpu", **BUDGET)) == alone


@pytest.mark.parametrize(("count", "kernel"), [(1, "auto"), (2, "thread")])
def test_shared_cards_give_the_cpus_plans(monkeypatch, alone, count, kernel):
    machine = shared_cards(monkeypatch, count)
    monkeypatch.setattr(shared, "SLICES", dict.fromkeys(shared.SLICES, 170))
    results = solve_many(mixed(), backend="cuda", kernel=kernel, **BUDGET)
    assert outline(results) == alone
    assert {result.run.backend for result in results if result.instance.customers} == {"cuda"}
    assert {number for number, _, calls in machine.launches if calls > 1} == set(range(count))


@settings(max_examples=10)
@given(st.lists(instances(1, 25), min_size=2, max_size=5), st.sampled_from(["anneal", "thesis"]))
def test_any_instances_can_share_launches(some, method):
    expected = outline(solve(each, backend="cpu", method=method, **BUDGET) for each in some)
    with pytest.MonkeyPatch.context() as monkeypatch:
        shared_cards(monkeypatch)
        monkeypatch.setattr(shared, "MOST_BYTES", 1)  # Each search then takes several batches.
        assert outline(solve_many(some, backend="cuda", method=method, **BUDGET)) == expected


def test_the_launches_do_not_grow_with_the_instances(monkeypatch):
    machine, counts = shared_cards(monkeypatch), []
    for count in (4, 100):
        machine.launches.clear()
        some = [generate(5 + k % 30, seed=k).replace(trucks=1 + k % 2) for k in range(count)]
        assert all(isinstance(r, Result) for r in solve_many(some, backend="cuda", **BUDGET))
        counts.append(len(machine.launches))
    assert counts[0] == counts[1]


def test_the_pilots_load_every_kernel_of_a_wave(monkeypatch):
    machine, try_out, loaded = shared_cards(monkeypatch), dispatch.try_out, set()

    def noting(*arguments):
        try_out(*arguments)
        loaded.update(kernel for _, kernel, _ in machine.launches)

    monkeypatch.setattr(dispatch, "try_out", noting)
    some = [generate(7), generate(5).replace(trucks=2), generate(6).replace(fleet=[{"count": 2}])]
    solve_many(some, backend="cuda", chains=2, steps=1)
    assert loaded == {"pooled warp", "pooled fleet", "pooled mixed"}


@given(any_fleets(1, 6))
@settings(max_examples=150)
def test_a_fleets_kernel_is_known_before_it_is_staged(instance):
    rules = stage_fleet(instance, rough_tour(instance), 1, [], None).rules
    assert variant_of(instance) == variant_for(rules)


def test_more_instances_than_a_wave_holds_all_get_their_plans(monkeypatch):
    machine, some = shared_cards(monkeypatch), [generate(8, seed=k) for k in range(23)]
    monkeypatch.setattr(loops, "WAVE", 5)
    expected = outline(solve_many(some, backend="cpu", **BUDGET))
    assert outline(solve_many(some, backend="cuda", **BUDGET)) == expected
    assert max(calls for *_, calls in machine.launches) < 10


def test_auto_takes_a_card_only_for_much_work(monkeypatch):
    shared_cards(monkeypatch)
    some, budget = (
        [generate(8, seed=k) for k in range(40)],
        {"chains": 4, "steps": 50, "threads": 2},
    )
    monkeypatch.setattr(dispatch, "WORTH_STARTING", 1e9)
    assert {result.run.backend for result in solve_many(some, **budget)} == {"cpu"}
    monkeypatch.setattr(dispatch, "WORTH_STARTING", 0)
    assert {result.run.backend for result in solve_many(some, **budget)} == {"cuda"}
    grounded = [each.replace(eligible=[]) for each in some]
    assert {result.run.backend for result in solve_many(grounded, **budget)} == {"cpu"}


def test_a_card_that_fails_loses_no_plan(monkeypatch):
    machine, some = shared_cards(monkeypatch), [generate(8, seed=k) for k in range(12)]
    monkeypatch.setattr(loops, "WAVE", 2)
    monkeypatch.setattr(dispatch, "_check_prospects", lambda *_: None)
    machine.fails_after = 6
    results = solve_many(some, **BUDGET)
    assert all(validate(each, r.plan) == r.makespan for each, r in zip(some, results, strict=True))
    assert any("illegal memory access" in (result.run.fault or "") for result in results)
    assert (results[-1].run.backend, results[-1].run.fault) == ("cpu", None)
    with pytest.raises(BackendError, match=r"cannot run on a GPU: .* illegal memory access"):
        solve_many(some, backend="cuda", **BUDGET)


def test_a_time_limit_on_a_card_gives_every_instance_a_plan(monkeypatch):
    shared_cards(monkeypatch)
    some = [generate(10, seed=k).replace(trucks=1 + k % 2) for k in range(4)]
    results = solve_many(some, backend="cuda", chains=2, time_limit=0.5)
    assert [(r.run.backend, r.run.interrupted) for r in results] == [("cuda", False)] * 4


def test_a_bad_instance_is_named_and_costs_no_other_its_result(caplog):
    unread = InputError("in.csv: is empty")
    good, far, kept, wrong, last = solve_many([generate(8), CUT_OFF, unread, "a.csv", generate(9)])
    assert (good.instance.customers, last.instance.customers, kept) == (8, 9, unread)
    assert (type(far), type(wrong)) == (NoPlanError, InputError)
    assert "far (number 2): no plan exists" in caplog.text
    assert "number 4 is no Instance" in caplog.text


def test_ctrl_c_keeps_the_results_so_far():
    def interrupt(progress):
        if progress.solved == 3:
            signal.raise_signal(signal.SIGINT)

    some = [generate(8 + k) for k in range(6)]
    results = solve_many(some, threads=1, progress=interrupt, **BUDGET)
    assert [isinstance(result, Result) for result in results] == [True] * 3 + [False] * 3
    assert "interrupted" in str(results[-1])


def test_ctrl_c_in_a_fleets_set_up_keeps_the_results_so_far(monkeypatch):
    some = [generate(5 + k).replace(fleet=[{"count": 2}]) for k in range(4)]
    honest = fleet_kind.stage_fleet

    def stage(instance, *others):
        if instance.customers == 7:
            signal.raise_signal(signal.SIGINT)
        return honest(instance, *others)

    monkeypatch.setattr(fleet_kind, "stage_fleet", stage)
    results = solve_many(some, threads=1, **BUDGET)
    assert [isinstance(result, Result) for result in results] == [True, True, False, False]


def test_a_time_limit_is_shared_out_by_size_and_what_is_left(monkeypatch):
    left = [12.0]
    monkeypatch.setattr(Monitor, "seconds_left", lambda _: left[0])
    trials = [work.Trial(generate(size), Options()) for size in (20, 40, 10, 30)]
    share = shares.Share(work.Work.of(trials, Monitor(12)), [[0], [1], [2], [3]], reserved=2)
    assert share.take() == ([[0]], pytest.approx(10 * 20 / 100))
    left[0] = 9  # It has overrun by a second, and so may the next.
    assert share.take(2) == ([[1], [2]], pytest.approx(7 * 50 / 80 - 1))
    left[0] = 1
    assert share.take(2) == ([[3]], shares.INSTANT)
    assert share.take() == ([], None)


def test_the_last_trials_do_not_pay_for_the_overruns_of_all(monkeypatch):
    left, allowed = [100.0], []
    monkeypatch.setattr(Monitor, "seconds_left", lambda _: left[0])
    trials = [work.Trial(generate(10), Options())] * 50
    share = shares.Share(work.Work.of(trials, Monitor(100)), [[k] for k in range(50)], 0.0)
    while (turn := share.take())[0]:
        allowed.append(turn[1])
        left[0] -= turn[1] + 0.5
    assert allowed[1:] == pytest.approx([1.49] * 49, abs=0.01)
    assert left[0] == pytest.approx(0, abs=1e-9)


def test_workers_under_a_limit_get_equal_weights():
    trials = [work.Trial(generate(size), Options()) for size in (60, 10, 20, 30)]
    hands, lock = [], threading.Lock()

    def loop(share):
        with lock:
            hands.append(share.take(9)[0])

    shares.share_out(work.Work.of(trials, Monitor(5)), [[0], [1], [2], [3]], [loop, loop], 0)
    assert sorted(hands) == [[[0]], [[1], [2], [3]]]


@pytest.mark.parametrize("method", ["exact", "savings", "ants"])
def test_other_methods_solve_many_too(method):
    some = [generate(6, seed=k) for k in range(3)]
    budget = {"method": method} | ({"steps": 20} if method == "ants" else {})
    assert [r.plan for r in solve_many(some, **budget)] == [solve(i, **budget).plan for i in some]


def test_what_is_for_one_instance_is_refused(tmp_path):
    assert solve_many([]) == []
    with pytest.raises(InputError, match="checkpoint: is for one instance"):
        solve_many([generate(5)], checkpoint=tmp_path / "c.npz")
    with pytest.raises(InputError, match="needs a list of instances"):
        solve_many(generate(5))
    with pytest.raises(TypeError, match="starts"):
        solve_many([generate(5)], starts=1)
