"""A clone made by Git for Windows has no links, and may have other line ends."""

import shutil
import subprocess
import sys

from gpu_sa.kernels.jit import source_hash
from tests.support.paths import ROOT

PROGRAM = """import gpu_sa, gpu_sa.kernels.jit as jit
print(gpu_sa.generate(3).customers, jit.source_hash(), jit.__file__)"""


def test_it_runs_and_agrees_with_other_workers(tmp_path):
    skipped = shutil.ignore_patterns("__pycache__", "host", "kernels")
    for folder in ("gpu_sa", "host", "kernels"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=skipped)
    for link in ("host", "kernels"):
        (tmp_path / "gpu_sa" / link).write_text(f"../{link}")
    for path in tmp_path.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    said = subprocess.check_output([sys.executable, "-B", "-c", PROGRAM], cwd=tmp_path, text=True)
    assert said.strip() == f"3 {source_hash()} {tmp_path / 'kernels' / 'jit.py'}"
