"""The host's side of the chains for one truck and one drone."""
