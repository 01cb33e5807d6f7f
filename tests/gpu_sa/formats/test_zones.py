"""Files of no-fly zones: what they bar, which zones count, and what is refused."""

import copy
import json
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sa
from gpu_sa import InputError
from gpu_sa.formats.zones.reader import read_zones
from tests.support.zones import Region

HERE = Region(47, 9)
# The depot, the zone's middle, 1.8 km east of it, 2.2 km east of it, and 1.8 km west of it.
STOPS = HERE.stops((0, -5), (0, 0), (1.8, 0), (2.2, 0), (-1.8, 0))
SQUARE, HOLE = (np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * size for size in (2, 0.5))
LAYER = {"lower": 0, "lowerReference": "AGL", "upper": 120, "upperReference": "AGL", "uom": "m"}


def kml_ring(ring):
    points = " ".join(f"{east},{north},0" for north, east in HERE.points([*ring, ring[0]]))
    return f"<LinearRing><coordinates>{points}</coordinates></LinearRing>"


def kml(shape):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark>{shape}</Placemark></kml>'


def ed_269(projection, **volume):
    volume = {"uomDimensions": "M", "lowerLimit": 0, "lowerVerticalReference": "AGL"} | volume
    zone = {"identifier": "A", "type": "COMMON", "restriction": "PROHIBITED"}
    zone |= {"applicability": [{"permanent": "YES"}]}
    return {"UASZoneList": [zone | {"geometry": [volume | {"horizontalProjection": projection}]}]}


def read(tmp_path, content, **options):
    (path := tmp_path / "zones").write_text(
        content if isinstance(content, str) else json.dumps(content)
    )
    return gpu_sa.read(STOPS, no_fly=path, **options)


def barred(instance):
    return (1 + np.flatnonzero(~instance.eligible[1:])).tolist()


OPENAIR = "* A comment\nAC R\nAN Range\nAL GND\nAH FL65\nV X=47:00:00 N 009:00:00 E\n"
KML = kml(
    f"<Polygon><outerBoundaryIs>{kml_ring(SQUARE)}</outerBoundaryIs>"
    f"<innerBoundaryIs>{kml_ring(HOLE)}</innerBoundaryIs></Polygon>"
)


@pytest.mark.parametrize(
    ("content", "stops"),
    [
        (HERE.polygon(SQUARE), [1, 2, 4]),
        (HERE.polygon(SQUARE[[0, 2, 1, 3]] + (0, 0.2))["geometry"], [2, 4]),  # a bow tie
        (HERE.circle(0, 0, 2), [1, 2, 4]),
        (ed_269({"type": "Circle", "center": [9, 47], "radius": 2000}), [1, 2, 4]),
        (ed_269(HERE.polygon(SQUARE)["geometry"]), [1, 2, 4]),
        (KML, [1, 2, 4]),  # No way leads into the hole.
        (OPENAIR + "DC 1.08", [1, 2, 4]),
        (OPENAIR + "DP 47:00N 009:00E\nDA 1.08,10,170", [1, 2]),
        (OPENAIR + "V D=-\nDP 47:00N 009:00E\nDA 1.08,350,190", [1, 4]),
        (OPENAIR + "DB 47:01:05 N 009:00:00 E, 46:58:55 N 009:00:00 E", [1, 2]),
    ],
)
def test_each_format_bars_what_it_covers(tmp_path, content, stops):
    assert barred(read(tmp_path, content)) == stops


def test_several_files_and_a_zipped_one_all_count(tmp_path):
    with zipfile.ZipFile(tmp_path / "z.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    instance = gpu_sa.read(STOPS, no_fly=[tmp_path / "z.kmz", HERE.circle(2.2, 0, 0.1)])
    assert barred(instance) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("layer", "options", "said"),
    [
        ({}, {}, "1 counted"),
        ({"lower": 130, "upper": 500}, {}, "1 counted"),
        ({"lower": 131, "upper": 500}, {}, "1 above"),
        ({"lower": "131", "upper": "500"}, {"altitude": "120m"}, "1 counted"),
        ({"lower": 400, "upper": 500, "uom": "ft"}, {}, "1 counted"),
        ({"upper": 70}, {}, "1 counted"),
        ({"upper": 69}, {}, "1 below"),
        ({"upper": 69, "upperReference": "AMSL"}, {}, "1 counted"),
        ({"lower": 900, "lowerReference": "AMSL"}, {"elevation": "700m"}, "1 above"),
        ({"lower": 900, "lowerReference": "WGS84"}, {"elevation": "700m"}, "1 counted"),
        ({"lower": 900, "lowerReference": "AMSL"}, {"elevation": "780m"}, "1 counted"),
    ],
)
def test_a_zone_counts_if_it_may_reach_the_flights(tmp_path, layer, options, said):
    zone = HERE.circle(0, 0, 2, name=[{"text": "Z", "lang": "en"}])
    zone["geometry"]["layer"] = LAYER | layer
    instance = read(tmp_path, zone, **options)
    assert said in "; ".join(instance.assumptions)
    assert barred(instance) == ([] if "above" in said else [1, 2, 4])
    straight = instance.drone_times[0, 3] == gpu_sa.read(STOPS).drone_times[0, 3]
    assert straight == ("count" not in said)


