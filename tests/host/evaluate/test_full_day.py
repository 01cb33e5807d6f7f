"""The rules of pickups, trips, closures and flights with several parcels, on a line of stops."""

import numpy as np
import pytest

from gpu_sa import (
    InputError,
    Instance,
    InvalidPlanError,
    NoPlanError,
    Plan,
    Sortie,
    Truck,
    lower_bound,
    solve,
    validate,
)
from gpu_sa.host.evaluate.replay import leaving_late
from gpu_sa.host.evaluate.validator import timeline

HOME, RELOAD = [("drive", 0)], [("drive", 0), ("reload", 0)]


def line(**fields):
    """Stop k is 10 k from the depot, and the drone is twice as fast."""
    return Instance.from_coordinates([(10 * k, 0) for k in range(4)], rules="ponza", **fields)


def visits(*nodes):
    return [(verb, node) for node in nodes for verb in ("drive", "serve")]


def one(*jobs):
    return Plan.from_jobs([[job for some in jobs for job in some]])


ROUND = one(visits(1, 2, 3), HOME)
TWO_TRIPS = one(visits(1), RELOAD, visits(2, 3), HOME)
FLIGHT = one([("launch", 2), ("fly", 3)], visits(1), [("recover", 2)], HOME)
SWAPS = {"loads": [0, 0, 0, 5], "pickups": [0, 4, 0, 0], "capacity": 6}


@pytest.mark.parametrize(
    ("fields", "plan", "objective"),
    [
        (SWAPS, one(visits(3, 2, 1), HOME), 60),
        (SWAPS | {"reload": 7}, TWO_TRIPS, 87),
        ({"reload": 7, "available": [0, 0, 0, 50]}, TWO_TRIPS, 110),
        ({"available": [0, 0, 0, 50]}, ROUND, 110),
        ({"closed": [None, None, [(20, 40)], None]}, ROUND, 60),
        ({"closed": [None, None, [(19, 40)], None]}, ROUND, 80),
        ({"parcels": 2}, FLIGHT, 35),
    ],
)
def test_a_valid_plan_takes_its_time(fields, plan, objective):
    assert validate(line(**fields), plan) == objective


@pytest.mark.parametrize(
    ("fields", "plan", "message"),
    [
        (SWAPS, ROUND, "capacity: truck 1 carries 9"),
        ({"loads": [[0, 0], *[[1, 3]] * 3], "capacity": (3, 8)}, ROUND, "capacity: .* carries 9"),
        ({}, TWO_TRIPS, "reload: this truck makes only one trip"),
        ({"reload": 0}, one(visits(1), HOME, visits(2, 3), HOME), "a depot only to reload"),
        ({"reload": 0}, one(visits(1), [("reload", 1)], visits(2, 3), HOME), "reload: "),
        ({"pickups": 1, "fleet": [Truck(end="anywhere")]}, one(visits(1, 2, 3)), "pickup: "),
        ({"available": 50, "closes": [np.inf, 59, 99, 99]}, ROUND, "window: customer 1"),
        ({}, FLIGHT, r"parcels: sortie \(0, 2, 3, 1\) serves 2 stops"),
        ({"parcels": 2, "loads": 2, "max_payload": 3}, FLIGHT, "payload: .* lifts 4"),
        ({"parcels": 2, "pickups": 2, "max_payload": 3}, FLIGHT, "payload: .* lifts 4"),
        (
            {"parcels": 2},
            one([("launch", 2)], visits(1), [("fly", 3), ("recover", 2)], HOME),
            "order",
        ),
        ({}, one(visits(1), [("fetch", 2)], visits(2, 3), HOME), "no truck has broken down"),
    ],
)
def test_a_broken_rule_is_named(fields, plan, message):
    with pytest.raises(InvalidPlanError, match=message):
        validate(line(**fields), plan)


def test_the_battery_follows_the_weight_on_board():
    weights = {"loads": [0, 0, 3, 1], "pickups": [0, 0, 0, 2], "max_payload": 4}
    instance = line(**weights, parcels=2, endurance=100, loaded_endurance=60)
    (flight,) = timeline(instance, FLIGHT).flights
    assert flight.battery == pytest.approx(10 * 100 / 60 + 5 * 100 / 90 + 10 * 100 / 80)


def test_a_truck_leaves_late_enough_to_meet_a_later_window():
    hours = {"closed": [None, [(20, 100)], None, None], "opens": [0, 0, 0, 200]}
    assert leaving_late(line(**hours), ROUND).routes[0].start == 170


def test_a_sortie_still_unpacks_to_three_and_lists_its_customers():
    (sortie,) = FLIGHT.sorties
    assert (tuple(sortie), sortie.customer, sortie.customers) == ((0, 2, 1), 2, (2, 3))
    assert sortie != Sortie(0, 2, 1) == (0, 2, 1)
    document = FLIGHT.to_dict()
    assert Plan(document["truck_route"], document["sorties"]) == FLIGHT


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"pickups": 1}, "pickups"),
        ({"reload": 0}, "reloading"),
        ({"available": 1}, "parcels that become available"),
        ({"closed": [None, [(1, 2)], None, None]}, "several windows a stop"),
        ({"loads": np.ones((4, 2)), "capacity": (9, 9)}, "several capacities"),
        ({"parcels": 2}, "several parcels a flight"),
    ],
)
def test_what_a_method_or_the_bound_cannot_model_is_refused_by_name(fields, name):
    for method in ("exact", "milp", "thesis", "savings", "ants"):
        with pytest.raises(InputError, match=f"{method} cannot model {name}"):
            solve(line(**fields), method=method)
    with pytest.raises(InputError, match=f"does not cover {name}"):
        lower_bound(line(**fields))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"available": 50, "closes": [np.inf, 54, 99, 99]}, "available too late for customer 1"),
        ({"pickups": 1, "fleet": [Truck(end="anywhere")]}, "no truck comes back to a depot"),
        ({"pickups": 3, "capacity": 8}, "come to 9, .* or --reload"),
    ],
)
def test_what_rules_out_every_plan_is_named(fields, cause):
    with pytest.raises(NoPlanError, match=f"no plan exists: .*{cause}"):
        solve(line(**fields))
