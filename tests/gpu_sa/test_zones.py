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
from gpu_sa.host.instance import air_of

from ..support.zones import Region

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
        ({"lower": 100}, {}, "1 counted"),
        ({"lower": 101}, {}, "1 above"),
        ({"lower": 101}, {"altitude": "120m"}, "1 counted"),
        ({"lower": 300, "upper": 400, "uom": "ft"}, {}, "1 counted"),
        ({"upper": 99}, {}, "1 below"),
        ({"upper": 99, "upperReference": "AMSL"}, {}, "1 counted"),
        ({"lower": 900, "lowerReference": "AMSL"}, {}, "counted in doubt, Z: heights"),
        ({"lower": 900, "lowerReference": "AMSL"}, {"elevation": "700m"}, "1 above"),
        ({"lower": 900, "lowerReference": "AMSL"}, {"elevation": "850m"}, "1 counted"),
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
    assert (len(air_of(instance).zones), barred(instance)) == (1, [1, 2, 4])
    assert "longitude first" in read(tmp_path, Region(9, 47).circle(0, 0, 2)).warnings[0]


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
        (feature(None), "zone 2 (Z): its geometry"),
        (feature({"type": "Point", "coordinates": [9, 47]}), "zone 2 (Z): is a point without"),
        (feature({"type": "LineString", "coordinates": [[9, 47], [9, 48]]}), "'LineString'"),
        (feature({"type": "Polygon", "coordinates": [[[9, 47], [9, 48]]]}), "three points"),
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