ABOVE = {"lower": 300, "lowerReference": "AGL", "uom": "M"}
ABOVE_269 = {"lowerLimit": 300, "lowerVerticalReference": "AGL", "uomDimensions": "M"}


@pytest.mark.parametrize(
    ("properties", "said"),
    [
        (ABOVE, "1 above"),
        ({"geometry": ABOVE_269}, "1 above"),
        (
            {"LOWER_LIMIT": "300", "lower_vertical_reference": "AGL", "uomDimensions": "M"},
            "1 above",
        ),
        ({"lowerLimit": {"value": 3000, "unit": 1}}, "counted in doubt, zone 1: heights that are"),
    ],
)
def test_heights_among_a_zones_properties_are_read(tmp_path, properties, said):
    assert said in "; ".join(read(tmp_path, HERE.circle(0, 0, 2, **properties)).assumptions)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (OPENAIR.replace("AL GND", "AL 5000ft") + "DC 1", "Range may or may not reach.*--terrain"),
        (Region(9, 47).circle(0, 0, 2), "only with latitude and longitude swapped"),
        (
            {"metadata": {"validTo": "2026-03-01T00:00:00Z"}, "features": [HERE.circle(0, 0, 2)]},
            "expired on 2026-03-01.*--confirm old-zones",
        ),
    ],
)
def test_a_file_that_may_not_say_what_is_barred_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, start_time="2026-03-24 08:00")


def test_zones_count_until_the_last_landing():
    ban = {"startDateTime": "2026-03-26T00:00:00Z", "endDateTime": "2026-03-30T00:00:00Z"}
    options = {"no_fly": HERE.circle(0, 0, 900, limitedApplicability=[ban]), "endurance": "inf"}
    options |= {"start_time": "2026-03-24 08:00"}
    assert gpu_sa.read(STOPS, **options).eligible.any()
    assert not gpu_sa.read(STOPS, service_time="12h", **options).eligible.any()
    with pytest.raises(gpu_sa.NoPlanError, match="drones in the air after"):
        gpu_sa.solve(
            gpu_sa.read(STOPS, drone_service_time="50h", trucks=0, depot_drones=1, **options),
            steps=100,
        )


RANGE = "DP 47:01:00 N 008:58:25 E\nDP 47:01:00 N 009:01:35 E\nDP 46:59:00 N 009:01:35 E\n"
RANGE += "DP 46:59:00 N 008:58:25 E\n"


@pytest.mark.parametrize(
    "text",
    [
        OPENAIR + RANGE.replace("E\n", "E ; by the mill\n"),
        OPENAIR + RANGE.replace(" N ", ".N ").replace(" E", ".E"),
        OPENAIR + RANGE.lower().replace("dp ", "DP\t").replace("n ", "n, "),
        OPENAIR + "DP 47.017N 8.974E\nDP 47.017N 9.026E\nDP 46:59.0N 9:01.6E\nDP 46:59N 8:58.4E",
        OPENAIR.replace("FL65", "9500ft STD") + RANGE,
        OPENAIR.replace("FL65", "NOTAM").replace("AC R", "AC") + RANGE,
        OPENAIR + "AA 2026-03-01T00:00Z/2026-09-30T24:00Z\n" + RANGE,
        OPENAIR + "AP 01.03.2026.00:00Z-31.10.2026.23:59Z\n" + RANGE,
        "AC R\nSP 0,1,200,0,0\nSB -1,-1,-1\n" + OPENAIR + RANGE,
        "TO A lake\nDP 47:00:00 N 009:03:00 E\n" + OPENAIR + RANGE,
        OPENAIR
        + RANGE
        + "AC D\nAL 5000ft AMSL\nAH FL65\n"
        + RANGE.replace("009", "019").replace("008", "018"),
        OPENAIR + RANGE + "AC D\nAL by NOTAM\nXY 1\nDP 49:00:00 N 009:00:00 E\nDP near the church",
    ],
)
def test_openair_as_clubs_write_it(tmp_path, text):
    assert barred(read(tmp_path, text)) == [1, 2, 4]


