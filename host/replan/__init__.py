"""Changing an instance or a plan before a search: updates, repairs, margins and shared visits."""
