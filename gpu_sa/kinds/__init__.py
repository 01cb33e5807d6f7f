"""The host's side of each kind of chain: its start, its rounds, and how its plans add up."""
