"""The steps that a worker can try on a plan."""
