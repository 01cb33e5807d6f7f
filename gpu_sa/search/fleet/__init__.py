"""The host's side of the chain for fleets."""
