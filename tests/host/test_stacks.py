"""Instances and plans as arrays, against one instance at a time."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import (
    GpuSaError,
    InputError,
    Instance,
    Instances,
    Plan,
    generate,
    validate,
    validate_many,
)
from gpu_sa.host.model.plans import Plans, joined
from gpu_sa.host.solvers.split import best_split, best_splits
from tests.support.cases import random_points, stacks


def plain_verdict(instance, route, sorties):
    stops = route.tolist()
    while stops and stops[-1] == -1:
        stops.pop()
    try:
        return validate(instance, Plan(stops, [own for own in sorties.tolist() if own != [-1] * 3]))
    except GpuSaError:
        return math.nan


def random_orders(instances, random):
    middles = [random.permutation(instances.customers) + 1 for _ in instances]
    return np.pad(middles, ((0, 0), (1, 1)))


def mangled(plans, nodes, random):
    """Most rows get one slip, such as a network might make."""
    routes = np.pad(plans.truck_routes, ((0, 0), (0, 1)), constant_values=-1)
    sorties = np.pad(plans.sorties, ((0, 0), (0, 1), (0, 0)), constant_values=-1)
    for route, flights in zip(routes, sorties, strict=True):
        at, other = random.integers(len(route), size=2)
        flight = flights[random.integers(len(flights))]
        match random.integers(8):
            case 0:
                route[at] = random.integers(-2, nodes + 1)
            case 1:
                route[[at, other]] = route[[other, at]]
            case 2:
                flight[random.integers(3)] = random.integers(-1, nodes + 1)
            case 3 | 4:
                flight[2 * random.integers(2)] = route[at]
            case 5:
                flight[:] = flight[::-1].copy()
            case 6:
                random.shuffle(flights)
    return routes, sorties


@settings(max_examples=400)
@given(stacks(1, 9, missing=(0.0, 0.1)), st.integers(0, 2**32))
def test_the_verdicts_are_the_plain_validators_to_the_last_bit(instances, seed):
    random = np.random.default_rng(seed)
    plans = best_splits(instances.stack(), random_orders(instances, random))
    routes, sorties = mangled(plans, instances.customers + 1, random)
    expected = [*map(plain_verdict, instances, routes, sorties)]
    np.testing.assert_array_equal(validate_many(instances, routes, sorties), expected)
    np.testing.assert_array_equal(validate_many(list(instances), routes, sorties), expected)


@pytest.mark.parametrize("options", [{}, {"geographic": True, "drone_speed": 3.0}])
def test_points_give_the_times_of_each_instance(options):
    instances = Instances.from_coordinates(random_points(5, 12) / 9, **options)
    orders = random_orders(instances, np.random.default_rng(1))
    plans = best_splits(instances.stack(), orders)
    alone = [best_split(each, order) for each, order in zip(instances, orders, strict=True)]
    assert [plans.plan(row) for row in range(5)] == alone
    assert validate_many(instances, *plans).tolist() == [*map(validate, instances, alone)]


def test_instances_of_any_size_and_kind_are_validated_together():
    some = [generate(4), InputError("bad"), generate(3).replace(drones=2), generate(4), generate(2)]
    plans = [
        Plan([0, 1, 2, 3, 4, 0]),
        None,
        Plan([0, 1, 0], [(0, 2, 1), (0, 3, 1)]),
        Plan([0, 1, 0]),
    ]
    some[2] = some[2].replace(eligible=True, endurance=math.inf)
    arrays = joined([([at], Plans.of(plan)) for at, plan in enumerate(plans) if plan], 5)
    expected = [validate(some[0], plans[0]), np.nan, validate(some[2], plans[2]), np.nan, np.nan]
    np.testing.assert_array_equal(validate_many(some, *arrays), expected)


class Tensor:
    """Like another library's array, it gives its numbers only by DLPack."""

    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


@pytest.mark.parametrize("form", [Tensor, np.ndarray.tolist, np.asfortranarray, np.float32])
def test_any_array_gives_the_same_instances(form):
    points = random_points(3, 6).round()
    instances = Instances.from_coordinates(form(points), endurance=50, name="set")
    assert (len(instances), instances[-1].name, instances[1:][0].name) == (3, "set-3", "set-2")
    assert np.array_equal(
        instances[2].truck_times, Instance.from_coordinates(points[2]).truck_times
    )
    assert instances[2].endurance == 50


def test_a_later_change_to_the_array_changes_no_instance():
    instances = Instances.from_coordinates(points := random_points(2, 4))
    before = instances[1].coordinates.tolist()
    points[:] = 0
    assert instances[1].coordinates.tolist() == before


def test_an_option_may_have_a_row_for_each_instance():
    flags = np.array([[0, 1, 0], [0, 0, 1]])
    instances = Instances.from_coordinates(random_points(2, 3), eligible=flags, truck_service=2)
    assert [each.eligible.tolist() for each in instances] == flags.astype(bool).tolist()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Instances.from_coordinates(np.zeros((5, 2))), r"shape \(B, n, 2\), not \(5, 2\)"),
        (lambda: Instances.from_coordinates([[(0, 0)], [(0, 0), (1, 1)]]), "as one array"),
        (lambda: Instances.from_coordinates([[["a", "b"]]]), "only numbers"),
        (lambda: Instances.from_coordinates(np.ones((2, 3, 2)), endurance=-1), "endurance"),
        (lambda: Instances.from_coordinates(np.ones((2, 3, 2)), loads=np.ones((3, 3))), "loads"),
        (lambda: Instances.from_matrices(np.ones((2, 3, 3)), np.ones((3, 3))), "drone_times"),
        (lambda: validate_many([generate(2)], [[0, 1.5, 0]], []), "node numbers"),
        (lambda: validate_many([generate(2)], [0, 1, 2, 0], []), r"shape \(1, ·\)"),
        (lambda: validate_many([generate(2)], [[0, 1, 0]], [[0, 2, 1]]), r"shape \(1, ·, 3\)"),
        (lambda: validate_many(np.ones((1, 3, 2)), [[0, 1, 0]], []), "Instances.from_coordinates"),
    ],
)
def test_a_wrong_array_is_refused_with_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_plan_may_lack_a_stop_where_stops_may_be_left_out():
    instances = Instances.from_coordinates(random_points(2, 4), leave_out=True)
    expected = [validate(each, Plan([0, 1, 0])) for each in instances]
    for form in (instances, list(instances)):
        assert validate_many(form, [[0, 1, 0]] * 2, []).tolist() == expected
