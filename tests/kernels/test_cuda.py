"""The CUDA kernels without a GPU: as machine code, and as PTX on the executor."""

import re
import subprocess
import sys

import pytest

from gpu_sa import generate, solve, solve_many
from gpu_sa.backends.card import Card, Launched
from gpu_sa.backends.device import CpuThread
from gpu_sa.kernels.grid import FLEETS, POOLED
from tests.support.beat_figures import beat_clocks
from tests.support.cards import shared_cards
from tests.support.cases import in_parts, random_instance, run_to_end, staged_job
from tests.support.cuda_tools import ARCHITECTURES, COUNTED, machine_code, ptx
from tests.support.fleets import (
    EXTRAS,
    FULL_DAY,
    loaded,
    random_fleet,
    with_full_day,
    with_more_rules,
)
from tests.support.kernel_figures import SHAPES, step_cost
from tests.support.ptx.device import Executor, program
from tests.support.ptx.machine import run
from tests.support.ptx.memory import KernelError
from tests.support.ptx.program import Program

pytest.importorskip("numba_cuda")
pytestmark = pytest.mark.xdist_group("cuda")  # One process, so each kernel is compiled once.

# A little above the figures in docs/kernels.md: registers, local bytes, instructions.
RESOURCES = {
    "thread": (96, 2000, 3700),
    "warp": (112, 2000, 4200),
    "thesis": (88, 0, 5400),
    "fleet": (240, 0, 17000),
    "mixed": (250, 0, 23000),
    "full": (255, 200, 42000),
}
SPILLS = {"full": 800}  # bytes
# At 200 customers: weighted and machine instructions a step, sectors, the least share of busy
# lanes, and the steps that a launch's set-up costs.
COSTS = {
    ("thread", 1): (230, 195, 250, 0.22, 18),
    ("warp", 8): (305, 245, 240, 0.22, 18),
    ("warp", 32): (560, 450, 450, 0.23, 18),
    ("thesis", 1): (2700, 2450, 420, 0.06, 2),
    ("fleet", 32): (12000, 10200, 4000, 0.23, 20),
    ("mixed", 32): (13500, 11500, 4100, 0.15, 25),
    ("full", 32): (76000, 69000, 17500, 0.09, 12),
}
BEAT_CLOCKS = {"drones": 155_000, "loads": 260_000}  # modelled, at 200 customers
# Registers, and bytes of spills. A pooled kernel holds its arguments in registers too.
POOLED_RESOURCES = {"thread": (168, 0), "warp": (168, 0), "thesis": (136, 0)}
POOLED_RESOURCES |= {"fleet": (255, 320), "mixed": (255, 540), "full": (255, 1100)}
FLOAT64 = re.compile(r"D(ADD|MUL|FMA|SETP|MNMX)\b|.*\.F64")
AWKWARD = random_instance(1, 30, "murray-chu-landing", symmetric=False, missing=0.05)


@pytest.mark.sweep
@pytest.mark.parametrize("architecture", ARCHITECTURES, ids=str)
@pytest.mark.parametrize("name", RESOURCES)
def test_machine_code_stays_within_its_budget(name, architecture):
    code = machine_code(name, architecture)
    registers, local, instructions = RESOURCES[name]
    assert code.spills <= SPILLS.get(name, 0)
    assert ".f64" not in code.ptx
    assert not list(filter(FLOAT64.match, code.instructions))
    assert not [name for name in code.instructions if ".CAS" in name]  # a compare-and-swap loop
    assert 0 < code.registers <= registers
    assert code.local <= local
    assert 1000 < len(code.instructions) <= instructions


@pytest.mark.parametrize(("kernel", "lanes"), SHAPES)
def test_a_step_stays_within_its_budget(kernel, lanes):
    cost = step_cost(kernel, lanes, 200)
    weighted, machine, sectors, busy, set_up = COSTS[kernel, lanes]
    assert cost.instructions < cost.weighted <= weighted
    assert cost.instructions / 2 < cost.machine <= machine
    assert cost.local_sectors + cost.global_sectors <= sectors
    assert cost.busy >= busy
    assert cost.set_up <= set_up


@pytest.mark.parametrize(("kernel", "lanes"), SHAPES[: -len(FLEETS)])
@pytest.mark.parametrize("acceptance", ["metropolis", "record"])
def test_every_kernel_gives_the_cpus_tours(kernel, lanes, acceptance):
    """Five chains leave part of a warp without one."""
    method = "thesis" if kernel == "thesis" else "anneal"
    options = {"method": method, "acceptance": acceptance}
    options |= {"move_weights": (5, 2, 2, 1)} if kernel == "thesis" else {}
    for instance in (generate(100), AWKWARD, generate(2)):
        chain, job = staged_job(instance, 1000 if instance.customers > 2 else 50, **options)
        on_cpu = run_to_end(CpuThread(chain.program), job, chains=5)
        assert run_to_end(Executor(chain.program, kernel, lanes), job, chains=5) == on_cpu


