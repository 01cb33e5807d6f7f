"""A dispatcher's day: trucks that differ, doors, and stops that do not fit."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sa
from gpu_sa import (
    InputError,
    InvalidPlanError,
    NoPlanError,
    Plan,
    Route,
    Truck,
    read,
    solve,
    validate,
)
from gpu_sa.host.evaluate.validator import objective_if_valid
from gpu_sa.host.replan.colocated import SharedVisits
from tests.support.fleets import any_fleets
from tests.support.paths import DATA, EXAMPLES

BUDGET = {"steps": 4000, "chains": 2}


def line(*rows, **options):
    """Stops along a road on which a kilometre takes a minute. A row is a dict with its `km`."""
    rows = [{"name": "Depot", "km": 0, "window": "08:00-18:00"}, *rows]
    records = [
        {"name": f"S{k}", "x": 1000 * row["km"], "y": 0}
        | {k: v for k, v in row.items() if k != "km"}
        for k, row in enumerate(rows)
    ]
    return read(records, **{"truck_speed": "60km/h", "drones": 0, "rules": "ponza"} | options)


def visit(*nodes, end=0):
    return [job for node in nodes for job in (("drive", node), ("serve", node))] + [("drive", end)]


def test_a_table_of_trucks(tmp_path):
    (tmp_path / "t.csv").write_text(
        "Our vans\nVehicle;Count;Start;End;Working hours;Shift;Capacity;Drones;Cost (per km);"
        "Fixed cost;Break;Driver\n"
        "Big;1;yard;;22:00-06:00;7h30;0,8 t;2;0,5;120;30 min 01:00-02:30;A\n"
        "Small;2;Depot;anywhere;;4:00;300kg;no;0,25;;;B\n"
    )
    rows = {"name": "Yard", "km": 3, "window": "after 21:00"}, {"km": 5, "weight (kg)": 9}
    instance = line(*rows, fleet=tmp_path / "t.csv", objective="cost")
    night = {"opens": 22 * 3600, "closes": 30 * 3600, "rest": (1800, 25 * 3600, 26.5 * 3600)}
    big = Truck(
        name="Big",
        start=1,
        shift=27000,
        capacity=800,
        drones=2,
        cost=0.5 / 60,
        fixed_cost=120,
        **night,
    )
    small = Truck(name="Small", end="anywhere", shift=14400, capacity=300, drones=0, cost=0.25 / 60)
    for found, expected in zip(instance.fleet, (big, small, small), strict=True):
        assert vars(found) == vars(expected) | {"cost": pytest.approx(expected.cost)}
    assert (instance.depots, instance.warnings) == ((0, 1), ())


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,start\nA,Moon", "row 2: start: .* has no row called 'Moon'"),
        ("name,shift\nA,8", "row 2: shift: 8 needs its unit"),
        ("name,count\nA,1\nB,1.5", "row 3: count: .*whole number"),
        ("name,drones\nA,9", "row 2: drones: .*0 to 8"),
        ("name,hours\nA,17:00-08:00", "row 2: its hours end before they begin"),
        ("name,break\nA,30min", "row 2: break: '30min' is not one break"),
        ("name,capacity\nA,-3", "row 2: capacity: -3 is negative"),
        ("name,reloads\nA,2", "row 2: reloads: 2 needs its unit"),
        ("capacity,payload\n1,2", "row 1: the columns 'capacity' and 'payload' need units"),
        ("colour\nred", "has no header"),
    ],
)
def test_a_bad_table_gets_its_row_and_cause(tmp_path, table, message):
    (tmp_path / "t.csv").write_text(table)
    with pytest.raises(InputError, match=f"t.csv(, |: ){message}"):
        line({"km": 5, "load": 1}, fleet=tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("last_row", "outcome"),
    [
        ("Total,3,12", 3),
        ("-,n/a,-", 3),
        ("C,1.0,6", 4),
        ("C,1,unlimited", 4),
        (",3,12", "no name in row 4"),
        ("Printed on Monday", "no setting in row 4"),
        ("C,1,", "capacity is empty in row 4"),
    ],
)
def test_no_row_becomes_a_truck_without_limits(tmp_path, last_row, outcome):
    (tmp_path / "t.csv").write_text(f"name,count,capacity\nA,1,4\nB,2,8\n{last_row}\n")
    if isinstance(outcome, int):
        assert line({"km": 5, "load": 1}, fleet=tmp_path / "t.csv").trucks == outcome
    else:
        with pytest.raises(InputError, match=outcome):
            line({"km": 5, "load": 1}, fleet=tmp_path / "t.csv")


def test_a_misspelt_depot_is_named_before_its_row_is_faulted_as_a_customer():
    rows = {"name": "North yard", "km": 3}, {"km": 5, "load": 1}
    with pytest.raises(InputError, match=r"row 1: start: .* has no row called 'Nort yard'"):
        line(*rows, fleet=[{"start": "Nort yard", "capacity": 5}])


def test_a_workbook_brings_its_own_trucks(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "x", "y", "truck"], ["Yard", 0, 0], ["Mill", 900, 0, "b 2; A"]):
        book.active.append(row)
    sheet = book.create_sheet("Vehicles")
    for row in (["name", "count"], ["A", 1], ["B", 2]):
        sheet.append(row)
    book.save(tmp_path / "day.xlsx")
    for options in ({}, {"sheet": "Sheet"}):
        assert read(tmp_path / "day.xlsx", **options).allowed[1].tolist() == [True, False, True]
    with pytest.raises(InputError, match="row 2: truck: the fleet has no truck 'C'"):
        line({"km": 1, "truck": "C"}, fleet=[{"name": "A"}])


def test_a_truck_leaves_as_late_as_it_can_and_a_plan_without_a_start_at_once():
    rows = {"km": 10, "window": "08:00-12:00"}, {"km": 20, "window": "13:00-14:00"}
    result = solve(instance := line(*rows, objective="duration"), **BUDGET)
    (route,) = result.routes
    assert (route.start, route.duration, result.makespan) == pytest.approx((13800, 5400, 19200))
    assert validate(instance, Plan([0, 1, 2, 0])) == pytest.approx(19200)
    assert validate(instance, Plan.from_jobs(result.routes)) == result.objective
    assert result.to_dict()["truck_route"] == result.plan.truck_route == [0, 1, 2, 0]
    early = line(*rows, objective="duration", late_start=False)
    assert solve(early, **BUDGET).objective == pytest.approx(19200)
    with pytest.raises(InvalidPlanError, match="leaves late"):
        validate(early, result.plan)


def test_of_plans_that_end_together_the_least_travel_or_the_least_time():
    rows = [{"km": km} for km in (7, 2, 9, 4, 11, 5)]
    rows += [{"km": 12, "window": "before 08:30"}, {"km": 14, "window": "after 11:00"}]
    for ties, kilometres, out in (("travel", 28, 176), ("time", 52, 52)):
        result = solve(line(*rows, trucks=2, ties=ties), **BUDGET)
        assert result.schedule()["driven"].sum() == pytest.approx(kilometres)
        assert sum(route.duration for route in result.routes) == pytest.approx(60 * out)


@pytest.mark.parametrize(
    ("jobs", "start", "broken"),
    [
        (visit(1), 0, None),
        (visit(1), 4 * 3600, "takes none"),
        (visit(1), 5 * 3600, None),
        ([*visit(1)[:2], ("break", 1), ("drive", 0)], 4 * 3600, None),
        ([*visit(1)[:2], ("break", 1), ("drive", 0)], 5 * 3600, "starts 600 s too late"),
        ([("break", 0), *visit(1)], 4 * 3600, "once it is out"),
    ],
)
def test_a_break_is_for_a_truck_that_is_out_then(jobs, start, broken):
    instance = line({"km": 10}, fleet=[{"break": "30min 12:00-13:00"}])
    plan = Plan.from_jobs([Route(jobs, start=start)])
    if broken:
        with pytest.raises(InvalidPlanError, match=f"break: .*{broken}"):
            validate(instance, plan)
    else:
        assert validate(instance, plan) == pytest.approx(start + 1200 + 1800 * (len(jobs) > 3))


def test_a_door_gets_one_visit_where_windows_and_loads_allow():
    door = {"km": 5, "load": 2, "service (min)": 4}
    rows = [door, door, door | {"window": "08:00-09:00"}, door | {"window": "15:00-16:00"}]
    assert SharedVisits(line(*rows)).visits == [[0], [3, 1, 2], [4]]
    assert SharedVisits(line(*rows[:3], capacity=4, trucks=2)).visits == [[0], [2], [3, 1]]
    for separate, trucks in ((False, 1), (True, 2)):
        instance = line(door, door, trucks=2, separate_parcels=separate)
        assert len(solve(instance, **BUDGET).routes) == trucks
    split = Plan.from_jobs([visit(1), visit(2)])
    assert solve(line(door, door, trucks=2), start=split, **BUDGET).plan == split


@settings(max_examples=60)
@given(any_fleets(3, 12), st.integers(0, 99))
def test_a_plan_of_doors_has_the_value_of_its_parcels(instance, seed):
    place = np.random.default_rng(seed).integers(0, 4, instance.customers + 1)
    times = {k: getattr(instance, k)[np.ix_(place, place)] for k in ("truck_times", "drone_times")}
    if instance.truck_distances is not None:
        times["truck_distances"] = instance.truck_distances[np.ix_(place, place)]
    doors = SharedVisits(instance.replace(**times, coordinates=np.c_[place, place], one_visit=True))
    try:
        result = solve(doors.joined, steps=400, chains=1)
    except NoPlanError:
        return
    value = objective_if_valid(doors.instance, doors.written_out(result.plan))
    assert value == pytest.approx(result.objective)


def test_what_does_not_fit_is_left_out_by_priority_and_named(cli):
    rows = [{"km": km, "load": 2} for km in (1, 2)]
    rows += [{"km": 30, "load": 4, "priority": "high"}, {"km": 3, "load": 9}]
    with pytest.raises(NoPlanError, match="--leave-out"):
        solve(line(*rows, capacity=5))
    result = solve(line(*rows, capacity=5, leave_out=True), **BUDGET)
    assert result.unserved == result.to_dict()["unserved"] == [1, 2, 4]
    assert "S4 (a truck's capacity of 5 is too small for it)" in " ".join(str(result).split())
    for kind in ("csv", "xlsx", "html", "geojson", "png"):
        gpu_sa.write(result, f"plan.{kind}")
    assert all(
        "capacity of 5 is too small" in Path(f"plan.{k}").read_text() for k in ("csv", "html")
    )
    assert openpyxl.load_workbook("plan.xlsx").sheetnames == ["Truck 1", "Left out"]
    equal = [{key: v for key, v in row.items() if key != "priority"} for row in rows]
    assert solve(line(*equal, capacity=5, leave_out=True), **BUDGET).unserved == [3, 4]


def test_a_day_on_which_nothing_fits_is_still_written(cli):
    result = solve(line({"km": 1, "load": 9}, capacity=5, leave_out=True, drones=1), **BUDGET)
    assert (result.routes, result.unserved, result.objective) == ([], [1], 0)
    for kind in ("json", "csv", "xlsx", "html", "geojson", "png"):
        gpu_sa.write(result, f"plan.{kind}")
    assert validate(result.instance, gpu_sa.read_plan("plan.json")) == 0


def test_a_prize_makes_a_stop_optional_at_that_price():
    rows = {"km": 5, "prize": 11}, {"km": 20, "prize": 29}, {"km": -1}
    result = solve(line(*rows, objective="cost", truck_cost="1/km"), **BUDGET)
    assert (result.unserved, result.objective) == ([2], pytest.approx(41))


@pytest.mark.parametrize("read_under", ["cost", "duration"])
def test_prizes_that_do_not_count_draw_one_warning(caplog, read_under):
    instance = line({"km": 20, "prize": 1}, {"km": -1}, objective=read_under, truck_cost="1/km")
    result = solve(instance.replace(objective="duration"), **BUDGET)
    said = [text for text in caplog.messages if "prize" in text.lower()]
    assert (result.unserved, len(said)) == ([], 1)


def test_a_warning_about_costs_does_not_hide_that_about_prizes(caplog):
    caplog.set_level("WARNING")
    instance = line({"km": 20}, {"km": -1}, truck_cost="1/km")
    solve(instance.replace(prizes=[0, 1, 1]), **BUDGET)
    assert [text.split()[0] for text in caplog.messages] == ["--truck-cost", "Prizes"]


def test_every_output_of_a_mixed_fleet(cli):
    options = [f"--fleet={EXAMPLES / 'trucks.csv'}", "--objective=makespan"]
    outputs = [f"-oplan.{kind}" for kind in ("json", "csv", "xlsx", "geojson", "svg", "html")]
    status, summary, _ = cli("solve", EXAMPLES / "day.csv", *options, "--steps=9000", *outputs)
    result = json.loads(Path("plan.json").read_text())
    assert (status, result["format_version"], result["instance"]["customers"]) == (0, 4, 25)
    assert [route["truck_route"][0] for route in result["routes"]] == [0, 1, 1]
    assert all(
        "Small van 2" in text
        for text in (summary, *(Path(f"plan.{k}").read_text() for k in ("csv", "svg", "html")))
    )
    assert openpyxl.load_workbook("plan.xlsx").sheetnames == [
        "Big van",
        "Small van 1",
        "Small van 2",
    ]
    cli("convert", EXAMPLES / "day.csv", "day.json", *options)
    assert (
        json.loads(cli("validate", "day.json", "plan.json", "--json")[1])["objective"]
        == result["objective"]
    )


def test_stored_files_of_a_mixed_fleet(tmp_path):
    instance, stored = read(DATA / "instance-v3-fleet.json"), DATA / "result-v3.json"
    value = json.loads(stored.read_text())["objective"]
    assert validate(instance, gpu_sa.read_plan(stored)) == pytest.approx(value)
    path = shutil.copy(DATA / "checkpoint-v4.npz", tmp_path)
    assert solve(instance, steps=5000, checkpoint=path).objective <= value * (1 + 1e-9)


def test_published_plans_of_unlike_trucks_are_valid(benchmarks):
    for row in csv.DictReader((benchmarks / "unlike-trucks.csv").read_text().splitlines()):
        path = benchmarks / "unlike-trucks" / row["instance"]
        value = validate(read(f"{path}.vrp"), gpu_sa.read_plan(f"{path}.sol"))
        assert value == pytest.approx(float(row["best_known"]), abs=0.02), row["instance"]


def test_vrplibs_sections_for_vehicles(tmp_path):
    sections = {
        "NODE_COORD": "1 0 0\n2 9 0\n3 1 1",
        "DEMAND": "1 0\n2 0\n3 4",
        "CAPACITY": "2 7\n1 3",
        "VEHICLES_DEPOT": "1 1\n2 2",
        "VEHICLES_FIXED_COST": "1 500\n2 700",
        "VEHICLES_UNIT_DISTANCE_COST": "1 100\n2 200",
        "VEHICLES_ALLOWED_CLIENTS": "1\n2 3",
        "DEPOT": "1\n2",
    }
    head = "TYPE: HFVRP\nDIMENSION: 3\nVEHICLES: 2\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    (tmp_path / "a.vrp").write_text(
        head + "".join(f"{k}_SECTION\n{v}\n" for k, v in sections.items())
    )
    result = solve(read(tmp_path / "a.vrp"), **BUDGET)
    assert (result.routes[0].truck, result.routes[0].truck_route) == (1, [1, 2, 1])
    assert result.objective == pytest.approx(7 + 4 * 65**0.5)
