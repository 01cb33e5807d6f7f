import numpy as np
from hypothesis import given, settings

from gpu_sa import Instance, Plan, validate
from gpu_sa.backends.device import CpuThread
from gpu_sa.engine.batches import Elite
from gpu_sa.host.model.plans import Plans
from gpu_sa.kernels.tspd.merge import merge
from tests.support.cases import instances, plan_of, run_to_end, staged, staged_job


@settings(max_examples=150)
@given(instances(1, 60))
def test_a_merge_is_a_valid_plan_and_no_worse_than_its_base(instance):
    chain, job = staged_job(instance, 300)
    *_, costs, tours, _ = run_to_end(CpuThread(chain.program), job, chains=8)
    tours = np.array(tours, np.uint16)
    (stops,), (cost,) = chain.merged(tours[-1:], Elite(np.arange(len(tours)), costs, tours))
    assert cost == validate(instance, plan_of(chain.staging, stops)) * chain.staging.scales[0]
    assert cost <= costs[-1]


def test_the_better_half_of_each_plan_is_taken_even_from_a_reversed_one():
    angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    instance = Instance.from_coordinates(np.column_stack([np.cos(angles), np.sin(angles)]))
    circle = [*range(20), 0]
    staging = staged(instance, circle)
    early, late = circle.copy(), circle.copy()
    early[4:6], late[13:16] = [5, 4], [15, 13, 14]
    base, donor = (staging.stops(Plans.of(Plan(order))) for order in (early, late[::-1]))
    (stops,), _ = merge(staging.problems, [0], base, donor, [0], [1])
    assert plan_of(staging, stops) == Plan(circle)
