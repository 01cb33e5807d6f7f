import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sa
from gpu_sa import InputError, generate, solve
from gpu_sa.search.tspd import kind as tspd
from gpu_sa.search.tspd import staging
from tests.support.paths import DATA
from tests.support.processes import finish, start, wait_until

BUDGET = {"steps": 3000, "chains": 600, "backend": "cpu"}


@pytest.mark.parametrize("options", [{}, {"method": "thesis", "steps": 600}], ids=str)
def test_a_run_resumed_from_any_save_gives_the_same_plan(
    tmp_path, monkeypatch, every_save, options
):
    instance, options = generate(30), BUDGET | options
    whole = solve(instance, checkpoint=tmp_path / "run", threads=2, **options)
    monkeypatch.undo()
    assert len(every_save) > 5
    for path in [*every_save[:: len(every_save) // 4], tmp_path / "run"]:
        resumed = solve(instance, checkpoint=path, threads=3, **options)
        assert (resumed.plan, resumed.chain_makespans) == (whole.plan, whole.chain_makespans)
        assert resumed.run.steps == options["steps"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_loses_nothing(tmp_path, cli, ending):
    cli("generate", 100, "-o", "in.json")
    command = ["solve", "in.json", "--steps=1e10", "--checkpoint=run", "-o", "out.json"]
    process = start(*command)

    def header():
        return json.loads(np.load("run")["header"].tobytes())

    def has_saved_steps():
        return Path("run").exists() and header()["state"]["steps_done"] > 0

    wait_until(lambda: has_saved_steps() or process.poll() is not None)
    process.send_signal(ending)
    status, _, messages = finish(process)
    assert "Traceback" not in messages
    assert (header()["format_version"], has_saved_steps()) == (7, True)
    if ending != signal.SIGKILL:
        assert status == 130
        assert json.loads(Path("out.json").read_text())["run"]["interrupted"]
        assert cli("validate", "in.json", "out.json")[0] == 0


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "run.ckpt"
    return path, solve(generate(12), steps=50, chains=2, checkpoint=path), path.read_bytes()


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"endurance": 100}, {}, "another instance"),
        ({"eligible": [1]}, {}, "another instance"),
        ({}, {"seed": 2}, "seed was 1, not 2"),
        ({}, {"chains": 3}, "chains was 2, not 3"),
        ({}, {"steps": 51}, "steps was 50, not 51"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_kept(saved, changes, options, message):
    path, result, content = saved
    with pytest.raises(InputError, match=f"run.ckpt: .*{message}"):
        solve(result.instance.replace(**changes), **{"steps": 50, **options}, checkpoint=path)
    assert path.read_bytes() == content


@settings(max_examples=60)
@given(place=st.floats(0, 0.999), cut=st.booleans())
def test_a_damaged_checkpoint_is_refused_and_kept(saved, place, cut):
    original, result, content = saved
    at, path = int(place * len(content)), original.with_name("damaged")
    damaged = content[:at] + (b"" if cut else bytes([content[at] ^ 0x55]) + content[at + 1 :])
    path.write_bytes(damaged)
    try:
        # The archive has bytes that nothing reads, such as dates.
        assert solve(result.instance, steps=50, checkpoint=path).plan == result.plan
        assert not cut
    except InputError as error:
        assert "damaged: is damaged" in str(error)  # noqa: PT017
        assert path.read_bytes() == damaged


def test_a_full_disk_still_gives_a_plan_and_keeps_the_last_save(tmp_path, monkeypatch, every_save):
    honest = np.savez

    def fill(file, **arrays):
        if len(every_save) == 3:
            file.write(b"half")
            raise OSError(28, "No space left on device")
        honest(file, **arrays)

    monkeypatch.setattr(np, "savez", fill)
    result = solve(generate(30), checkpoint=tmp_path / "run", **BUDGET)
    assert result.run.fault.endswith("run: cannot be written: No space left on device")
    assert (tmp_path / "run").read_bytes() == Path(every_save[-1]).read_bytes()
    assert not list(tmp_path.glob(".gpu-sa*"))


def test_files_of_format_version_1_still_open(tmp_path):
    instance = gpu_sa.read(DATA / "instance-v1.json")
    stored = json.loads((DATA / "result-v1.json").read_text())
    plan = gpu_sa.read_plan(DATA / "result-v1.json")
    assert gpu_sa.validate(instance, plan) == pytest.approx(stored["makespan"])
    path = shutil.copy(DATA / "checkpoint-v1.npz", tmp_path)
    resumed = solve(instance, steps=20_000, checkpoint=path)
    # Two of its chains had ended a first round that was shorter than today's.
    assert (resumed.run.chains, resumed.run.steps) == (4, 18_400)
    assert resumed.makespan == stored["makespan"]


def test_a_checkpoint_resumes_from_its_tours_under_other_ticks(tmp_path, monkeypatch, every_save):
    """An earlier release numbered the nodes along another tour, and had another scale."""
    instance, options = generate(60), {"steps": 40_000, "chains": 4}
    monkeypatch.setattr(tspd, "rough_tour", lambda _: [0, *range(60, -1, -1)])
    monkeypatch.setattr(staging, "decimal_scale", lambda _: 7.0)
    whole = solve(instance, checkpoint=tmp_path / "run", **options)
    monkeypatch.undo()
    assert solve(instance, checkpoint=tmp_path / "run", **options).plan == whole.plan
    resumed = solve(instance, checkpoint=every_save[len(every_save) // 2], **options)
    assert resumed.makespan == pytest.approx(whole.makespan, rel=0.02)
    assert resumed.run.steps == options["steps"]


def test_a_checkpoint_of_version_5_resumes(tmp_path):
    path = shutil.copy(DATA / "checkpoint-v5.npz", tmp_path)
    resumed = solve(gpu_sa.read(DATA / "instance-v3-fleet.json"), steps=5000, checkpoint=path)
    stored = json.loads((DATA / "result-v3.json").read_text())
    assert resumed.run.chains == 4
    assert resumed.objective <= stored["objective"] * (1 + 1e-9)


def test_an_old_checkpoint_still_knows_its_start_plan(tmp_path):
    instance, plan = (
        gpu_sa.read(DATA / "instance-v1.json"),
        gpu_sa.read_plan(DATA / "result-v1.json"),
    )
    path = shutil.copy(DATA / "checkpoint-v1-start.npz", tmp_path)
    other = gpu_sa.Plan([0, *range(1, instance.customers + 1), 0])
    with pytest.raises(InputError, match="other settings: start"):
        solve(instance, steps=5000, checkpoint=path, start=other)
    resumed = solve(instance, steps=5000, checkpoint=path, start=plan)
    assert resumed.makespan <= gpu_sa.validate(instance, plan)
