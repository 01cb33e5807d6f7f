"""The CUDA kernels without a GPU: as machine code, and as the compiler's IR run on the host."""

import re

import pytest

from gpu_sa import generate
from gpu_sa.engine.device import CpuThread
from tests.support.cases import random_instance, run_to_end, staged_job
from tests.support.cuda_tools import ARCHITECTURES, IrOnHost, machine_code

pytest.importorskip("numba_cuda")
pytestmark = pytest.mark.xdist_group("cuda")  # One process, so each kernel is compiled once.

# About a tenth above the figures in docs/kernels.md: registers, local bytes, instructions.
BUDGETS = {"thread": (112, 2200, 5800), "warp": (104, 2200, 7000), "thesis": (116, 0, 7200)}
TARGETS = [(name, arch) for name in ("thread", "warp") for arch in ARCHITECTURES]
TARGETS += [("thesis", ARCHITECTURES[0]), ("thesis", ARCHITECTURES[-1])]
FLOAT64 = re.compile(r"D(ADD|MUL|FMA|SETP|MNMX)\b|.*\.F64")


@pytest.mark.parametrize(("name", "architecture"), TARGETS, ids=str)
def test_machine_code_stays_within_its_budget(name, architecture):
    code = machine_code(name, architecture)
    registers, local, instructions = BUDGETS[name]
    assert code.spills == 0
    assert ".f64" not in code.ptx
    assert not list(filter(FLOAT64.match, code.instructions))
    assert 0 < code.registers <= registers
    assert code.local <= local
    assert code.shared == (64 if name == "warp" else 0)
    assert 1000 < len(code.instructions) <= instructions


@pytest.mark.parametrize(
    "options",
    [{}, {"acceptance": "record"}, {"method": "thesis", "move_weights": (5, 2, 2, 1)}],
    ids=str,
)
def test_the_cuda_compilers_ir_gives_the_cpus_tours(options):
    method = options.get("method", "anneal")
    for instance in (generate(100), random_instance(1, 30, "murray-chu-landing", False, 0.05)):
        staging, job = staged_job(instance, 10_000, **options)
        on_cpu = run_to_end(CpuThread(staging.problem, method), job, chains=3)
        assert run_to_end(IrOnHost(staging.problem, method), job, chains=3) == on_cpu
