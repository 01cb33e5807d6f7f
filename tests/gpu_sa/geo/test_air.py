"""Flights round zones and in wind, against naive versions."""

import json
import math
from itertools import combinations, pairwise

import networkx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sa
from gpu_sa import InputError, InvalidPlanError, Plan
from gpu_sa.geo.air.flights import sky_of
from gpu_sa.geo.air.legs import Flyer
from gpu_sa.geo.air.obstacles import obstacle
from gpu_sa.geo.air.plane import Plane
from gpu_sa.host.model.geometry import great_circle
from tests.support.paths import DATA
from tests.support.zones import KM, Region

BUDGET = {"steps": 2000, "chains": 2, "backend": "cpu"}
HERE = Region(47, 9)
IDEAL = {"rules": "ponza", "max_wind": "inf"}  # no climbs, and any wind
regions = st.sampled_from([HERE, Region(-17, 180), Region(65, -179.99), Region(0, 0)])
seeds = st.integers(0, 2**32)
winds = st.sampled_from([None, "270 30km/h", "40 15m/s"])


def random_zones(region, seed, count):
    """Stars, rings and circles, which overlap. Each comes with its shape in kilometres."""
    random, zones = np.random.default_rng(seed), []
    for kind in random.integers(0, 3, count):
        middle, size = random.uniform(-4, 4, 2), random.uniform(0.3, 2)
        if kind == 0:
            zones.append((region.circle(*middle, size), shapely.Point(middle).buffer(size, 64)))
            continue
        corners = random.integers(4, 9)
        angles = (np.arange(corners) + random.uniform(0, 0.5, corners)) * 2 * np.pi / corners
        star = np.c_[np.cos(angles), np.sin(angles)] * random.uniform(0.4, 1, (corners, 1)) * size
        rings = [middle + star] if kind == 1 else [middle + 1.5 * star, middle + 1.1 * star]
        zones.append((region.polygon(*rings), shapely.Polygon(rings[0], rings[1:])))
    return zones


def among_zones(region, seed, count, wind):
    features, shapes = zip(*random_zones(region, seed, count), strict=True)
    stops = np.random.default_rng(seed + 1).uniform(-5, 5, (8, 2))
    zones = {"type": "FeatureCollection", "features": features}
    return gpu_sa.read(region.stops(*stops), no_fly=zones, wind=wind, **IDEAL), stops, shapes


@settings(max_examples=120)
@given(regions, seeds, st.integers(1, 12), winds)
def test_no_way_comes_near_a_zone_and_each_takes_its_time(region, seed, count, wind):
    instance, stops, shapes = among_zones(region, seed, count, wind)
    sky, barred = sky_of(instance, instance.map.air), shapely.union_all(shapes)
    gaps = shapely.distance(shapely.points(stops), barred)
    assert sky.grounded[gaps < 0.027].all()
    assert not sky.grounded[gaps > 0.1].any()
    for origin, target in np.argwhere(np.isfinite(instance.drone_times) & ~np.eye(8, dtype=bool)):
        way = sky.way(origin, target)
        assert shapely.LineString(region.kilometres(way)).distance(barred) > 0.022
        flown = sky.flyer.times(way[:-1], way[1:]).sum()
        assert flown == pytest.approx(instance.drone_times[origin, target], rel=1e-9)