def test_a_cable_is_a_thin_wall(tmp_path):
    instance = read(tmp_path, OPENAIR + "DP 46:59:00 N 008:59:00 E\nDP 46:59:00 N 009:01:00 E")
    assert barred(instance) == []
    assert instance.drone_times[0, 1] > gpu_sa.read(STOPS).drone_times[0, 1] + 30


def test_a_marker_and_what_is_broken_far_away_lose_no_file(tmp_path):
    park, far = HERE.polygon(SQUARE, name="Park"), HERE.circle(300, 0, 1, limitedApplicability=3)
    marker = {"properties": {"name": "Park"}, "geometry": {"type": "Point", "coordinates": [9, 47]}}
    instance = read(tmp_path, {"features": [park, marker, far]})
    assert "1 counted, 1 elsewhere" in "; ".join(instance.assumptions)


def test_a_jagged_outline_is_made_coarser_outwards(tmp_path):
    angles = np.linspace(0, 2 * np.pi, 6000, endpoint=False)
    ring = np.c_[np.cos(angles), np.sin(angles)] * (1.5 + 0.4 * (np.arange(6000) % 2))[:, None]
    instance = read(tmp_path, HERE.polygon(ring))
    assert {1, 2, 4} <= set(barred(instance))


@pytest.mark.parametrize(
    ("country", "count", "north", "east"),
    [("germany", 678, 50.2, 8.9), ("switzerland", 334, 47, 7.6)],
)
def test_a_national_file_is_read_whole(benchmarks, country, count, north, east):
    _, zones = read_zones(path := benchmarks / f"airspace/{country}.txt")
    assert (len(zones), [part.fault for parts in zones for part in parts if part.fault]) == (
        count,
        [],
    )
    stops = Region(north, east).stops(*np.random.default_rng(1).uniform(-12, 12, (20, 2)))
    assert 0 < gpu_sa.read(stops, no_fly=path, elevation="600m").eligible.sum() < 19


@pytest.mark.parametrize("country", ["germany", "switzerland"])
def test_each_airspace_has_the_corners_that_aerofiles_reads(benchmarks, country):
    from aerofiles.openair import Reader

    _, zones = read_zones(path := benchmarks / f"airspace/{country}.txt")
    lines = path.read_text("utf-8-sig", errors="replace").splitlines()
    theirs = [record for record, _ in Reader(lines) if record]
    assert len(theirs) == len(zones)
    for record, parts in zip(theirs, zones, strict=True):
        corners = [part["location"] for part in record["elements"] if part["type"] == "point"]
        gaps = abs(np.reshape(corners, (-1, 1, 2)) - parts[0].rings[0]).sum(axis=2)
        assert gaps.min(axis=1).max(initial=0) < 1e-9


SUNDAYS = {"schedule": [{"day": ["SUN"], "startTime": "10:00:00Z", "endTime": "12:00:00Z"}]}
MARCH = {"startDateTime": "2026-03-01T00:00:00Z", "endDateTime": "2026-03-31T12:00:00Z"}
NIGHTS = {
    "schedule": [{"day": ["SAT"], "startTime": "22:00:00+01:00", "endTime": "06:00:00+01:00"}]
}


@pytest.mark.parametrize(
    ("period", "start", "said"),
    [
        (MARCH, "2026-03-31 18:00", "1 counted"),
        (MARCH, "2026-04-02 08:00", "1 not in force"),
        (MARCH, "2026-02-28 08:00", "1 counted"),  # The day ends when the zone begins.
        (MARCH, "08:00", "counted in doubt, Z: in force only at times"),
        (SUNDAYS, "2026-03-29 15:00", "1 counted"),
        (SUNDAYS, "2026-03-28 08:00", "1 not in force"),
        (SUNDAYS, "2026-03-28 22:00", "1 counted"),
        (SUNDAYS | MARCH, "2026-04-05 08:00", "1 not in force"),
        (NIGHTS, "2026-03-29 08:00", "1 counted"),
        (
            {"schedule": [{"day": ["SUN"], "startEvent": "SR", "endEvent": "SS"}]},
            "2026-03-29 8:00",
            "1 counted",
        ),
    ],
)
def test_a_zone_counts_if_it_may_apply_on_the_day(tmp_path, period, start, said):
    zone = HERE.circle(0, 0, 2, name="Z", limitedApplicability=[period])
    instance = read(tmp_path, zone, start_time=start)
    assert said in "; ".join(instance.assumptions)
    assert barred(instance) == ([] if "not in force" in said else [1, 2, 4])


