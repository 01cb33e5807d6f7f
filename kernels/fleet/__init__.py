"""The chain for fleets, which anneals the list of jobs of every truck."""
