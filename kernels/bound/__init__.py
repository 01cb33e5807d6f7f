"""The inner loops of the lower bound, in float64 and for the CPU."""
