"""Missions clear the ground and the zones, take the plan's time, and suit their autopilot."""

import csv
import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sa
from gpu_sa import InputError, Plan
from gpu_sa.host.model.geometry import great_circle
from tests.support.autopilots import (
    ACTUATOR,
    DELAY,
    GRIPPER,
    RULES,
    flown,
    mavsdk_importer,
    sampled,
)
from tests.support.hills import ground_of, random_hills, write_terrain
from tests.support.zones import Region

BUDGET = {"steps": 1500, "chains": 2, "backend": "cpu"}
HERE = Region(47, 9)
SLOW_TRUCK = {"truck_speed": "10km/h", "endurance": "60min", "start_time": "00:00"}


@pytest.fixture(scope="module")
def imported():
    with mavsdk_importer() as importer:
        yield importer


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return write_terrain(tmp_path_factory.mktemp("plain") / "t.tif", HERE, lambda *_: 400)


def seconds_of(clock):
    return int(np.dot([int(part) for part in clock.split(":")], [3600, 60, 1]))


def checked_missions(result, folder, ground, imported, autopilot, zones=None):
    """Flies each on paper, and returns their rows in flights.csv."""
    gpu_sa.write_missions(result, folder)
    rows = list(csv.DictReader((folder / "flights.csv").read_text("utf-8-sig").splitlines()))
    planned = {
        f"truck-{journey.truck + 1}-flight-{number:02}.plan": flight
        for journey in result.timeline.journeys
        for number, flight in enumerate(journey.flights, 1)
    }
    assert sorted(row["file"] for row in rows) == sorted(planned)
    tracks = []
    for row in rows:
        plan, flight = json.loads((folder / row["file"]).read_text()), planned[row["file"]]
        RULES[autopilot](plan)
        read, fence = imported(str(folder / row["file"])), plan["geoFence"]["polygons"]
        assert len(read.mission_items) - len(plan["mission"]["items"]) in (0, 1)  # and a home
        assert len(read.geofence_items) == sum(len(part["polygon"]) for part in fence) <= 64
        track = flown(plan, ground)
        duration = flight.landing + flight.wait - flight.takeoff
        # ArduCopter comes up again by itself, and so its way is the same.
        assert track[-1, 0] == pytest.approx(duration, rel=0.02)
        places = sampled(track, np.arange(0, track[-1, 0], 0.25))
        spots = result.instance.coordinates[list(flight.sortie.nodes)]
        is_under_way = great_circle(places[:, None, :2], spots).min(axis=1) > 1
        assert (places[:, 2] - ground(places[:, :2]))[is_under_way].min(initial=30) >= 30
        line = shapely.LineString(track[:, 1:3])
        assert not any(shapely.Polygon(part["polygon"]).intersects(line) for part in fence)
        if zones is not None:
            assert shapely.LineString(HERE.kilometres(track[:, 1:3])).distance(zones) > 0.025
        takeoff = flight.takeoff + float(row["held back (s)"])
        assert seconds_of(row["takeoff"]) == pytest.approx(takeoff, abs=1.1)
        tracks.append(track + np.array([takeoff, 0, 0, 0]))
    for one, other in combinations(tracks, 2):
        both = np.arange(max(one[0, 0], other[0, 0]), min(one[-1, 0], other[-1, 0]), 0.5)
        here, there = sampled(one, both), sampled(other, both)
        is_beside = great_circle(here[:, :2], there[:, :2]) > 10
        assert (is_beside | (abs(here[:, 2] - there[:, 2]) > 5)).all()
    return rows


@settings(max_examples=16)
@given(
    st.integers(0, 2**32),
    st.sampled_from(list(RULES)),
    st.sampled_from([None, "250 6m/s"]),
    st.sampled_from([{}, {"trucks": 2, "drones": 2}, {"depot_drones": 2}]),
)
def test_over_made_up_hills(tmp_path_factory, imported, seed, autopilot, wind, fleet):
    folder, random = tmp_path_factory.mktemp("hills"), np.random.default_rng(seed)
    terrain = write_terrain(folder / "t.tif", HERE, random_hills(seed))
    circles = random.uniform([-3, -3, 0.2], [3, 3, 0.7], (3, 3))
    zones = {"features": [HERE.circle(*circle) for circle in circles]}
    stops = HERE.stops((-4, -4), *random.uniform(-3.5, 3.5, (7, 2)))
    options = {"terrain": terrain, "autopilot": autopilot, "no_fly": zones, "wind": wind}
    result = gpu_sa.solve(gpu_sa.read(stops, **options, **fleet, **SLOW_TRUCK), **BUDGET)
    barred = shapely.union_all([shapely.Point(x, y).buffer(r, 64) for x, y, r in circles])
    assert checked_missions(result, folder / "m", ground_of(terrain), imported, autopilot, barred)


