"""What a driver gets: the phone's page, GPX and the printed sheet."""

import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import gpu_sa
from gpu_sa.report.drivers import dialled
from tests.support.town import random_stops

BUDGET = {"steps": 2000, "chains": 2, "backend": "cpu"}
NASTY = '=1+1</script><img src=x onerror="document.title=1">&\x01'
GPX = {"": "http://www.topografix.com/GPX/1/1"}


def day(note="Gate code 4711, then the second door on the left behind the bicycle shed", **options):
    stops = random_stops(7) | {"Order no": [f"A-{n}" for n in range(7)]}
    stops |= {"Customer": ["Depot", *(f"A customer with a rather long name {n}" for n in "123456")]}
    stops |= {"Street": ["Upper Mill Brook Industrial Estate Road 125"] * 7, "Town": ["Westby"] * 7}
    stops |= {
        "Phone": ["+423 (0) 000 35 67"] * 7,
        "Notes": [note] * 7,
        "Weight (kg)": [0] + [1] * 6,
    }
    return gpu_sa.solve(gpu_sa.read(stops | {"Window": ["08:00-17:00"] * 7}, **options), **BUDGET)


@pytest.mark.parametrize(
    ("cell", "numbers"),
    [
        ("+49 (0) 30 / 123 456-7", ["+49301234567"]),
        ("(555) 010-0199 ext. 12", ["5550100199"]),
        ("0171 1111111 / 0172 2222222", ["01711111111", "01722222222"]),
        ("555 0101 / 555 0102", ["5550101", "5550102"]),
        ("+423 000 11 22 / 23", ["+4230001122"]),
        ("079 000 45 67 8-12 Uhr", ["0790004567"]),
        ("0171 1111111 0172 2222222", []),
        ('javascript:alert(1)" x="', []),
        ("*21*0123456#", ["0123456"]),
    ],
)
def test_a_link_to_call_holds_only_a_number(cell, numbers):
    assert dialled(cell) == numbers


def test_gpx_has_the_stops_in_order_and_the_streets(town, tmp_path):
    gpu_sa.write(result := day(NASTY, roads=town, trucks=2), tmp_path / "plan.gpx")
    root = ElementTree.parse(tmp_path / "plan.gpx").getroot()
    tags = [re.sub("{.*}", "", child.tag) for child in root]
    assert tags == sorted(tags, key=["metadata", "wpt", "rte", "trk"].index)
    for route, listed in zip(result.routes, root.findall("rte", GPX), strict=True):
        points = [[float(p.get("lat")), float(p.get("lon"))] for p in listed.findall("rtept", GPX)]
        assert points == result.instance.coordinates[route.truck_route].tolist()
    assert len(root.findall("trk/trkseg/trkpt", GPX)) > 30
    assert NASTY[:-1] in root.find("wpt/desc", GPX).text
    assert "OpenStreetMap" in root.find("metadata/copyright", GPX).get("author")


def test_each_truck_gets_files_with_a_safe_name(tmp_path):
    vans = [{"name": "../Big <van>"}] * 2
    gpu_sa.write_drivers(day(fleet=vans, objective="makespan"), tmp_path)
    names = [f"truck-{n}-big-van-{n}.{kind}" for n in (1, 2) for kind in ("gpx", "html")]
    assert sorted(path.name for path in tmp_path.iterdir()) == names


def test_the_folder_is_checked_before_the_search(cli, tmp_path):
    (tmp_path / "taken").touch()
    for folder, words in (("taken", "is a file"), ("no/such", "does not exist")):
        status, _, message = cli("solve", "unread.csv", "--drivers", folder)
        assert (status, words in message) == (2, True)


def test_a_drones_wait_is_said_to_be_at_the_meeting_point(tmp_path):
    stops = {"x": [0, 6000, 3000], "y": [0, 0, 10], "drone": [0, 0, 1]}
    instance = gpu_sa.read(
        stops, truck_speed="10m/s", drone_speed="20m/s", recovery_time=0, rules="ponza"
    )
    result = replace(gpu_sa.solve(instance, **BUDGET), plan=gpu_sa.Plan([0, 1, 0], [(0, 2, 1)]))
    flown = result.schedule().query("vehicle == 'drone'").iloc[0]
    assert flown["wait"] == flown["rendezvous_wait"] == pytest.approx(600 - 300, abs=0.01)
    gpu_sa.write(result, tmp_path / "report.html")
    assert re.findall("<small>(waits.*?)<", (tmp_path / "report.html").read_text()) == [
        "waits 5 min at the meeting point"
    ]


def test_the_sheet_prints_each_fact_once_and_keeps_the_schedule(tmp_path):
    gpu_sa.write(day(NASTY, no_drone=True), tmp_path / "sheets.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "sheets.xlsx").active
    printed = sheet[sheet.print_area.partition("!")[2].replace("$", "")]
    assert not any("_" in cell.value for cell in printed[0])
    line = " ".join(str(cell.value) for cell in printed[2])
    for fact in ("long name", "Estate Road", "Westby", "17:00", "A-", "35 67", NASTY[:-1]):
        assert line.count(fact) == 1
    assert {"arrival_time", "stop", "node", "Notes"} <= {cell.value for cell in sheet[1]}
    assert "f" not in {cell.data_type for row in sheet.iter_rows() for cell in row}


def test_the_widest_sheet_prints_at_8_points(tmp_path):
    if not (shutil.which("soffice") and shutil.which("pdftohtml")):
        pytest.skip("LibreOffice and Poppler are not installed")
    gpu_sa.write(day(capacity="1000kg"), tmp_path / "s.xlsx")
    office = [
        "soffice",
        f"-env:UserInstallation={tmp_path.as_uri()}",
        "--convert-to",
        "pdf",
        "s.xlsx",
    ]
    subprocess.run(office, cwd=tmp_path, check=True, capture_output=True)
    text = subprocess.check_output(
        ["pdftohtml", "-xml", "-zoom", "1", "-stdout", "s.pdf"], cwd=tmp_path
    )
    page = text.split(b"</page>")[0]
    tops = [int(top) for top in re.findall(rb'top="(\d+)"[^>]*>(?:A customer|Upper Mill)', page)]
    assert min(np.diff(sorted(tops))) >= 9  # No line is printed over another.
    assert min(map(int, re.findall(rb'fontspec id="\d+" size="(\d+)"', text))) >= 8
