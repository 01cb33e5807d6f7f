"""Reading pickups, several windows and capacities, reloading, and parcels that come later."""

import json
import re
import shutil

import numpy as np
import pytest

from gpu_sa import InputError, read, read_plan, solve, solve_many, validate
from tests.support.paths import DATA

HOUR = 3600


def listed(*cells, depot=None, **options):
    rows = [{"name": f"Shop {k}", "x": 900 * k, "y": 0} | own for k, own in enumerate(cells, 1)]
    return read([{"name": "Depot", "x": 0, "y": 0} | (depot or {}), *rows], **options)


@pytest.mark.parametrize(
    "cells",
    [
        {"window": "08:00-12:00, 13:30-18:00"},
        {"window": "13:30 - 18:00; 8:00 - 12:00"},
        {"window": "08:00-12:00 13:30-18:00"},
        {"window": "08:00-12:00/13:30-18:00"},
        {"window": "8-12 & 13:30-18"},
        {"window": "8am-12pm and 1:30pm-6pm"},
        {"window": "0800-1200, 1330-1800"},
        {"window": "08:00-11:00, 10:00-12:00, 13:30-18:00"},
        {"Zeitfenster": "8:00 bis 12:00 und 13:30 bis 18:00"},
        {"window (s)": [[28800, 43200], [48600, 64800]]},
        {"window": "08:00-12:00", "window 2": "13:30-18:00"},
        {"Window 1": "08:00-12:00", "Window 2": "13:30-18:00", "Window 3": ""},
        {"time window": "08:00-12:00", "second time window": "13:30-18:00"},
        {"morning": "08:00-12:00", "afternoon": "13:30-18:00"},
        {"opens": "08:00", "closes": "12:00", "opens 2": "13:30", "closes 2": "18:00"},
        {"tw1_start": "08:00", "tw1_end": "12:00", "tw2_start": "13:30", "tw2_end": "18:00"},
        {"von 1": "08:00", "bis 1": "12:00", "von 2": "13:30", "bis 2": "18:00"},
        {"window": "08:00-18:00", "closed": "12:00-13:30"},
        {"opens": "07:00", "closes": "18:00", "Mittagspause": "6:00-8:00, 12:00-13:30"},
        {"window": "2026-03-24 08:00-12:00, 13:30-18:00"},
    ],
    ids=str,
)
def test_a_shop_closes_at_lunch(cells):
    instance = listed(cells, {})
    assert (instance.opens[1], instance.closes[1]) == (8 * HOUR, 18 * HOUR)
    assert instance.closed[1].tolist() == [[12 * HOUR, 13.5 * HOUR]]
    assert np.isinf(instance.closed[2]).all()


@pytest.mark.parametrize(
    "heading", ["available", "Available at", "release time", "verfügbar ab", "parcel ready"]
)
def test_a_parcel_becomes_available(heading):
    instance = listed({heading: "10:30"}, {}, depot={"window": "08:00-18:00"})
    assert instance.available.tolist() == [0, 10.5 * HOUR, 0]
    assert not instance.opens[1:].any()


def test_available_from_opens_a_stop_unless_another_column_does():
    assert listed({"available from": "10:30"}).opens[1] == 10.5 * HOUR
    instance = listed({"available from": "10:30", "window": "09:00-17:00"})
    assert (instance.available[1], instance.opens[1]) == (10.5 * HOUR, 9 * HOUR)


@pytest.mark.parametrize(
    "rows",
    [
        [{"weight (kg)": 4, "pickup (kg)": 2}, {"pickup (kg)": 3}, {"weight (kg)": 1}],
        [{"weight (kg)": 4, "Returns (g)": 2000}, {"Returns (g)": 3000}, {"weight (kg)": 1}],
        [{"Gewicht": "4 kg", "Abholung": "2 kg"}, {"Abholung": "3 kg"}, {"Gewicht": "1 kg"}],
        [{"kg": 4, "pickup weight": 2}, {"kg": 0, "pickup weight": 3}, {"kg": 1}],
        [{"kg": 4, "pickup kg": 2}, {"kg": 3, "type": "Pick-up"}, {"kg": 1, "type": "delivery"}],
        [{"kg": 4, "pickup kg": 2}, {"kg": 3, "Job": "collection"}, {"kg": 1}],
        [{"kg": 4, "pickup kg": 2}, {"kg": 3, "is pickup": "yes"}, {"kg": 1, "is pickup": "no"}],
    ],
    ids=lambda rows: str(rows[1]),
)
def test_pickups_are_read(rows):
    instance = listed(*rows, capacity="9kg")
    assert (instance.loads.tolist(), instance.pickups.tolist()) == ([0, 4, 0, 1], [0, 2, 3, 0])
    assert instance.eligible.tolist() == [False, False, False, True]  # The others weigh over 5 lb.


def test_a_pickup_needs_no_weight():
    result = solve(listed({"type": "pickup"}, {"type": "delivery & pickup"}, {}, drones=0), steps=9)
    rows = result.schedule().set_index("node")
    assert rows["task"][[1, 2, 3]].tolist() == ["pick up", "deliver, pick up", "deliver"]
    assert rows["load"].isna().all()


SIZES = {"weight (kg)": 60, "volume (m3)": 3, "pallets": 1}