@pytest.mark.parametrize("autopilot", RULES)
def test_over_andorra(benchmarks, tmp_path, imported, autopilot):
    tile, random = benchmarks / "terrain/N42E001.hgt.zip", np.random.default_rng(1)
    stops = {"lat": random.uniform(42.49, 42.57, 25), "lon": random.uniform(1.48, 1.6, 25)}
    instance = gpu_sa.read(stops, terrain=tile, autopilot=autopilot, drones=2, **SLOW_TRUCK)
    result = gpu_sa.solve(instance, **BUDGET)
    ground = ground_of(f"zip://{tile}!N42E001.hgt")
    assert len(checked_missions(result, tmp_path, ground, imported, autopilot)) > 5


@pytest.mark.parametrize("autopilot", RULES)
def test_two_drones_for_one_door_go_one_after_the_other(tmp_path, plain, imported, autopilot):
    stops = HERE.stops((0, 0), (2, 0), (2, 0)) | {"drone service (s)": [0, 180, 180]}
    options = {"trucks": 0, "depot_drones": 2, "terrain": plain, "autopilot": autopilot}
    result = gpu_sa.solve(gpu_sa.read(stops, **options), **BUDGET)
    rows = checked_missions(result, tmp_path, ground_of(plain), imported, autopilot)
    assert [float(row["held back (s)"]) > 180 for row in rows] == [False, True]
    items = json.loads((tmp_path / rows[0]["file"]).read_text())["mission"]["items"]
    assert [item["params"][0] for item in items if item["command"] == DELAY] == [180]


def test_no_mission_is_written_that_would_miss_a_window_for_another_drone(tmp_path, plain):
    stops = HERE.stops((0, 0), (2, 0), (2, 0)) | {"window": ["08:00-18:00", *["08:00-08:06"] * 2]}
    options = {"trucks": 0, "depot_drones": 2, "terrain": plain, "autopilot": "px4"}
    result = gpu_sa.solve(gpu_sa.read(stops, **options), **BUDGET)
    with pytest.raises(InputError, match=r"1 of the flights got no mission.*another drone"):
        gpu_sa.write_missions(result, tmp_path)
    assert len(list(tmp_path.glob("*.plan"))) == 1


def test_the_zones_beside_the_way_are_its_fence(tmp_path, plain):
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    zones = [HERE.polygon(1.5 * square, 1.2 * square), HERE.circle(0, 0, 0.2)]
    options = {"no_fly": {"features": zones}, "terrain": plain, "autopilot": "px4"}
    instance = gpu_sa.read(HERE.stops((-1, 0), (1, 0)), **options, **SLOW_TRUCK)
    gpu_sa.write_missions(gpu_sa.solve(instance, **BUDGET), tmp_path)
    polygons = json.loads((tmp_path / "truck-1-flight-01.plan").read_text())["geoFence"]["polygons"]
    fence = shapely.union_all([shapely.Polygon(part["polygon"]) for part in polygons])
    points = HERE.points([(0, 0), (0.19, 0), (1.21, 0), (1, 0), (0, 0.25)])
    assert shapely.contains_xy(fence, *points.T).tolist() == [True] * 3 + [False] * 2


def test_px4_is_planned_for_at_the_speed_that_it_flies_by_default(plain, tmp_path):
    stops, options = HERE.stops((0, 0), (3, 0)), {"terrain": plain, "autopilot": "px4"}
    times = gpu_sa.read(stops, wind="W 8m/s", **options).drone_times
    assert [times[0, 1], times[1, 0]] == pytest.approx([100 + 3000 / 12, 100 + 3000 / 4], rel=1e-3)
    quick = gpu_sa.read(stops, drone_speed="18m/s", **options, **SLOW_TRUCK)
    gpu_sa.write_missions(gpu_sa.solve(quick, **BUDGET), tmp_path)
    assert "MPC_XY_VEL_MAX has to be 18.0" in (tmp_path / "READ-ME.txt").read_text()


def test_a_drone_lands_on_its_spot_and_never_on_a_roof(town, plain, tmp_path):
    rows = [{"address": "Mühlstraße 1", "landing latitude": 47.0024, "landing longitude": 9.002}]
    rows += [{"address": "Church Road 40", "landing latitude": 47.0185, "landing longitude": 9.03}]
    rows += [{"address": "8 Old Church Road"}]
    instance = gpu_sa.read(
        rows, roads=town, terrain=plain, autopilot="px4", endurance="60min", traffic=3
    )
    assert instance.eligible.tolist() == [False, True, False]
    plan = Plan([0, 2, 0], [(0, 1, 0)])
    gpu_sa.write_missions(gpu_sa.solve(instance, start=plan, steps=0), tmp_path)
    items = json.loads((tmp_path / "truck-1-flight-01.plan").read_text())["mission"]["items"]
    landings = [item["params"][4:6] for item in items if item["command"] == 21]
    assert landings == [[47.0185, 9.03], [47.0024, 9.002]]
    rows[1]["landing latitude"] = 47.185
    with pytest.raises(InputError, match=r"row 2: its landing spot is 18\.5 km from the stop"):
        gpu_sa.read(rows, roads=town)


