import csv
import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

import gpu_sa
from gpu_sa import InputError, Instance, generate, solve, write
from gpu_sa.report.positions import positions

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
    stops |= {"lon": [-122.3, -122.36, -122.3, -122.25, -122.24, -122.31], "service": [60] * 6}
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


def test_the_report_works_offline_in_a_browser(result, tmp_path):
    browsers = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    write(result, tmp_path / "report.html")
    alone = solve(result.instance.replace(eligible=[]), method="exact").makespan
    with browsers.sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((tmp_path / "report.html").as_uri())
        assert (len(requests), errors, page.title()) == (1, [], "stops: delivery plan")
        assert page.inner_text("#saving") == f"{1 - result.makespan / alone:.1%}"
        for section in ("map", "timeline", "battery", "convergence", "spread"):
            assert page.locator(f"#{section} svg").is_visible()
        shown = []
        for target in page.locator("#map .target").all():
            target.hover()
            shown.append(page.inner_text("#tip").splitlines()[0])
        assert sorted(shown) == sorted(NAMES)
