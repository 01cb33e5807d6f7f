"""Plain solvers in float64, which the kernels are measured against."""
