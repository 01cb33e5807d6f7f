"""Recombining a population of plans, on the CPU."""
