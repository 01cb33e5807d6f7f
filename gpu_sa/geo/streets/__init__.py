"""Real roads, from a map extract or a routing server: times, distances, lines and addresses."""
