"""`bench card`: without a card, its stages' bookkeeping, and whole on a stand-in for the driver."""

import json
import os
import subprocess
import sys
import tomllib
from collections import Counter
from functools import partial
from pathlib import Path

import pytest

from gpu_sa import generate, solve, write_instance
from gpu_sa.backends import driver
from gpu_sa.experiments import card
from gpu_sa.experiments.kernels import KERNELS
from gpu_sa.kernels.grid import POOLED
from gpu_sa.options import Options
from gpu_sa.system import packages
from tests.support.cards import CARD
from tests.support.paths import ROOT


def test_without_a_card_it_says_so(cli, monkeypatch):
    monkeypatch.setattr(driver, "_library", lambda: None)
    status, output, messages = cli("bench", "card", "-o", "card.json")
    assert (status, output, Path("card.json").exists()) == (2, "", False)
    assert "there is no card to time: no NVIDIA driver was found" in messages


def test_the_simulator_is_no_card(cli, monkeypatch):
    monkeypatch.setenv("NUMBA_ENABLE_CUDASIM", "1")
    assert cli("bench", "card")[0] == 2


@pytest.mark.parametrize("output", ["card.csv", "missing/card.json"])
def test_the_output_is_checked_first(cli, output):
    status, _, messages = cli("bench", "card", "-o", output)
    assert (status, output in messages) == (2, True)


def test_the_list_has_every_kernel():
    assert {kernel.name for kernel in KERNELS} == {*POOLED, *POOLED.values()}


def test_a_stage_is_saved_row_by_row_and_its_failure_is_recorded():
    def rows():
        yield {"kernel": "thread"}
        raise RuntimeError("out of luck")

    stage, saved = {"rows": []}, []
    card.run_stage(rows, stage, lambda: saved.append((stage["status"], len(stage["rows"]))))
    assert saved == [("unfinished", 1), ("unfinished", 2), ("failed", 2)]
    assert stage["rows"][1] == {"error": "RuntimeError: out of luck"}


def test_a_stage_that_runs_out_of_time_names_what_it_skipped(monkeypatch):
    monkeypatch.setitem(card.ALLOWED, "speed", -1.0)
    runs = [({"kernel": name}, partial(dict, chains=2)) for name in ("thread", "warp")]
    stage = {"rows": []}
    card.run_stage(lambda: card.CardBench([CARD], Options())._run("speed", runs), stage, list)
    assert stage["status"] == "cut short"
    assert stage["rows"] == [
        {"kernel": "thread", "chains": 2},
        {"kernel": "warp", "skipped": "the stage's time had run out"},
    ]


@pytest.mark.parametrize(
    ("limit", "seconds", "sizes"),
    [
        (None, 10, [(200, 1), (2000, 1), (200, 1), (1000, 1), (10_000, 1), (50, 1000)]),
        (150, 5, [(200, 1), (2000, 1), (200, 1), (1000, 1), (10_000, 1), (50, 1000)]),
        (15, 0.5, [(20, 1), (200, 1), (20, 1), (100, 1), (1000, 1), (10, 100)]),
    ],
)
def test_a_time_limit_shrinks_the_runs_and_then_the_instances(monkeypatch, limit, seconds, sizes):
    monkeypatch.setattr(card.CardBench, "_run", lambda _self, _stage, runs: runs)
    runs = card.CardBench([CARD], Options(time_limit=limit)).plans()
    assert [(row["customers"], row["instances"]) for row, _ in runs[::2]] == sizes
    assert [call.args[1].time_limit for _, call in runs] == [pytest.approx(seconds)] * 12


def test_the_costs_stand_side_by_side_even_if_the_card_failed():
    labels = {"contest": "fleet", "customers": 200, "instances": 1}
    cpu = labels | {"backend": "cpu", "objective": 200.0, "seconds": 10.0}
    on_card = labels | {"backend": "cuda", "objective": 190.0, "seconds": 10.5, "busy": 0.9}
    won, lost = card.side_by_side([on_card, cpu, labels | {"backend": "cuda", "error": "x"}, cpu])
    assert (won["cpu_cost"], won["card_cost"]) == (200, 190)
    assert won["card_above_cpu_%"] == pytest.approx(-5)
    assert (lost["cpu_cost"], lost["card_cost"], lost["card_above_cpu_%"]) == (200, None, None)


def test_the_tested_series_are_those_that_the_installer_allows():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = " ".join(project["dependencies"] + project["optional-dependencies"]["cuda13"])
    assert f"numba>={packages.TESTED['numba']}," in wanted
    assert f"numba-cuda[cu13]>={packages.TESTED['numba-cuda']}." in wanted


