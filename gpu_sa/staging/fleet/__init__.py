"""From a fleet's instance to the parts that its chains work on, and from their rows to plans."""
