"""The truth, in readable float64 Python. Shares no arithmetic with the kernels."""
