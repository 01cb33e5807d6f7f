"""Trucks are types with counts, so that a fleet's size costs nothing."""

import numpy as np
import pytest

import gpu_sa
from gpu_sa import InputError, Instance, Truck, generate, solve

BUDGET = {"steps": 3000, "chains": 2, "backend": "cpu"}


def two_stops(count):
    fleet = [Truck(count=count, capacity=size, fixed_cost=fee) for size, fee in ((5, 3), (10, 5))]
    fleet = [Truck(**vars(truck) | {"cost": 1}) for truck in fleet]
    points = [(0, 0), (3, 0), (3, 4)]
    return Instance.from_coordinates(points, loads=4, fleet=fleet, drones=0, objective="cost")


@pytest.mark.parametrize("count", [1, 600, 500_000])
def test_the_plan_does_not_depend_on_how_many_trucks_stand_idle(count, tmp_path):
    instance = two_stops(count)
    assert (instance.trucks, len(instance.vehicle_types)) == (2 * count, 2)
    result = solve(instance, **BUDGET)
    assert (result.objective, [route.truck for route in result.routes]) == (17, [count])
    gpu_sa.write_instance(instance, tmp_path / "instance.json")
    gpu_sa.write(result, tmp_path / "result.json")
    assert max(path.stat().st_size for path in tmp_path.glob("*.json")) < 3000
    stored = gpu_sa.read(tmp_path / "instance.json"), gpu_sa.read_plan(tmp_path / "result.json")
    assert gpu_sa.validate(*stored) == 17


def test_equal_trucks_in_a_row_become_one_entry():
    instance = generate(3).replace(fleet=[Truck(drones=0)] * 1500 + [Truck()] * 2)
    assert [truck.count for truck in instance.vehicles.fleet] == [1500, 2]
    assert len(instance.fleet) == 1502


def test_more_than_a_million_trucks_are_refused():
    with pytest.raises(InputError, match="at most 1,000,000"):
        two_stops(500_001)


def test_more_trucks_than_a_chain_can_hold():
    """Under the makespan, each stop may want a truck of each type."""
    fleet = [Truck(count=200, shift=1e5 + kind) for kind in range(100)]
    result = solve(generate(200).replace(fleet=fleet), steps=20, chains=2, backend="cpu")
    assert result.makespan < solve(generate(200), **BUDGET).makespan
    with pytest.raises(InputError, match="7,000 kinds of truck; the limit is 6,000"):
        solve(generate(5).replace(fleet=[Truck(shift=1e5 + kind) for kind in range(7000)]))


def test_an_update_of_a_large_fleet_keeps_its_trucks():
    instance = two_stops(5000).replace(names=["depot", "a", "b"])
    first = solve(instance, **BUDGET)
    assert solve(instance, update=first, **BUDGET).plan == first.plan


def test_published_files_with_thousands_of_trucks(benchmarks):
    instance = gpu_sa.read(benchmarks / "unlike-trucks-more/X876-FSMF.vrp")
    assert instance.trucks > 1000
    assert np.isfinite(solve(instance, **BUDGET).objective)
