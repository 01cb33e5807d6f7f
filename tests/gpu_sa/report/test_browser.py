"""The report in Chromium, with no network."""

import shutil
from dataclasses import replace

import pytest

import gpu_sa
from gpu_sa import solve, write
from tests.gpu_sa.report.test_drivers import day
from tests.gpu_sa.report.test_report import NAMES

browsers = pytest.importorskip("playwright.sync_api")
pytestmark = pytest.mark.xdist_group("browser")
NOTE = '</script><img src=x onerror="document.title=1">'


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with browsers.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    stops = {"name": NAMES, "lat": [47.6, 47.62, 47.65, 47.63, 47.58, 47.56], "note": [NOTE] * 6}
    stops["lon"] = [-122.3, -122.36, -122.3, -122.25, -122.24, -122.31]
    instance, folder = gpu_sa.read(stops, start_time="08:00"), tmp_path_factory.mktemp("reports")
    write(single := solve(instance.replace(warnings=[NOTE]), steps=2000), folder / "single.html")
    fleet = solve(instance.replace(trucks=2), steps=500)
    write(replace(fleet, _truck_plan=fleet.plan), folder / "fleet.html")
    return folder, single, fleet


@pytest.fixture
def opened(browser, reports):
    """Opens a report, and keeps what it asks for. Nothing is let through."""
    pages, errors = [], []

    def open_page(name, width=1400):
        pages.append(
            page := browser.new_page(offline=True, viewport={"width": width, "height": 900})
        )
        page.asked = []
        page.route("http*://**/*", lambda route: route.abort())
        page.on("request", lambda request: page.asked.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((reports[0] / f"{name}.html").as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert errors == []


def test_a_file_asks_for_nothing_and_offers_no_tiles(opened):
    page = opened("single")
    assert [url[:5] for url in page.asked] == ["file:"]
    assert not page.is_visible("#streets")


def test_a_served_page_offers_tiles_and_sends_its_referer(opened, reports):
    page = opened("single")
    page.route("http://127.0.0.1/", lambda route: route.fulfill(path=reports[0] / "single.html"))
    page.goto("http://127.0.0.1/")
    assert not any("openstreetmap" in url for url in page.asked)
    with page.expect_request(lambda request: "tile.openstreetmap.org" in request.url) as tile:
        page.check("#streets")
    assert tile.value.headers["referer"] == "http://127.0.0.1/"


def test_the_users_own_tiles_are_shown(opened, reports):
    tiles = "http://127.0.0.1:8080/{z}/{x}/{y}.png?k=</script>"
    write(day(tiles=tiles, confirm="tile-key"), reports[0] / "tiles.html")
    page = opened("tiles")
    assert {url[:22] for url in page.asked[1:]} == {"http://127.0.0.1:8080/"}


def test_a_maps_streets_are_drawn_offline_with_their_credit(opened, reports, town):
    write(day(roads=town), reports[0] / "town.html")
    page = opened("town")
    assert len(page.asked) == 1
    assert "© OpenStreetMap contributors" in page.inner_text(".leaflet-control-attribution")
    inked = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
    assert page.eval_on_selector(".leaflet-streets-pane canvas", inked)


def test_a_phone_shows_all_of_a_stop(opened, reports):
    write(day("Gate code 4711"), reports[0] / "notes.html")
    row = opened("notes", 400).locator("tr[data-node='3']").inner_text()
    assert all(fact in row for fact in ("Westby", "A-3", "000 35 67", "Gate code 4711"))


def test_a_drivers_page_leads_from_stop_to_stop(opened, reports):
    gpu_sa.write_drivers(result := day(NOTE, no_drone=True), reports[0])
    page, first = opened("truck-1", 400), result.routes[0].truck_route[1]
    page.click(".done:visible")
    page.reload()
    card = page.locator("li:visible").first
    assert card.locator("h2").inner_text() == result.instance.label(first)
    assert NOTE in card.inner_text()
    assert card.locator("a.call").get_attribute("href") == "tel:+4230003567"
    north, east = result.instance.coordinates[first]
    assert f"destination={north:.6f},{east:.6f}&" in card.locator("a.go").get_attribute("href")
    page.click("#undo")
    assert page.locator("li:visible h2").first.inner_text() == "Depot"
    assert page.evaluate("document.documentElement.scrollWidth") == 400
    assert {url[:5] for url in page.asked} == {"file:"}


def test_it_leads_with_the_planners_figures(opened, reports):
    page, result = opened("single"), reports[1]
    alone = solve(result.instance.replace(eligible=[]), method="exact").makespan
    assert page.inner_text("#saving") == f"{1 - result.makespan / alone:.1%}"
    assert page.inner_text("#makespan") == f"08:{result.makespan / 60:02.0f}"
    assert "endurance 24 min" in page.inner_text("#settings")
    parts = [".figures", ".warning", "#settings", "#map", "#timeline", ".list", "#convergence svg"]
    heights = [page.locator(part).bounding_box()["y"] for part in parts]
    assert heights == sorted(heights)


def test_zooming_spreads_the_stops(opened):
    page, width = opened("single"), "document.querySelectorAll('#map .line')[1].getBBox().width"
    before = page.evaluate(width)
    page.click(".leaflet-control-zoom-out")
    page.wait_for_function(f"before => {width} < 0.6 * before", arg=before)


def test_hiding_a_truck_hides_its_stops_lanes_and_list(opened, reports):
    page, second = opened("fleet"), reports[2].routes[1]
    page.get_by_label("Truck 1").uncheck()
    assert page.locator("#map .stop").count() == len(second.truck_route) - 2 + len(second.sorties)
    assert [page.locator(f'[data-truck="{k}"]:visible').count() for k in (1, 2)] == [0, 2]
    page.get_by_label("Truck 1").check()
    assert page.locator("#map .stop").count() == len(NAMES) - 1


# A pop-up pans the map, so a stop is found and clicked in one step, before it can move.
CLICK = """stop => {
    const {x, y} = stop.getBoundingClientRect();
    const place = {clientX: Math.round(x) + 6, clientY: Math.round(y) + 6};
    stop.dispatchEvent(new MouseEvent("click", {bubbles: true, cancelable: true, ...place}));
}"""


def test_map_timeline_and_list_are_linked_and_text_stays_text(opened):
    page, shown = opened("single"), []
    for stop in page.locator("#map .stop").all():
        page.evaluate("document.querySelector('.leaflet-popup')?.remove()")
        stop.evaluate(CLICK)
        shown.append(page.inner_text("tr.chosen b"))
        popup = page.locator(".leaflet-popup-content").last.inner_text()
        assert (popup.splitlines()[0], NOTE in popup) == (shown[-1], True)
        assert page.locator("#timeline .cursor").count() == 1
    assert sorted(shown) == sorted(NAMES[1:])
    page.locator(".lane").first.click(position={"x": 1, "y": 5})
    assert page.inner_text("tr.chosen b") == "Depot"
    assert (page.title(), page.inner_text(".warning"), len(page.asked)) == (
        "stops: delivery plan",
        NOTE,
        1,
    )


def test_it_fits_a_phone(opened):
    page = opened("fleet", width=400)
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert page.locator("#map .name").first.evaluate("e => getComputedStyle(e).fontSize") == "12px"
