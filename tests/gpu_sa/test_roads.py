import csv
import json
import math
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest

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
    for given in (IN_FILE_ORDER, frame.iloc[::-1], frame.fillna(math.inf).to_numpy()):
        assert read(STOPS, truck_times=given).truck_times.tolist() == EXPECTED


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
    result = solve(read(stops, truck_times=roads, max_payload="5lb"), steps=20_000)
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
