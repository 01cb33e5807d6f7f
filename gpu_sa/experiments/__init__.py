"""Benchmarks and studies: many solves, summed up in a table and a plot."""
