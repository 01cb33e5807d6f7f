"""The colours of pictures and of the report."""

TRUCK, DRONE, WAIT, HANDLING, INK = "#0b62a4", "#d9640a", "#b9bec6", "#3d8f5c", "#20262e"
BREAK, STREET, ZONE = "#9467bd", "#c4cad2", "#c81e1e"
# The trucks of a fleet take turns with these; their drones have the same colour.
FLEET = (TRUCK, "#c2410c", "#15803d", "#9333ea", "#be185d", "#0e7490", "#854d0e", "#4d5b6b")


def colours(truck: int, trucks: int) -> tuple[str, str]:
    """Those of a truck, counted from 1, and of its drones."""
    own = FLEET[(truck - 1) % len(FLEET)]
    return own, own if trucks > 1 else DRONE
