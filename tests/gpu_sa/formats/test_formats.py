import io
import json
import math
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import InputError, generate, read, read_plan, write_instance
from gpu_sa.host.model.instance import RECORD_OF
from tests.gpu_sa.formats.test_roads import IN_FILE_ORDER, STOPS, pairs
from tests.gpu_sa.formats.test_stops import CLEAN, SEMICOLONS
from tests.support.cases import instances

PONZA = """/* a comment; c = 9 */
c = 2;  // customers
maxSpeedDrone = 25;
SL = 40; SR = 30; E = 1440.0;
Cdrones = { 2};
tauTruck = [
[0 10 20 0]
[11 0 30 11]
[21 31 0 21]
[0 10 20 0]
];
tauDrone = [[0, 1, 2, 0], [1, 0, 3, 1], [2, 3, 0, 2], [0, 1, 2, 0]];
F = {<0,2,1>, <0,2,3>};
"""
AGATZ = """#MAXFLY 7.5
#NOVISIT 1
/*truck*/
1.0
/*drone*/
0.5
3
0 0 depot
3 4 first
6 8 second
"""
POINTS = "NODE_COORD_SECTION\n1 0 0\n2 10.3 20.4\n3 -5.3 7\nEOF\n"
TSPLIB = "NAME : three\nTYPE : TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE : EUC_2D\n" + POINTS
EXPLICIT = (
    "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}"
)
HA = """CUSTOMER_SIZE: 2\nDRONE_SPEED: 50\nTRUCK_SPEED: 10\nENDURANCE: 0.3\nLAUNCH_TIME: 0.01
RETRIEVE_TIME: 0.02\nDIMENSION: 3\nEDGE_WEIGHT_TYPE : MAN_2D\nNODE_COORD_SECTION
0 0 0 0\n1 0.3 0.4 1\n2 5 5 0\nEOF"""
MURRAY_CHU = {
    "tau.csv": "0,1,2,0\n3,0,4,3\n5,6,0,5\n0,0,0,0\n",
    "tauprime.csv": "0,7,8,0\n7,0,9,7\n8,9,0,8\n0,0,0,0\n",
    "Cprime.csv": "2\n",
    "nodes.csv": "0, 1, 1, 0.6 \n1, 2, 2, 1 \n2, 3, 3, 0 \n3, 1, 1, 0\n",
}
NATIVE = json.dumps(
    {"format_version": 1, "coordinates": [[0, 0], [3, 4]], "drone_speed": 2, "eligible": [1]}
    | {"truck_times": [[0, None], [1, 0]], "rules": {"depot_launch": False}, "names": ["a", "b"]}
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")


@pytest.fixture
def load(folder):
    def load(text, **options):
        (folder / "unnamed").write_text(text)
        return read(folder / "unnamed", **options)

    return load


def test_ponza(load):
    instance = load(PONZA)
    assert instance.truck_times.tolist() == [[0, 10, 20], [11, 0, 30], [21, 31, 0]]
    assert instance.eligible.tolist() == [False, False, True]
    assert (instance.launch_time, instance.recovery_time, instance.endurance) == (40, 30, 1440)
    # The file's drone averages 0.8 x 25 m/s, and a given speed stands as it is.
    assert load(PONZA, drone_speed="40m/s").drone_times[0, 2] == 1


def test_agatz(load):
    instance = load(AGATZ)
    assert (instance.truck_times[0, 2], instance.drone_times[0, 2]) == (10, 5)
    assert (instance.endurance, instance.rules.name) == (7.5, "tspd")
    assert instance.eligible.tolist() == [False, False, True]
    assert load(AGATZ.replace("7.5", "Infinity")).endurance == math.inf


def test_murray_chu(tmp_path):
    for name, text in MURRAY_CHU.items():
        (tmp_path / name).write_text(text)
    instance = read(tmp_path)
    assert instance.truck_times.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    assert instance.eligible.tolist() == [False, False, True]
    assert (instance.endurance, instance.rules.name) == (20, "murray-chu")
    assert read(tmp_path, endurance="0.5h").endurance == 30


@pytest.mark.parametrize(
    ("kind", "distance"),
    # From the origin to (10.3, 20.4), which is 22.85 away; under ATT that is 7.23, rounded up.
    [("EUC_2D", 23), ("CEIL_2D", 23), ("MAN_2D", 31), ("MAX_2D", 20), ("ATT", 8)],
)
def test_tsplib_rounds_by_its_own_rules(load, kind, distance):
    instance = load(TSPLIB.replace("EUC_2D", kind))
    assert (instance.truck_times[0, 1], instance.drone_times[0, 1]) == (distance, distance / 2)


def test_tsplib_geo(load):
    # 30 minutes of a meridian, on a sphere of 6378.388 km, are 55.7 km; the standard adds one.
    text = TSPLIB.replace("EUC_2D", "GEO").replace("10.3 20.4", "0.30 0")
    assert load(text).truck_times[0, :2].tolist() == [0, 56]


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5\n2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_tsplib_matrices(load, layout, weights):
    expected = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
    assert load(EXPLICIT.format(layout, weights)).truck_times.tolist() == expected


def test_ha(load):
    instance = load(HA)
    assert (instance.truck_times[0, 1], instance.drone_times[0, 1]) == pytest.approx((0.07, 0.01))
    assert instance.eligible.tolist() == [False, False, True]
    assert load(HA, endurance="30min").endurance == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PONZA.replace("[11 0 30 11]", "[11 0 30]"), "line 8: row 2 of tauTruck has 3 values"),
        (PONZA.replace("31", "-31"), "line 9: .* negative"),
        (PONZA.replace("31", "NaN"), "line 9: .* not a number"),
        (PONZA.replace("30 11", "30 12"), "one depot"),
        (PONZA.replace("{ 2}", "{ 3}"), "line 5: Cdrones"),
        (PONZA.replace("c = 2;", "c = 1e9;"), "limit"),
        (PONZA[:170], "cut short"),
        (AGATZ.replace("6 8 second\n", ""), "line 7: announces 3 nodes"),
        (AGATZ.replace("0.5", "0"), "line 6: .* above zero"),
        (TSPLIB.replace("DIMENSION: 3", "DIMENSION: 4"), "line 3: is 4, but"),
        (TSPLIB.replace("DIMENSION: 3", "DIMENSION: 85900"), "limit"),
        (TSPLIB.replace("EUC_2D", "XRAY1"), "line 4: XRAY1"),
        (NATIVE.replace('version": 1', 'version": 99'), "format_version 99"),
        (NATIVE.replace("eligible", "elligible"), "'elligible' is unknown"),
        (NATIVE[:-9], "line 1, column .* not valid JSON"),
    ],
    ids=range(15),
)
def test_broken_files_are_refused_with_their_place(load, text, message):
    with pytest.raises(InputError, match=f"unnamed.*{message}"):
        load(text)


