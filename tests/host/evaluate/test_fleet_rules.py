"""The rules for fleets, by hand."""

import math

import pytest

from gpu_sa import InputError, Instance, InvalidPlanError, NoPlanError, Plan, solve, validate
from gpu_sa.host.evaluate.validator import timeline

VERBS = {"d": "drive", "s": "serve", "l": "launch", "r": "recover"}
NEVER = [math.inf] * 5


def line(**options):
    """Nodes 10 apart on a line, and drones twice as fast as the trucks."""
    return Instance.from_coordinates([(10 * x, 0) for x in range(5)], **options)


def plan(*routes):
    return Plan.from_jobs([(VERBS[job[0]], int(job[1:])) for job in r.split()] for r in routes)


TWO_TRUCKS = plan("l1 d2 s2 r1 d0", "d3 s3 l4 d0 r4")


@pytest.mark.parametrize(
    # The trucks drive 40 and 60, and handle a drone for 5 each; the drones fly 10 and 25.
    ("objective", "value"),
    [("makespan", 65), ("duration", 110), ("cost", 2 * 100 + 0.5 * 35)],
)
def test_each_objective(objective, value):
    options = {"launch_time": 3, "recovery_time": 2, "truck_cost": 2, "drone_cost": 0.5}
    assert validate(line(trucks=2, objective=objective, **options), TWO_TRUCKS) == value


def test_both_vehicles_wait_for_a_window_and_the_drone_drains_meanwhile():
    instance = line(trucks=2, opens=[100, 130, 150, 0, 0], truck_service=1, drone_service=2)
    journey = timeline(instance, TWO_TRUCKS).journeys[0]
    # The day starts at 100. The drone is there at 5, serves from 30 to 32, and lands at 37.
    (flight,) = journey.flights
    assert (flight.drops[0].idle, flight.landing, flight.battery) == (25, 37, 51)
    assert (journey.visits[1].wait, journey.duration) == (30, 71)


def test_a_drone_at_the_depot_hovers_only_under_that_rule():
    batteries = [
        timeline(line(trucks=2, depot_waiting=waits), TWO_TRUCKS).flights[1].battery
        for waits in (True, False)
    ]
    assert batteries == [30, 25]


def test_the_endurance_falls_linearly_with_the_parcel():
    options = {"loads": [0, 2, 9, 9, 4], "eligible": [1, 4], "counts_waiting": False, "trucks": 2}
    instance = line(endurance=100, loaded_endurance=50, **options)
    batteries = [flight.battery for flight in timeline(instance, TWO_TRUCKS).flights]
    assert batteries == pytest.approx([5 * 100 / 75 + 5, 5 * 100 / 50 + 20])


