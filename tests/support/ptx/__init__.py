"""Runs a kernel's PTX with the 32 lanes of a warp in lockstep. It counts; it cannot time."""
