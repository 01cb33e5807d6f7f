"""`solve` with several paths, a folder or a file of many, and what it writes."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from gpu_sa import (
    InputError,
    Instance,
    Instances,
    generate,
    read,
    read_many,
    read_plan,
    solve,
    validate,
)
from gpu_sa import write_instance as save
from tests.support.paths import DATA

BUDGET = ["--chains=2", "--steps=400"]
POINTS = np.random.default_rng(1).uniform(0, 100, (3, 6, 2))


@pytest.fixture
def lines(tmp_path):
    np.savetxt(path := tmp_path / "set.txt", POINTS.reshape(3, -1))
    return path


def test_a_line_is_points_for_a_drone_that_is_twice_as_fast(lines):
    found = read_many(lines)
    assert [each.name for each in found] == ["set-1", "set-2", "set-3"]
    for instance, points in zip(found, POINTS, strict=True):
        assert (instance.coordinates.tolist(), instance.rules.name) == (points.tolist(), "tspd")
        assert instance.truck_times[0, 1] == pytest.approx(np.hypot(*(points[0] - points[1])))
        assert instance.drone_times[0, 1] == instance.truck_times[0, 1] / 2
    assert {each.endurance for each in read_many([lines], endurance=70)} == {70}


def test_read_takes_one_line_but_not_many(lines):
    with pytest.raises(InputError, match=r"set\.txt: holds 3 instances"):
        read(lines)
    lines.write_text(lines.read_text().splitlines()[0])
    assert read(lines).customers == 5


def test_a_matrix_is_not_taken_for_lines_of_points(tmp_path):
    np.savetxt(path := tmp_path / "times.txt", 1 - np.eye(12))
    (error,) = read_many(path)
    assert "is a square matrix" in str(error)


@pytest.mark.parametrize(
    ("damage", "cause"), [(" 7", "has 13 numbers"), (" 7 x", "'x' is not a number")]
)
def test_a_bad_line_is_named_and_the_others_are_solved(cli, lines, damage, cause):
    first, second, third = lines.read_text().splitlines()
    lines.write_text(f"{first}\n\n{second}{damage}\n{third}\n")
    status, output, messages = cli("solve", lines, *BUDGET, "--json")
    found = [json.loads(line) for line in output.splitlines()]
    assert (status, ["error" in each for each in found]) == (2, [False, True, False])
    assert [each["instance"]["name"] for each in found] == ["set-1", "set-3", "set-4"]
    assert (messages.count("set.txt, line 3"), cause in messages) == (1, True)


def test_paths_folders_and_lines_come_in_order_in_every_output(cli, lines):
    Path("folder").mkdir()
    some = [generate(7).replace(name="=a"), generate(8).replace(trucks=2), generate(9)]
    for instance, name in zip(some, ["folder/a.json", "folder/b.json", "c.json"], strict=True):
        save(instance, name)
    Path("folder/README.md").write_text("notes")
    outputs = [f"-o=out.{kind}" for kind in ("csv", "xlsx", "json", "jsonl")]
    status, output, _ = cli("solve", "folder", lines, "c.json", *BUDGET, *outputs)
    some[2:2] = read_many(lines)
    expected = [solve(each, chains=2, steps=400).makespan for each in some]
    assert (status, "6 of 6 instances solved" in output) == (0, True)
    assert "Mean" not in output  # Their units differ.
    results = json.loads(Path("out.json").read_text())
    assert [each["makespan"] for each in results] == expected
    assert [*map(json.loads, Path("out.jsonl").read_text().splitlines())] == results
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [float(row["makespan"]) for row in rows] == pytest.approx(expected)
    assert (rows[0]["instance"], rows[3]["source"]) == ("'=a", f"{lines}, line 2")
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet.max_row) == ("=a", "s", 7)


def test_the_table_ends_with_the_mean(cli, lines):
    mean = np.mean([solve(each, chains=2, steps=400).makespan for each in read_many(lines)])
    assert cli("solve", lines, *BUDGET)[1].splitlines()[-1] == f"Mean makespan {mean:.2f}."


def test_an_instance_without_a_plan_gives_status_1(cli, lines):
    save(Instance.from_coordinates([(0, 0), (9, 9)], shift=1, name="late"), "late.json")
    status, output, messages = cli("solve", "late.json", lines, *BUDGET)
    assert (status, "3 of 4 instances solved" in output, "late (number 1)" in messages) == (
        1,
        True,
        True,
    )


def test_a_folder_that_is_one_instance_stays_one(cli):
    Path("one").mkdir()
    for name in ("tau", "tauprime"):
        Path(f"one/{name}.csv").write_text("0,2,3,0\n2,0,4,2\n3,4,0,3\n0,0,0,0\n")
    Path("one/Cprime.csv").write_text("1\n")
    assert cli("solve", "one", *BUDGET)[1].startswith("Instance  one: 2 customers")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "report.html"], "must end in one of .csv .xlsx .json .jsonl"),
        (["--checkpoint=c.npz"], "is for one instance"),
        (["--start=set.txt"], "is no .npz file"),
        (["--endurance=soon"], "--endurance"),
        (["--sheet=2"], "--sheet does not apply"),
    ],
    ids=str,
)
def test_bad_options_get_one_message_before_any_search(cli, lines, flags, cause):
    status, output, messages = cli("solve", lines, *flags)
    assert (status, output, len(messages.splitlines()), cause in messages) == (2, "", 1, True)


def test_bench_quality_takes_a_file_of_many(cli, lines):
    found = json.loads(cli("bench", "quality", lines, "--seeds=2", *BUDGET, "--json")[1])
    assert [(row["instance"], row["runs"]) for row in found["rows"]] == [
        (f"set-{line}", 2) for line in (1, 2, 3)
    ]


def test_each_stored_line_opens_as_a_plan(tmp_path):
    *results, failure = (DATA / "results-v2.jsonl").read_text().splitlines()
    for line, name in zip(results, ["instance-v1.json", "instance-v2.json"], strict=True):
        (path := tmp_path / "line.json").write_text(line)
        assert validate(read(DATA / name), read_plan(path)) == json.loads(line)["objective"]
    assert json.loads(failure).keys() == {"format_version", "instance", "error", "source"}


MATRICES = np.random.default_rng(2).uniform(1, 9, (2, 3, 6, 6))


@pytest.mark.parametrize(
    "arrays",
    [
        {"coordinates": POINTS},
        {"locs": POINTS},
        {"truck_times": MATRICES[0], "drone_times": MATRICES[1]},
    ],
)
@pytest.mark.parametrize("options", [{}, {"endurance": 40}, {"trucks": 2}])
def test_an_archive_gives_the_plans_of_its_instances(cli, arrays, options):
    np.savez_compressed("set.npz", **arrays)
    flags = [f"--{name}={value}" for name, value in options.items()]
    assert cli("solve", "set.npz", *BUDGET, *flags, "--threads=1", "-o=out.npz")[0] == 0
    build = Instances.from_matrices if len(arrays) == 2 else Instances.from_coordinates
    expected = [
        solve(own, chains=2, steps=400).objective for own in build(*arrays.values(), **options)
    ]
    with np.load("out.npz") as stored:
        assert stored["objectives"].tolist() == expected
        assert stored["names"].tolist() == ["set-1", "set-2", "set-3"]
        assert ("truck_routes" in stored) == ("trucks" not in options)


def test_a_speed_applies_to_every_instance_of_an_array(cli):
    np.save("set.npy", POINTS.astype(np.float32))
    _, output, _ = cli("solve", "set.npy", *BUDGET, "--drone-speed=3", "--threads=1", "--json")
    expected = [solve(each, chains=2, steps=400) for each in read_many("set.npy", drone_speed=3)]
    assert [json.loads(line)["makespan"] for line in output.splitlines()] == [
        result.makespan for result in expected
    ]
    assert expected[0].instance.drone_speed == 3


def test_an_array_of_one_instance_is_an_ordinary_file(cli):
    np.save("one.npy", POINTS[0])
    assert read("one.npy").coordinates.tolist() == POINTS[0].tolist()
    assert cli("solve", "one.npy", *BUDGET, "-o=plan.npz")[0] == 0
    assert cli("validate", "one.npy", "plan.npz")[0] == 0


def test_stored_plans_of_each_version_are_a_start(cli):
    np.save("set.npy", np.arange(36).reshape(3, 6, 2) ** 2 % 31)
    arguments = ["--start", DATA / "plans-1.npz", "--steps=0", "--method=thesis", "-o=out.npz"]
    assert cli("solve", "set.npy", *arguments)[0] == 0
    with np.load(DATA / "plans-1.npz") as stored, np.load("out.npz") as found:
        assert all(np.array_equal(stored[name], found[name]) for name in stored)
    status, _, messages = cli("solve", "set.npy", "--start=out.npz", "-o=out.npz")
    assert (status, "is also an input" in messages) == (2, True)
    np.savez("later.npz", format_version=2, truck_routes=[[0]], sorties=[])
    assert "from a later gpu-sa" in cli("solve", "set.npy", "--start=later.npz")[2]


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"arr_0": np.ones((3, 4, 4))}, "must have shape (B, n, 2)"),
        ({"locs": POINTS, "depot": POINTS[:, 0]}, "has an array 'locs'"),
        ({"truck_times": MATRICES[0]}, "needs both truck_times and drone_times"),
        ({"coordinates": np.array([POINTS[0], None], object)}, "holds Python objects"),
        ({"truck_routes": [[0]], "sorties": []}, "holds plans"),
    ],
)
def test_a_wrong_archive_is_refused_with_its_cause(cli, arrays, cause):
    np.savez("set.npz", **arrays)
    status, _, messages = cli("solve", "set.npz")
    assert (status, messages.count("\n"), "set.npz: " in messages) == (2, 1, True)
    assert cause in messages


def test_a_bad_row_of_an_array_is_named_and_a_cut_file_is_refused(cli):
    np.save("set.npy", np.where(np.arange(3)[:, None, None] == 0, np.nan, POINTS))
    status, output, messages = cli("solve", "set.npy", *BUDGET)
    assert (status, "2 of 3 instances solved" in output) == (2, True)
    assert "set.npy, instance 1: the coordinates" in messages
    Path("set.npy").write_bytes(Path("set.npy").read_bytes()[:-9])
    assert "set.npy: is damaged" in cli("solve", "set.npy")[2]