@pytest.mark.parametrize(
    ("options", "routes", "message"),
    [
        ({"trucks": 1}, None, "trucks: 2 are used, but the fleet has 1"),
        ({"loads": [0, 1, 1, 2, 2], "capacity": 3}, None, "capacity: truck 2 carries 4"),
        ({"shift": 59}, None, r"shift: the truck is back 1 after its shift ends \(truck 2, job 5"),
        ({"closes": [59, *NEVER[1:]]}, None, "back 1 after the depot closes"),
        ({"closes": [99, 4, 99, 99, 99]}, None, r"window: customer 1 .*truck 1, job 1: launch 1"),
        ({"closes": [99, 99, 99, 29, 99]}, None, r"window: customer 3 .*truck 2, job 2: serve 3"),
        ({"endurance": 29}, None, r"endurance: sortie \(3, 4, 0\) needs 30.*truck 2, job 5"),
        ({"serves": "last"}, None, r"customer 2 must be served last.*truck 1, job 4"),
        ({"drones": 0}, None, r"eligibility: .*truck 1, job 1"),
        ({}, ["l1 d2 r1 s2 d3 s3 d4 s4 d0"], "customer 2 must be served first"),
        ({}, ["l1 l3 d2 s2 r1 r3 d4 s4 d0"], r"overlap: .*job 2: launch 3"),
        ({}, ["d2 s2 l1 r1 d3 s3 d4 s4 d0"], "ends where it starts"),
        ({"depot_to_depot": False}, ["l1 d2 s2 d3 s3 d4 s4 d0 r1"], "spans the whole route"),
        ({"serves": "last", "drones": 2}, ["l1 d2 l3 r1 s2 d4 r3 s4 d0"], "recoveries must come"),
        ({}, ["d2 s2 d3 s3 d4 s4 d0 l1 r1"], "no drone may leave once the truck is back"),
        ({}, ["l1 d2 s2 d0", "d3 s3 r1 d4 s4 d0"], "must end at the depot.*truck 1"),
        ({}, ["d3 s3 r1 d4 s4 d0", "l1 d2 s2 d0"], "no drone is away for customer 1"),
        ({}, ["d1 s1 d2 s2 d0 d3 s3 d0", "d4 s4 d0"], "route: a truck visits no stop twice"),
        ({}, ["d1 d2 s2 d0", "d1 s1 d3 s3 d4 s4 d0"], "leaves customer 1 unserved"),
        ({}, ["d1 s2 d2 s1 d3 s3 d4 s4 d0"], "the truck is not at customer 2"),
        ({}, ["d1 s1 d9 d0"], r"coverage: 9 is not one of 4 customers \(truck 1, job 3"),
        ({}, ["d1 s1 d0", "d2 s2 d3 s3 d0"], "coverage: customer 4 is not served"),
    ],
)
def test_a_broken_rule_is_named_with_its_truck_and_job(options, routes, message):
    with pytest.raises(InvalidPlanError, match=message):
        validate(line(**{"trucks": 2} | options), plan(*routes) if routes else TWO_TRUCKS)


def test_a_plan_that_one_route_can_express_is_a_plain_one():
    assert plan("l1 d2 s2 r1 d3 s3 l4 d0 r4") == Plan([0, 2, 3, 0], [(0, 1, 2), (3, 4, 0)])
    assert [route.sorties for route in TWO_TRUCKS.routes] == [[(0, 1, 2)], [(3, 4, 0)]]
    with pytest.raises(AttributeError, match="see its routes"):
        _ = TWO_TRUCKS.truck_route


def test_a_route_with_sorties_may_have_loops():
    looping = Plan([0, 2, 4, 0], [(2, 1, 2), (2, 3, 2)])
    assert validate(line(loops=True), looping) == 100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loads": [0, 1, 9, 1, 1], "capacity": 5}, "capacity of 5 is too small for customer 2"),
        ({"loads": [0, 4, 4, 4, 4], "capacity": 5}, "needs --trucks 4 or more"),
        ({"closes": [99, 99, 99, 99, 19]}, "no vehicle is in time for customer 4"),
        ({"shift": 39}, "leaves no time to go to and return from customer 4"),
        (
            {"drones": 0, "truck_service": 9, "closes": [200, 10, 20, 200, 200]},
            r"breaks window: customer . is reached .* Try another truck \(--trucks\)",
        ),
    ],
)
def test_where_there_is_no_plan_the_trouble_is_named(options, message):
    with pytest.raises(NoPlanError, match=message):
        solve(line(**options), steps=300)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trucks": 1_000_001}, "trucks must be a whole number, 1 to 1,000,000"),
        ({"drones": 9}, "drones must be a whole number, 0 to 8"),
        ({"capacity": 5}, "needs each stop's load"),
        ({"objective": "speed"}, "objective must be one of"),
        ({"opens": [0, 9, 0, 0, 0], "closes": [9, 8, 9, 9, 9]}, "window of node 1"),
        ({"opens": [5, 0, 0, 0, 0], "start_time": 4}, "outside the depot's opening hours"),
        ({"start_time": "08:00"}, "times have no unit"),
        ({"loads": 1, "loaded_endurance": 5}, "at most a finite endurance"),
        ({"serves": "never"}, "serves must be one of"),
    ],
)
def test_a_fleet_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        line(**options)
