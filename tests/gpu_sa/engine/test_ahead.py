"""Compiling side by side, from an empty cache."""

import os
import subprocess
import sys

import pytest

from tests.support.paths import ROOT

SOLVE = """
import gpu_sa
from numba.core import event

with event.install_recorder("numba:compile") as recorder:
    result = gpu_sa.solve(gpu_sa.generate(20).replace({fields}), chains=2, steps=500, threads=2)
print(result.objective, *(compile.data["dispatcher"].__name__ for _, compile in recorder.buffer))
"""


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("fields", "own", "others"),
    [
        ("", "run_kicks", {"breed", "run_anneal"}),
        ("trucks=2", "replay_plan", {"run_fleet"}),
        ("fleet=[{'drones': 0}, {}]", "replay_plan", {"run_mixed_fleet"}),
    ],
)
def test_another_process_compiles_the_chain_for_a_first_solve(tmp_path, fields, own, others):
    def solve():
        command = [sys.executable, "-c", SOLVE.format(fields=fields)]
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output(command, env=settings, cwd=ROOT, text=True).split()

    objective, *compiled = solve()
    assert own in compiled
    assert others.isdisjoint(compiled)
    assert solve() == [objective]
