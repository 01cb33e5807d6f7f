"""Picking the best routes of many plans, against trying every set of them."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings

from gpu_sa import Instance, Plan, Truck, generate, solve
from gpu_sa.host.evaluate.replay import leaving_late
from gpu_sa.host.evaluate.validator import objective_if_valid
from gpu_sa.kernels.layout import BROKEN
from gpu_sa.search.fleet import kind, plans
from gpu_sa.search.fleet.recombining import adds_up, recombined
from tests.support.cases import run_hot, staged_job
from tests.support.fleets import any_fleets


def value(instance, routes):
    return objective_if_valid(instance, leaving_late(instance, Plan.from_jobs(routes)))


@settings(max_examples=120)
@given(any_fleets(3, 7).map(lambda i: i.replace(leave_out=False)))
def test_no_set_of_the_routes_is_cheaper(instance):
    instance = instance.replace(objective=instance.objective.replace("makespan", "cost"))
    chain, chains = run_hot(instance, 0, 40)
    assume(adds_up(chain.staging) and chains.best_cost[0] < BROKEN)
    rows = zip([*chains.best, *chains.stops], [*chains.best_cost, *chains.cost], strict=True)
    best, *others = (chain.sharing.plan_of(row, int(cost)) for row, cost in rows)
    child = recombined(chain.staging, best, others, lambda: False)
    routes = [r for plan in (best, *others[:2]) for r in plans.as_plan(chain.staging, plan).routes]
    sets = (own for count in range(instance.trucks + 1) for own in combinations(routes, count))
    cheapest = min(value(instance, own) for own in sets)
    assert value(instance, plans.as_plan(chain.staging, child).routes) <= cheapest + 1e-9 < math.inf


def driving(*routes):
    jobs = [[job for node in own for job in (("drive", node), ("serve", node))] for own in routes]
    return Plan.from_jobs([[*own, ("drive", 0)] for own in jobs])


@pytest.mark.parametrize(("trucks", "cost"), [(3, 60), (2, 20 + 20 + 10 * 2**0.5 + 20)])
def test_routes_of_three_plans_make_one_if_there_are_trucks_for_it(trucks, cost):
    """Each plan serves one of three places on its own, and the other two together."""
    points = [(0, 0), (10, 0), (0, 10), (-10, 0)]
    roads = Instance.from_coordinates(points).truck_times.copy()
    roads[1:, 1:] += 20 * (1 - np.eye(3))
    fleet = [Truck(drones=0)] * trucks
    instance = Instance.from_matrices(roads, roads, fleet=fleet, objective="cost", shift=99)
    given = [driving([1], [2, 3]), driving([2], [1, 3]), driving([3], [1, 2])]
    staging = staged_job(instance)[0].staging
    best, *others = (plans.of_plan(staging, plan) for plan in given)
    child = recombined(staging, best, others, lambda: False)
    assert value(instance, plans.as_plan(staging, child).routes) == pytest.approx(cost)


def test_only_a_search_with_a_time_limit_recombines(monkeypatch):
    calls = []
    monkeypatch.setattr(kind, "recombined", lambda *given: calls.append(1) or recombined(*given))
    instance = generate(30).replace(trucks=12, loads=[0] + [1] * 30, capacity=3, objective="cost")
    solve(instance, steps=500, chains=4)
    assert not calls
    solve(instance, time_limit=2, chains=4)
    assert calls == [1]