def test_missions_need_terrain_and_an_autopilot_and_say_so_before_the_search(cli, plain):
    Path("s.csv").write_text("lat,lon\n47,9\n47.02,9\n")
    for given_ones, lacking in (([], "--terrain FILE"), (["--terrain", plain], "--autopilot px4")):
        status, output, message = cli("solve", "s.csv", "--missions", "m", *given_ones)
        assert (status, output, lacking in message, Path("m").exists()) == (2, "", True, False)


@pytest.mark.parametrize(
    ("autopilot", "more", "is_refused"),
    [("ardupilot", [], True), ("ardupilot", ["--counts-waiting"], False), ("px4", [], False)],
)
def test_a_drone_that_hovers_needs_rules_that_count_it(cli, plain, autopilot, more, is_refused):
    Path("s.csv").write_text("lat,lon\n47,9\n47.02,9\n47,9.02\n")
    options = ["--terrain", plain, "--autopilot", autopilot, "--rules", "tspd", *more]
    status, _, message = cli("solve", "s.csv", "--missions", "m", *options)
    assert (status, Path("m").exists()) == ((2, False) if is_refused else (0, True))
    assert ("needs --counts-waiting" in message) == is_refused


def test_a_stored_instance_needs_its_terrain_again(cli, plain):
    Path("s.csv").write_text("name,lat,lon\nDepot,47,9\n=Far,47.02,9\n")
    options = ["--terrain", plain, "--autopilot", "ardupilot"]
    assert cli("convert", "s.csv", "day.json", *options, "--truck-speed", "10km/h")[0] == 0
    assert "needs --terrain" in cli("solve", "day.json", "--missions", "m")[2]
    status, _, message = cli("solve", "day.json", "--missions", "m", *options, "-o", "r.html")
    assert (status, "no mission that gpu-sa wrote has been flown" in message) == (0, True)
    assert "'=Far" in Path("m/flights.csv").read_text()
    assert "4.4 km, from 400 to 500 m above the sea" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("parcels", [1, 3])
def test_px4_picks_up_and_serves_neighbours(tmp_path, plain, imported, parcels):
    places = HERE.stops((0, 0), (0.4, 0), (2, 2), (2.2, 2), (2.2, 2.3))
    stops = pandas.DataFrame(places).assign(
        **{"weight (kg)": [0, 9, 0.5, 0.5, 0], "pickup (kg)": [0, 0, 0, 0.4, 0.4]}
    )
    options = {"terrain": plain, "parcels": parcels, **SLOW_TRUCK}
    result = gpu_sa.solve(gpu_sa.read(stops, autopilot="px4", drones=3, **options), **BUDGET)
    rows = checked_missions(result, tmp_path, ground_of(plain), imported, "px4")
    plans = [json.loads((tmp_path / row["file"]).read_text()) for row in rows]
    items = [item for plan in plans for item in plan["mission"]["items"]]
    if parcels == 1:
        grips = [item["params"][1] for item in items if item["command"] == GRIPPER]
        assert sorted(grips) == [0, 0, 0, 1, 1]
        hovering = gpu_sa.read(stops, autopilot="ardupilot", drones=3, **options)
        assert np.flatnonzero(hovering.flyable).tolist() == [2]
    else:
        assert sum(item["command"] == ACTUATOR for item in items) == 6
        hovering = gpu_sa.solve(gpu_sa.read(stops, autopilot="ardupilot", **options), **BUDGET)
        with pytest.raises(InputError, match="one parcel"):
            gpu_sa.write_missions(hovering, tmp_path)


def test_each_bay_opens_at_its_own_customer(tmp_path, plain, imported):
    stops = HERE.stops((0, 0), (0.4, 0), (2, 2), (2.2, 2))
    instance = gpu_sa.read(stops, terrain=plain, autopilot="px4", parcels=2, **SLOW_TRUCK)
    result = gpu_sa.solve(instance.replace(eligible=[2, 3]), **BUDGET)
    (row,) = checked_missions(result, tmp_path, ground_of(plain), imported, "px4")
    items = json.loads((tmp_path / row["file"]).read_text())["mission"]["items"]
    outputs = [item["params"][:3] for item in items if item["command"] == ACTUATOR]
    assert outputs == [[1, None, None], [-1, None, None], [None, 1, None], [None, -1, None]]
