"""Reading fleets: stop lists with windows and loads, and the benchmark formats."""

import datetime
import math

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings

from gpu_sa import InputError, Plan, read, validate, write_instance
from gpu_sa.host.evaluate import battery
from gpu_sa.host.model.instance import RECORD_OF
from tests.support.fleets import fleets, full_days

INF = math.inf


@pytest.fixture
def load(tmp_path):
    def read_text(text, name="in.txt", **options):
        (tmp_path / name).write_text(text)
        return read(tmp_path / name, **options)

    return read_text


def stops(headings, *cells):
    return f"x;y;{headings}\n" + "".join(f"{900 * k};0;{cell}\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    "text",
    [
        stops("opens;closes", "08:00;", "9:00;13:30", ";15:00"),
        stops("Earliest;Latest", "8 am;", "9:00 AM;1:30 p.m.", ";3pm"),
        stops("Window Start;Window End", "08:00:00;", "9;13h30", ";15 Uhr"),
        stops("from;to", "08:00;", "09:00;13:30", "-;15:00"),
        stops("ready time (min);due date (min)", "480;", "540;810", ";900"),
        stops("time window", "after 8:00", "09:00-13:30", "before 15:00"),
        stops("Opening hours", "from 8", "9 to 1:30 pm", "by 3 pm"),
        stops("tw_start;tw_end", "2026-03-02 08:00;", "2026-03-02T09:00;13:30", ";15:00"),
    ],
)
def test_windows_as_people_write_them(load, text):
    opens, closes = load(text).windows
    assert (opens.tolist(), closes.tolist()) == ([0, 3600, 0], [INF, 5.5 * 3600, 7 * 3600])


def test_windows_in_a_workbooks_time_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["x", "y", "opens", "closes"])
    book.active.append([0, 0, datetime.time(8), None])
    book.active.append([900, 0, datetime.time(9, 30), datetime.timedelta(hours=25)])
    book.save(tmp_path / "in.xlsx")
    assert np.array(read(tmp_path / "in.xlsx").windows)[:, 1].tolist() == [5400, 17 * 3600]


def test_without_depot_hours_the_trucks_leave_when_the_first_stop_opens(load):
    text = stops("window", "", "10:00-11:00", "9:30-12:00")
    assert "the trucks leave at 09:30" in " ".join(load(text).assumptions)
    early = load(text, start_time="9:00")
    assert early.windows.opens.tolist() == [0, 3600, 1800]
    assert "leave at" not in " ".join(early.assumptions)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("9-5", "closes before it opens"),
        ("9:00-12:00, 14:00", "'14:00' is not a window"),
        ("morning", "is not a window"),
        ("9.50-11.00", "9.50 is no time of day"),
        ("9:75-11:00", "is not a time of day"),
    ],
)
def test_a_window_that_is_unclear_is_refused_unless_it_is_ignored(load, cell, message):
    text = stops("Time Window", "", cell)
    with pytest.raises(InputError, match=f"in.txt, row 3: .*{message}"):
        load(text)
    ignored = load(text, ignore_columns="time_window")
    assert ignored.opens is None
    assert "only passed on to the drivers: the columns 'Time Window'" in ignored.assumptions
    assert ignored.warnings == ()


def test_a_vague_heading_over_other_things_is_no_window(load):
    instance = load(stops("open;to;start", "yes;A;2026-01-01", "no;B;2026-01-01"))
    assert instance.opens is None
    with pytest.raises(InputError, match="has no column 'opens' to ignore"):
        load(stops("a", 1, 2), ignore_columns=["opens"])


def test_the_capacity_counts_loads_or_with_a_unit_weights(load):
    text = stops("weight (lb);quantity", ";", "10;1", "2;3")
    assert load(text, capacity=3, column="load=quantity").loads.tolist() == [0, 1, 3]
    by_weight = load(text, capacity="10kg")
    assert (by_weight.loads.tolist(), round(by_weight.capacity, 3)) == ([0, 10, 2], 22.046)
    lifting = load(
        text, capacity=3, column="load=quantity", max_payload="4lb", loaded_endurance="12min"
    )
    assert battery.model(lifting).outward[2] == pytest.approx(24 / 18)
    with pytest.raises(InputError, match="--capacity: the weight in row 3 is empty"):
        load(stops("weight", "", "", "2"), capacity=5)


def test_costs_by_time_and_by_distance(load):
    options = {
        "objective": "cost",
        "truck_speed": "36km/h",
        "drone_speed": "20m/s",
        "rules": "ponza",
    }
    instance = load(stops("id", 1, 2, 3), truck_cost="$0.5 per km", drone_cost="36/h", **options)
    assert validate(instance, Plan([0, 1, 0], [(0, 2, 1)])) == pytest.approx(0.9 + 1.35)
    with pytest.raises(InputError, match="--truck-cost: the instance has no distances"):
        load(stops("id", 1, 2), truck_times=[[0, 99], [99, 0]], truck_cost="1/mile")


VRPLIB = """NAME : three
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 1 1
2 0 0
3 0 2
DEMAND_SECTION
3 7
2 0
1 4
DEPOT_SECTION
2
-1
EOF
"""


