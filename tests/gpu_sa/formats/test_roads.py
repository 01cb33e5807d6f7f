import csv
import json
import math
from contextlib import nullcontext, suppress
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import InputError, read, solve

# The depot is the second row, so the nodes are Hub, A, C.
STOPS = {"name": ["A", "Hub", "C"], "x": [0, 900, 50], "y": [0, 0, 800], "depot": [0, 1, 0]}
IN_FILE_ORDER = [[0, 12, None], [21, 0, 23.5], [31, 32, 0]]
EXPECTED = [[0, 21, 23.5], [12, 0, math.inf], [32, 31, 0]]


def pairs(labels, scale=1):
    times = zip(product(labels, repeat=2), sum(IN_FILE_ORDER, []), strict=True)  # noqa: RUF017
    return "".join(f"{a},{b},{'' if t is None else t / scale}\n" for (a, b), t in times)


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "roads").write_text(text)
        return read(STOPS, truck_times=tmp_path / "roads").truck_times

    return load


@pytest.mark.parametrize(
    "text",
    [
        "0,12,\n21,0,23.5\n31,32,0\n",
        "0 12 inf\n21  0 23.5\n31 32 0\n",
        "Road times\n-;12;null\n21;-;23,5\n\n31;32;-\n",
        "A,Hub,C\n0,12,\n21,0,23.5\n31,32,0\n",
        "A,0,12,\nHub,21,0,23.5\nC,31,32,0\n",
        "from/to,c,HUB,A\nHub,23.5,0,21\nC,0,32,31\nA,,12,0\n",
        ",0,1,2\n0,0,12,\n1,21,0,23.5\n2,31,32,0\n",
        "from,to,time\n" + pairs(STOPS["name"]),
        "Origin,Destination,Duration (min)\n" + pairs([1, 2, 3], 60),
        "from,to,seconds\n" + pairs(STOPS["name"]).replace("A,C,\n", ""),
        pairs([0, 1, 2]),
        json.dumps({"code": "Ok", "durations": IN_FILE_ORDER}),
        json.dumps(IN_FILE_ORDER),
    ],
)
def test_every_layout_gives_the_same_times(load, text):
    assert load(text) == pytest.approx(np.array(EXPECTED))


def test_arrays_and_data_frames():
    frame = pd.DataFrame(IN_FILE_ORDER, index=STOPS["name"], columns=STOPS["name"])
    for times in (IN_FILE_ORDER, frame.iloc[::-1], frame.fillna(math.inf).to_numpy()):
        assert read(STOPS, truck_times=times).truck_times.tolist() == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,0\n", "there are 3 stops"),
        ("0,1,2,3\n1,0,5,6\n2,5,0,7\n3,6,7,0\n", "there are 3 stops"),
        ("0,1,2\n1,0\n2,5,0\n", "row 2: has 2 times for 3 stops"),
        ("0,1,2\n1,0,-1\n2,5,0\n", "row 2: the time -1 is negative"),
        ("0,1,2\n1,0,nan\n2,5,0\n", "row 2: the time 'nan' is not a number"),
        ("from,to,time\n" + pairs(["A", "Hub", "D"]), "row 8: 'D' is not a stop"),
        ("from,to,time\nA,Hub,1\nHub,A,1\n", "no times for the stop 'C'"),
        ("from,to,time\n" + pairs(STOPS["name"]) + "A,Hub,5\n", "row 3: .* listed again"),
        ("from,to,distance\n" + pairs(STOPS["name"]), "row 1: .* one column of time"),
        ('{"code": "TooBig", "message": "Too many"}', "OSRM error: TooBig"),
        ('{"durations": [[0, 1], [1, 0]]}', "2 x 2, but there are 3"),
        ('{"durations": [[0, 1, 1], [1, 0, -1], [1, 1, 0]]}', "row 2: .*negative"),
    ],
)
def test_broken_road_times_are_refused(load, text, message):
    with pytest.raises(InputError, match=f"roads.*{message}"):
        load(text)


