"""The truck's road times, matched to the stops."""
