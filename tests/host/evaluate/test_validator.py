import math

import numpy as np
import pytest
from hypothesis import given

import gpu_sa
from gpu_sa import Instance, InvalidPlanError, Plan, validate
from gpu_sa.host.errors import WrongResultError
from gpu_sa.host.evaluate.replay import replay
from gpu_sa.host.evaluate.validator import check_claim, valid_timeline
from gpu_sa.host.solvers.split import best_split
from tests.support import naive
from tests.support.cases import instances


def line(**options):
    """Nodes 10 apart on a line, and a drone twice as fast as the truck."""
    return Instance.from_coordinates([(10 * x, 0) for x in range(5)], **options)


@pytest.mark.parametrize(
    ("rules", "makespan", "battery"),
    # The truck drives 0-2 in 20 while the drone flies 0-1-2 in 10, then 60 more alone.
    [("ponza", 85, 25), ("murray-chu", 82, 22), ("murray-chu-landing", 82, 12), ("tspd", 85, 10)],
)
def test_each_preset_counts_what_its_paper_does(rules, makespan, battery):
    plan = Plan([0, 2, 3, 4, 0], [(0, 1, 2)])
    instance = line(rules=rules, launch_time=3, recovery_time=2, endurance=battery)
    assert validate(instance, plan) == makespan
    with pytest.raises(InvalidPlanError, match=r"endurance: sortie \(0, 1, 2\) needs"):
        validate(instance.replace(endurance=battery - 1e-6), plan)


@pytest.mark.parametrize(
    ("route", "sorties", "message"),
    [
        ([1, 2, 3, 4, 0], [], "route: "),
        ([0, 1, 2, 0, 3, 4, 0], [], "route: "),
        ([], [], "route: "),
        ([0, 1, 2, 3, 0], [], "coverage: customer 4 is not served"),
        ([0, 1, 2, 3, 4, 0], [(0, 1, 2)], "coverage: customer 1 is served 2 times"),
        ([0, 1, 2, 3, 4, -1, 0], [], "coverage: -1 is not"),
        ([0, 1, 2, 3, 0], [(3, 4, 0)], r"eligibility: sortie \(3, 4, 0\)"),
        ([0, 3, 4, 0], [(0, 1, 2), (3, 2, 4)], r"route: sortie \(0, 1, 2\)"),
        ([0, 2, 3, 4, 0], [(3, 1, 2)], r"order: sortie \(3, 1, 2\)"),
        ([0, 2, 3, 4, 0], [(3, 1, 3)], r"order: sortie \(3, 1, 3\)"),
        ([0, 3, 4, 0], [(0, 1, 4), (3, 2, 0)], r"overlap: sortie \(3, 2, 0\)"),
        ([0, 3, 4, 0], [(0, 1, 3), (0, 2, 4)], "overlap: "),
    ],
)
def test_a_broken_rule_is_named(route, sorties, message):
    with pytest.raises(InvalidPlanError, match=message):
        validate(line(eligible=[1, 2, 3]), Plan(route, sorties))


def test_a_missing_road_is_never_valid():
    times = np.array([[0, math.inf], [1, 0]])
    instance = Instance.from_matrices(times, times)
    with pytest.raises(InvalidPlanError, match="no way from the depot to customer 1"):
        validate(instance, Plan([0, 1, 0]))
    with pytest.raises(InvalidPlanError, match="cannot fly"):
        validate(instance, Plan([0, 0], [(0, 1, 0)]))


def test_the_truck_serves_before_it_recovers():
    instance = line(truck_service=4, drone_service=30, launch_time=3, recovery_time=2)
    times = replay(instance, Plan([0, 2, 3, 4, 0], [(0, 1, 2)])).journeys[0]
    # It arrives at 23 and has served by 27; the drone lands at 3 + 5 + 30 + 5 = 43.
    assert (times.visits[1].arrival, times.visits[1].wait, times.visits[1].departure) == (
        23,
        16,
        45,
    )
    assert times.flights[0].drops[0][1:] == (8, 0, 38)


def test_ponzas_worked_example(benchmarks):
    instance = gpu_sa.read(benchmarks / "ponza/Instance_010.4.dat")
    times = replay(
        instance, Plan([0, 1, 7, 5, 10, 9, 3, 8, 2, 0], [(0, 6, 1), (1, 4, 10)])
    ).journeys[0]
    assert round(times.visits[1].departure - instance.launch_time) == 1219
    assert int(times.flights[0].wait) == 75
    assert round(times.duration, 2) == 8377.92


@given(instances(0, 14))
def test_the_split_is_the_best_and_replays_as_by_hand(instance):
    order = [*range(instance.customers + 1), 0]
    plan = best_split(instance, order)
    assert validate(instance, plan) == naive.makespan(instance, plan)
    assert validate(instance, plan) == naive.best_time(instance, order)


def test_a_chains_wrong_plan_or_claim_is_refused():
    objective = valid_timeline(line(), Plan([0, 1, 2, 3, 4, 0])).objective
    check_claim(80.005, objective, 0.01)
    with pytest.raises(WrongResultError, match="claimed 79 for a plan of 80"):
        check_claim(79, objective, 0.01)
    with pytest.raises(WrongResultError, match="invalid plan"):
        valid_timeline(line(), Plan([0, 1, 0]))
