"""Fleets from the command to the outputs."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import gpu_sa
from gpu_sa import InputError, generate, solve
from tests.support.paths import DATA, EXAMPLES

EXAMPLE = EXAMPLES / "fleet-60.csv"
OPTIONS = ["--trucks=3", "--drones=2", "--capacity=150kg", "--max-payload=2.5kg", "--rules=ponza"]
BUDGET = {"steps": 1500, "chains": 6}


def fleet(customers=20):
    return generate(customers).replace(trucks=2, drones=2)


def test_every_output_shows_each_truck_and_drone(cli):
    outputs = [f"-oplan.{kind}" for kind in ("json", "csv", "xlsx", "geojson", "svg", "html")]
    status, summary, _ = cli("solve", EXAMPLE, *OPTIONS, "--steps=20000", "--chains=2", *outputs)
    assert status == 0
    assert all(f"Truck {k} " in summary and f"Drone {k}.2 " in summary for k in (1, 2, 3))
    result = json.loads(Path("plan.json").read_text())
    assert (result["format_version"], "truck_route" in result) == (4, False)
    ends = [route["start"] + route["duration"] for route in result["routes"]]
    assert result["objective"] == pytest.approx(max(ends), rel=1e-15)
    verdict = json.loads(cli("validate", EXAMPLE, "plan.json", *OPTIONS, "--json")[1])
    assert verdict == {
        "valid": True,
        "makespan": result["makespan"],
        "objective": result["objective"],
    }
    rows = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    for truck, route in enumerate(result["routes"], 1):
        own = [(int(row["node"]), row["drone"]) for row in rows if row["truck"] == str(truck)]
        assert [node for node, drone in own if not drone] == route["truck_route"]
        assert [node for node, drone in own if drone] == [s["customer"] for s in route["sorties"]]
    shown = [f["properties"] for f in json.loads(Path("plan.geojson").read_text())["features"]]
    vehicles = {(f["truck"], f["drone"]) for f in shown if f["kind"] == "sortie"}
    assert vehicles == {(truck, drone) for truck in (1, 2, 3) for drone in (1, 2)}
    assert openpyxl.load_workbook("plan.xlsx").sheetnames == ["Truck 1", "Truck 2", "Truck 3"]
    for picture in ("plan.svg", "plan.html"):
        assert all(name in Path(picture).read_text() for name in ("truck 3", "drone 2"))


def test_a_plan_of_one_route_keeps_its_keys_and_version():
    document = solve(generate(8), steps=500).to_dict()
    (route,) = document["routes"]
    assert (document["format_version"], route["duration"]) == (4, document["objective"])
    assert (route["truck_route"], route["sorties"]) == (
        document["truck_route"],
        document["sorties"],
    )


def test_the_threads_do_not_change_the_plan():
    one, three = (solve(fleet(), threads=threads, **BUDGET) for threads in (1, 3))
    assert (one.plan, one.chain_makespans) == (three.plan, three.chain_makespans)


def test_a_start_is_never_made_worse_and_may_be_a_single_trucks():
    good = solve(fleet(), steps=20_000, chains=4)
    assert solve(fleet(), start=good.plan, steps=0).plan == good.plan
    assert solve(fleet(), start=good.plan, steps=50).objective <= good.objective
    single = solve(generate(20))
    assert solve(fleet(), start=single.plan, **BUDGET).objective < single.objective


def test_a_start_may_use_more_trucks_than_the_search_would():
    instance = generate(12).replace(trucks=12, objective="duration")
    alone = gpu_sa.Plan.from_jobs([("drive", k), ("serve", k), ("drive", 0)] for k in range(1, 13))
    assert len(solve(instance, start=alone, **BUDGET).routes) < 4


def test_with_loops_the_tspd_chains_plan_is_the_one_to_beat():
    instance, budget = generate(60), {"steps": 3000, "chains": 8}
    assert (
        solve(instance.replace(loops=True), **budget).objective
        <= solve(instance, **budget).objective
    )


@pytest.mark.parametrize(
    "instance", [fleet(), generate(20).replace(loops=True)], ids=["2x2", "loops"]
)
def test_a_run_resumed_from_any_save_gives_the_same_plan(
    tmp_path, monkeypatch, every_save, instance
):
    budget = {"steps": 300, "chains": 100}
    whole = solve(instance, checkpoint=tmp_path / "run", **budget)
    monkeypatch.undo()
    for path in every_save[:: len(every_save) // 4]:
        assert solve(instance, checkpoint=path, **budget).plan == whole.plan
    with pytest.raises(InputError, match="another instance"):
        solve(instance.replace(shift=1e6), checkpoint=tmp_path / "run", **budget)


def test_files_of_format_version_2_still_open(tmp_path):
    instance = gpu_sa.read(DATA / "instance-v2.json")
    stored = json.loads((DATA / "result-v2.json").read_text())
    plan = gpu_sa.read_plan(DATA / "result-v2.json")
    assert gpu_sa.validate(instance, plan) == pytest.approx(stored["objective"])
    path = shutil.copy(DATA / "checkpoint-v2.npz", tmp_path)
    assert json.loads(np.load(path)["header"].tobytes())["format_version"] == 2
    assert solve(instance, steps=20_000, checkpoint=path).objective <= stored["objective"]


@pytest.mark.parametrize("method", ["thesis", "exact", "milp", "savings", "ants"])
def test_the_other_methods_refuse_what_they_cannot_model(method):
    with pytest.raises(InputError, match=f"the method {method} cannot model several trucks"):
        solve(fleet(), method=method)
    slack = generate(5).replace(loads=1, capacity=5, drones=0)
    assert solve(slack, method=method, steps=100).plan.sorties == []


def test_the_largest_fleet_that_we_name_is_solved():
    instance = generate(2000).replace(trucks=200, drones=8)
    assert len(solve(instance, steps=3000, chains=2).routes) > 100


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("table", "every", "options"),
    [("sacramento", 3, {}), ("agatz-exact", 12, {"loops": True}), ("murray-raj", 15, {})],
)
def test_proven_optima_of_fleets_are_reached(benchmarks, table, every, options):
    rows = csv.DictReader((benchmarks / f"{table}.csv").read_text().splitlines())
    for row in [row for row in rows if row["optimum"]][::every]:
        own = {name: int(row[name]) for name in ("vehicle", "drones") if name in row}
        path = benchmarks / table / (row["instance"] + ("" if own else ".txt"))
        found = solve(gpu_sa.read(path, **own, **options)).objective
        assert found == pytest.approx(float(row["optimum"]), rel=2e-5), row["instance"]
