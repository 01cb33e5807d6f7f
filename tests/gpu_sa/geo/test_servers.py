"""Road times from running servers: the real OSRM and Valhalla, and servers that fail."""

import json

import numpy as np
import pytest
import urllib3

import gpu_sa
from gpu_sa.geo.streets import client
from gpu_sa.host.errors import ServerError
from tests.support import servers
from tests.support.town import ISLAND, random_stops, write_town

pytestmark = pytest.mark.xdist_group("servers")
BUDGET = {"steps": 500, "chains": 2, "backend": "cpu"}
STOPS = random_stops(250)


@pytest.fixture(scope="module")
def prepared(town, tmp_path_factory):
    return servers.prepare_osrm(town, tmp_path_factory.mktemp("osrm"))


@pytest.fixture(scope="module")
def osrm(prepared):
    with servers.osrm(prepared) as process:
        yield process.url


@pytest.fixture(scope="module")
def valhalla(town, tmp_path_factory):
    with servers.valhalla(town, tmp_path_factory.mktemp("v")) as process:
        yield process.url


@pytest.fixture
def relay(osrm):
    with servers.relay(osrm) as server:
        yield server


@pytest.fixture(autouse=True)
def _afresh(monkeypatch, tmp_path):
    monkeypatch.setenv("GPU_SA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(client, "PAUSES", (0, 0))


def test_osrms_table_is_its_own_answers(osrm):
    instance = gpu_sa.read(STOPS, roads=osrm)
    points = ";".join(f"{east},{north}" for north, east in zip(*STOPS.values(), strict=True))
    whole = urllib3.request("GET", f"{osrm}/table/v1/driving/{points}").json()
    assert whole["code"] == "TooBig"
    for row in range(250):
        query = f"sources={row}&annotations=duration,distance&generate_hints=false"
        own = urllib3.request("GET", f"{osrm}/table/v1/driving/{points}?{query}").json()
        assert instance.truck_times[row].tolist() == own["durations"][0]
        others = np.arange(250) != row
        assert (instance.truck_distances[row] == np.clip(own["distances"][0], 0, None))[
            others
        ].all()
    assert (instance.truck_times != instance.truck_times.T).any()


def test_valhallas_table_is_its_own_answers(valhalla):
    instance = gpu_sa.read(STOPS, roads=valhalla)
    points = [{"lat": north, "lon": east} for north, east in zip(*STOPS.values(), strict=True)]
    for row in range(0, 250, 10):
        request = {"sources": points[row : row + 10], "targets": points, "costing": "auto"}
        own = urllib3.request("POST", f"{valhalla}/sources_to_targets", json=request).json()
        for name, key, factor in (("truck_times", "time", 1), ("truck_distances", "distance", 1e3)):
            expected = [
                [cell[key] * factor for cell in cells] for cells in own["sources_to_targets"]
            ]
            assert getattr(instance, name)[row : row + 10] == pytest.approx(np.array(expected))


@pytest.mark.parametrize("kind", ["osrm", "valhalla"])
def test_a_routes_line_is_as_long_as_its_roads(kind, request, tmp_path):
    instance = gpu_sa.read(random_stops(120), roads=request.getfixturevalue(kind), no_drone=True)
    gpu_sa.write(result := gpu_sa.solve(instance, **BUDGET), tmp_path / "plan.geojson")
    line = json.loads((tmp_path / "plan.geojson").read_text())["features"][0]["geometry"]
    steps = np.abs(np.diff(line["coordinates"], axis=0))
    assert steps.min(axis=1).max() < 2e-5  # The town has no diagonal street.
    driven = result.schedule()["driven"].sum()
    assert (steps * [75.9, 111.2]).sum() == pytest.approx(driven, rel=0.02)


@pytest.mark.parametrize("kind", ["osrm", "valhalla"])
def test_stops_that_no_road_reaches_are_named(kind, request):
    stops = {"name": ["Depot", "Town", "Alp", "Abroad"], "lat": [47.001, 47.01, 47.04, 47.9]}
    stops["lon"], url = [9.001, 9.01, 9.01, 9.0], request.getfixturevalue(kind)
    instance = gpu_sa.read(stops, roads=url, leave_out=True)
    assert np.isinf(instance.truck_times[0, 2:]).all()
    result = gpu_sa.solve(instance, **BUDGET)
    assert (result.unserved, [s.customer for s in result.routes[0].sorties]) == ([3], [2])
    with pytest.raises(gpu_sa.InputError, match=r"Alp\) in row 3 is 0.9 km from the nearest road"):
        gpu_sa.read(stops, roads=url, no_drone=True)
    with pytest.raises(gpu_sa.InputError, match="latitude and longitude in order"):
        gpu_sa.read({"lat": stops["lon"], "lon": stops["lat"]}, roads=url)


def test_an_island_has_no_road(osrm):
    times = gpu_sa.read({"lat": [47.001, 47.01, ISLAND[0]], "lon": [9, 9, ISLAND[1]]}, roads=osrm)
    assert np.isinf(times.truck_times[0]).tolist() == [False, False, True]


def test_blocks_shrink_to_fit_a_stricter_server(prepared, osrm):
    with servers.osrm(prepared, "--max-table-size", 15) as strict:
        times = gpu_sa.read(random_stops(60), roads=strict.url).truck_times
    assert (times == gpu_sa.read(random_stops(60), roads=osrm).truck_times).all()


def test_only_what_is_new_is_asked_for(relay):
    first = gpu_sa.read(STOPS, roads=relay.url)
    assert len(relay.asked) == 1 + 9
    changed = {key: [*values[::-1], values[0] + 0.001] for key, values in STOPS.items()}
    second = gpu_sa.read(changed, roads=relay.url)
    assert len(relay.asked) == 10 + 1 + 7
    assert (second.truck_times[:-1, :-1] == first.truck_times[::-1, ::-1]).all()


def test_another_map_at_the_same_address_is_noticed(prepared, tmp_path):
    port, slow = servers.free_port(), write_town(tmp_path / "slow.osm.pbf", fast="living_street")
    totals = []
    for base in (prepared, servers.prepare_osrm(slow, tmp_path)):
        with servers.osrm(base, port=port) as server:
            totals.append(gpu_sa.read(random_stops(20), roads=server.url).truck_times.sum())
    assert totals[0] < totals[1]


def test_a_server_that_is_killed_in_mid_table_loses_no_block(prepared, osrm):
    port = servers.free_port()
    with servers.relay(f"http://{servers.HOST}:{port}") as relay:
        with servers.osrm(prepared, port=port) as doomed:
            relay.meddle = lambda _: len(relay.asked) == 6 and (doomed.kill(), doomed.wait()) == ()
            with pytest.raises(ServerError, match="breaks off its answer, in 3 tries; 56% of the"):
                gpu_sa.read(STOPS, roads=relay.url)
        relay.asked.clear()
        with servers.osrm(prepared, port=port):
            relay.meddle = lambda _: False
            instance = gpu_sa.read(STOPS, roads=relay.url)
        assert len(relay.asked) == 1 + 5
    assert (instance.truck_times == gpu_sa.read(STOPS, roads=osrm).truck_times).all()


def table(**changes):
    reply = {"code": "Ok", "sources": [{"distance": 0}] * 2}
    reply |= dict.fromkeys(["durations", "distances"], ((0, 1), (1, 0)))
    return lambda handler: handler.answer(json.dumps(reply | changes).encode())


def trickle(handler):
    handler.answer(b" ", **{"Content-Length": 10**6})
    while not handler.server.closing.wait(0.02):
        handler.wfile.write(b" ")


NONSENSE = "not the table or route asked for"
FAULTS = {
    "hangs": (lambda handler: handler.server.closing.wait(), "no whole answer within 0.2 s"),
    "trickles": (trickle, "no whole answer within 0.2 s"),
    "page": (lambda handler: handler.answer(b"<html>"), "answers with no JSON, in 3 tries"),
    "cut": (lambda handler: handler.answer(b"{", **{"Content-Length": 9}), "breaks off"),
    "down": (lambda handler: handler.answer(b"", 503), "fails with HTTP 503"),
    "locked": (lambda handler: handler.answer(b"", 401), "refuses (HTTP 401)"),
    "other": (lambda handler: handler.answer(b"", 404), "neither OSRM nor Valhalla"),
    "list": (lambda handler: handler.answer(b"[]"), NONSENSE),
    "short": (table(durations=[[0]]), NONSENSE),
    "words": (table(durations=[[0, "soon"], [1, 0]]), NONSENSE),
    "negative": (table(durations=[[0, -60], [1, 0]]), NONSENSE),
    "lengthless": (table(distances=[[0, None], [1, 0]]), NONSENSE),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failing_server_gets_one_clear_message(fault, relay, cli, tmp_path):
    (tmp_path / "stops.csv").write_text("lat,lon\n47.001,9.001\n47.01,9.01\n")
    relay.meddle, words = FAULTS[fault]
    timeout = 0.2 if "0.2 s" in words else 60
    status, output, message = cli(
        "solve", "stops.csv", "--roads", relay.url, "--roads-timeout", timeout
    )
    assert (status, output, message.count("\n")) == (3, "", 1)
    assert message.startswith(f"gpu-sa: error: {relay.url}: ")
    assert words in message


def test_a_passing_fault_is_tried_again(relay, osrm):
    relay.meddle = lambda handler: len(relay.asked) % 2 and handler.answer(b"", 502)
    times = gpu_sa.read(random_stops(5), roads=relay.url).truck_times
    assert (times == gpu_sa.read(random_stops(5), roads=osrm).truck_times).all()


def test_a_server_is_left_alone_for_as_long_as_it_asks(relay, monkeypatch):
    pauses = []
    monkeypatch.setattr(client, "PAUSES", (1, 1))
    monkeypatch.setattr(client.time, "sleep", pauses.append)
    relay.meddle = lambda h: len(relay.asked) == 1 and h.answer(b"", 429, **{"Retry-After": 7})
    gpu_sa.read(random_stops(5), roads=relay.url)
    assert 7 in pauses


def test_no_key_or_password_is_in_any_output(relay, cli, tmp_path):
    (tmp_path / "stops.csv").write_text("lat,lon\n47.001,9.001\n47.01,9.01\n")
    url = relay.url.replace("//", "//user:SESAME1@") + "?key=SESAME2"
    refusal = json.dumps({"message": "the key SESAME2 of user:SESAME1 has expired"}).encode()
    relay.meddle = lambda handler: handler.answer(refusal, 403)
    status, _, message = cli("solve", "stops.csv", "--roads", url)
    assert (status, "has expired" in message, "SESAME" in message) == (3, True, False)
    tiles = "https://tiles.example/{z}/{x}/{y}.png?apikey=SESAME3"
    status, _, message = cli("solve", "stops.csv", "--tiles", tiles, "-o", "report.html")
    assert (status, "--confirm tile-key" in message, "SESAME" in message) == (2, True, False)


def test_nobody_else_is_contacted(relay, osrm, monkeypatch):
    with servers.relay(osrm) as other:
        for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
            monkeypatch.setenv(name, other.url)
        gpu_sa.read(random_stops(5), roads=relay.url)
        relay.meddle = lambda handler: handler.answer(b"", 302, Location=other.url + handler.path)
        with pytest.raises(ServerError, match="sends us elsewhere"):
            gpu_sa.read(random_stops(6, seed=2), roads=relay.url)
    assert other.asked == []


def test_a_password_is_sent_but_never_shown(relay, tmp_path):
    logins = set()
    relay.meddle = lambda handler: logins.add(handler.headers["Authorization"])
    instance = gpu_sa.read(random_stops(5), roads=relay.url.replace("//", "//me:secret@"))
    gpu_sa.write(gpu_sa.solve(instance, **BUDGET), tmp_path / "report.html")
    assert logins == {"Basic bWU6c2VjcmV0"}
    assert not any(b"secret" in path.read_bytes() for path in tmp_path.rglob("*.*"))


def test_without_its_server_a_plan_is_still_made(prepared, cli, tmp_path):
    (tmp_path / "stops.csv").write_text("lat,lon\n47.001,9.001\n47.01,9.01\n47.02,9.003\n")
    with servers.osrm(prepared) as server:
        assert cli("convert", "stops.csv", "--roads", server.url, "saved.json")[0] == 0
    options = "--no-drone", "--objective", "cost", "--truck-cost", "2/km", "--steps", 200, "--json"
    status, saved, messages = cli("solve", "saved.json", *options, "-o", "plan.geojson")
    assert (status, "http" in messages + (tmp_path / "saved.json").read_text()) == (0, False)
    status, cached, messages = cli(
        "solve", "stops.csv", "--roads", server.url, *options, "-o", "p.gpx"
    )
    assert (status, json.loads(cached)["objective"]) == (0, json.loads(saved)["objective"])
    assert "answers of the past week are used" in messages
    assert "drawn as straight lines" in messages
