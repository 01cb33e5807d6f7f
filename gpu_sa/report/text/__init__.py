"""A plan in words and rows, from the host's timeline alone."""
