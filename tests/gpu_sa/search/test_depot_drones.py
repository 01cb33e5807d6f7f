"""Drones that fly from the depot and back. `tests/kernels/test_fleet.py` has their brute force."""

import csv
from itertools import permutations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_sa
from gpu_sa import InputError, InvalidPlanError, NoPlanError, Plan, Truck
from gpu_sa.search.fleet.balancing import levelled

BUDGET = {"steps": 3000, "chains": 4, "backend": "cpu"}
QUICK = {"truck_speed": "10m/s", "drone_speed": "20m/s", "launch_time": 0, "recovery_time": 0}
QUICK |= {"rules": "ponza"}
STOPS = {"name": ["Depot", "A", "B", "C"], "x": [0, 3000, -2000, 0], "y": [0, 0, 0, 1000]}


def flights(*customers):
    return [(verb, customer) for customer in customers for verb in ("launch", "recover")]


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({"trucks": 0, "depot_drones": 1}, 600),
        ({"trucks": 0, "depot_drones": 2}, 300),
        ({"trucks": 0, "depot_drones": 2, "objective": "duration"}, 600),
        ({"trucks": 0, "depot_drones": 2, "objective": "cost", "drone_cost": "1/km"}, 12),
        ({"drones": 0, "depot_drones": 1}, 400),
        ({"drones": 1, "depot_drones": 1}, 300),
    ],
)
def test_values_worked_by_hand(options, value):
    """The flights take 300, 200 and 100 s, and a truck twice as long."""
    result = gpu_sa.solve(gpu_sa.read(STOPS, **QUICK, **options), **BUDGET)
    assert result.objective == pytest.approx(value)
    assert result.routes[-1].truck_route == [0]


def test_a_drone_waits_for_a_window_on_the_ground():
    stops = STOPS | {"window": ["08:00-18:00", "09:00-09:10", "12:00-12:10", "15:00-15:10"]}
    instance = gpu_sa.read(stops, **QUICK, trucks=0, depot_drones=1, endurance="5min")
    rows = gpu_sa.solve(instance, **BUDGET).schedule()
    assert rows["departure_time"][::2].tolist() == ["09:07:30", "11:58:20", "14:59:10", "15:00:50"]
    assert rows["task"][1] == "deliver, return to Depot"


def test_it_never_drives_and_takes_one_parcel_at_a_time():
    instance = gpu_sa.read(STOPS, trucks=0, depot_drones=1)
    driving = [*flights(1, 2), ("drive", 3), ("serve", 3), ("drive", 0)]
    both = [("launch", 1), *flights(2), ("recover", 1), *flights(3)]
    for jobs, words in ((driving, "no truck to drive"), (both, "no drone on board")):
        with pytest.raises(InvalidPlanError, match=words):
            gpu_sa.validate(instance, Plan.from_jobs([jobs]))


def test_a_route_that_only_flies_takes_a_drone_at_the_depot():
    instance = gpu_sa.read(STOPS, **QUICK, trucks=3, drones=0, depot_drones=2)
    driving = [("drive", 3), ("serve", 3), ("drive", 0)]
    for routes in permutations([driving, flights(1), [*flights(2), ("drive", 0)]]):
        assert gpu_sa.validate(instance, Plan.from_jobs(routes)) == pytest.approx(300)


def test_what_drones_alone_cannot_serve_is_named():
    options = QUICK | {"trucks": 0, "depot_drones": 2, "endurance": 250}
    with pytest.raises(NoPlanError, match=r"no plan exists: no drone can serve customer 1 \(A\)"):
        gpu_sa.solve(gpu_sa.read(STOPS, **options), **BUDGET)
    assert gpu_sa.solve(gpu_sa.read(STOPS, **options, leave_out=True), **BUDGET).unserved == [1]


def test_a_capacity_and_a_stops_own_truck_bind_only_trucks():
    stops = STOPS | {"load": [0, 5, 5, 5], "truck": ["", "Van", "", ""]}
    options = {"depot_drones": 1, "drones": 0, "max_payload": "inf"}
    instance = gpu_sa.read(stops, fleet=[{"name": "Van", "capacity": 5}], **options)
    van, drone = gpu_sa.solve(instance, **BUDGET).routes
    assert (van.truck_route, len(drone.sorties)) == ([0, 1, 0], 2)


def test_an_update_keeps_the_flights():
    options = QUICK | {"trucks": 0, "depot_drones": 2}
    before = gpu_sa.solve(gpu_sa.read(STOPS, **options), **BUDGET)
    stops = {
        key: [*values, new]
        for (key, values), new in zip(STOPS.items(), ["D", 0, -500], strict=True)
    }
    after = gpu_sa.solve(gpu_sa.read(stops, **options), update=before, **BUDGET)
    assert after.to_dict()["changes"] == {"cancelled": [], "new": [4], "moved": [], "reordered": []}
    assert after.makespan == pytest.approx(350)


