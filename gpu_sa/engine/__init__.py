"""Budgets, rounds and checkpoints, for any kind of chain on any backend."""
