"""Whatever looks like a constraint in a stop list is heeded, or refused by name."""

import json
import math
import re

import pytest

from gpu_sa import InputError, read, solve


@pytest.fixture
def load(tmp_path):
    def read_text(text, **options):
        (tmp_path / "in.txt").write_text(
            text if isinstance(text, str) else json.dumps(text), "utf-8"
        )
        return read(tmp_path / "in.txt", **options)

    return read_text


def stops(headings, *cells):
    names = ["Depot", "Mill", "Forge", "Inn", "Quay", "Barn", "Well", "Kiln"]
    rows = (f"{names[k]};{900 * k};0;{cell}\n" for k, cell in enumerate(["", *cells]))
    return f"name;x;y;{headings}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("heading", "cells", "capacity", "expected"),
    [
        ("load (crates)", (4, 5), 8, 8),
        ("Demand (m³)", (4, 5), "8000 l", 8),
        ("Quantity (pcs)", (4, 5), "8pcs", 8),
        ("demand_boxes", (4, 5), "8 box", 8),
        ("Number of pallets", (4, 5), "8pallets", 8),
        ("parcels", (4, 5), 8, 8),
        ("load", ("4 cages", "5 cages"), 8, 8),
        ("demand (t)", (4, "5000 kg"), "8000kg", 8),
    ],
)
def test_loads_count_in_any_unit(load, heading, cells, capacity, expected):
    instance = load(stops(heading, *cells), capacity=capacity, drones=0)
    assert (instance.loads.tolist(), instance.capacity) == ([0, 4, 5], expected)
    assert instance.warnings == ()


def test_of_several_columns_the_unit_or_the_user_picks_one(load):
    text = stops("qty;weight (kg);demand (crates);Rollis", "1;20;4;2", "1;10;5;3")
    options = {"ignore_columns": "Rollis", "drones": 0}
    for capacity, loads in (("50kg", [0, 20, 10]), ("9 crates", [0, 4, 5])):
        instance = load(text, capacity=capacity, **options)
        assert (instance.loads.tolist(), instance.warnings) == (loads, ())
    with pytest.raises(InputError, match=r"may count 'demand \(crates\)' or 'qty' or 'weight"):
        load(text, capacity=9, **options)
    said = load(text, capacity=9, column={"load": "rollis"}, ignore_columns="qty,demand", drones=0)
    assert (said.loads.tolist(), said.weights.tolist(), said.warnings) == (
        [0, 2, 3],
        [0, 20, 10],
        (),
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (stops("load;weight", "2;1", "tbd;1"), {}, "row 4: load: 'tbd' is not a number"),
        (stops("demand", 2, -1), {}, "row 4: demand: -1 is negative"),
        (stops("demand", "", 2), {}, "'demand' in row 3 is empty"),
        (stops("load", "2 cages", "1 drum"), {}, "row 4: load: 1 drum is not in cages"),
        (stops("Rollis", 2, 1), {}, "--column load=HEADING, such as 'Rollis'"),
        (stops("load (crates)", 2, 1), {"capacity": "5kg"}, "is in kg, but .* are in crates"),
        (
            stops("demand", 2, 1),
            {"max_payload": "1kg"},
            "--column weight=HEADING, such as 'demand'",
        ),
        (stops("a", 2, 1), {"column": "load=b"}, "no columns 'b' for --column; its columns are"),
        (stops("a", 2, 1), {"column": "colour=a"}, "--column: 'colour' needs the form"),
    ],
)
def test_a_capacity_that_cannot_be_kept_is_refused_with_its_cause(load, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text, **{"capacity": 5} | options)


def test_without_a_capacity_a_bad_load_is_refused_and_an_empty_one_named(load):
    with pytest.raises(InputError, match="row 4: load: 'tbd' is not a number"):
        load(stops("load", 2, "tbd"))
    assert "taken for 0 in row 3" in " ".join(load(stops("load", "", 2)).assumptions)


def test_a_load_in_kilograms_is_what_the_drone_lifts(load):
    text = stops("Demand (kg)", 300, 2)
    assert load(text, max_payload="5lb").eligible.tolist() == [False, False, True]
    assert load(text).eligible.tolist() == [False, False, True]
    assert load(text, max_payload="inf").eligible.tolist() == [False, True, True]
    by_capacity = load(stops("demand", 300, 2), capacity="900kg", max_payload="3kg")
    assert by_capacity.eligible.tolist() == [False, False, True]