def assert_same(one, other):
    for name in RECORD_OF.keys() - {"air"}:
        assert np.array_equal(getattr(one, name), getattr(other, name)), name
    assert repr(one.air) == repr(other.air)


@settings(max_examples=30)
@given(instances(0, 8, missing=0.1))
def test_our_json_holds_everything(folder, instance):
    write_instance(instance, folder / "saved.json")
    assert_same(instance, read(folder / "saved.json"))


def test_converting_keeps_what_was_read(load, folder):
    for instance in [generate(300), *map(load, (PONZA, AGATZ, TSPLIB, HA, NATIVE)), read(STOPS)]:
        write_instance(instance, folder / "saved.json")
        assert_same(instance, read(folder / "saved.json"))
        assert (folder / "saved.json").stat().st_size < 20_000  # No matrix that can be derived.
    write_instance(generate(9), folder / "saved.dat")
    assert np.array_equal(read(folder / "saved.dat").drone_times, generate(9).drone_times)
    with pytest.raises(InputError, match="cannot hold other rules"):
        write_instance(load(AGATZ), folder / "saved.dat")


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (["name", "x", "y"], ["a", 0, 0], ["b", 30, 40]):
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def read_as_roads(path):
    return read(STOPS, truck_times=path)


def read_as_murray_chu(name):
    def reader(path):
        for other, text in MURRAY_CHU.items():
            path.with_name(other).write_bytes(path.read_bytes() if other == name else text.encode())
        return read(path.parent)

    return reader


SAMPLES = {
    "stops": (CLEAN, lambda path: read(path, max_payload=2)),
    "semicolons": (SEMICOLONS.encode("utf-16"), read),
    "workbook": (workbook(), read),
    **{name: (globals()[name], read) for name in ("PONZA", "AGATZ", "TSPLIB", "HA", "NATIVE")},
    "explicit": (EXPLICIT.format("UPPER_ROW", "1 2 3 4 5 6"), read),
    "matrix": (",A,Hub,C\nA,0,12,\nHub,21,0,23.5\nC,31,32,0\n", read_as_roads),
    "list": ("from,to,time (s)\n" + pairs(STOPS["name"]), read_as_roads),
    "osrm": (json.dumps({"code": "Ok", "durations": IN_FILE_ORDER}), read_as_roads),
    "plan": ('{"truck_route": [0, 2, 0], "sorties": [[0, 1, 2]], "format_version": 1}', read_plan),
    **{name: (text, read_as_murray_chu(name)) for name, text in MURRAY_CHU.items()},
}
JUNK = ['"', ",", ";", "\n", " ", "-", "[", "]", "{", "0", "1e999", "9" * 30, "nan", "null", "/*"]
JUNK += ["#", ":", "=", "\t", "\0", "é", "²", "true", "[]", ".", "(", "EOF", "1e-320"]
EDIT = st.tuples(
    st.integers(0, 10_000),
    st.integers(0, 12) | st.just(10_000),
    st.sampled_from([b"", b"\xff", *(junk.encode() for junk in JUNK)]),
)


@pytest.mark.sweep
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", SAMPLES)
@settings(max_examples=120)
@given(edits=st.lists(EDIT, min_size=1, max_size=3))
def test_damaged_files_raise_only_our_own_error(folder, sample, edits):
    content, reader = SAMPLES[sample]
    content = content if isinstance(content, bytes) else content.encode()
    for place, length, junk in edits:
        at = place % (len(content) + 1)
        content = content[:at] + junk + content[at + length :]
    (folder / "damaged").write_bytes(content)
    with suppress(InputError):
        assert reader(folder / "damaged") is not None
