"""How drones fly: round no-fly zones, and in wind."""