@pytest.mark.parametrize("share", [1 / 3, 0.333333333333333, 0.333333, 1 / 7, 0.0909090909090909])
def test_loads_that_fill_a_truck_exactly_fit(load, share):
    count = round(1 / share)
    text = "x;y;load\n0;0;\n" + "".join(f"{900 + k};0;{share}\n" for k in range(count))
    assert len(solve(load(text, capacity=1, drones=0), steps=200, chains=2).routes) == 1
    over = text.replace("900;0;", "900;1;0.001\n900;0;")
    full = load(over, capacity=1, drones=0, trucks=2, objective="cost")
    assert len(solve(full, steps=500, chains=2).routes) == 2


@pytest.mark.parametrize(
    "headings",
    [
        "job_start_time;job_end_time",
        "slot_start;slot_end",
        "open_from;open_to",
        "min_time;max_time",
        "tw_min;tw_max",
        "Time Window 1 Start;Time Window 1 End",
        "Lieferung von;Lieferung bis",
        "delivery_start_time;customer_deadline",
    ],
)
def test_a_pair_of_clock_columns_is_a_window(load, headings):
    instance = load(stops(headings, "13:00;14:00", ";10:30"))
    assert instance.opens.tolist() == [0, 13 * 3600, 0]
    assert instance.closes.tolist() == [math.inf, 14 * 3600, 10.5 * 3600]


def test_one_end_of_a_window_vouches_for_the_other(load):
    assert load(stops("ready time;due", "9;11")).closes[1] == 11 * 3600


@pytest.mark.parametrize(
    ("heading", "cells", "said"),
    [
        ("Termin", ("09:00", "11:30"), 'times of day.*--column "window=Termin"'),
        ("promised", ("morning", "PM"), "parts of the day"),
        ("from", (9, 11), "looks like a window"),
        ("Ship date", ("2026-03-02", "2026-03-03"), "several dates"),
        ("On site", ("5 min", "9 min"), "time spent at a stop"),
        ("Waga (kg)", (5, 9), "holds weights"),
        ("skills", ("crane", ""), "looks like a limit"),
        ("Max vehicle height", (3.2, 4), "looks like a limit"),
        ("drone permit", ("expired", "ask first"), "who may fly"),
        ("Czas", (5, 9), "holds numbers"),
        ("Notes", ("dog", "not before 2 pm", "gate"), "names a time of day in row 4"),
        ("Notes", ("dog", "was cancelled?", "gate"), "nothing to deliver in row 4"),
    ],
)
def test_a_column_that_looks_like_a_constraint_is_refused(load, heading, cells, said):
    text = stops(heading, *cells)
    with pytest.raises(InputError, match=f"the column {re.escape(repr(heading))}, .*{said}"):
        load(text)
    assert load(text, ignore_columns=[heading]).warnings == ()


def test_ordinary_columns_are_passed_on_without_a_warning(load):
    headings = "Order no;Postcode;Phone;Floor;Price;Ship to;Notes;Date;Created at;Service;Paid"
    row = "A{0};9490;+423 000 11 2{0};{0};19.9{0};Elm Street {0};Gate code 4711;2026-03-02;"
    row += "2026-03-0{0} 08:15;express;yes"
    instance = load(stops(headings, row.format(1), row.format(2)))
    assert instance.warnings == ()
    assert "only passed on to the drivers: the columns 'Order no'," in " ".join(
        instance.assumptions
    )


def test_the_user_says_what_a_column_is(cli, tmp_path):
    (tmp_path / "a.csv").write_text(
        "Ort,N,E,Termin,Czas\nHof,47,9,,\nMühle,47.01,9,9:00-9:30,5\n", "utf-8"
    )
    said = ["name=Ort", "latitude=N", "longitude=E", "window=Termin", "service (min)=Czas"]
    status, output, _ = cli("convert", "a.csv", *(f"--column={text}" for text in said))
    saved = json.loads(output)
    assert (status, saved["names"], saved["coordinates"][1]) == (0, ["Hof", "Mühle"], [47.01, 9])
    assert (saved["closes"][1], saved["truck_service"], "warnings" in saved) == (
        34200,
        [0, 300],
        False,
    )


@pytest.mark.parametrize(
    ("heading", "cell", "seconds"),
    [("service (hh:mm)", "0:07", 420), ("service (mm:ss)", "1:30", 90), ("service", "1h15", 4500)],
)
def test_service_times_like_a_clock(load, heading, cell, seconds):
    assert load(stops(heading, cell)).truck_service[1] == seconds


