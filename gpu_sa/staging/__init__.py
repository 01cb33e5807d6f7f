"""Turning an instance into the kernels' integer arrays, and their plans back."""
