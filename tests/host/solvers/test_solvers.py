import math
from itertools import combinations

import highspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import InputError, NoPlanError, Plan, generate, solve, validate
from gpu_sa.bound.entry import simple_bound
from gpu_sa.host.solvers.construction import nearest_neighbour, or_opt, two_opt
from gpu_sa.methods.milp import highs
from tests.support import naive
from tests.support.cases import instances, random_instance


@pytest.mark.parametrize("method", ["exact", "milp"])
@settings(max_examples=70)
@given(instance=instances(1, 5) | instances(1, 4, missing=0.4))
def test_exact_methods_agree_with_brute_force(method, instance):
    optimum = naive.optimum(instance)
    if math.isinf(optimum):
        with pytest.raises(NoPlanError, match=r"is cut off|has no way from"):
            solve(instance, method=method)
    else:
        result = solve(instance, method=method)
        assert result.makespan == result.run.lower_bound == optimum
        assert result.run.optimal
        assert simple_bound(instance) <= optimum


@pytest.mark.parametrize(("method", "size"), [("exact", 17), ("milp", 101)])
def test_exact_methods_refuse_what_is_beyond_them(method, size):
    with pytest.raises(InputError, match=f"at most {size - 1} customers"):
        solve(generate(size), method=method)


@pytest.mark.parametrize(("method", "size"), [("exact", 14), ("milp", 25)])
def test_out_of_time_gives_a_plan_and_a_gap(method, size):
    result = solve(generate(size), method=method, time_limit=0.01)
    assert result.run.optimal is False
    assert result.run.gap == pytest.approx(1 - result.run.lower_bound / result.makespan)
    assert 0 < result.run.gap < 1


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_the_exported_model_has_the_same_optimum(tmp_path, name):
    instance = random_instance(5, 5, symmetric=False)
    highs.export(instance, tmp_path / name)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(tmp_path / name))
    solver.run()
    assert solver.getInfo().objective_function_value == pytest.approx(naive.optimum(instance))


@settings(max_examples=40)
@given(instances(2, 10))
def test_two_opt_leaves_no_reversal_that_helps(instance):
    tour = two_opt(instance, nearest_neighbour(instance), lambda: False)
    length = validate(instance, Plan(tour))
    assert validate(instance, Plan(or_opt(instance, tour))) <= length
    for a, b in combinations(range(1, len(tour)), 2):
        assert validate(instance, Plan(tour[:a] + tour[a:b][::-1] + tour[b:])) >= length


@settings(max_examples=60)
@given(instances(1, 25), st.sampled_from(["greedy", "optimal"]))
def test_savings_only_ever_saves(instance, sorties):
    alone = solve(instance.replace(eligible=[]), method="savings")
    result = solve(instance, method="savings", sorties=sorties)
    assert result.makespan <= alone.makespan - 0.5 * len(result.plan.sorties)
