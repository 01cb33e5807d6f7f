"""The tour search, the breeding of plans and the neighbour tables, against naive versions."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import Instance, Plan, validate
from gpu_sa.search.neighbours import nearest
from gpu_sa.search.tspd.evolution import Evolution
from gpu_sa.search.tspd.tours import Effort, first_tours, fresh_tours, kick, shortest_tour
from tests.support import naive
from tests.support.cases import instances, order_of, plan_of, random_instance, staged

seeds = st.integers(0, 1000)


def length(staging, order):
    assert (order[0], sorted(order[1:])) == (0, list(range(staging.nodes.size)))
    return sum(int(staging.problem.truck[a, b]) for a, b in pairwise(order))


def searched(staging, seed=1, threads=1, descents=100):
    start = first_tours(staging.roads)[0]
    return shortest_tour(staging, start, Effort(descents, 30), seed, threads, lambda: False)


@settings(max_examples=100)
@given(instances(1, 80, missing=0.1), seeds)
def test_kicks_keep_a_tour_and_never_lengthen_it(instance, seed):
    staging = staged(instance)
    orders, lengths = first_tours(staging.roads), []
    for first in range(1, 60, 10):
        lengths.append(length(staging, orders[0]))
        kick(staging.roads, orders, np.array([seed]), (0, 1), (first, first + 10))
    assert lengths == sorted(lengths, reverse=True)


@settings(max_examples=40)
@given(instances(4, 7), seeds)
def test_the_search_finds_the_shortest_of_all_tours(instance, seed):
    staging = staged(instance := instance.replace(eligible=[]))
    found = validate(instance, Plan(order_of(staging, searched(staging, seed))))
    assert found == naive.optimum(instance)


def test_the_search_finds_a_tour_that_is_hidden_in_one_way_roads():
    random = np.random.default_rng(1)
    times, hidden = random.integers(20, 100, (150, 150)), random.permutation(150)
    times[hidden, np.roll(hidden, 1)] = 19
    staging = staged(Instance.from_matrices(times, times, eligible=[]))
    assert length(staging, searched(staging)) == 150 * 19 * staging.scales[0]


def test_the_search_joins_clusters_at_their_nearest_points():
    """Eight squares of 5 by 5 points in a row. The tour has to cross each gap twice."""
    points = [(100 * k + x, y) for k in range(8) for x in range(5) for y in range(5)]
    instance = Instance.from_coordinates(points, eligible=[])
    tour = order_of(staged(instance), searched(staged(instance)))
    assert validate(instance, Plan(tour)) < 14 * 96 + 186 + 8 * (math.sqrt(2) - 1) + 1e-6


@pytest.mark.parametrize("symmetric", [True, False])
def test_the_threads_do_not_change_the_tour(symmetric):
    staging = staged(random_instance(5, 300, symmetric=symmetric))
    assert searched(staging, threads=1).tolist() == searched(staging, threads=3).tolist()


@pytest.mark.parametrize("flying", [False, True])
@settings(max_examples=60)
@given(instance=instances(5, 60), seed=seeds)
def test_every_child_is_a_plan_at_its_cost_and_no_worse_than_its_parent(flying, instance, seed):
    staging, random = staged(instance), np.random.default_rng(seed)
    orders = fresh_tours(staging.roads, seed, 6, 1, lambda: True)
    for order in orders[0, :3]:
        random.shuffle(order[1:-1])
    evolution = Evolution(staging, orders, flying, seed, 1)
    first = evolution.costs.sum()
    for _ in range(9):
        before = evolution.costs.copy()
        evolution.step(np.array([True]), np.array([False]))
        assert (evolution.costs <= before).all()
        for stops, cost in zip(evolution.population.stops[0], evolution.costs[0], strict=True):
            assert validate(instance, plan_of(staging, stops)) * staging.scales[0] == cost
    assert evolution.costs.sum() < first or instance.customers < 12


@settings(max_examples=60)
@given(instances(1, 40, missing=0.1), st.integers(1, 12))
def test_the_nearest_are_those_of_a_sort(instance, count):
    ticks = staged(instance).problem.truck
    for node, found in enumerate(nearest(ticks[None], count)[0][0].tolist()):
        assert node not in found
        assert len(set(found)) == len(found)
        assert ticks[node, found].tolist() == sorted(np.delete(ticks[node], node))[:count]
