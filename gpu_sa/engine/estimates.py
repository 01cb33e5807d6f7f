"""Rough figures that shape a search. None of them paces it: under a time limit the clock does."""

# Steps a second of one chain. Those of the CUDA kernels are guesses, not measured on hardware.
STEPS_PER_SECOND = {None: 1_400_000, "thread": 20_000, "warp": 150_000}

# What a multiprocessor holds at once, with room to spare at the kernels' register counts.
THREADS_PER_PROCESSOR = 384
WARPS_PER_PROCESSOR = 12


def useful_steps(customers: int) -> int:
    """The length of chain from which more chains, merged, pay better than longer ones."""
    return customers * max(1200, 5 * customers)
