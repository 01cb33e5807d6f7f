"""The chain for one truck and one drone, which splits a window around each seam anew."""
