"""Ponza's annealer."""
