"""With no option, a planner's list gives a plan that can be driven, or one refusal."""

import csv
import json
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from gpu_sa import InputError, Plan, read, read_plan, solve, write, write_drivers, write_instance
from tests.support.paths import DATA

BUDGET = {"steps": 3000, "chains": 2}


def road(*rows, **options):
    """Stops along a road on which a kilometre takes a minute."""
    records = [{"name": "Depot", "x": 0, "y": 0}]
    records += [{"name": name, "x": 1000 * km, "y": 0, **more} for name, km, more in rows]
    return read(records, **{"truck_speed": "60km/h", "drones": 0} | options)


def arrivals(result):
    names, journeys = result.instance.names, result.timeline.journeys
    return {names[node]: round(time / 60, 2) for t in journeys for node, time in t.arrivals.items()}


def test_a_delivery_takes_time_unless_a_papers_model_is_asked_for():
    rows = ("Mill", 3, {}), ("Forge", 5, {"service (min)": 7})
    real = road(*rows, drones=1)
    assert (real.truck_service.tolist(), real.drone_service[1]) == ([0, 120, 420], 60)
    assert road(*rows, service_time="4min").truck_service.tolist() == [0, 240, 420]
    ideal = road(*rows, drones=1, rules="ponza")
    assert (ideal.truck_service.tolist(), ideal.drone_service[1]) == ([0, 0, 420], 0)


def test_parcels_for_one_door_share_the_time_of_their_visit():
    result = solve(road(("Flat 1", 3, {}), ("Flat 2", 3, {})), **BUDGET)
    assert result.makespan == pytest.approx(60 * (3 + 2 + 3))


def test_with_windows_the_drivers_time_is_made_least():
    rows = [(f"Shop {k}", k, {"window": "13:00-17:00"}) for k in (1, 2, 3)]
    assert len(solve(road(*rows, trucks=3), **BUDGET).routes) == 1
    assert road(*rows, rules="ponza").objective == road(("Mill", 1, {})).objective == "makespan"


@pytest.mark.parametrize(("options", "minute"), [({}, 165), ({"margin": "0"}, 180)])
@pytest.mark.parametrize("budget", [BUDGET, {"time_limit": 0.3}])
def test_a_truck_keeps_a_margin_before_closing(options, minute, budget):
    rows = ("Home", 10, {"window": "08:00-11:00"}), ("Shop", 20, {"window": "14:00-15:00"})
    result = solve(road(*rows, start_time="08:00", **options), **budget)
    assert arrivals(result)["Home"] == pytest.approx(minute, abs=0.1)
    assert result.schedule()["slack"][1] == pytest.approx(60 * (180 - minute), abs=6)


def test_a_margin_that_one_stop_cannot_have_is_kept_at_the_others():
    rows = [("Rush", 10, {"window": "08:00-08:12"}), ("Home", 20, {"window": "08:00-08:45"})]
    rows += [("Farm", 15, {"service (min)": 20})]
    result = solve(road(*rows, start_time="08:00"), **BUDGET)
    assert (arrivals(result)["Rush"], arrivals(result)["Home"]) == (10, 22)
    assert "under 15 min before closing: Rush Truck" in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("heading", "options", "flown"),
    [
        ("weight (kg)", {}, [True, False]),
        ("weight (lb)", {}, [True, True]),
        ("weight (kg)", {"max_payload": "inf"}, [True, True]),
        ("weight", {}, [False, False]),
        ("pallets", {}, [False, False]),
        ("pallets", {"max_payload": "inf"}, [True, True]),
    ],
)
def test_a_drone_lifts_five_pounds(heading, options, flown):
    instance = road(("Mill", 1, {heading: 2}), ("Forge", 2, {heading: 4}), drones=1, **options)
    assert instance.eligible[1:].tolist() == flown


def test_a_door_is_split_if_no_truck_has_room_for_it():
    rows = [("Flat 1", 3, {"load": 4}), ("Flat 2", 3, {"load": 4})]
    rows += [("Mill", 1, {"load": 6}), ("Forge", 2, {"load": 6})]
    assert len(solve(road(*rows, trucks=2, capacity=10), **BUDGET).routes) == 2


@pytest.mark.parametrize(
    ("heading", "off", "on"),
    [
        ("Status", "Cancelled by phone", "open"),
        ("Order Status", "wc-completed", "wc-processing"),
        ("Financial Status", "refunded", "completed"),
        ("cancelled", "yes", "no"),
        ("Cancelled at", "2026-03-02 10:15:00 +0100", ""),
        ("active", "no", "yes"),
    ],
)
def test_an_order_that_is_called_off_is_left_out_and_named(tmp_path, heading, off, on):
    instance = road(("Mill", 1, {heading: off}), ("Forge", 2, {heading: on}))
    assert (instance.names, instance.omitted[0].name) == (("Depot", "Forge"), "Mill")
    result = solve(instance, **BUDGET)
    write_drivers(result, tmp_path)
    for kind in ("json", "csv", "html", "xlsx"):
        write(result, tmp_path / f"plan.{kind}")
    for name in ("plan.json", "plan.csv", "plan.html", "truck-1.html"):
        assert "Mill" in (tmp_path / name).read_text("utf-8")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert "Mill" in str([row for sheet in book for row in sheet.values])


