import math

import numpy as np
import pandas as pd
import pytest

from gpu_sa import InputError, Instance, Plan, generate, solve
from gpu_sa.host.model import memory

GOOD = [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("truck", "options", "message"),
    [
        ([[0, -1], [1, 0]], {}, "truck_times from node 0 to node 1 is -1"),
        ([[0, 1], [math.nan, 0]], {}, "from node 1 to node 0 is nan"),
        ([[0, 1], [1]], {}, "rows of equal length"),
        ([[0, 1, 2], [1, 0, 2]], {}, "square"),
        ([], {}, "square"),
        (None, {}, "square"),
        (np.zeros((3, 3)), {}, "3 rows, but drone_times has 2"),
        (GOOD, {"eligible": [2]}, "not a customer number"),
        (GOOD, {"eligible": [True] * 3}, "3 flags"),
        (GOOD, {"endurance": math.nan}, "endurance"),
        (GOOD, {"launch_time": math.inf}, "launch_time"),
        (GOOD, {"truck_service": [0, -1]}, "truck_service"),
        (GOOD, {"rules": "mine"}, "unknown rules"),
        (GOOD, {"names": ["depot"]}, "1 names"),
        (GOOD, {"coordinates": [(145, 0), (0, 0)], "geographic": True}, "node 0"),
    ],
)
def test_bad_input_is_named(truck, options, message):
    with pytest.raises(InputError, match=message):
        Instance.from_matrices(truck, GOOD, **options)


def test_an_instance_keeps_its_own_copy():
    times = np.array(GOOD, float)
    instance = Instance.from_matrices(times, pd.DataFrame(times))
    times[0, 1] = 99
    assert instance.truck_times.tolist() == instance.drone_times.tolist() == GOOD


def test_great_circle_distance():
    # A degree of a meridian is the Earth's circumference over 360, also across the date line.
    points = [(0, 179.5), (1, 179.5), (0, -179.5)]
    instance = Instance.from_coordinates(points, geographic=True, truck_speed=1)
    assert instance.truck_times[0, 1:] == pytest.approx(111_195.08, abs=0.01)


def test_a_new_speed_rescales_times_only_where_it_is_known():
    instance = Instance.from_coordinates([(0, 0), (12, 0)], drone_speed=2)
    assert instance.replace(drone_speed=3).drone_times[0, 1] == 4
    assert instance.replace(drone_times=GOOD).drone_speed is None


@pytest.mark.parametrize("sorties", [[(0, 1)], [{"launch": 0}], [(0, 1.5, 0)], [(0, True, 0)], 3])
def test_a_malformed_plan_is_bad_input(sorties):
    with pytest.raises(InputError):
        Plan([0, 0], sorties)


def test_sizes_beyond_the_limit_or_the_memory_are_refused(monkeypatch):
    with pytest.raises(InputError, match="limit of 30,000"):
        generate(10**9)
    assert memory.usable_memory() > memory.SMALL
    monkeypatch.setattr(memory, "usable_memory", lambda: 10**9)
    with pytest.raises(InputError, match=r"3\.2 GB of memory, but only 1\.0"):
        solve(generate(10_000))


def test_the_generator_follows_ponzas_recipe():
    instance = generate(50, seed=3)
    assert instance.eligible.sum() == 40
    assert instance.coordinates[0].tolist() == [0, 0]
    assert 15_000 < abs(instance.coordinates).max() <= 16_094  # ten miles
    metres = round(math.dist(*instance.coordinates[1:3]))
    assert instance.truck_times[1, 2] == pytest.approx(metres / (15.6464 * 0.8))
    assert instance.drone_times[1, 2] == pytest.approx(metres / (22.352 * 0.8))
    assert np.array_equal(instance.truck_times, generate(50, seed=3).truck_times)
    assert not np.array_equal(instance.truck_times, generate(50, seed=4).truck_times)