@settings(max_examples=40)
@given(regions, seeds, st.integers(1, 5), winds)
def test_no_way_through_any_corners_is_quicker(region, seed, count, wind):
    instance, *_ = among_zones(region, seed, count, wind)
    air, stops = instance.map.air, instance.coordinates
    plane, flyer = Plane(stops, air.reach), Flyer(instance.drone_speed, air.wind, True)
    shape = obstacle(air.zones, plane, air.margin)
    flat = np.vstack([plane.flat(stops), shapely.get_coordinates(shape)])
    pairs, points = np.array([*combinations(range(len(flat)), 2)]), plane.on_earth(flat)
    shapely.prepare(inside := shape.buffer(-0.02, join_style="mitre"))
    pairs = pairs[~shapely.intersects(inside, shapely.linestrings(flat[pairs]))]
    graph, (tails, heads) = networkx.DiGraph(), np.vstack([pairs, pairs[:, ::-1]]).T
    graph.add_nodes_from(range(8))
    graph.add_weighted_edges_from(
        zip(tails, heads, flyer.times(points[tails], points[heads]), strict=True)
    )
    for origin in range(8):
        quickest = networkx.single_source_dijkstra_path_length(graph, origin)
        naive = [quickest.get(target, math.inf) for target in range(8)]
        assert instance.drone_times[origin] == pytest.approx(naive, rel=1e-5)


def test_the_way_round_a_square_is_the_one_worked_by_hand():
    square = HERE.polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    options = {"no_fly": square, "no_fly_margin": "0.5km", "drone_speed": "10m/s"}
    instance = gpu_sa.read(HERE.stops((-3.5, 0), (3.5, 0)), **options)
    assert instance.drone_times[0, 1] == pytest.approx(100 + (2500 + 3000 + 2500) / 10, rel=1e-3)


@pytest.mark.parametrize("is_flat", [True, False])
def test_flights_in_wind_are_those_worked_by_hand(is_flat):
    """At 25 m/s, in 15 m/s from the west: 40 to the east, 10 to the west, and 20 across."""
    stops = {"x (km)": [0, 4, 0], "y (km)": [0, 0, 3]}
    stops = stops if is_flat else HERE.stops((0, 0), (4, 0), (0, 3))
    times = gpu_sa.read(stops, wind="270 54km/h", drone_speed="25m/s", **IDEAL).drone_times
    assert [*times[0, 1:], *times[1:, 0]] == pytest.approx([100, 150, 400, 150], rel=1e-6)
    # To the north-west it has 12 against it and 9 across.
    assert times[1, 2] == pytest.approx(5000 / (math.sqrt(25**2 - 9**2) - 12), rel=1e-3)


@pytest.mark.parametrize("wind", ["W 10 kn", "from 270° at 18.52 km/h", "270/10kt", (270, "10kts")])
def test_a_wind_may_be_written_in_several_ways(wind):
    instance = gpu_sa.read(HERE.stops((0, 0), (1, 0)), wind=wind)
    assert instance.map.air.wind == pytest.approx((270, 18.52 / 3.6))


@pytest.mark.parametrize("wind", ["20km/h", "270 20", "400 5m/s", "NS 5m/s", "270 -5m/s", "0 5kg"])
def test_a_doubtful_wind_is_refused(wind):
    with pytest.raises(InputError, match="--wind: "):
        gpu_sa.read(HERE.stops((0, 0), (1, 0)), wind=wind)


def test_a_wind_that_the_drone_cannot_beat_grounds_it():
    instance = gpu_sa.read(HERE.stops((0, 0), (5, 0), (2, 2)), wind="90 40mph", **IDEAL)
    assert "no drone flies" in instance.warnings[0]
    assert gpu_sa.solve(instance, **BUDGET).plan.sorties == []
    with pytest.raises(InputError, match="in wind"):
        instance.replace(drone_speed=30)


@pytest.mark.parametrize("fleet", [{}, {"drones": 2}, {"depot_drones": 1}])
@pytest.mark.parametrize("how", ["column", "zone", "low zone"])
def test_no_drone_takes_off_or_lands_where_it_may_not_fly(how, fleet):
    stops, zone = HERE.stops((0, 0), (20, 0), (24, 4), (22, 0)), HERE.circle(21, 0, 2)
    if how == "low zone":
        zone["geometry"]["layer"] = {"upper": 50, "upperReference": "AGL", "uom": "m"}
    assert gpu_sa.solve(gpu_sa.read(stops, **fleet), **BUDGET).routes[0].sorties
    stops |= {"no fly": ["", "yes", "no", "yes"]} if how == "column" else {}
    instance = gpu_sa.read(stops, **fleet, no_fly=None if how == "column" else zone)
    assert not any(route.sorties for route in gpu_sa.solve(instance, **BUDGET).routes)
    with pytest.raises(InvalidPlanError, match="cannot fly"):
        gpu_sa.validate(instance, Plan([0, 1, 3, 0], [(1, 2, 3)]))