def test_vrplib(load):
    instance = load(VRPLIB)
    assert (instance.names, instance.loads.tolist()) == (("2", "1", "3"), [0, 4, 7])
    assert (instance.capacity, instance.drones, instance.truck_times[0, 1]) == (10, 0, 1)
    windows = "SERVICE_TIME : 2\nVEHICLES : 5\nTIME_WINDOW_SECTION\n1 3 4\n2 0 50\n3 5 6\nEOF"
    timed = load(VRPLIB.replace("EOF", windows))
    assert (timed.truck_times[0, 1], timed.trucks, timed.truck_service[1]) == (1.4, 5, 2)
    assert (timed.opens.tolist(), timed.closes.tolist()) == ([0, 3, 5], [50, 4, 6])


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("CVRP", "VRPB", "the type VRPB"),
        ("EOF", "BACKHAUL_SECTION\n1 1", "BACKHAUL_SECTION"),
        ("EOF", "VEHICLES_MAX_DISTANCE : 9", "VEHICLES_MAX_DISTANCE"),
        ("2\n-1", "2\n3\n-1", "several depots"),
    ],
)
def test_what_vrplib_has_and_we_lack_is_refused_by_name(load, old, new, name):
    with pytest.raises(InputError, match=f"line .*{name} (is|are) not supported"):
        load(VRPLIB.replace(old, new))


def test_solomon_and_min_max(load):
    head = "X\n\nVEHICLE\nNUMBER CAPACITY\n 2 50\n\nCUSTOMER\nCUST NO. XCOORD. YCOORD. DEMAND ...\n"
    solomon = load(head + "0 0 0 0 0 90 0\n1 1 2 5 10 20 3\n")
    assert (solomon.trucks, solomon.capacity, solomon.truck_times[0, 1]) == (2, 50, 2.2)
    assert (solomon.loads[1], solomon.opens[1], solomon.closes[1]) == (5, 10, 20)
    min_max = load("two EUC_2D 2 3\n1 0 0\n2 1 1\n", "two_4.txt")
    assert (min_max.trucks, min_max.truck_times[0, 1]) == (4, math.sqrt(2))


def test_sacramento_with_and_without_its_constants(load, tmp_path):
    text = "Customers 2\nCoordinate X Coordinate Y Demand\n35 0 5\n0 1 5.1\n"
    instance = load(text)
    assert (instance.eligible.tolist(), instance.shift) == ([False, True, False], 480)
    assert instance.truck_cost * 60 == pytest.approx(35 * 1.13 * 1.61 * 0.07)
    assert load("Set B, second draw\n\n" + text).loads.tolist() == [0, 5, 5.1]
    (tmp_path / "RouteData.txt").write_text("DroneCapacity 6\nMaxDriveTime 9*(120/2.0)")
    assert (load(text).eligible.sum(), load(text).shift) == (2, 540)


def test_murray_and_rajs_battery(benchmarks):
    folder = benchmarks / "murray-raj/20170608T121355407419"
    default, named = (
        read(folder),
        read(folder, vehicle=benchmarks / "murray-raj/tbl_vehicles_101.csv"),
    )
    assert np.array_equal(default.drone_times, named.drone_times)
    assert default.endurance == named.endurance < read(folder, vehicle=102).endurance
    assert named.eligible.tolist() == [0 < pounds <= 5 for pounds in named.loads]


@settings(max_examples=40)
@given(fleets(1, 6) | full_days(1, 6))
def test_a_fleet_comes_back_from_its_json(tmp_path_factory, instance):
    write_instance(instance, path := tmp_path_factory.mktemp("json") / "in.json")
    again = read(path)
    for name in RECORD_OF:
        np.testing.assert_equal(getattr(again, name), getattr(instance, name), name)


@pytest.mark.parametrize("line", ["VEHICLES 2", "VEHICLES=2", "vehicles 2", "VEHICLES\t: 2"])
@pytest.mark.parametrize("place", ["NODE_COORD_SECTION", "DEMAND_SECTION"])
def test_a_vrplib_key_needs_no_colon(load, line, place):
    assert load(VRPLIB.replace("CAPACITY", "DISTANCE 9\nCAPACITY")).shift == 9
    text = VRPLIB.replace(place, f"{line.replace('2', '7')}\n{place}")
    assert load(text).trucks == 7


def test_no_line_of_a_benchmark_is_skipped_in_silence(load):
    with pytest.raises(InputError, match="line 2: BACKHAULS is not supported"):
        load(VRPLIB.replace("TYPE : CVRP", "BACKHAULS 3"))
    with pytest.raises(InputError, match="line 6: CAPACITY differs from that in line 5"):
        load(VRPLIB.replace("NODE_C", "CAPACITY : 5\nNODE_C"))
    with pytest.raises(InputError, match="line 2: is neither a key"):
        load(VRPLIB.replace("TYPE : CVRP", "at most 9"))


def test_the_rounding_is_named_and_can_be_chosen(load):
    assert "rounded to whole numbers" in " ".join(load(VRPLIB).assumptions)
    assert load(VRPLIB.replace("EUC_2D", "EXACT_2D")).truck_times[0, 1] == math.sqrt(2)
    for rounding, distance in (("none", math.sqrt(2)), ("tenths", 1.4), ("nearest", 1)):
        assert load(VRPLIB, rounding=rounding).truck_times[0, 1] == distance
    for text in (VRPLIB.replace("three", "Golden_3"), "COMMENT : 4.83\n" + VRPLIB):
        assert load(text).truck_times[0, 1] == math.sqrt(2)
        assert load(text, rounding="nearest").truck_times[0, 1] == 1
    with pytest.raises(InputError, match="--rounding: is for TSPLIB"):
        load(stops("a", "b", "c"), rounding="none")