@pytest.mark.parametrize("trucks", [0, 2])
def test_every_output_and_a_saved_instance_hold_them(cli, tmp_path, trucks):
    rows = "".join(f"S{n},{47 + n % 5 / 200},{9 + n / 300}\n" for n in range(12))
    (tmp_path / "s.csv").write_text("name,lat,lon\n" + rows)
    assert cli("convert", "s.csv", "i.json", "--trucks", trucks, "--depot-drones", 2)[0] == 0
    outputs = [
        w
        for e in ["json", "html", "xlsx", "csv", "geojson", "gpx", "svg"]
        for w in ("-o", f"p.{e}")
    ]
    folders = "--drivers", "d"
    status, output, _ = cli("solve", "i.json", "--steps", 500, *outputs, *folders)
    assert (status, "2 drones at the depot" in output, "Depot drone 2" in output) == (0, True, True)
    assert cli("validate", "i.json", "p.json")[0] == 0
    page = max((tmp_path / "d").glob("*.html")).read_text()
    assert page.count("<li>") == page.count("By drone, at") + 1  # A card for each launch.


def busiest(shares):
    return max(sum(ticks for ticks, _ in share) for share in shares)


def shared_out(owned, drones):
    return [[(t, at) for at, (t, by) in enumerate(owned) if by == own] for own in range(drones)]


@given(st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 1)), max_size=9))
def test_two_drones_share_their_flights_as_evenly_as_any_split(owned):
    ticks = [each for each, _ in owned]
    splits = (list(zip(ticks, by, strict=True)) for by in product((0, 1), repeat=len(ticks)))
    best = min(busiest(shared_out(split, 2)) for split in splits)
    assert busiest(levelled(shared_out(owned, 2))) == best


@given(st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 3)), max_size=60))
def test_levelling_keeps_every_flight_and_ends_no_later(owned):
    before = shared_out(owned, 4)
    after = levelled(before)
    assert sorted(f for share in after for f in share) == sorted(f for s in before for f in s)
    assert (len(after), busiest(after) <= busiest(before)) == (4, True)


def test_a_short_search_splits_flights_into_exact_halves():
    half = [9173, 4481, 7919, 3307, 6101, 5227, 8849]
    other = [2203, 9743, 6577, 4919, 7451, 8111]
    xs = [0, *half, *other, sum(half) - sum(other)]
    instance = gpu_sa.read({"x": xs, "y": [0] * len(xs)}, **QUICK, trucks=0, depot_drones=2)
    assert gpu_sa.solve(instance, steps=50, chains=2).makespan == pytest.approx(sum(half) / 10)


def test_a_large_instance_is_shared_out_in_parts():
    instance = gpu_sa.generate(400).replace(fleet=[Truck(drones=0)] * 2 + [Truck(parked=True)] * 3)
    result = gpu_sa.solve(instance, steps=60_000, chains=2)
    assert all(len(route.sorties) > 10 for route in result.routes[2:])
    assert len(result.routes) == 5


@pytest.mark.parametrize(
    "fleet", [[{"parked": True}, {}], [{"parked": True, "drones": 2}], [{"parked": True, "end": 1}]]
)
def test_a_parked_truck_that_makes_no_sense_is_refused(fleet):
    with pytest.raises(InputError, match="parked truck"):
        gpu_sa.read(STOPS).replace(fleet=fleet)


def test_mbiadou_saleus_layout(tmp_path):
    (path := tmp_path / "i.csv").write_text("0, 0, 0, 0\n1, 3, 4, 1\n2, -6, 8, 0\n3, 0, 0, 0\n")
    result = gpu_sa.solve(gpu_sa.read(path), **BUDGET)
    assert [route.duration for route in result.routes] == [14, 10]
    path.write_text("0, 0, 0, 0\n1, 3, 4, 1\n2, -6, 8, 0\n")
    with pytest.raises(InputError, match="line 3: must repeat the depot"):
        gpu_sa.read(path)


@pytest.mark.parametrize("row", ["{};{},5;0;{}", "{}\t{}.5\t0\t{}", '"{}","{}.5","0","{}",'])
def test_that_layout_as_a_spreadsheet_saves_it(tmp_path, row):
    nodes = (0, 0, 0), (1, 3, 1), (2, 7, 0), (3, 0, 0)
    (path := tmp_path / "i.csv").write_text("".join(row.format(*node) + "\n" for node in nodes))
    instance = gpu_sa.read(path)
    assert instance.coordinates[:, 0].tolist() == [0.5, 3.5, 7.5]
    assert instance.eligible.tolist() == [False, False, True]


def test_a_sample_of_proven_optima(benchmarks):
    with (benchmarks / "depot-drones.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["optimum"] and row["trucks"] == "1"]
    for row in rows[::4]:
        options = {"depot_drones": int(row["drones"]), "drone_speed": row["drone_speed"]}
        instance = gpu_sa.read(benchmarks / f"depot-drones/{row['instance']}.csv", **options)
        result = gpu_sa.solve(instance, steps=60_000, chains=16)
        assert result.makespan == pytest.approx(float(row["optimum"]), abs=0.05)


def test_many_chains_find_a_quicker_plan_that_drives_further(benchmarks):
    """Chains that all weigh the makespan alike end at 2995."""
    path = benchmarks / "depot-drones/berlin52_0_80.csv"
    instance = gpu_sa.read(path, trucks=3, depot_drones=2)
    assert gpu_sa.solve(instance, steps=10_000, chains=100).makespan <= 2935
