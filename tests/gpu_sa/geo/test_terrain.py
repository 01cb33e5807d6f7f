"""Climbs, reserves and hills count in a flight's time and battery."""

import math
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sa
from gpu_sa import InputError
from tests.support.hills import ground_of, random_hills, write_terrain
from tests.support.zones import Region

HERE = Region(47, 9)
PAIR, SPEED = HERE.stops((-1.5, 0), (1.5, 0)), {"drone_speed": "10m/s"}
BUDGET = {"steps": 1500, "chains": 2, "backend": "cpu"}


@pytest.mark.parametrize(
    ("options", "seconds", "endurance"),
    [
        ({}, 300 + 100, 1152),
        ({"altitude": "60m", "reserve": "10%"}, 300 + 60, 1296),
        ({"climb": "5m/s", "descent": "2m/s", "endurance": "10min"}, 300 + 70, 480),
        ({"climb": "inf", "descent": "inf", "reserve": 0}, 300, 1440),
        ({"rules": "ponza"}, 300, 1440),
        ({"rules": "ponza", "climb": "2m/s", "reserve": 0.5}, 300 + 50 + 100 / 1.5, 720),
    ],
)
def test_a_list_counts_climbs_and_keeps_a_reserve(tmp_path, options, seconds, endurance):
    gpu_sa.write_instance(instance := gpu_sa.read(PAIR, **SPEED, **options), tmp_path / "i.json")
    for own in (instance, gpu_sa.read(tmp_path / "i.json")):
        assert own.drone_times.ravel() == pytest.approx([0, seconds, seconds, 0], rel=1e-4)
        assert own.endurance == pytest.approx(endurance)
        assert own.replace(drone_speed=20).drone_times[0, 1] == pytest.approx(
            seconds - 150, rel=1e-4
        )


@pytest.mark.parametrize("fleet", [{}, {"trucks": 3}])
def test_climbs_need_no_table_and_the_kernels_count_them(fleet):
    stops = HERE.stops(*np.random.default_rng(1).uniform(-9, 9, (600, 2)))
    instance = gpu_sa.read(stops, **fleet)
    assert not instance.flights.is_tabled
    assert instance.flights[3, np.arange(600)].tolist() == instance.drone_times[3].tolist()
    result = gpu_sa.solve(instance, **BUDGET)
    assert any(route.sorties for route in result.routes)
    assert min(result.chain_makespans) >= result.objective * (1 - 1e-3)


@pytest.mark.parametrize(
    "option",
    [{"climb": 3}, {"descent": "0m/s"}, {"climb": "inf"}, {"reserve": 20}, {"max_wind": 9}],
)
def test_a_doubtful_figure_is_refused(option):
    with pytest.raises(InputError, match=f"--{next(iter(option)).replace('_', '-')}"):
        gpu_sa.read(PAIR, **option)


@pytest.mark.parametrize(("limit", "flies"), [(None, False), ("12m/s", True)])
def test_no_drone_flies_in_a_strong_wind(limit, flies):
    assert gpu_sa.read(PAIR, wind="N 40km/h", max_wind=limit).eligible[1] == flies


def test_a_slope_is_flown_as_fast_as_the_drone_climbs_or_descends(tmp_path):
    """It rises by 600 m in 3 km: 200 s of climbing, which 300 s allow, and 400 s of descending."""
    slope = write_terrain(tmp_path / "t.tif", HERE, lambda east, _: 2000 + 200 * east)
    times = gpu_sa.read(PAIR, terrain=slope, **SPEED).drone_times
    assert [times[0, 1], times[1, 0]] == pytest.approx([100 + 300, 100 + 400], rel=1e-3)


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from([10, 30, 90]))
def test_the_times_are_those_of_following_the_files_own_ground(tmp_path_factory, seed, metres):
    def smooth(east, north):
        return 900 + 250 * np.sin(1.3 * east + seed % 7) * np.cos(0.9 * north)

    path = write_terrain(tmp_path_factory.mktemp("t") / "t.tif", HERE, smooth, metres, 4)
    stops = np.random.default_rng(seed).uniform(-3, 3, (4, 2))
    times = gpu_sa.read(HERE.stops(*stops), terrain=path, endurance="inf", **SPEED).drone_times
    for origin, target in np.argwhere(~np.eye(4, dtype=bool)):
        way = np.linspace(stops[origin], stops[target], 1001)
        rises, forward = np.diff(ground_of(path)(HERE.points(way))), math.dist(*way[:2]) * 100
        naive = 100 + np.maximum(forward, np.maximum(rises / 3, -rises / 1.5)).sum()
        assert times[origin, target] == pytest.approx(naive, rel=0.01)


@pytest.mark.parametrize(("void", "declared"), [(-32768, -32768), (-9999, None), (np.nan, None)])
def test_a_void_or_a_missing_tile_is_not_flown_over(tmp_path, void, declared):
    def holed(east, north):
        return np.where(np.hypot(east, north) < 0.2, void, 400)

    path = write_terrain(tmp_path / "t.tif", HERE, holed, half_width=3, nodata=declared)
    instance = gpu_sa.read(HERE.stops((-1, 0), (1, 0), (0, 2), (0, 0), (4, 0)), terrain=path)
    assert np.isfinite(instance.drone_times[0]).tolist() == [True, False, True, False, False]
    assert "is missing, at customer 3, customer 4" in " ".join(instance.assumptions)


def test_tiles_may_be_several_and_zipped(tmp_path):
    for name, east in (("N46E008.hgt", 8), ("N46E009.hgt", 9)):
        np.full((1201, 1201), 100 * east, ">i2").tofile(tmp_path / name)
    with zipfile.ZipFile(tmp_path / "a tile.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "N46E009.hgt", "srtm/N46E009.hgt")
    stops, tiles = Region(46.5, 9).stops((-1, 0), (1, 0)), ["N46E008.hgt", "a tile.zip"]
    instance = gpu_sa.read(stops, terrain=[tmp_path / name for name in tiles])
    terrain = instance.map.air.terrain
    assert terrain.heights(terrain.cells(instance.coordinates))[0].tolist() == [800, 900]
    assert np.isfinite(instance.drone_times).all()


def test_what_is_no_terrain_of_the_area_is_refused(tmp_path):
    (tmp_path / "text.tif").write_text('<VRTDataset rasterXSize="1" rasterYSize="1"/>')
    write_terrain(tmp_path / "far.tif", Region(10, 10), random_hills(1))
    write_terrain(tmp_path / "photo.tif", HERE, lambda *_: 7, dtype="uint8")
    causes = {"none": "no such file", "text": "has to be a GeoTIFF", "far": "no heights at any"}
    for name, cause in (causes | {"photo": "is a picture"}).items():
        with pytest.raises(InputError, match=cause):
            gpu_sa.read(PAIR, terrain=tmp_path / f"{name}.tif")


def test_a_floor_above_the_sea_counts_only_where_the_ground_is_high(tmp_path):
    def hill(east, north):
        return 400 + 500 * np.exp(-(east**2 + north**2))

    zone = HERE.circle(0, 0, 6, lower=800, lowerReference="AMSL", uom="m")
    stops, path = HERE.stops((-3, 0), (3, 0), (0, 0)), write_terrain(tmp_path / "t.tif", HERE, hill)
    instance = gpu_sa.read(stops, terrain=path, no_fly=zone, **SPEED)
    assert instance.eligible.tolist() == [False, True, False]
    assert 100 + 620 < instance.drone_times[0, 1] < 100 + 700  # It goes round the top.
