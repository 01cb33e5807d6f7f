import math

import numpy as np
import pytest

from gpu_sa.kernels import acceptance
from gpu_sa.kernels.layout import LEVELS, PHASE_BITS, Launch, Schedule
from gpu_sa.kernels.randomness import below, draw

pytestmark = pytest.mark.filterwarnings("ignore:overflow")
RUN = Launch(0, 0, 1000, 0, (LEVELS << PHASE_BITS) // 1000)


def schedule(cooling, record=False):
    return Schedule(1, cooling, record, acceptance.exponential_table(), None, None)


def test_the_generator_is_splitmix64():
    # The reference implementation's first outputs for the seed 1234567, less their last bit.
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [draw(1234567, counter) for counter in range(3)] == [value >> 1 for value in published]


def test_draws_are_even_across_chains():
    counts = np.bincount([below(draw(draw(7, chain), 0), 10) for chain in range(5000)])
    assert ((counts - 500) ** 2 / 500).sum() < 27.9  # chi-squared, 9 degrees, p = 0.001


@pytest.mark.parametrize("rise", [0, 300, 1000, 3000])
def test_metropolis_accepts_with_probability_exp_of_minus_rise_over_t(rise):
    steady = schedule(acceptance.temperatures(1000, 1000))
    allowed = [acceptance.allowance(steady, RUN, 0, draw(1, k), 0, 0) for k in range(10_000)]
    assert np.mean(np.array(allowed) >= rise) == pytest.approx(math.exp(-rise / 1000), abs=0.015)


def test_temperature_falls_geometrically():
    table = acceptance.temperatures(1e6, 1e4)
    assert table[[0, LEVELS // 2, -1]] == pytest.approx([1e6, 1e5, 1e4], rel=0.005)


@pytest.mark.parametrize(("step", "limit"), [(0, 11_000), (500, 10_500), (1000, 10_000)])
def test_record_to_record_accepts_up_to_a_falling_share_above_the_best(step, limit):
    falling = schedule(acceptance.thresholds(0.10), record=True)
    allowed = acceptance.allowance(falling, RUN, step, 0, 10_200, 10_000)
    assert 10_200 + allowed == pytest.approx(limit, abs=2)
