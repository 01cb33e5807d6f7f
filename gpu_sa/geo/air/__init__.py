"""How drones fly: round no-fly zones, over hills and in wind."""
