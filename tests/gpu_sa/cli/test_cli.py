import csv
import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from gpu_sa.cli.parser import build_parser
from tests.support.paths import ROOT

STOPS = "name,x,y\n[bold]Hub,0,0\n[/red],4000,0\n\x1b[2JPier,0,3000\n"


@pytest.fixture
def stops(cli):
    Path("stops.csv").write_text(STOPS)
    return "stops.csv"


def test_solve_validate_and_start(cli, stops):
    status, output, _ = cli("solve", stops, "--json", "-o", "plan.json", "--no-depot-launch")
    result = json.loads(output)
    assert (status, result) == (0, json.loads(Path("plan.json").read_text()))
    assert (result["format_version"], result["names"][0]) == (4, "[bold]Hub")
    assert {"backend", "seed", "chains", "steps", "seconds"} <= result["run"].keys()
    verdict = json.loads(cli("validate", stops, "plan.json", "--json", "--no-depot-launch")[1])
    assert verdict == {"valid": True} | dict.fromkeys(["makespan", "objective"], result["makespan"])
    assert json.loads(cli("validate", stops, "plan.json", "--json")[1]) != verdict
    status, _, messages = cli("validate", stops, "plan.json", "--endurance", "1min")
    assert (status, "endurance: sortie" in messages) == (1, True)
    assert cli("solve", stops, "--start", "plan.json", "-o", "plan.json")[0] == 0


def test_the_summary_keeps_names_and_says_what_was_assumed(cli, stops):
    _, output, _ = cli("solve", stops, "--no-drone", "--drone-speed", "50mph")
    assert "[bold]Hub >" in output
    assert "[/red]" in output
    assert "\x1b" not in output
    assert "truck speed 28 mph" in output
    assert "drone speed" not in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.csv"], "absent.csv: cannot be read"),
        (["bound", "."], "not Murray and Chu's"),
        (["solve", "stops.csv", "-o", "plan.pdf"], "must end in"),
        (["solve", "stops.csv", "-o", "absent/plan.json"], "does not exist"),
        (["solve", "stops.csv", "-o", "stops.csv"], "would be overwritten"),
        (["solve", "stops.csv", "--checkpoint", "stops.csv"], "is not a checkpoint"),
        (["solve", "stops.csv", "--checkpoint", "absent/run"], "does not exist"),
        (["solve", "stops.csv", "--steps", "many"], "--steps"),
        (["solve", "stops.csv", "--steps", "inf"], "--steps"),
        (["solve", "stops.csv", "--time-limit", "5kg"], "--time-limit"),
        (["solve", "stops.csv", "--max-payload", "5"], "no column of weights"),
        (["solve", "stops.csv", "--truck-speed", "0km/h"], "above zero"),
        (["solve", "stops.csv", "--devices", "99"], "cannot run on a GPU"),
        (["validate", "stops.csv", "stops.csv"], "not valid JSON"),
        (["generate", "-3"], "from 0 on"),
        (["study", "speed", "stops.csv", "--values", "0x"], "0x"),
        (["bench", "quality", "stops.csv", "--seeds", "0"], "--seeds"),
        ([], "required"),
    ],
    ids=str,
)
def test_bad_input_gets_one_line_and_status_2(cli, stops, arguments, message):
    status, output, messages = cli(*arguments)
    assert (status, output, messages.count("\n")) == (2, "", 1)
    assert message in messages
    assert [path.name for path in Path().iterdir()] == [stops]
    assert Path(stops).read_text() == STOPS


def test_no_plan_is_status_1(cli, stops):
    Path("roads.csv").write_text("0,500,\n500,0,\n,,0\n")
    status, _, messages = cli("solve", stops, "--truck-times", "roads.csv", "--no-drone")
    assert (status, "Pier) is cut off" in messages) == (1, True)


def test_generate_and_convert(cli):
    assert cli("generate", 7, "--seed", 2, "-o", "a.json")[0] == 0
    assert cli("convert", "a.json", "b.dat")[0] == 0
    a, b = (json.loads(cli("solve", name, "--json")[1]) for name in ("a.json", "b.dat"))
    assert a["makespan"] == b["makespan"]
    assert cli("generate", 7, "--seed", 2)[1] == Path("a.json").read_text()


@pytest.mark.parametrize("name", ["random-10.dat", "random-100.json", "stops-24.csv"])
def test_the_examples_for_one_truck_solve(cli, name):
    status, output, _ = cli("solve", ROOT / "instances" / name, "--steps", 500, "--json")
    assert (status, bool(json.loads(output)["sorties"])) == (0, True)