@pytest.mark.parametrize(
    ("heading", "off", "on"),
    [("status", "in the workshop", "ready"), ("in service", "no", "yes"), ("available", "no", "")],
)
def test_a_truck_that_is_out_of_service_stays_at_home(heading, off, on):
    fleet = [{"name": "Red", heading: off}, {"name": "Blue", heading: on}]
    instance = road(("Mill", 1, {}), fleet=fleet)
    assert [truck.name for truck in instance.fleet] == ["Blue"]
    assert "Red is left out" in " ".join(instance.assumptions)


def test_the_options_for_columns_serve_the_table_of_trucks():
    fleet, row = [{"name": "Van", "Nutzmasse": 7, "volume": 4}], ("Mill", 1, {"load": 1})
    with pytest.raises(InputError, match=r"'volume'.*'Nutzmasse'"):
        road(row, fleet=fleet)
    instance = road(row, fleet=fleet, column="capacity=Nutzmasse", ignore_columns="volume")
    assert instance.fleet[0].capacity == 7


def test_one_refusal_names_every_cause_and_the_options_that_settle_them(cli):
    lines = ["name,lat,lon,skills,service time,weight (kg)", "Order 1,47.1,9.5,,5,3"]
    lines += [f"Order {k},47.1{k},9.5,crane,5,1" for k in range(2, 7)] + ["Far,-47.1,9.5,,5,1"]
    Path("day.csv").write_text("\n".join(lines))
    status, _, message = cli("convert", "day.csv", "day.json")
    causes = ("'skills'", "'service time'", "would be the depot", "km from the others")
    assert (status, message.count("\n"), [c in message for c in causes]) == (2, 1, [True] * 4)
    assert cli("convert", "day.csv", "day.json", *shlex.split(message.split("add: ")[1]))[0] == 0


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "x", "y", "window"], ["Depot", 0, 0], ["A", 900, 0, "14:00-15:00"]):
        book.active.append(row)
    for row in (["B", 1800, 0], ["C", 2700, 0]):
        book.active.append(row)
    book.active.merge_cells("D3:D4")
    book.save(tmp_path / "day.xlsx")
    assert (read(tmp_path / "day.xlsx").opens / 3600).tolist() == [0, 14, 14, 0]


def test_the_items_of_an_order_make_one_parcel():
    rows = [
        {"Name": "Depot", "x": 0, "y": 0},
        {"Name": "#7", "Id": 5007, "x": 900, "y": 0, "kg": 1},
    ]
    instance = read([*rows, {"Name": "#7", "kg": 2}, {"Name": "#8", "x": 0, "y": 900, "kg": 1}])
    assert (instance.names, instance.loads.tolist()) == (("Depot", "#7", "#8"), [0, 3, 1])


def test_now_keeps_its_offset():
    window = {"window": "2026-07-01T09:00+02:00/2026-07-01T12:00+02:00"}
    options = {"start_time": "09:00", "late_start": False, "leave_out": True}
    first = solve(road(("Mill", 30, window), **options), **BUDGET)
    today = road(("Mill", 30, window), ("New", 31, window), **options)
    for now, has_left in (("2026-07-01T07:10Z", True), ("2026-07-01T08:10+04:00", False)):
        assert (("reload", 0) in solve(today, update=first, now=now).routes[0].jobs) == has_left


def test_a_plan_that_contradicts_itself_is_refused(tmp_path):
    write(solve(road(("A", 1, {}), ("B", 2, {}), drones=1), **BUDGET), path := tmp_path / "p.json")
    stored = json.loads(path.read_text())
    assert isinstance(read_plan(path), Plan)
    path.write_text(json.dumps(stored | {"truck_route": [0, 2, 1, 2, 0]}))
    with pytest.raises(InputError, match="truck_route"):
        read_plan(path)


def test_a_stored_instance_keeps_its_margin_and_what_was_left_out(tmp_path):
    instance = read(DATA / "instance-v4.json")
    assert (instance.margin, instance.utc_offset, instance.objective) == (900, 7200, "duration")
    assert instance.drone_times[0, 1] == pytest.approx(100 + 900 / instance.drone_speed)
    assert instance.omitted == (("Forge", "status is 'cancelled'"),)
    write_instance(instance, tmp_path / "again.json")
    assert np.array_equal(read(tmp_path / "again.json").truck_service, [0, 120])
    write(solve(instance, **BUDGET), tmp_path / "plan.csv")
    *_, last = csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    assert (last["stop"], last["task"]) == ("Forge", "left out: status is 'cancelled'")


def test_the_report_compares_hours_trucks_and_kilometres(tmp_path):
    rows = [(f"Shop {k}", k, {"window": "09:00-17:00"}) for k in (2, 4, 6)]
    write(solve(road(*rows, drones=1, trucks=2), **BUDGET), tmp_path / "report.html")
    table = (tmp_path / "report.html").read_text("utf-8").split('id="comparison"')[1]
    assert "12.0 km" in table.split("</table>")[0]
