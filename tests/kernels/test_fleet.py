"""The fleet's chain against the host's replay, and against trying every list of jobs."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gpu_sa import Instance, NoPlanError, Plan, Rules, generate, solve, validate
from gpu_sa.backends.device import CpuThread
from gpu_sa.engine.batches import Batch
from gpu_sa.host.evaluate.replay import leaving_late, replay
from gpu_sa.host.evaluate.validator import objective_if_valid
from gpu_sa.kernels.fleet.layout import LIMITS
from gpu_sa.kernels.fleet.merge import NO_PLAN
from gpu_sa.kernels.fleet.rows import TAIL
from gpu_sa.kernels.layout import BROKEN, MIX, Launch
from gpu_sa.search.fleet import parameters, plans
from gpu_sa.search.fleet.sharing import whole_partition
from tests.support import brute_force
from tests.support.cases import run_hot, staged_job
from tests.support.fleets import any_fleets, fleets, random_fleet

seeds, islands = st.integers(0, 1000), st.sampled_from([1, 2, 8])

QUEUING = Rules(
    depot_launch=False,
    counts_launch=False,
    counts_waiting=False,
    counts_recovery=False,
    depot_waiting=False,
)


def costs_of(chain, rows):
    return chain.sharing.costs(np.zeros(len(rows), int), rows)


def codes_of(chain, rows):
    """The plan that some rows of a whole instance merge to."""
    partition, parts = chain.sharing
    codes = partition.merged(parts, 0, rows, costs_of(chain, rows)[0])
    return partition.assembled({0: codes}, rows[0, -LIMITS:])


def plan_of(chain, stops):
    return plans.as_plan(chain.staging, codes_of(chain, stops[None]))


def row_of(chain, plan):
    return whole_partition(chain.staging, plans.of_plan(chain.staging, plan)).starts()[0]


@pytest.mark.parametrize("move", range(7))
@settings(max_examples=200)
@given(
    instance=fleets(1, 30) | any_fleets(1, 30) | any_fleets(1, 12, missing=0.1),
    seed=seeds,
    workers=islands,
)
def test_the_running_cost_is_the_hosts_replay(move, instance, seed, workers):
    chain, chains = run_hot(instance, move, 600 // workers, seed, workers)
    for rows, costs in ((chains.stops, chains.cost), (chains.best, chains.best_cost)):
        assert costs_of(chain, rows).tolist() == costs.tolist()
        for stops, cost in zip(rows, costs.tolist(), strict=True):
            assert chain.cost_of(codes_of(chain, stops[None])) == cost
            replayed = objective_if_valid(instance, leaving_late(instance, plan_of(chain, stops)))
            assert chain.objective(stops, cost) == pytest.approx(replayed, rel=1e-12)
    assert (chains.best_cost <= chains.cost).all()


@pytest.mark.parametrize("move", range(4))
def test_every_kind_of_move_is_made(move):
    instance = generate(30).replace(trucks=2, drones=2)
    chain, job = staged_job(instance, 2000, start=solve(instance, steps=200, chains=1).plan)
    job = job._replace(schedule=job.schedule._replace(mix=np.full(MIX, move, np.uint8)))
    device = CpuThread(chain.program)
    chains = device.allocate(job, Batch(0, 4))
    device.launch(job.schedule, Launch(0, 0, 2000, 0, 0), chains)
    assert len({tuple(row[:-TAIL]) for row in chains.stops} - {tuple(job.starts[0, :-TAIL])}) > 1


@settings(max_examples=250)
@given(any_fleets(1, 4) | any_fleets(2, 4, missing=0.2))
@example(
    random_fleet(224, 2, QUEUING, "makespan", 2, 2, set(), 0.2)
)  # A second truck spares a wait.
def test_tiny_fleets_are_solved_as_by_brute_force(instance):
    if (optimum := brute_force.optimum(instance)) is None:
        with pytest.raises(NoPlanError):
            solve(instance, steps=500, chains=2)
    else:
        result = solve(instance, steps=6000, chains=8)
        assert (result.timeline.missed, result.objective) == optimum


@settings(max_examples=40)
@given(any_fleets(3, 40), st.lists(st.integers(0, 1000), max_size=8), islands)
def test_launches_can_be_cut_anywhere(instance, cuts, workers):
    chain, job = staged_job(instance)
    job, batch = job._replace(workers=workers), Batch(0, 2)
    device, pace, ends = CpuThread(chain.program), 1 << 40, []
    for marks in ([0, 1000], [0, *sorted(cuts), 1000]):
        chains = device.allocate(job, batch)
        for first, end in zip(marks, marks[1:], strict=False):  # noqa: RUF007
            device.launch(job.schedule, job.launch(batch, first, end, first * pace, pace), chains)
        ends.append([array.tolist() for array in chains[:4]])
    assert ends[0] == ends[1]


@settings(max_examples=100)
@given(any_fleets(2, 20))
def test_a_plan_comes_back_from_its_rows_job_for_job(instance):
    chain, chains = run_hot(instance, 3, 400)
    for stops in chains.stops:
        plan = plan_of(chain, stops)
        assert plan_of(chain, row_of(chain, plan)) == plan


@settings(max_examples=100)
@given(any_fleets(2, 12), st.integers(0, 10**6), st.integers(0, 2**16 - 1))
def test_a_row_that_passes_for_a_plan_serves_everyone_once(instance, place, value):
    chain, chains = run_hot(instance, 0, 100)
    stops = chains.stops[0]
    rows = len(stops) - TAIL
    stops[place % rows] = value % (rows + 3) if value % 4 else value
    if costs_of(chain, stops[None])[0] != NO_PLAN:
        jobs = [job for route in plan_of(chain, stops).routes for job in route.jobs]
        served = sorted(node for verb, node in jobs if verb in ("serve", "launch", "fly"))
        needed = np.flatnonzero(instance.needed).tolist()
        assert served == sorted({*served, *needed})
        verbs = [verb for verb, _ in jobs]
        assert verbs.count("launch") == verbs.count("recover")


@settings(max_examples=60)
@given(any_fleets(4, 40))
def test_a_merge_is_a_plan_and_no_worse_than_its_base(instance):
    chain, chains = run_hot(instance, 0, 60)
    merged = codes_of(chain, np.vstack([chains.best[:1], chains.stops]))
    assert plans.is_plan(chain.staging, merged)
    assert chain.cost_of(merged) <= chains.best_cost[0]


def test_a_merge_adds_up_the_changes_of_two_donors():
    angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    chain, _ = staged_job(Instance.from_coordinates(points, shift=100, drones=0))
    circle, early, late = [*range(20), 0], [*range(20), 0], [*range(20), 0]
    early[4:6], late[13:16] = [5, 4], [15, 13, 14]
    rows = np.array([row_of(chain, Plan(t)) for t in (early[:10] + late[10:], early, late)])
    assert plans.as_plan(chain.staging, codes_of(chain, rows)) == Plan(circle)


@settings(max_examples=60)
@given(any_fleets(3, 25), st.floats(0.01, 7))
def test_rounding_never_makes_a_broken_plan_look_valid(instance, unit):
    times = ["truck_times", "drone_times", "truck_service", "launch_time", "endurance", "shift"]
    optional = ["opens", "closes", "closed", "available", "loaded_endurance"]
    times += [name for name in optional if getattr(instance, name) is not None]
    instance = instance.replace(**{name: getattr(instance, name) * unit for name in times})
    chain, chains = run_hot(instance, 0, 300)
    for stops, cost in zip(chains.best, chains.best_cost.tolist(), strict=True):
        if cost < BROKEN:
            replayed = validate(instance, plan_of(chain, stops))
            assert chain.objective(stops, cost) == pytest.approx(replayed, rel=1e-3)


def test_of_equal_makespans_the_shorter_sum_wins():
    """The far customer sets the makespan, however the others are served."""
    points = [(0, 0), (-100, 0), (1, 5), (2, 5), (3, 5), (4, 5)]
    result = solve(Instance.from_coordinates(points, trucks=4, drones=0))
    assert sorted(sorted(route.truck_route[1:-1]) for route in result.routes) == [[1], [2, 3, 4, 5]]


def for_prizes(prize):
    points = np.vstack([[0, 0], np.random.default_rng(1).uniform(-100, 100, (200, 2))])
    instance = Instance.from_coordinates(points, trucks=20, drones=0, truck_cost=1.0)
    stops = np.arange(201) > 0
    return instance.replace(objective="cost", capacity=25, loads=1 * stops, prizes=prize * stops)


def test_the_favour_keeps_hot_chains_from_dropping_stops(monkeypatch):
    def left_out():
        chain, chains = run_hot(instance := for_prizes(12), 0, 20_000)
        return sum(len(replay(instance, plan_of(chain, row)).unserved) for row in chains.stops)

    favoured = left_out()
    monkeypatch.setattr(parameters, "PRIZE_BONUS", 0)
    assert favoured < 0.9 * left_out()


@pytest.mark.parametrize("prize", [1, 10, 12])
def test_no_route_costs_more_than_its_prizes(prize):
    result = solve(instance := for_prizes(prize), steps=100, chains=1)
    assert validate(instance, result.plan) == result.objective <= 200 * prize
    for route in result.routes:
        assert route.duration <= prize * (len(route.truck_route) - 2)