def test_a_mark_holds_for_the_depot_and_for_all_parcels_at_a_door():
    stops = HERE.stops((0, 0), (1, 0), (1, 0), (2, 0), (3, 0)) | {"no fly": ["x", "", "x", "", ""]}
    assert gpu_sa.read(stops).air.grounded == (0, 1, 2)


@pytest.fixture
def detour(tmp_path):
    """Files for a day on which the drone serves the far side of a zone."""
    stops = HERE.stops((0, 0), (0, -3), (6, 0))
    rows = zip(["Depot", "Near", "=Far"], *stops.values(), ["", "no", "yes"], strict=True)
    (tmp_path / "s.csv").write_text(
        "name,lat,lon,drone\n" + "\n".join(",".join(map(str, r)) for r in rows)
    )
    zone = HERE.circle(3, 0, 1, name="<img src=x>")
    (tmp_path / "z.json").write_text(json.dumps(zone))
    return HERE.points([(3, 0)])[0]


def test_a_stored_instances_outputs_show_the_way_round(cli, tmp_path, detour):
    options = "--no-fly", "z.json", "--altitude", "200ft", "--wind", "0 10km/h"
    assert cli("convert", "s.csv", "saved.json", *options)[0] == 0
    outputs = "-o", "p.geojson", "-o", "p.csv", "-o", "p.svg", "-o", "p.html"
    assert cli("solve", "saved.json", "--steps", 500, *outputs)[0] == 0
    features = json.loads((tmp_path / "p.geojson").read_text())["features"]
    line = np.array(features[1]["geometry"]["coordinates"])[:, ::-1]
    flown = next(f["properties"]["flown"] for f in features[2:] if f["properties"]["drone"])
    along = np.vstack([np.linspace(a, b, 50) for a, b in pairwise(line)])
    assert 1030 < great_circle(along, detour).min() < 1060
    assert great_circle(line[:-1], line[1:]).sum() == pytest.approx(flown * KM, abs=1)
    assert "<img src=x>" not in (tmp_path / "p.html").read_text()


def test_a_zone_file_is_never_overwritten(cli, detour):
    status, _, message = cli("solve", "s.csv", "--no-fly", "z.json", "-o", "z.json")
    assert (status, "is also an input" in message) == (2, True)


@pytest.mark.parametrize("option", [{"no_fly": HERE.circle(0, 0, 1)}, {"wind": "0 1"}])
def test_air_that_cannot_be_applied_is_refused(option, tmp_path):
    times = 1 - np.eye(3)
    gpu_sa.write_instance(gpu_sa.Instance.from_matrices(times, times), tmp_path / "i.json")
    with pytest.raises(InputError, match=r"gives its own flight times|needs latitudes"):
        gpu_sa.read(tmp_path / "i.json", **option)


def test_a_stored_instance_keeps_its_air_its_distances_and_its_depots_drone():
    instance = gpu_sa.read(DATA / "instance-v3-air.json")
    air, result = instance.map.air, gpu_sa.solve(instance, **BUDGET)
    assert ([zone.name for zone in air.zones], air.wind.speed) == (["Airfield"], 5)
    assert [route.truck_route for route in result.routes] == [[0, 2, 0], [0]]
    flying = 139.103 + 242.021 + 150.704 + 227.903  # seconds, at 0.2 a kilometre and 40 mph
    assert result.objective == pytest.approx(1.7 + 1.8 + flying * 0.2 * 0.0178816)
