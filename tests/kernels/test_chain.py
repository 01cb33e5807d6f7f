import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_sa import Instance, Plan, generate, solve, validate
from gpu_sa.backends.device import CpuThread
from gpu_sa.engine.batches import Batch
from gpu_sa.experiments.throughput import advance
from gpu_sa.kernels.layout import BUFFER, MIX, SLOT, SPARE_SLOTS, Launch, Tour
from gpu_sa.kernels.tspd import moves, pricing
from gpu_sa.kernels.tspd.naive import run_naive
from gpu_sa.kernels.tspd.split import EDGE
from gpu_sa.kernels.tspd.tour import index_tour
from tests.support import naive
from tests.support.cases import (
    instances,
    order_of,
    plan_of,
    random_instance,
    run_to_end,
    staged,
    staged_job,
)

seeds = st.integers(0, 1000)


def run_hot(instance, kind, steps, **options):
    """Chains after some steps of one kind of move (and a few of the first), never cooled."""
    chain, job = staged_job(instance, **options)
    mix = np.full(MIX, kind, np.uint8)
    mix[: MIX // 4] = kind if "method" not in options else 0
    device = CpuThread(chain.program)
    chains = device.allocate(job, Batch(0, 2))
    device.launch(job.schedule._replace(mix=mix), Launch(0, 0, steps, 0, 0), chains)
    return chain.staging, job, chains


def assert_costs_replay(instance, staging, chains):
    for tours, costs in ((chains.stops, chains.cost), (chains.best, chains.best_cost)):
        for stops, cost in zip(tours, costs, strict=True):
            assert validate(instance, plan_of(staging, stops)) * staging.scales[0] == cost
    assert (chains.best_cost <= chains.cost).all()


@pytest.mark.parametrize("kind", range(4))
@settings(max_examples=150)
@given(instance=instances(1, 70), seed=seeds, acceptance=st.sampled_from(["metropolis", "record"]))
def test_the_running_cost_is_the_hosts_replay(kind, instance, seed, acceptance):
    staging, _, chains = run_hot(instance, kind, 1500, seed=seed, acceptance=acceptance)
    assert_costs_replay(instance, staging, chains)


@pytest.mark.parametrize("kind", range(4))
@settings(max_examples=150)
@given(instance=instances(1, 30), seed=seeds)
def test_the_thesis_deltas_add_up_to_the_hosts_replay(kind, instance, seed):
    options = {"seed": seed, "method": "thesis", "temperatures": (0.05, 0.05)}
    staging, _, chains = run_hot(instance, kind, 800, **options)
    assert_costs_replay(instance, staging, chains)


@pytest.mark.parametrize("method", ["anneal", "thesis"])
@pytest.mark.parametrize("kind", range(4))
def test_every_kind_of_move_is_made(method, kind):
    chain, job = staged_job(generate(30), 3000, method=method)
    job = job._replace(schedule=job.schedule._replace(mix=np.full(MIX, kind, np.uint8)))
    *_, tours, _ = run_to_end(CpuThread(chain.program), job, chains=4)
    assert len({tuple(tour) for tour in tours} - {tuple(job.starts[0])}) > 1


@settings(max_examples=200)
@given(instances(1, 16), st.randoms(use_true_random=False))
def test_the_split_equals_enumeration(instance, random):
    order = [0, *random.sample(range(1, instance.customers + 1), instance.customers), 0]
    staging = staged(instance, order)
    (stops,), (cost,) = staging.split(staging.start_orders())
    assert cost == naive.best_time(instance, order) * staging.scales[0]
    assert cost == validate(instance, plan_of(staging, stops)) * staging.scales[0]


@pytest.mark.filterwarnings("ignore:overflow")
@settings(max_examples=150)
@given(instances(4, 40), st.integers(0, 3), st.integers(0, 2**62), st.integers(0, 30))
def test_a_moves_windows_are_split_as_by_enumeration(instance, kind, bits, allowed):
    """Runs the kernel's functions as Python, with the pruning that a threshold brings."""
    chain, job = staged_job(instance)
    problem, size = chain.staging.problem, len(job.starts[0])
    tour = Tour(job.starts[0], np.zeros(size, np.uint16), np.zeros(size, np.int32))
    index_tour(problem, tour, 0, size - 1, 0, 1)
    move = moves.draw_move(problem, tour, kind, 1 + bits % instance.customers, bits >> 8 & 0xFFFF)
    if not moves.is_possible(move, size - 1):
        return
    windows = np.zeros(BUFFER + SPARE_SLOTS, SLOT)
    used = pricing.gather(tour, move, windows)
    edges = np.flatnonzero(windows["detour"][:used] == EDGE).reshape(-1, 2)
    orders = [order_of(chain.staging, windows["node"][first : last + 1]) for first, last in edges]
    saving = sum(naive.operation_time(instance, o) - naive.best_time(instance, o) for o in orders)
    needed = int((saving + allowed - 20) * chain.staging.scales[0])
    pricing.measure(problem, tour, windows, used)
    found = pricing.split(problem, windows, used, needed)
    assert found == saving * chain.staging.scales[0] if allowed <= 20 else found < needed


@pytest.mark.parametrize("method", ["anneal", "thesis"])
@settings(max_examples=25)
@given(instance=instances(3, 90), cuts=st.lists(st.integers(0, 3000), max_size=8))
def test_launches_can_be_cut_anywhere(method, instance, cuts):
    chain, job = staged_job(instance, method=method)
    device, pace, ends = CpuThread(chain.program), 1 << 38, []
    for marks in ([0, 3000], [0, *sorted(cuts), 3000]):
        chains = device.allocate(job, Batch(0, 2))
        for first, end in zip(marks, marks[1:], strict=False):  # noqa: RUF007
            device.launch(job.schedule, Launch(0, first, end, first * pace, pace), chains)
        ends.append([array.tolist() for array in chains[:4]])
    assert ends[0] == ends[1]


def test_a_start_with_one_endless_sortie_does_not_freeze_the_chain():
    points = np.random.default_rng(1).random((201, 2))
    instance = Instance.from_coordinates(points, rules="tspd")
    start = Plan([0, *range(2, 201), 0], [(0, 1, 0)])
    result = solve(instance, start=start, steps=100_000, chains=1)
    assert result.makespan < validate(instance, start) / 8


def test_full_evaluation_keeps_a_true_cost():
    instance = random_instance(3, 30, symmetric=False)
    chain, job = staged_job(instance)
    stops = job.starts[0].copy()
    cost = run_naive(chain.staging.problem, job.schedule, Launch(0, 0, 2000, 0, 0), stops)
    assert stops.tolist() != job.starts[0].tolist()
    assert (
        cost == naive.best_time(instance, order_of(chain.staging, stops)) * chain.staging.scales[0]
    )


def test_a_round_ends_at_an_accepted_step_or_at_its_last_lane():
    accepted = np.array([0, 0, 1, 1, 0, 0, 0, 0, 0, 1, 0], bool)
    assert advance(accepted, lanes=4) == 11 / 5  # Rounds of 3, 1, 4, 2 and 1 steps.
