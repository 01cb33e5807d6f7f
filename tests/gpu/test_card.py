"""A real card against the CPU. `make gpu` runs these."""

import pytest

from gpu_sa import generate, solve, solve_many, validate
from gpu_sa.backends.driver import find_gpus
from gpu_sa.experiments.checks import check
from gpu_sa.experiments.kernels import KERNELS
from gpu_sa.experiments.speed import chains_filling
from gpu_sa.host.model.instances import Instances
from gpu_sa.kernels.grid import FLEETS
from gpu_sa.options import Options
from tests.support.cases import random_instance, random_points
from tests.support.fleets import EXTRAS, FULL_DAY, random_fleet, with_full_day, with_more_rules

pytestmark = pytest.mark.gpu
every_kernel = pytest.mark.parametrize("kernel", KERNELS, ids=str)


def awkward(kernel, seed):
    """With one-way times and missing roads, or with most of a fleet's rules."""
    if kernel.chain == "fleet":
        return random_fleet(seed, 25, "sacramento", "cost", 4, 1, {"capacity", "shift"})
    if kernel.chain in ("mixed", "full"):
        fleet = random_fleet(seed + 4, 20, "ponza", "cost", 3, 2, {"windows", "capacity"})
        fleet = with_more_rules(fleet, 1, {*EXTRAS} - {"early"})
        return with_full_day(fleet, 1, {*FULL_DAY}) if kernel.chain == "full" else fleet
    return random_instance(seed, 60, "murray-chu", symmetric=False, missing=0.02)


@every_kernel
def test_long_chains_end_as_on_the_cpu(kernel):
    options = Options(chains=34, steps=500 if kernel.chain in FLEETS else 5000)
    for instances in ([kernel.instance(200)], [awkward(kernel, 1)]):
        check(kernel, instances + [kernel.instance(17)] * kernel.pooled, options)


@every_kernel
def test_a_full_card_ends_as_the_cpu(kernel):
    """Blocks can disturb each other only where many run at once."""
    instances = [kernel.instance(40), *[kernel.instance(25)] * kernel.pooled]
    chains = chains_filling(kernel, 40, find_gpus(), 1.1 / len(instances))
    check(kernel, instances, Options(chains=chains, steps=60))


@pytest.mark.parametrize("chains", [24, 256], ids=["chains", "islands"])
@pytest.mark.parametrize("customers", [100, 600], ids=["whole", "in parts"])
def test_a_fleet_ends_as_on_the_cpu(customers, chains):
    fleet, budget = generate(customers).replace(trucks=20), {"chains": chains, "steps": 300}
    on_gpu, on_cpu = (solve(fleet, backend=backend, **budget) for backend in ("cuda", "cpu"))
    assert (on_gpu.run.backend, on_gpu.run.fault, on_gpu.plan) == ("cuda", None, on_cpu.plan)


@pytest.mark.parametrize("options", [{}, {"kernel": "thread"}, {"method": "thesis"}])
def test_stacks_end_as_on_the_cpu(options):
    instances, budget = (
        Instances.from_coordinates(random_points(70, 21)),
        {"chains": 3, "steps": 200},
    )
    on_gpu = solve_many(instances, backend="cuda", **budget | options)
    on_cpu = solve_many(instances, backend="cpu", method=on_gpu[0].run.method, **budget)
    assert (on_gpu[-1].run.backend, on_gpu[-1].run.fault) == ("cuda", None)
    assert [r.chain_makespans for r in on_gpu] == [r.chain_makespans for r in on_cpu]
    assert on_gpu.truck_routes.tolist() == on_cpu.truck_routes.tolist()


def test_a_time_limit_gives_valid_plans():
    some = [generate(100), generate(100).replace(trucks=5)]
    results = [solve(instance, backend="cuda", time_limit=1) for instance in some]
    results += solve_many([generate(12, seed=k) for k in range(32)], backend="cuda", time_limit=2)
    for result in results:
        assert (result.run.backend, result.run.fault) == ("cuda", None)
        assert validate(result.instance, result.plan) == result.objective
