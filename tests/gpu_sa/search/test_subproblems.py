"""Large fleets: a plan shared out as parts, its starts, and how a budget is spent on it."""

import json
import shutil

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gpu_sa
from gpu_sa import InputError, Instance, generate, solve, validate
from gpu_sa.backends.device import CpuThread
from gpu_sa.backends.driver import Gpu
from gpu_sa.backends.gpu import GpuDevice
from gpu_sa.engine.batches import Batch, Elite
from gpu_sa.engine.budget import Budgeting, Pace
from gpu_sa.host.evaluate.replay import leaving_late, replay, violations
from gpu_sa.host.evaluate.validator import objective_if_valid
from gpu_sa.kernels.fleet.layout import PART, SITE, TRUCK
from gpu_sa.kernels.layout import BROKEN, Launch
from gpu_sa.options import Options
from gpu_sa.search.fleet import plans, shape, tables
from gpu_sa.search.fleet.kind import FleetKind
from gpu_sa.search.fleet.sharing import Sharing
from gpu_sa.search.fleet.starts import Savings
from gpu_sa.search.fleet.subproblems import NEIGHBOURS
from gpu_sa.search.fleet.sweep import swept
from tests.support.cases import in_parts, staged_job
from tests.support.fleets import any_fleets, fleets, loaded, random_fleet
from tests.support.paths import DATA

sizes, seeds = st.integers(4, 30), st.integers(0, 1000)


def feasible(instance):
    """The kind of chain, with a plan that has flights and breaks no limit."""
    try:
        start = solve(instance, steps=1500, chains=1).plan
    except gpu_sa.NoPlanError:
        assume(False)
    return staged_job(instance, start=start)


@settings(max_examples=150)
@given(fleets(8, 50) | any_fleets(8, 50), sizes, seeds)
def test_parts_that_are_left_alone_give_back_their_plan(instance, size, seed):
    chain, job = feasible(instance)
    sharing, *_ = in_parts(chain, job, size, seed)
    starts, numbers = sharing.partition.starts(), np.arange(sharing.partition.count)
    plan, cost = sharing.outcome(Elite(numbers, sharing.costs(numbers, starts), starts))
    assert plans.is_plan(chain.staging, plan)
    assert cost == chain.cost


@settings(max_examples=150)
@given(fleets(8, 50) | any_fleets(8, 50), sizes, seeds)
def test_whatever_parts_do_their_plan_is_valid_at_its_cost(instance, size, seed):
    chain, job = feasible(instance)
    sharing, program, job = in_parts(chain, job, size, seed)
    device, numbers = CpuThread(program), np.arange(2 * sharing.partition.count)
    chains = device.allocate(job, Batch(0, len(numbers)))
    device.launch(job.schedule, Launch(0, 0, 300, 0, 0), chains)
    assert sharing.costs(numbers, chains.best).tolist() == chains.best_cost.tolist()
    found = Elite(numbers, chains.best_cost, chains.best).joined(Elite.empty(), len(numbers))
    plan, cost = sharing.outcome(found)
    replayed = validate(instance, leaving_late(instance, plans.as_plan(chain.staging, plan)))
    assert chain.objective(plan, cost) == pytest.approx(replayed, rel=1e-12)
    assert cost <= chain.cost


@settings(max_examples=150)
@given(fleets(8, 50), sizes, seeds)
def test_without_windows_parts_that_keep_their_limits_keep_the_routes(instance, size, seed):
    chain, job = feasible(instance.replace(opens=None, closes=None, objective="duration"))
    sharing, program, job = in_parts(chain, job, size, seed)
    (partition, parts), device = sharing, CpuThread(program)
    before = sharing.costs(np.arange(partition.count), job.starts)
    # A part serves a joint on arrival, where the plan may first recover a drone that is low.
    assume(instance.serves != "any" or before.max() < BROKEN)
    chains = device.allocate(job, Batch(0, partition.count))
    device.launch(job.schedule, Launch(0, 0, 300, 0, 0), chains)
    found = {k: partition.merged(parts, k, row[None], 0) for k, row in enumerate(chains.best)}
    cost = chain.cost_of(partition.assembled(found, chain.plan[-3:]))
    assert max(before.max(), chains.best_cost.max(), cost) < BROKEN
    bits = int(chain.staging.rules.tie_bits)
    assert (cost >> bits) - (chain.cost >> bits) == (
        (chains.best_cost >> bits) - (before >> bits)
    ).sum()


