"""Applying the options of `read` to what a file holds."""
