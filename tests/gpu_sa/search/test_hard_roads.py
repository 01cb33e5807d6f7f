"""Road networks with stand-ins for "no road", and with few roads."""

import math

import numpy as np
import pytest

from gpu_sa import Instance, NoPlanError, solve


def distances(nodes, seed=1):
    points = np.random.default_rng(seed).integers(0, 10_000, (nodes, 2))
    return np.rint(np.hypot(*(points[:, None] - points).T) / 12)


@pytest.mark.parametrize("stand_in", [1e9, 2**31 - 1, 2**63 - 1, 1e99])
def test_a_huge_time_gives_the_plan_of_a_missing_road(stand_in):
    def makespan(value):
        roads = distances(61)
        roads[[17, 40]] = roads[:, [17, 40]] = value
        instance = Instance.from_matrices(roads, distances(61) / 1.5, launch_time=40)
        return solve(instance, steps=60_000, chains=8).makespan

    assert makespan(stand_in) == pytest.approx(makespan(math.inf), rel=0.005)


def test_a_huge_time_that_every_plan_needs_is_driven():
    roads = distances(30)
    roads[7] = roads[:, 7] = 1e9
    instance = Instance.from_matrices(roads, roads, eligible=[])
    assert 2e9 < solve(instance, steps=1000).makespan < 2e9 + 6000


@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_tour_is_found_among_few_roads(seed, one_way):
    random, nodes = np.random.default_rng(seed), 120
    given, tour = random.random((nodes, nodes)) < 0.015, random.permutation(nodes)
    given[tour, np.roll(tour, 1)] = True
    roads = np.where(given if one_way else given | given.T, distances(nodes), math.inf)
    instance = Instance.from_matrices(roads, roads, eligible=[])
    assert math.isfinite(solve(instance, chains=16).makespan)


def test_no_stop_is_called_cut_off_when_only_a_tour_is_lacking():
    star = np.full((5, 5), math.inf)
    star[0] = star[:, 0] = 1
    with pytest.raises(NoPlanError, match="no plan was found that keeps to") as caught:
        solve(Instance.from_matrices(star, star, eligible=[]), steps=100)
    assert "cut off" not in str(caught.value)
