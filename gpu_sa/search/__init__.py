"""The host's side of each kind of chain: its integer arrays, its start plans and its rounds."""