def test_every_zone_of_a_large_file_is_accounted_for(tmp_path):
    zones = [HERE.circle(100 + km, 0, 1) for km in range(1200)] + [HERE.circle(0, 0, 2)]
    zones.append(HERE.circle(2.2, 0, 0.1, type="NO_RESTRICTION"))
    instance = read(tmp_path, {"type": "FeatureCollection", "features": zones})
    assert "1,200 elsewhere, 1 counted, 1 without restrictions" in "; ".join(instance.assumptions)
    assert (len(instance.map.air.zones), barred(instance)) == (1, [1, 2, 4])


@pytest.mark.parametrize("name", ["Collection", "GeoZone_2_Layers", "GeoZone_Circle"])
def test_eurocontrols_samples_are_read(benchmarks, name):
    north, east = (50.1229, 2.6369) if "Circle" in name else (49.01, 2.66)
    stops = Region(north, east).stops((0, -9), (0, 0), (1, -9))
    assert barred(gpu_sa.read(stops, no_fly=benchmarks / f"maps/ed318-Example_{name}.json")) == [1]


def feature(geometry, **properties):
    zone = {"type": "Feature", "geometry": geometry, "properties": {"name": "Z", **properties}}
    return {"type": "FeatureCollection", "features": [HERE.circle(0, 0, 1), zone]}


CIRCLE = HERE.circle(0, 0, 1)["geometry"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (feature(HERE.circle(200, 0, 300)["geometry"], applicability=3), "must be a list"),
        (OPENAIR.replace("009:", "012:") + "DC 150 miles", "line 7: '150 miles' must be a radius"),
        (feature(None), "zone 2 (Z): its geometry"),
        (feature({"type": "Point", "coordinates": [9, 47]}), "zone 2 (Z): is a point without"),
        (feature({"type": "LineString", "coordinates": [[9, 47], [9, 48]]}), "'LineString'"),
        (feature({"type": "Polygon", "coordinates": [[[9, 47], [9, 47]]]}), "than one point"),
        (feature({"type": "MultiPolygon", "coordinates": []}), "has no outline"),
        (feature({"type": "Polygon", "coordinates": [[[5e5, 52e5]] * 4]}), "is no longitude"),
        (feature(CIRCLE | {"layer": LAYER | {"uom": "FL"}}), "not in m or ft"),
        (feature(CIRCLE | {"layer": LAYER | {"lower": 500}}), "above its upper limit"),
        (feature(CIRCLE, limitedApplicability=[{"endDateTime": "soon"}]), "'soon' is no time"),
        (feature(CIRCLE) | {"crs": {"properties": {"name": "EPSG:2056"}}}, "WGS 84"),
        (kml("<Point><coordinates>9,47</coordinates></Point>"), "placemark 1: is no polygon"),
        ("<kml><NetworkLink/></kml>", "<NetworkLink>"),
        (OPENAIR + "DY 47:00N 009:00E", "line 7: the record 'DY'"),
        (OPENAIR + "DP 47:75N 009:00E", "line 7: '47:75N 009:00E' is no point"),
        (OPENAIR + "DC 1\nAL 100ft", "line 8: a second AL"),
        (OPENAIR.replace("GND", "by NOTAM"), "line 4: 'by NOTAM' is no height"),
        (OPENAIR, "line 2 (Range): this airspace has no outline"),
        ("name,lat,lon\n", "holds no zones"),
    ],
)
def test_what_is_not_understood_in_full_is_refused_with_its_place(tmp_path, content, words):
    with pytest.raises(InputError, match=f"zones: .*{re.escape(words)}"):
        read(tmp_path, content)


def places(value):
    """Each container, with each of its keys."""
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    return [pair for key in keys for pair in [(value, key), *places(value[key])]]


WHOLE = feature(
    HERE.polygon(SQUARE, HOLE)["geometry"] | {"layer": LAYER},
    limitedApplicability=[MARCH | SUNDAYS],
)


@settings(max_examples=400)
@given(
    st.sampled_from([WHOLE, ed_269({"type": "Circle", "center": [9, 47], "radius": 2000})]),
    st.integers(0, 999),
    st.sampled_from([None, "", "x", True, -1, 0, 89.99, 1e300, 10**400, [], [[]], {}, {"a": 1}]),
)
def test_a_damaged_file_is_read_or_refused(document, at, value):
    spots = places(document := copy.deepcopy(document))
    container, key = spots[at % len(spots)]
    container[key] = value
    try:
        said = gpu_sa.read(STOPS, no_fly=document, start_time="2026-03-29 08:00").assumptions
    except InputError as error:
        said = [str(error)]
    assert any("the zones" in text and "keep" not in text for text in said)