def test_help_imports_nothing_heavy():
    code = "import sys, gpu_sa.cli.main; print(*{'numpy', 'numba', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "\n"


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    paths = [p for top in ("gpu_sa", "host", "kernels") for p in (ROOT / top).rglob("__init__.py")]
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in paths}
    assert set(listed) == {n if n.startswith("gpu_sa") else f"gpu_sa.{n}" for n in found}


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.fixture
def two(cli):
    Path("set").mkdir()
    for size in (12, 20):
        cli("generate", size, "-o", f"set/{size}.json")
    return "set"


def test_quality_measures_the_gap_to_a_reference(cli, two):
    Path("known.csv").write_text("instance,optimum,best_known\nrandom-12-1,,5000\n")
    flags = ["--seeds=3", "--steps=200", "--reference=known.csv", "-o", "q.svg", "-o", "q.json"]
    assert cli("bench", "quality", two, *flags)[0] == 0
    found = json.loads(Path("q.json").read_text())
    makespans = [run["makespan"] for run in found["runs"][:3]]
    assert found["rows"][0]["mean_gap_%"] == pytest.approx(sum(makespans) / 150 - 100)
    assert (found["rows"][0]["best"], found["rows"][1]["reference"]) == (min(makespans), None)


def test_a_reference_may_name_the_file_instead_of_the_instance(cli, two):
    Path("known.csv").write_text("instance,best_known\nrandom-20-1,1\n20.json,7000\n")
    flags = ["--seeds=1", "--steps=20", "--reference=known.csv", "--json"]
    found = json.loads(cli("bench", "quality", two, *flags)[1])
    assert [row["reference"] for row in found["rows"]] == [None, 7000]


def test_throughput_has_a_row_for_each_set_up(cli):
    flags = ["--sizes=8", "--chains=4", "--seconds=0.05", "--backend=cpu", "-o", "t.png", "--json"]
    found = json.loads(cli("bench", "throughput", *flags)[1])
    one, four = found["rows"]
    assert "numba" in found["machine"]["Packages"]
    assert [(row["backend"], row["above_cpu_%"]) for row in found["equal_time"]] == [("cpu", 0)]
    assert (one["chains"], one["x_one_thread"], four["chains"]) == (1, 1, 4)
    assert [row["kernel"] for row in found["other_kernels"]] == ["thesis", "fleet", "mixed", "full"]
    assert [(row["customers"], row["instances_per_second"] > 0) for row in found["many"]] == [
        (8, True)
    ]
    assert four["x_one_thread"] == four["steps_per_second"] / one["steps_per_second"]


@pytest.mark.parametrize(
    ("name", "rows", "column"),
    [
        ("tune", 25, "mean_gap_%"),
        ("main", 2, "saving_%"),
        ("endurance", 6, "change_%"),
        ("speed", 6, "change_%"),
        ("steps", 6, "change_%"),
        ("distribution", 2, "median"),
        ("acceptance", 4, "change_%"),
    ],
)
def test_every_study_gives_a_table_a_csv_and_a_plot(cli, two, name, rows, column):
    status, output, _ = cli("study", name, two, "--runs=2", "--steps=3000")
    assert (status, column.replace("_", " ") in output) == (0, True)
    assert len([float(row[column]) for row in rows_of(f"study-{name}.csv")]) == rows
    assert Path(f"study-{name}.png").stat().st_size > 5000


@pytest.mark.parametrize("name", ["endurance", "speed"])
def test_a_better_drone_shortens_the_optimum(cli, name):
    cli("generate", 8, "-o", "in.json")
    cli("study", name, "in.json", "--method=exact", "--runs=1", "-o", "study.csv")
    low, usual, high = (float(row["mean"]) for row in rows_of("study.csv"))
    assert low >= usual >= high < low
    assert usual == pytest.approx(json.loads(cli("solve", "in.json", "--json")[1])["makespan"])


def test_every_option_has_a_description_and_a_planners_come_first():
    parsers = [build_parser(["solve", "bound", "validate", "convert", "quality", "study"])]
    for parser in parsers:
        for action in parser._actions:
            if isinstance(action.choices, dict):
                parsers += action.choices.values()
            else:
                assert action.help, (parser.prog, action.dest)
    text = parsers[1].format_help()
    places = [text.index(part) for part in ("latitude", "--trucks N", "--endurance", "--chains")]
    assert places == sorted(places)