@pytest.mark.parametrize(
    "options",
    [
        {"capacity": ["0.6t", "4000l"]},
        {"fleet": [{"capacity": "600kg", "volume": "4m3"}]},
        {"fleet": [{"Nutzlast (kg)": 600, "Ladevolumen (m3)": 4}]},
        {"fleet": [{"max volume (m3)": 4}], "capacity": "600kg"},
    ],
    ids=str,
)
def test_weight_and_volume_both_hold(options):
    instance = listed(SIZES, SIZES, **options)
    assert (instance.vehicle(0).capacity, instance.load_unit) == ((600, 4), ("kg", "m3"))
    assert instance.loads.tolist() == [[0, 0], [60, 3], [60, 3]]


def test_a_drone_lifts_the_weight_whichever_capacity_comes_first():
    light = SIZES | {"weight (kg)": 1, "pickup (kg)": 2, "pickup (pallets)": 5}
    instance = listed(SIZES, light, capacity=["8pallets", "600kg"])
    assert (instance.eligible[1:].tolist(), instance.pickups[2].tolist()) == ([False, True], [5, 2])
    assert (instance.weights[2], instance.pickup_weights[2]) == (1, 2)


def test_each_truck_may_reload_in_its_own_time():
    fleet = [
        {"name": name, "reload": own}
        for name, own in zip("ABCD", ("10min", "no", "", "yes"), strict=True)
    ]
    instance = listed({}, fleet=fleet, reload="0:20")
    assert [instance.vehicle(truck).reload for truck in range(4)] == [600, None, 1200, 1200]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ({"window": "9:00-10:00", "closed": "8:00-11:00"}, {}, "row 2: .*is never open"),
        ({}, {"depot": {"window": "8:00-12:00, 13:00-18:00"}}, "row 1: .*a depot has at most 1"),
        ({"closed": "Monday"}, {}, "'closed', which looks like a limit"),
        ({"available": "9:00-10:00"}, {}, "row 2: available: "),
        ({"kg": 1, "pickup kg": 2, "type": "pickup"}, {}, "row 2: is a pickup, but has an amount"),
        ({"pallets": 1, "pickup (kg)": 2}, {"capacity": "9pallets"}, "pickup, in row 2 is empty"),
        ({"kg": 1, "pallets": 1, "pickup": 2}, {}, "'pickup' may count like"),
        ({"pickup time": "10:00"}, {}, "'pickup time', which looks like a limit"),
        ({"pickup address": "Mill Lane 4"}, {}, "'pickup address', which looks like a limit"),
        ({"reload": "yes"}, {}, "give --reload"),
        (SIZES, {"capacity": ["600kg", "1t"]}, "given twice"),
        (SIZES, {"capacity": ["600kg", 4]}, "each of several capacities needs its unit"),
        ({"kg": 1}, {"fleet": [{"capacity": "9kg", "volume": "4m3"}]}, "the fleet: is in m3"),
        ({}, {"reload": "20"}, "--reload: 20 needs its unit"),
        ({}, {"fleet": [{"reload": "yes"}]}, "does not say how long"),
    ],
)
def test_what_is_unclear_is_refused(cells, options, message):
    with pytest.raises(InputError, match=message):
        listed(cells, **options)


def test_a_parcel_from_one_customer_to_another_is_refused():
    with pytest.raises(InputError, match="row 2: is a pickup with the id of row 3"):
        listed({"id": "A7", "type": "pickup"}, {"id": "A7", "type": "delivery"})


@pytest.mark.parametrize(("folder", "scale"), [("reloading", 10), ("pickups", 1)])
def test_every_published_plan_is_valid_at_its_cost(benchmarks, folder, scale):
    solutions = sorted((benchmarks / folder).glob("*.sol"))
    for path in solutions:
        (source,) = set(path.parent.glob(f"{path.stem}.*")) - {path}
        stated = float(re.search(r"Cost:? ([\d.]+)", path.read_text())[1]) / scale
        assert validate(read(source), read_plan(path)) == pytest.approx(stated, abs=0.02)
    assert len(solutions) > 8


def test_files_of_instance_version_5_and_result_version_4_open_whole():
    instance, stored = read(DATA / "instance-v5.json"), DATA / "result-v4.json"
    assert (instance.parcels, instance.vehicle(1).capacity) == (2, (150, 800))
    assert (instance.vehicle(1).reload, instance.available[13]) == (1200, 12.5 * 3600)
    assert instance.pickups[1].tolist() == [6, 90]
    assert instance.closed[1].tolist() == [[12 * 3600, 13.5 * 3600]]
    verbs = {job.verb for route in read_plan(stored).routes for job in route.jobs}
    assert verbs >= {"fly", "reload", "breakdown", "fetch"}
    objective = json.loads(stored.read_text())["objective"]
    assert validate(instance, read_plan(stored)) == pytest.approx(objective)


def test_a_checkpoint_of_version_7_resumes(tmp_path):
    path = shutil.copy(DATA / "checkpoint-v7.npz", tmp_path)
    header = json.loads(np.load(path)["header"].tobytes())
    assert (header["format_version"], header["state"]["round"]) == (7, 2)
    resumed = solve(read(DATA / "instance-v5.json"), steps=20000, checkpoint=path)
    assert (resumed.run.chains, resumed.run.steps) == (4, 20000)
    assert resumed.objective <= header["state"]["history"][-1][1]


def test_many_full_days_are_solved_and_checked_as_each_alone():
    days = [read(DATA / "instance-v5.json").replace(parcels=n) for n in (1, 3)]
    budget = {"steps": 2000, "chains": 2, "backend": "cpu"}
    assert [r.plan for r in solve_many(days, **budget)] == [solve(d, **budget).plan for d in days]
