"""Roads and addresses from an extract, distances, and traffic."""

import itertools
import json
import pickle
import re

import numpy as np
import psutil
import pytest

import gpu_sa
from gpu_sa import InputError
from gpu_sa.geo.streets import programs
from gpu_sa.host.model.geometry import great_circle
from tests.support.town import corner, random_stops

pytestmark = pytest.mark.xdist_group("servers")
BUDGET = {"steps": 2000, "chains": 2, "backend": "cpu"}
DEPOT = "Mühlstraße 1"


def test_no_driver_is_shown_the_payers_address(town, tmp_path):
    stops = {"Address (Billing)": ["Twin Lane 6"] * 2}
    with pytest.raises(InputError, match="is the payer's"):
        gpu_sa.read(stops, roads=town)
    stops |= {"Address (Shipping)": [DEPOT, "Church Road 40"]}
    result = gpu_sa.solve(gpu_sa.read(stops, roads=town, drones=0), **BUDGET)
    gpu_sa.write_drivers(result, tmp_path)
    assert result.schedule()["address"][1] == "Church Road 40"
    assert "Twin" not in (tmp_path / "truck-1.html").read_text("utf-8")


def test_a_known_road(benchmarks, town):
    stops = {"lat": [47.1650, 47.1410], "lon": [9.5090, 9.5210]}
    instance = gpu_sa.read(stops, roads=benchmarks / "maps/vaduz-schaan-roads.osm.pbf", traffic=2)
    assert instance.truck_times[0, 1] == pytest.approx(2 * 270.7, rel=0.02)
    assert instance.truck_distances[0, 1] == pytest.approx(2982, abs=1)


def test_real_addresses_are_where_their_coordinates_say(benchmarks, town):
    day, extract = benchmarks / "maps/monday.csv", benchmarks / "maps/liechtenstein.osm.pbf"
    found = gpu_sa.read(day, roads=extract, ignore_columns="Latitude,Longitude").coordinates
    assert great_circle(found, gpu_sa.read(day).coordinates).max() < 100  # Some have two buildings.


def test_a_map_is_prepared_once_and_leaves_no_process(town, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("GPU_SA_CACHE", str(tmp_path))
    caplog.set_level("INFO")
    before = set(psutil.Process().children())
    for seed in (1, 2):
        instance = gpu_sa.read(random_stops(5, seed), roads=town)
    assert caplog.text.count("Preparing the roads") == 1
    assert set(psutil.Process().children()) <= before
    assert (pickle.loads(pickle.dumps(instance)).truck_times == instance.truck_times).all()


def test_a_damaged_map_leaves_nothing_in_the_cache(town, tmp_path, monkeypatch):
    monkeypatch.setenv("GPU_SA_CACHE", str(tmp_path))
    (cut := tmp_path / "cut.osm.pbf").write_bytes(town.read_bytes()[:-300])
    for stops in (random_stops(3), {"street": [DEPOT]}):
        with pytest.raises(InputError, match=r"cut\.osm\.pbf: .*(fails|cannot be read)"):
            gpu_sa.read(stops, roads=cut)
    assert list((tmp_path / "maps").iterdir()) == []


def test_without_osrm_one_line_says_how_to_get_it(town, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(programs, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"pip install '\.\[roads\]'"):
        gpu_sa.read(random_stops(3), roads=town)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"roads": "none.osm.pbf"}, "cannot be read"),
        ({"roads": "localhost:5000"}, "starts with http://"),
        ({"roads": "ftp://127.0.0.1"}, "is no address"),
        ({"roads": __file__}, "is no OpenStreetMap extract"),
        ({"roads": "a.pbf", "truck_speed": 10}, "only one of"),
        ({"roads_timeout": 5}, "needs --roads"),
        *(({"traffic": factor}, "is no factor") for factor in (0, -1, "nan", "heavy", 120)),
        *(
            ({"tiles": url}, "is no address")
            for url in (
                "javascript:{z}{x}{y}",
                "http://a; b/{z}/{x}/{y}",
                "http://a/{z}/{x}/{y}{k}",
            )
        ),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=re.escape(words)):
        gpu_sa.read(random_stops(3), **options)


@pytest.mark.parametrize("roads", [{}, {"truck_times": 60 * (1 - np.eye(3))}])
def test_traffic_slows_the_truck_alone(roads):
    plain, slow = (gpu_sa.read(random_stops(3), **roads, traffic=f) for f in (None, "1,5"))
    assert slow.truck_times == pytest.approx(1.5 * plain.truck_times)
    assert (slow.drone_times == plain.drone_times).all()


