import pickle

import numpy as np
import pytest

from gpu_sa import Instance, solve
from gpu_sa.host.model.times import FEW_POINTS


@pytest.fixture(params=[False, True], ids=["plane", "globe"])
def large(request):
    points = np.random.default_rng(1).uniform(40, 41, (FEW_POINTS + 50, 2))
    return Instance.from_coordinates(points, truck_speed=7, geographic=request.param)


def test_times_that_are_worked_out_have_the_bits_of_the_matrix(large):
    nodes = np.arange(large.customers + 1)
    worked_out = large.roads[nodes[:, None], nodes]
    assert np.array_equal(worked_out, large.truck_times)
    assert large.truck_times.max() <= large.roads.longest


def test_a_solve_makes_no_matrix_and_gives_the_plan_of_one(large):
    plan = solve(large, steps=300, chains=2).plan
    assert len(pickle.dumps(large)) < large.customers**2
    tabled = large.replace(truck_times=large.truck_times, drone_times=large.drone_times)
    assert solve(tabled, steps=0, start=plan).makespan == pytest.approx(
        solve(large, steps=0, start=plan).makespan
    )


def test_a_pickled_instance_has_the_same_times(large):
    assert np.array_equal(pickle.loads(pickle.dumps(large)).drone_times, large.drone_times)