@pytest.mark.parametrize(("opens_routes", "has_spares"), [(True, True), (False, False)])
def test_parts_get_idle_trucks_only_to_open_routes(opens_routes, has_spares):
    chain, _ = staged_job(loaded(100))
    wanted, random = (2, 50), np.random.default_rng(1)
    sharing = Sharing.in_parts(
        chain.staging, chain.plan, chain.tactics, wanted, random, 1, opens_routes
    )
    in_use = plans.replayed(chain.staging, chain.plan).used
    assert (sharing.parts.parts.view(PART)["trucks"].sum() > in_use) == has_spares


def test_a_parts_neighbours_are_its_nearest_customers():
    chain, job = staged_job(loaded(400))
    (partition, parts), *_ = in_parts(chain, job, 150, 1)
    assert partition.count == 3
    for record, nodes in zip(partition.records, partition.nodes, strict=True):
        own = nodes[1 : 1 + record.customers]
        apart = chain.staging.tables.roads(own[:, None], own[None])
        near = parts.neighbours[record.first_site + 1 :][: len(own)] - 1
        nearest = np.sort(apart)[:, 1 : NEIGHBOURS + 1]
        assert np.take_along_axis(apart, near, 1) == pytest.approx(nearest, rel=2e-3)


def test_without_a_table_of_all_pairs_the_parts_are_the_same(monkeypatch):
    instance = loaded(520, drones=1)
    tabled, job = staged_job(instance)
    monkeypatch.setattr(tables, "MOST_TABLED", 100)
    bare, _ = staged_job(instance)
    assert bare.staging.tables.whole is None
    bare.plan, bare.tactics = tabled.plan, tabled.tactics
    one, other = (in_parts(chain, job, 150, 1)[0].parts for chain in (tabled, bare))
    assert np.array_equal(one.trucks.view(TRUCK), other.trucks.view(TRUCK))  # They have padding.
    assert np.array_equal(one.sites.view(SITE), other.sites.view(SITE))
    for name in set(one._fields) - {"rules", "tactics", "trucks", "sites"}:
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), name)


@settings(max_examples=100)
@given(fleets(2, 40))
def test_savings_join_only_what_a_truck_can_do(instance):
    chain, _ = staged_job(instance)
    routes = [chain.nodes[route].tolist() for route in Savings(chain.staging).routes()]
    assert sorted(node for route in routes for node in route) == [*range(1, len(chain.nodes))]
    for route in (route for route in routes if len(route) > 1):
        jobs = [job for node in route for job in (("drive", node), ("serve", node))]
        times = replay(
            instance, leaving_late(instance, gpu_sa.Plan.from_jobs([[*jobs, ("drive", 0)]]))
        )
        assert list(violations(instance, times.journeys)) == []


def test_long_routes_start_as_even_wedges_and_short_ones_do_not():
    points = np.vstack([(0, 0), np.random.default_rng(1).normal(size=(600, 2))])
    instance = Instance.from_coordinates(points, drones=0, trucks=6)
    chain, _ = staged_job(instance)
    routes = plans.as_plan(chain.staging, swept(chain.staging, chain.plan, 1)).routes
    owner = np.zeros(601, int)
    for truck, route in enumerate(routes):
        owner[list(route.truck_route)] = truck
    around = owner[1 + np.arctan2(*points[1:].T).argsort()]
    assert (around != np.roll(around, 1)).sum() == 6
    chain, _ = staged_job(instance.replace(trucks=100))
    assert swept(chain.staging, chain.plan, 1) is None


LARGE = {
    "loads": lambda: loaded(400),
    "long routes": lambda: generate(400).replace(trucks=4, drones=2),
    "one route": lambda: generate(400).replace(drones=2),
    "windows": lambda: random_fleet(2, 320, "murray-raj", "cost", 40, 1, {"windows", "capacity"}),
}