@pytest.mark.parametrize("city", ["seattle-25", "buffalo-100"])
def test_real_cities_replay_from_their_raw_times(benchmarks, city):
    stops, roads = (
        benchmarks / "road" / city / f"tbl_{name}.csv"
        for name in ("locations", "truck_travel_data_PG")
    )
    result = solve(read(stops, truck_times=roads, rules="ponza"), steps=20_000)
    places, legs = (
        [list(map(float, row)) for row in list(csv.reader(path.read_text().splitlines()))[1:]]
        for path in (stops, roads)
    )
    time = {(int(a), int(b)): seconds for a, b, seconds, _ in legs}

    def flight(a, b):
        (north, east), (north2, east2) = (np.radians(places[node][2:4]) for node in (a, b))
        cosine = np.sin(north) * np.sin(north2)
        cosine += np.cos(north) * np.cos(north2) * np.cos(east - east2)
        return 6_371_008.8 * np.arccos(cosine) / (22.352 * 0.8)

    route = result.plan.truck_route
    total = sum(time[leg] for leg in pairwise(route))
    for i, d, j in result.plan.sorties:
        drive = sum(time[leg] for leg in pairwise(route[route.index(i) : route.index(j, 1) + 1]))
        fly = flight(i, d) + flight(d, j)
        assert places[d][5] <= 5
        assert 70 + max(drive, fly) <= 1440
        total += 70 + max(0, fly - drive)
    assert result.plan.sorties
    assert result.makespan == pytest.approx(total)


PLACES = {
    "name": ["Depot", "A", "B"],
    "id": [7, 3, 5],
    "lat": [48.1, 48.12, 48.09],
    "lon": [11.5, 11.53, 11.56],
}
TIMES = [[0, 300, 420], [310, 0, None], [400, 290, 0]]
CELLS = [(a, b, time) for a, row in enumerate(TIMES) for b, time in enumerate(row)]


def shuffled(rows, columns, keys=("sources", "destinations")):
    def points(order):
        return [{"location": [PLACES["lon"][k] + 1e-4, PLACES["lat"][k]]} for k in order]

    durations = [[TIMES[a][b] for b in columns] for a in rows]
    return {"durations": durations, keys[0]: points(rows), keys[1]: points(columns)}


REPLIES = [
    shuffled([1, 2, 0], [2, 0, 1]),
    {"times": TIMES, "distances": np.eye(3).tolist()},
    {"sources_to_targets": {"durations": TIMES}},
    {
        "sources_to_targets": [[{"time": time} for time in row] for row in TIMES[::-1]],
        "sources": [
            [{"lat": a, "lon": b} for a, b in zip(PLACES["lat"], PLACES["lon"], strict=True)][::-1]
        ],
    },
    {
        "sources_to_targets": [
            {"from_index": a, "to_index": b, "time": t} for a, b, t in CELLS[::-1]
        ]
    },
    {
        "status": "OK",
        "rows": [
            {
                "elements": [
                    {"status": "ZERO_RESULTS"} if t is None else {"duration": {"value": t}}
                    for t in row
                ]
            }
            for row in TIMES
        ],
    },
    [
        {key: value for key, value in (("originIndex", a), ("destinationIndex", b)) if value}
        | ({"condition": "ROUTE_NOT_FOUND"} if t is None else {"duration": f"{t}s", "status": {}})
        for a, b, t in CELLS[::-1]
    ],
]


@pytest.fixture
def on_earth(tmp_path):
    def read_text(text):
        (tmp_path / "roads").write_text(text)
        return read(PLACES, truck_times=tmp_path / "roads")

    return read_text


def assert_the_times(instance):
    expected = np.nan_to_num(np.array(TIMES, float), nan=math.inf, posinf=math.inf)
    assert (instance.truck_times, instance.warnings) == (pytest.approx(expected), ())


@pytest.mark.parametrize("reply", REPLIES, ids=range(len(REPLIES)))
def test_each_services_reply_as_a_file_and_as_an_object(on_earth, reply):
    assert_the_times(on_earth(json.dumps(reply)))
    assert_the_times(read(PLACES, truck_times=reply))


JUNK = st.sampled_from([None, -1, 7, "x", "", [], {}, [[]], [{}], True, 1e308, {"a": []}])


@settings(max_examples=600)
@given(st.sampled_from(REPLIES), st.data())
def test_a_mangled_reply_is_read_or_refused(reply, data):
    part = reply = json.loads(json.dumps(reply))
    while True:
        key = data.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
        if not (isinstance(part[key], list | dict) and part[key] and data.draw(st.integers(0, 4))):
            break
        part = part[key]
    part[key] = data.draw(JUNK)
    with suppress(InputError):
        assert read(PLACES, truck_times=reply).truck_times.shape == (3, 3)