def test_an_untested_numba_is_named(cli, monkeypatch):
    monkeypatch.setattr(driver, "_library", lambda: None)
    monkeypatch.setattr(packages, "installed", {"numba": "0.680.1", "numba-cuda": "0.30.9"}.get)
    packages.untested.cache_clear()
    status, output, _ = cli("devices")
    packages.untested.cache_clear()
    text = " ".join(output.split())
    assert (status, text.count("all the same")) == (0, 1)
    assert "tested with numba 0.68, and tries 0.680.1 all the same" in text


@pytest.mark.sweep
def test_the_gpu_tests_need_no_other_development_tools():
    lacking = "distributed mavsdk networkx odf osmium pandas playwright rasterio xdist xlwt"
    program = (
        f"import sys, pytest; sys.modules.update(dict.fromkeys('{lacking}'.split()));"
        "sys.exit(pytest.main(['-m', 'gpu', '--collect-only', '-q', '--disable-plugin-autoload']))"
    )
    said = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert "test_the_sanitizer_finds_nothing[racecheck]" in said


@pytest.fixture
def fake_card(tmp_path):
    """Runs a command on a stand-in for an H100's driver, which GPU_SA_FAKEGPU's folder holds."""
    if not (folder := os.environ.get("GPU_SA_FAKEGPU")):
        pytest.skip("GPU_SA_FAKEGPU is not set")

    def run(*arguments, **settings):
        command = [sys.executable, "-m", "tests.support.fake_card", *map(str, arguments)]
        settings |= {"PYTHONPATH": folder, "FAKE_CC": "90", "FAKE_BUILD": str(tmp_path / "built")}
        return subprocess.run(
            command, cwd=ROOT, env=os.environ | settings, capture_output=True, text=True
        )

    return run


@pytest.mark.sweep
def test_it_runs_from_end_to_end_and_a_crash_costs_only_its_rows(fake_card, tmp_path):
    """One test, so that no two processes compile the same kernel."""
    path = tmp_path / "card.json"
    ended = fake_card("bench", "card", "--time-limit=1", "-o", path)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    compiles = Counter(line for line in ended.stderr.splitlines() if line.startswith("compiled"))
    assert set(compiles.values()) <= {1}
    report, names = json.loads(path.read_text()), [str(kernel) for kernel in KERNELS]
    assert (report["format_version"], "Fake GPU" in report["machine"]["GPU 0"]) == (1, True)
    assert [stage["status"] for stage in report["stages"].values()] == ["done"] * 4
    checked, speeds, many, plans = (stage["rows"] for stage in report["stages"].values())
    assert [(row["backend"], row["instances_per_second"] > 0) for row in many] == [
        ("cuda", True),
        ("cpu", True),
    ]
    assert [row["kernel"] for row in checked] == names
    on_card = [row for row in speeds if row["backend"] == "cuda"]
    assert {row["kernel"] for row in on_card} == set(names)
    assert all(row["kernel_steps_per_second"] > 0 < row["empty_launch_ms"] for row in on_card)
    assert [row["backend"] for row in plans] == ["cuda", "cpu"] * 6
    assert plans[-2]["kernel"] == "pooled warp"
    assert "card above cpu %" in ended.stdout

    ended = fake_card("bench", "card", "--time-limit=1", "--json", FAULTY="fleet")
    stages = json.loads(ended.stdout)["stages"].values()
    statuses = ["failed", "failed", "done", "failed"]  # The third stage has no fleet.
    assert (ended.returncode, [stage["status"] for stage in stages]) == (3, statuses)
    assert [len(stage["rows"]) for stage in stages] == [len(checked), len(speeds), 2, len(plans)]
    failed = [row for stage in stages for row in stage["rows"] if "error" in row]
    assert {row.get("kernel") or row["contest"] for row in failed} == {"fleet"}
    assert {row["error"] for row in failed} == {"its process died, with status 11"}

    write_instance(instance := generate(40), tmp_path / "in.json")
    budget = ["--seed=3", "--chains=6", "--steps=300", "--json"]
    found = json.loads(fake_card("solve", tmp_path / "in.json", "--backend=cuda", *budget).stdout)
    expected = solve(instance, seed=3, chains=6, steps=300, backend="cpu").to_dict()
    assert (found["run"]["backend"], found["routes"]) == ("cuda", expected["routes"])