@pytest.mark.parametrize(
    ("address", "row", "column"),
    [
        ({"Address": "muehlstr. 3 A"}, 1, 3),
        ({"Address": "Muhlstrasse 7, 1111 Westby"}, 1, 5),
        ({"Address": "Bakery Ltd, 2 Church Rd, Westby"}, 9, 2),
        ({"Address": "Church Road 2 2222 Ostheim"}, 9, 14),
        ({"Address": "Church Road, 2, Ostheim, second floor"}, 9, 14),
        ({"Address": "8 Old Church Road"}, 14, 4),
        ({"Address": "12 5th Ave, Upper End"}, 13, 13),
        ({"Address": "Twin Lane 6"}, 5, 10),
        ({"Address": "Mühlstraße 1/4, Top 2"}, 1, 1),
        ({"Address": "Flat 3 40 Church Rd"}, 9, 15),
        ({"Address": "40 Church Rd #8, Ostheim"}, 9, 15),
        ({"Address": "2 Church Rd Apt 8, Ostheim, CO 2222"}, 9, 14),
        ({"Billing Street": "Twin Lane 6", "Shipping Street": "Mühlstraße 1"}, 1, 1),
        ({"Address": "Twin Lane 6", "Delivery address": "Mühlstraße 1"}, 1, 1),
        ({"Strasse": "Church Road", "Nr": "2", "PLZ": "2222"}, 9, 14),
        ({"House number": "2", "Street": "Church Road", "City": "WESTBY"}, 9, 2),
    ],
)
def test_an_address_is_found(town, address, row, column):
    instance = gpu_sa.read([address | {"name": name} for name in ("Depot", "A")], roads=town)
    assert instance.coordinates[1].tolist() == list(corner(row + 0.1, column))


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("Church Road 2", "is on the map 2 times (Church Road 2, Westby at 47.01820, 9.00400; C"),
        ("Church Road 41, Ostheim", "not on the map (nearest: Church Road 40, Ostheim"),
        ("Church Road 40, Westby", "not on the map (nearest: Church Road 40, Ostheim"),
        ("Westby, Church Road 40", "not on the map"),
        ("Church Road 40, Paris", "not on the map"),
        ("Chruch Road 40", "not on the map (nearest: Church Road 40"),
        ("New Church Road 40", "not on the map"),
        ("Mühlstraße 3", "nearest: Mühlstraße 3a"),
        ("Mühlstraße 1, 2222", "not on the map"),
        ("Twin Lane", "has no house number (nearest: Twin Lane 6"),
        ("", "has neither coordinates nor a street"),
    ],
)
def test_an_address_is_never_guessed(town, cli, tmp_path, address, words):
    (tmp_path / "s.csv").write_text(f"name;address\nDepot;{DEPOT}\nA;{address}\nB;Nowhere 1\n")
    status, _, message = cli("solve", "s.csv", "--roads", town)
    assert status == 2
    assert re.search(rf"s\.csv: row 3: .*{re.escape(words)}.* row 4: 'Nowhere 1'", message)


def test_only_rows_without_coordinates_are_looked_up(town, tmp_path):
    (path := tmp_path / "s.csv").write_text(
        f"Name;Lat;Lon;Wo\nDepot;47,01;9,01;Nowhere 1\nA;;;{DEPOT}\nB;47,02;9,02;\n"
    )
    instance = gpu_sa.read(path, roads=town, column="street=Wo")
    assert instance.coordinates.tolist() == [[47.01, 9.01], [*corner(1.1, 1)], [47.02, 9.02]]
    with pytest.raises(InputError, match=r"row 3: has no coordinates.*--roads"):
        gpu_sa.read(path, column="street=Wo")


# The quick way round, 0 > 1 > 2 > 0, is the long one.
SECONDS = [[0, 100, 200], [200, 0, 100], [100, 200, 0]]
METRES = [[0, 3000, 1500], [1000, 0, 3000], [3000, 2000, -0.2]]
PAIRS = [(a, b, SECONDS[a][b], METRES[a][b]) for a, b in itertools.product(range(3), repeat=2)]
REPLIES = {
    "osrm": {"code": "Ok", "durations": SECONDS, "distances": METRES},
    "openrouteservice": {
        "durations": SECONDS,
        "distances": (np.array(METRES) / 1000).tolist(),
        "metadata": {"query": {"units": "km"}},
    },
    "graphhopper": {"times": SECONDS, "distances": METRES},
    "valhalla": {
        "sources_to_targets": [
            {"from_index": a, "to_index": b, "time": s, "distance": m / 1609.344}
            for a, b, s, m in PAIRS
        ],
        "units": "miles",
    },
    "google": {
        "rows": [
            {"elements": [{"duration": {"value": s}, "distance": {"value": m}} for *_, s, m in row]}
            for row in (PAIRS[:3], PAIRS[3:6], PAIRS[6:])
        ]
    },
    "routes": [
        {"originIndex": a, "destinationIndex": b, "duration": f"{s}s", "distanceMeters": m}
        for a, b, s, m in PAIRS
    ],
}


@pytest.mark.parametrize("service", REPLIES)
def test_a_replys_distances_are_driven_and_paid_for(service):
    options = {"truck_times": REPLIES[service], "no_drone": True, "objective": "cost"}
    result = gpu_sa.solve(gpu_sa.read(random_stops(3), **options, truck_cost="0.4/km"), **BUDGET)
    assert result.schedule()["driven"].tolist() == [0, 1.5, 2, 1]
    assert result.objective == pytest.approx(0.4 * 4.5)


def test_trucks_may_pay_by_time_or_by_distance(tmp_path):
    def cheapest(hourly):
        fleet = {"name": ["Hired", "Own"], "cost": [hourly, "0.4/km"]}
        options = {"truck_times": REPLIES["osrm"], "no_drone": True, "objective": "cost"}
        gpu_sa.write_instance(gpu_sa.read(random_stops(3), **options, fleet=fleet), path)
        result = gpu_sa.solve(gpu_sa.read(path), **BUDGET)
        return result.routes[0].truck, round(result.objective, 6)

    path = tmp_path / "saved.json"
    assert [cheapest("12/h"), cheapest("24/h")] == [(0, 1), (1, 1.8)]
    assert json.loads(path.read_text())["format_version"] == 5