def test_a_service_time_needs_its_unit(load):
    with pytest.raises(InputError, match=r'add: --column "service \(min\)=Service time"'):
        load(stops("Service time", 5))
    assert (
        load(stops("Service time", 5), column="service (min)=Service time").truck_service[1] == 300
    )


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        ("x;y;weight\n0;0;3\n900;0;2", "weight 3"),
        ("order no;x;y\nK-17;0;0\nK-18;900;0", "order no K-17"),
        ("x;y;window\n0;0;9:00-10:00\n900;0;14:00-15:00", "hours that leave out"),
        ("x;y;depot_x;depot_y\n0;0;5;5\n900;0;5;5", "the depot is under 'depot_x'"),
    ],
)
def test_a_first_row_that_looks_like_an_order_is_refused(load, text, sign):
    cause = f"row 2: would be the depot, but looks like a customer ({sign}"
    with pytest.raises(InputError, match=re.escape(cause)):
        load(text)


YARD, MILL = {"name": "Yard", "x": 0, "y": 0}, {"name": "Mill", "x": 900, "y": 0, "demand": [4]}


@pytest.mark.parametrize(
    "field",
    [
        {"time_windows": [["13:00", "14:00"]]},
        {"time_windows": [{"start": "13:00", "end": "14:00"}]},
        {"visit": {"window": {"earliest": "13:00", "latest": "14:00"}}},
        {"time_window (s)": [[46800, 50400]]},
    ],
)
def test_a_nested_window_is_kept(load, field):
    instance = load([YARD, MILL | field])
    assert (instance.opens[1], instance.closes[1], instance.loads[1]) == (46800, 50400, 4)


@pytest.mark.parametrize("form", [list, lambda ends: {"start": ends[0], "end": ends[1]}])
def test_several_nested_windows_are_kept(load, form):
    instance = load(
        [YARD, MILL | {"time_windows": [form(("8:00", "9:00")), form(("10:00", "11:00"))]}]
    )
    assert (instance.closes[1], instance.closed[1].tolist()) == (39600, [[32400, 36000]])


@pytest.mark.parametrize("depot", [{"depot": YARD}, {"Depots": [YARD]}, {"hub": YARD}])
def test_the_keys_beside_a_list_are_used(load, depot):
    instance = load({"jobs": [MILL], "n_trucks": 3, "capacity": 10, "title": "Monday"} | depot)
    assert (instance.names, instance.trucks, instance.capacity) == (("Yard", "Mill"), 3, 10)
    assert instance.warnings == ()
    assert load({"jobs": [MILL], "capacity": 10} | depot, capacity=5).capacity == 5


@pytest.mark.parametrize(
    "key", [{"vehicles": [{"capacity": 3}, {"capacity": 5}]}, {"max_duration": 60}, {"depot": 1}]
)
def test_a_key_that_cannot_be_heeded_is_refused(load, key):
    (name,) = key
    with pytest.raises(InputError, match=f"cannot heed the key {name!r} beside the list of stops"):
        load({"stops": [YARD, MILL]} | key)
    assert load({"stops": [YARD, MILL]} | key, ignore_columns=name).customers == 1


def test_a_limit_above_the_header_is_heeded_or_refused(load):
    assert load("Tour of 2026-03-02\nTruck capacity;10\n" + stops("load", 4)).capacity == 10
    with pytest.raises(InputError, match=r"row 1: .*Max stops per driver"):
        load("Max stops per driver;10\n" + stops("load", 4))


def test_every_point_of_a_shape_is_a_stop(load):
    point = {"type": "Point", "coordinates": [9, 47]}
    line = {"type": "LineString", "coordinates": [[9, 47], [9.1, 47]]}
    both = {"type": "MultiPoint", "coordinates": [[9, 47.1], [9, 47.2]]}
    inner = {"type": "GeometryCollection", "geometries": [both, line]}
    instance = load([{"type": "Feature", "geometry": shape} for shape in (point, inner)])
    assert instance.coordinates[:, 0].tolist() == [47, 47.1, 47.2]
    assert [entry.cause for entry in instance.omitted] == ["it is a line or an area, and no point"]
    points = "".join(f"<Point><coordinates>9,47.{k}</coordinates></Point>" for k in range(3))
    kml = f"<kml><Placemark><MultiGeometry>{points}</MultiGeometry></Placemark></kml>"
    assert load(kml).coordinates[:, 0].tolist() == [47, 47.1, 47.2]
