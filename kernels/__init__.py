"""The chain, written once and compiled for CUDA and the CPU. Knows arrays, not files or users."""
