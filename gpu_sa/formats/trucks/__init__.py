"""A table of trucks, read as tolerantly as a stop list."""