@pytest.mark.parametrize(
    "instance",
    [
        random_fleet(1, 25, "murray-raj", "makespan", 3, 2, {"windows", "battery"}),
        random_fleet(2, 25, "sacramento", "cost", 4, 1, {"capacity", "shift"}, missing=0.05),
        random_fleet(3, 1, "ponza", "duration", 2, 1, {}).replace(loops=True),
        with_more_rules(
            random_fleet(5, 20, "ponza", "cost", 3, 2, {"windows", "capacity"}),
            1,
            {*EXTRAS} - {"early"},
        ),
        with_more_rules(
            random_fleet(6, 12, "murray-raj", "makespan", 3, 1, {"windows"}),
            2,
            {"unlike", "breaks", "depots"},
        ),
        with_more_rules(random_fleet(7, 14, "ponza", "makespan", 4, 1, {"windows"}), 1, {"parked"}),
        loaded(150, capacity=4),
        random_fleet(8, 40, "ponza", "cost", 6, 0, {"windows", "capacity"}).replace(
            late_start=False
        ),
        with_full_day(
            random_fleet(9, 20, "ponza", "cost", 3, 2, {"windows", "battery"}), 1, {*FULL_DAY}
        ),
    ],
    ids=[
        "windows",
        "limits",
        "one customer",
        "all rules",
        "breaks",
        "depot drones",
        "loads",
        "trucks with windows",
        "full day",
    ],
)
@pytest.mark.parametrize(("islands", "workers"), [(3, 1), (1, 8)])
def test_the_fleets_kernel_gives_the_cpus_plans(instance, islands, workers):
    chain, job = staged_job(instance, 40)
    job, kernel = job._replace(workers=workers), chain.program.on_gpu["warp"]
    on_cpu = run_to_end(CpuThread(chain.program), job, islands)
    assert run_to_end(Executor(chain.program, kernel, 32), job, islands) == on_cpu


def test_the_fleets_kernel_gives_the_cpus_plans_of_unlike_parts():
    instance = random_fleet(4, 60, "sacramento", "cost", 2, 1, {"capacity"})
    chain, job = staged_job(instance, 60)
    sharing, program, job = in_parts(chain, job, 22, 1)
    assert len(set(sharing.partition.records["nodes"])) > 1
    on_cpu = run_to_end(CpuThread(program), job, chains=4)
    assert run_to_end(Executor(program, "fleet", 32), job, chains=4) == on_cpu


@pytest.mark.sweep
@pytest.mark.parametrize("name", POOLED_RESOURCES)
def test_a_pooled_kernel_stays_within_its_budget(name):
    code, (registers, spills) = machine_code(POOLED[name], COUNTED), POOLED_RESOURCES[name]
    assert ".f64" not in code.ptx
    assert code.spills <= spills
    assert 0 < code.registers <= registers


@pytest.mark.parametrize(
    "options", [{}, {"kernel": "thread"}, {"method": "thesis"}], ids=["warp", "thread", "thesis"]
)
def test_the_pooled_kernels_give_the_cpus_plans(monkeypatch, options):
    """Three chains each put different instances into one warp."""

    def launch(_self, grid, _written):
        run(program(grid.kernel), grid.arguments, grid.blocks, grid.threads, grid.shared)
        return Launched(0, grid.kernel, grid.blocks, grid.steps, 0.0)

    some = [generate(45), AWKWARD, generate(2)]
    if not options:
        some += [random_fleet(1, 12, "murray-raj", "makespan", 3, 2, {"windows", "battery"})]
        some += [random_fleet(2, 20, "sacramento", "cost", 4, 1, {"capacity", "shift"})]
    budget = {"chains": 3, "steps": 100, "method": options.get("method", "anneal")}
    on_cpu = [solve(each, backend="cpu", **budget) for each in some]
    shared_cards(monkeypatch)
    monkeypatch.setattr(Card, "launch", launch)
    pooled = solve_many(some, backend="cuda", **budget | options)
    assert [(r.run.backend, r.run.fault) for r in pooled] == [("cuda", None)] * len(some)
    assert [(r.plan, r.chain_makespans) for r in pooled] == [
        (r.plan, r.chain_makespans) for r in on_cpu
    ]


@pytest.mark.sweep
def test_numba_cuda_starts_under_a_numpy_without_row_stack():
    program = (
        "import numpy, numba.np.arrayobj, scipy.linalg; vars(numpy).pop('row_stack', None);"
        "from gpu_sa.kernels.cuda import dispatcher;"
        "dispatcher('thread', (9, 0)).targetctx.refresh(); print(hasattr(numpy, 'row_stack'))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_no_barrier_can_be_removed_unnoticed():
    chain, job = staged_job(generate(100), 300)
    barriers = list(re.finditer(r"(?m)^\s*bar(rier)?\.sync.*", ptx("warp")))
    assert len(barriers) >= 7
    for barrier in barriers:
        device = Executor(chain.program, "warp", 8)
        device.ptx = Program(ptx("warp")[: barrier.start()] + ptx("warp")[barrier.end() :])
        with pytest.raises(KernelError, match="a race"):
            run_to_end(device, job, chains=4)


def test_an_island_races_without_the_barriers_of_its_beats():
    chain, job = staged_job(loaded(60, capacity=5), 10)
    device = Executor(chain.program, "fleet", 32)
    device.ptx = Program(re.sub(r"(?m)^\s*bar(rier)?\.sync.*", "bar.warp.sync -1;", ptx("fleet")))
    with pytest.raises(KernelError, match=r"a race|a stray address"):
        run_to_end(device, job._replace(workers=8), chains=1)


@pytest.mark.parametrize(("fleet", "clocks"), BEAT_CLOCKS.items())
def test_a_beat_stays_within_its_budget(fleet, clocks):
    assert clocks / 2 < beat_clocks(fleet, 200) <= clocks


def test_a_neighbour_that_is_no_node_is_caught():
    chain, job = staged_job(generate(20), 100)
    chain.staging.problem.neighbours[:] = 50
    with pytest.raises(KernelError, match="a stray address"):
        run_to_end(Executor(chain.program, "thread"), job, chains=1)
