"""What the mixed-integer program calls optimal is what the dynamic program finds."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import Instance, NoPlanError, generate, solve
from gpu_sa.host.model.rules import PRESETS


@st.composite
def with_stand_ins(draw):
    """Times of any scale, in which a large number stands for many of the missing ways."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    nodes, scale = draw(st.integers(3, 7)), draw(st.sampled_from([1e-6, 1 / 60, 1, 60, 1e6]))
    stand_ins = st.sampled_from([9999, 1e6, 1e9, 2**31 - 1, 1e15, 2**63, math.inf])
    truck, drone = (random.uniform(1, 9, (nodes, nodes)).round(1) * scale / k for k in (1, 2))
    by_road = draw(stand_ins) * max(scale, 1)
    by_air = by_road if draw(st.integers(0, 3)) else draw(stand_ins) * max(scale, 1)
    truck[random.random(truck.shape) < draw(st.sampled_from([0.1, 0.4, 0.6, 0.8]))] = by_road
    drone[random.random(drone.shape) < draw(st.sampled_from([0, 0.3, 0.7]))] = by_air
    return Instance.from_matrices(
        truck,
        drone,
        eligible=(random.random(nodes) < 0.7).tolist(),
        launch_time=0.7 * scale,
        recovery_time=0.5 * scale,
        endurance=draw(st.sampled_from([8 * scale, 14 * scale, 1e18, math.inf])),
        rules=draw(st.sampled_from(list(PRESETS)[:4])),
    )


@settings(max_examples=150)
@given(with_stand_ins())
def test_milp_agrees_with_exact(instance):
    try:
        optimum = solve(instance, method="exact").makespan
    except NoPlanError:
        with pytest.raises(NoPlanError):
            solve(instance, method="milp")
        return
    result = solve(instance, method="milp")
    assert result.run.lower_bound <= optimum * (1 + 1e-9)
    assert result.makespan == pytest.approx(optimum, rel=1e-9 if result.run.optimal else 1e-5)
    # Only a plan that cannot avoid stand-ins of two sizes may go without its proof.
    times = np.append(instance.truck_times, instance.drone_times)
    assert result.run.optimal or len({*times[(times > 1e3 * instance.launch_time)]}) > 1


def test_the_process_runs_nothing_from_the_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "numbers.py").write_text('open("ran", "w")')
    line = Instance.from_coordinates([(k, 0) for k in range(17)], eligible=[])
    result = solve(line, method="milp")
    assert (result.makespan, result.run.optimal, result.run.fault) == (32, True, None)
    assert not (tmp_path / "ran").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
def test_a_process_that_fails_is_reported(tmp_path, monkeypatch):
    (python := tmp_path / "python").write_text("#!/bin/sh\necho 'out of luck' >&2\nexit 1\n")
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setattr("gpu_sa.methods.milp.early_bound", lambda *_: 0.0)
    run = solve(generate(16), method="milp").run
    assert (run.fault, run.optimal) == ("HiGHS's process failed: out of luck", False)
