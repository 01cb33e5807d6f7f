"""`progress`, `target` and `independent`."""

import numpy as np
import pytest

from gpu_sa import InputError, generate, solve, solve_many

ENDLESS = {"steps": 10**11, "chains": 2, "backend": "cpu"}


@pytest.mark.parametrize("instance", [generate(30), generate(12).replace(trucks=2)])
def test_a_function_hears_of_each_better_plan_and_of_the_end(instance):
    heard = []
    result = solve(instance, steps=5000, chains=2, progress=heard.append)
    objectives = [progress.objective for progress in heard]
    assert objectives[0] > objectives[-1] == result.objective
    assert objectives == sorted(objectives, reverse=True)
    assert [progress.done for progress in heard] == sorted(progress.done for progress in heard)
    assert (heard[-1].done, heard[-1].solved, heard[-2].solved) == (1, 1, 0)


def test_a_function_hears_how_many_instances_are_solved():
    heard = []
    solve_many([generate(5 + k) for k in range(5)], steps=100, progress=heard.append)
    assert [(own.solved, own.instances) for own in heard] == [(k, 5) for k in range(1, 6)]


@pytest.mark.parametrize("call", [solve, lambda one, **options: solve_many([one] * 9, **options)])
def test_what_progress_cannot_take_is_refused_and_its_own_error_is_raised(call):
    with pytest.raises(InputError, match="progress must be True, False or a function"):
        call(generate(5), progress="yes")
    with pytest.raises(ZeroDivisionError):
        call(generate(5), steps=10, threads=2, progress=lambda _: 1 / 0)


@pytest.mark.parametrize(
    "instance",
    [generate(7), generate(7).replace(eligible=[]), generate(6).replace(trucks=2, drones=2)],
)
def test_a_target_ends_the_search_even_if_it_is_the_optimum(instance):
    best = solve(instance, steps=20_000, chains=4).objective
    result = solve(instance, target=best, **ENDLESS)
    assert result.objective <= best * (1 + 1e-9)
    assert not result.run.interrupted
    assert max(solve_many([instance] * 4, target=best, **ENDLESS).objectives) <= best * (1 + 1e-9)


def test_a_target_that_is_not_met_changes_nothing():
    budget = {"steps": 3000, "chains": 3}
    plain = solve(generate(25), **budget)
    missed = solve(generate(25), target=plain.objective * (1 - 1e-7), **budget)
    assert (missed.plan, missed.run.steps) == (plain.plan, 3000)
    with pytest.raises(InputError, match="target must be a number"):
        solve(generate(5), target="low")


@pytest.mark.parametrize("instance", [generate(40), generate(25).replace(trucks=3)])
def test_independent_chains_are_alike_whatever_their_number(instance):
    """With 128 groups of 10, chance explains 10% of the variance, give or take 1%."""
    result = solve(instance, chains=1280, steps=60, independent=True, backend="cpu")
    found = np.reshape(result.chain_makespans, (10, 128))
    assert found.mean(axis=0).var() / found.var() < 0.15
    few = solve(instance, chains=3, steps=60, independent=True, backend="cpu")
    assert few.chain_makespans == pytest.approx(result.chain_makespans[:3])