@pytest.mark.parametrize(
    "text",
    [
        ",5,7,3\n3,,310,0\n7,420,0,300\n5,0,400,290\n",
        "Driving time (minutes)\n,Depot,A,B\nDepot,0,5,7\nA,5.1666667,0,\nB,6.6666667,4.8333333,0",
        "min,Depot,A,B\nDepot,0,5,7\nA,5.166666667,0,\nB,6.666666667,4.833333333,0",
        "0:00:00,0:05:00,0:07:00\n0:05:10,0:00:00,\n0:06:40,0:04:50,0:00:00",
        ",Depot,A,B\nDepot,0,5 min,7 mins\nA,5min 10s,0,-\nB,400 s,290s,0",
        "Monday's times\n0,300,420\n310,0,\n400,290,0",
    ],
)
def test_labels_and_units_as_a_matrix_gives_them(on_earth, text):
    assert_the_times(on_earth(text))


def test_a_match_by_position_is_said(on_earth):
    def by_position(text):
        return "follow the order of the stop list" in " ".join(on_earth(text).assumptions)

    assert by_position("0,300,420\n310,0,280\n400,290,0")
    assert by_position(",0,1,2\n0,0,300,420\n1,310,0,280\n2,400,290,0")
    assert not by_position("Depot,A,B\n0,300,420\n310,0,280\n400,290,0")


@pytest.mark.parametrize(
    "text",
    [
        ",Depot,A,B\nDepot,0\nA,300,0\nB,420,280,0",
        ",Depot,A,B\nDepot\nA,300\nB,420,280",
        "0\n300,0\n420,280,0",
        ",Depot,A,B\nDepot,,300,420\nA,,,280\nB,,,",
        "0,300,420\n0,0,280\n0,0,0",
    ],
)
def test_half_a_matrix_serves_both_directions(on_earth, text):
    instance = on_earth(text)
    assert instance.truck_times.tolist() == [[0, 300, 420], [300, 0, 280], [420, 280, 0]]
    assert "both directions" in " ".join(instance.assumptions)


@pytest.mark.parametrize("title", ["km,Depot,A,B", "Distances in miles\n,Depot,A,B"])
def test_distances_are_not_taken_for_times(on_earth, title):
    with pytest.raises(InputError, match="holds distances"):
        on_earth(title + "\nDepot,0,3,4\nA,3,0,2\nB,4,2,0")


def test_data_frames_are_matched_by_their_index():
    stops, times = pd.DataFrame(PLACES).drop(columns="id"), pd.DataFrame(TIMES)
    assert_the_times(read(stops, truck_times=times.loc[[2, 0, 1], [1, 2, 0]]))
    turned = stops.loc[[0, 2, 1]]
    instance = read(turned, truck_times=times.loc[turned.index, turned.index])
    assert instance.truck_times[0].tolist() == [0, 420, 300]
    with pytest.raises(InputError, match="could follow either"):
        read(turned, truck_times=times)


def test_a_batch_reply_is_unwrapped():
    reply = {"status": "finished", "solution": {"times": TIMES}}
    assert read(PLACES, truck_times=reply).truck_times[0].tolist() == TIMES[0]
    with pytest.raises(InputError, match="error: processing"):
        read(PLACES, truck_times={"status": "processing"})


@pytest.mark.parametrize(
    ("north", "moved", "said"),
    [
        (0.0002, 22, None),
        (0.004, 20, "is 0.4 km from the point whose times it gets"),
        (0, 400, "is 0.4 km from the point whose times it gets"),
        (0.03, 3336, "is 3.3 km from the nearest road"),
    ],
)
def test_a_reply_for_another_place_names_the_stop(north, moved, said):
    reply = shuffled([0, 1, 2], [0, 1, 2])
    for key in ("sources", "destinations"):
        reply[key][2] = {
            "location": [PLACES["lon"][2], PLACES["lat"][2] - north],
            "distance": moved,
        }
    with pytest.raises(InputError, match=f"customer 2.*{said}") if said else nullcontext():
        assert read(PLACES, truck_times=reply, no_drone=True).warnings == ()


def test_times_that_no_truck_can_drive_name_their_stop():
    line = {"x": [0, 1000, 2000, 3000, 4000, 5000, 6000, 7000, 60_000], "y": [0] * 9}
    times = 100 * abs(np.arange(9)[:, None] - np.arange(9))
    with pytest.raises(InputError, match="the road times from customer 8 would take over 160"):
        read(line, truck_times=times)
