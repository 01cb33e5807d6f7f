"""From an instance to integer arrays, through chains on some backend, and back to plans."""