@pytest.mark.parametrize("name", LARGE)
@pytest.mark.parametrize("chains", [1, 2, 12])
def test_a_large_fleet_improves_and_the_threads_do_not_change_its_plan(name, chains):
    instance, budget = LARGE[name](), {"steps": 15_000, "chains": chains}
    one, three = (solve(instance, threads=threads, **budget) for threads in (1, 3))
    assert (one.plan, one.chain_makespans) == (three.plan, three.chain_makespans)
    chain, _ = staged_job(instance)
    first = objective_if_valid(instance, plans.as_plan(chain.staging, chain.plan))
    assert validate(instance, one.plan) == one.objective < first


def test_short_chains_add_up():
    instance = loaded(1000)
    few, more, many = (solve(instance, steps=8000, chains=n).objective for n in (2, 8, 128))
    assert few > more > many


def test_a_run_in_parts_resumes_from_any_save_to_the_same_plan(tmp_path, monkeypatch, every_save):
    instance, budget = LARGE["long routes"](), {"steps": 6000, "chains": 3}
    whole = solve(instance, checkpoint=tmp_path / "run", **budget)
    monkeypatch.undo()
    assert whole.run.rounds > 2
    for path in every_save[:: len(every_save) // 5]:
        assert solve(instance, checkpoint=path, **budget).plan == whole.plan


@pytest.mark.parametrize(("name", "version"), [("checkpoint-v2-large", 2), ("checkpoint-v3", 3)])
def test_stored_runs_of_a_large_fleet_resume_from_their_plans(tmp_path, name, version):
    path = shutil.copy(DATA / f"{name}.npz", tmp_path)
    header = json.loads(np.load(path)["header"].tobytes())
    assert header["format_version"] == version
    assert 0 < header["state"]["round"] < header["state"]["rounds"]
    instance = gpu_sa.read(DATA / "fleet-320.json")
    result = solve(instance, steps=40_000, checkpoint=path)
    assert validate(instance, result.plan) <= header["state"]["history"][-1][1] * (1 + 1e-6)


def test_points_may_be_more_than_a_table_could_hold():
    points = np.random.default_rng(1).random((30_002, 2))
    with pytest.raises(InputError, match="30,001 customers are more than the limit of 30,000"):
        Instance.from_coordinates(points)
    instance = Instance.from_coordinates(points[:12_002], trucks=400, loads=1, capacity=40)
    instance = instance.replace(objective="duration", truck_speed=2, drone_speed=4)
    result = solve(instance, steps=500)
    assert validate(instance, result.plan) == result.objective
    with pytest.raises(InputError, match="12,001 customers are more than the limit of 12,000"):
        instance.truck_times  # noqa: B018


@pytest.mark.parametrize("customers", [200, 1000])
def test_a_fleet_may_fill_a_card_in_launches_of_any_length(customers):
    card = Gpu(0, "a card", (8, 9), 128, 24 * 10**9, 48 << 10)
    program = staged_job(generate(customers).replace(trucks=customers // 20))[0].program
    assert GpuDevice(card, program, Options()).capacity >= 32 * card.processors
    assert program.lengths.launch == 1


@pytest.mark.parametrize(
    ("customers", "cores", "speed", "pays"),
    [
        (200, 2, 400, False),  # However many, chains of a few thousand steps are no good.
        (200, 2, 30_000, True),
        (200, 64, 30_000, True),
        (200, 64, 10_000, False),
        (1000, 2, 400, False),
        (1000, 2, 30_000, True),
        (30_000, 16, 30_000, True),
    ],
)
def test_a_card_is_taken_for_a_fleet_if_its_chains_are_long_enough(customers, cores, speed, pays):
    lengths = FleetKind.lengths(customers)
    budgeting = Budgeting(Options(time_limit=10), lengths, Pace(cores, 200_000), 10)
    assert budgeting.gpu_pays([[Pace(1, speed), Pace(1400, speed)]], delay=3) == pays


@given(st.integers(1, 30_000), st.integers(1, 500), st.integers(1, 10**5), st.integers(0, 10**8))
def test_any_budget_has_a_shape(customers, routes, chains, steps):
    region, rounds, heat, _ = shape.shape(shape.Extent(customers, routes), chains, 1, steps, 10)
    assert customers > shape.ALWAYS_WHOLE if region else customers <= shape.MOST_WHOLE
    assert region <= shape.LARGEST_PART[-1]
    assert 1 <= rounds <= shape.MOST_ROUNDS
    assert 0 <= heat <= 1
