"""The world between the stops: streets and air."""
