"""Small solves with every kernel, under NVIDIA's checker of addresses and of races."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gpu_sa.experiments.kernels import KERNELS
from tests.support.paths import ROOT

pytestmark = pytest.mark.gpu
TOOLKIT = Path(os.environ.get("CUDA_HOME", "/usr/local/cuda"), "bin")
PATIENCE = 600  # seconds


@pytest.mark.parametrize("tool", ["memcheck", "racecheck"])
def test_the_sanitizer_finds_nothing(tool):
    places = os.pathsep.join([os.environ["PATH"], str(TOOLKIT)])
    if not (sanitizer := shutil.which("compute-sanitizer", path=places)):
        pytest.skip("compute-sanitizer is not installed")
    # NVIDIA's Python packages learn what a driver can do from calls that fail.
    options = ["--tool", tool, "--error-exitcode", "99", "--report-api-errors", "no"]
    command = [sanitizer, *options, sys.executable, "-m", "tests.gpu.small_solves"]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=PATIENCE)
    said = ended.stdout + ended.stderr
    if "Device not supported" in said:
        pytest.skip("compute-sanitizer does not support this device")
    assert ended.returncode == 0, said[-6000:]
    assert [f"checked {kernel}" for kernel in KERNELS] == [
        line for line in said.splitlines() if line.startswith("checked ")
    ]
