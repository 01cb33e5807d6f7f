import csv
import datetime
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from matplotlib import pyplot
from rich.cells import cell_len

import gpu_sa
from gpu_sa import InputError, Instance, Plan, generate, solve, write
from gpu_sa.geo.positions import positions

NAMES = [
    "Depot",
    "=1+1",
    "<script>document.title='x'</script>",
    "[bold]",
    r"$x$ $\oops{$",
    "Café 東",
]


@pytest.fixture(scope="module")
def result():
    stops = {"name": NAMES, "lat": [47.6, 47.62, 47.65, 47.63, 47.58, 47.56]}
    stops |= {"lon": [-122.3, -122.36, -122.3, -122.25, -122.24, -122.31], "service (s)": [60] * 6}
    return solve(gpu_sa.read(stops), steps=2000)


def test_the_schedule_has_every_stop_and_no_formula(result, tmp_path):
    write(result, tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert sorted(row["stop"] for row in rows) == sorted(["Depot", "'=1+1", *NAMES[2:], "Depot"])
    assert float(rows[-1]["departure"]) == pytest.approx(result.makespan)
    flown = [int(row["node"]) for row in rows if row["vehicle"] == "drone"]
    assert flown == [sortie.customer for sortie in result.plan.sorties] != []


def test_geojson_is_longitude_first(result, tmp_path):
    write(result, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    points = {f["properties"].get("name"): f["geometry"]["coordinates"] for f in features}
    assert points["=1+1"] == [-122.36, 47.62]
    assert len(features) == len(NAMES) + 1 + len(result.plan.sorties)


def test_names_stay_text_in_pictures(result, tmp_path):
    write(result, tmp_path / "plan.svg")
    write(result, tmp_path / "plan.PNG")
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "plan.svg").getroot().itertext()}
    assert {*NAMES[:2], *NAMES[3:]} <= texts
    assert (tmp_path / "plan.PNG").read_bytes().startswith(b"\x89PNG")


def test_matrices_alone_are_laid_out_and_said_to_be(tmp_path):
    known = generate(300)
    instance = Instance.from_matrices(known.truck_times, known.drone_times)
    points = positions(instance)
    apart = np.hypot(*(points[:, None] - points).T)
    assert np.corrcoef(apart.ravel(), known.drone_times.ravel())[0, 1] > 0.999
    result = solve(instance, steps=1)
    assert "laid out from the travel times" in gpu_sa.plot_map(result).get_xlabel()
    with pytest.raises(InputError, match="GeoJSON needs coordinates"):
        write(result, tmp_path / "plan.geojson")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("nodes", [1, 3])
def test_a_plan_of_no_length_can_be_reported(tmp_path, nodes):
    zeros = np.zeros((nodes, nodes))
    write(solve(Instance.from_matrices(zeros, zeros), steps=10), tmp_path / "report.html")
    assert "does not fly" in (tmp_path / "report.html").read_text("utf-8")


def test_the_schedule_keeps_its_first_columns_and_carries_the_users_along(tmp_path):
    stops = {"name": ["Hub", "A", "B"], "x": [0, 3000, 3000], "y": [0, 0, 4000]}
    stops |= {"Order No": ["", "007", "8"], "Street Address": ["", "Elm 1", "Oak 2"]}
    stops |= {"kg": [0, 2, 5], "vehicle": ["", "van", "@x"], "=note": ["", "ring", "-3"]}
    instance = gpu_sa.read(
        stops,
        start_time="08:00",
        truck_speed="10m/s",
        drone_speed="20m/s",
        rules="ponza",
        max_payload="5kg",
        ignore_columns="vehicle",
    )
    result = solve(instance, start=Plan([0, 1, 0], [(0, 2, 1)]), steps=0, method="thesis")
    write(result, tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert " ".join(list(rows[0])[:8]) == "node stop vehicle arrival departure wait unit task"
    shown = [
        "arrival_time",
        "id",
        "address",
        "y",
        "load",
        "driven",
        "flown",
        "vehicle (stop list)",
        "'=note",
    ]
    # The launch takes 40 s, the drive 300 s, and the flight 250 and 200 s.
    assert [[row[name] for name in shown] for row in rows[:3]] == [
        ["08:00:00", "", "", "0", "2", "0", "", "", ""],
        ["08:04:50", "8", "Oak 2", "4000", "0", "", "9", "'@x", "-3"],
        ["08:05:40", "007", "Elm 1", "0", "0", "3", "", "van", "ring"],
    ]
    assert list(result.schedule()["stop"]) == ["Hub", "B", "A", "Hub"]


def test_the_workbook_has_a_sheet_for_each_truck_and_no_formula(result, tmp_path):
    columns = {"=SUM(1)": ["#N/A", "+1", "\x07", "", "=A1", "1"]}
    fleet = solve(result.instance.replace(trucks=2, start_time="9:00", columns=columns), steps=500)
    write(fleet, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Truck 1", "Truck 2"]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {*NAMES, "=SUM(1)", "#N/A", "=A1"} <= {c.value for c in cells if c.data_type == "s"}
    assert not {"f", "e"} & {cell.data_type for cell in cells}
    assert book["Truck 2"]["A2"].value == datetime.timedelta(hours=9)


def test_lines_are_cut_at_the_antimeridian(tmp_path):
    instance = gpu_sa.read({"lat": [-17.0, -17.1], "lon": [179.9, -179.9]}, no_drone=True)
    write(solve(instance, method="exact"), tmp_path / "plan.geojson")
    route = json.loads((tmp_path / "plan.geojson").read_text())["features"][0]["geometry"]
    assert route["type"] == "MultiLineString"
    assert route["coordinates"][0] == [[179.9, -17.0], [180, pytest.approx(-17.05)]]
    assert [east for east, _ in route["coordinates"][1]] == [-180, -179.9, -180]


def test_plots_are_figures_that_a_notebook_shows(result):
    before = pyplot.get_fignums()
    figures = [plot(result).figure for plot in (gpu_sa.plot_map, gpu_sa.plot_timeline)]
    assert pyplot.get_fignums() == [*before, *(figure.number for figure in figures)]
    pyplot.close("all")


def test_a_letter_that_no_font_has_is_named(result, tmp_path, caplog):
    def messages(letter):
        caplog.clear()
        write(
            replace(result, instance=result.instance.replace(names=[letter] * 6)),
            tmp_path / "a.png",
        )
        return caplog.text

    assert "Write .svg" in messages("\U0010fffd")
    assert messages("\U0001d49c") == ""  # Of matplotlib's own fonts, only STIX has it.


def test_a_result_prints_in_80_columns_and_shows_as_text_in_a_notebook(result):
    lines = str(
        replace(result, instance=result.instance.replace(names=["東京駅" * 5] * 6))
    ).splitlines()
    assert max(map(cell_len, lines)) <= 80
    assert lines[1].split() == ["Depot", "東京駅" * 5]
    shown = "".join(ElementTree.fromstring(result._repr_html_()).itertext())
    assert all(name in shown for name in NAMES)
