"""What a map shows: the trucks' lines, along the streets if those are known; flights; and zones."""

from ..geo.air.flights import flight_line
from ..geo.positions import beside_depot, positions
from ..host.model.air import Zone
from ..host.model.geometry import Floats
from ..host.model.instance import Instance
from ..host.model.plan import Sortie
from ..host.model.streets import Street
from ..result import Result


def ways(result: Result) -> tuple[list[Floats], bool]:
    """A line for each route, in the (x, y) of `positions`; and whether they follow the streets."""
    instance, routes = result.instance, [route.truck_route for route in result.routes]
    streets, stops = instance.map.streets, instance.travel.coordinates
    if streets and stops is not None and (lines := streets.lines([stops[r] for r in routes])):
        return [beside_depot(instance, line) for line in lines], True
    points = positions(instance)
    return [points[route] for route in routes], False


def flight_lines(instance: Instance, sorties: list[Sortie]) -> list[Floats]:
    """Round any zones, likewise in (x, y)."""
    if not ((air := instance.map.air) and (air.zones or air.spots is not None)):
        points = positions(instance)
        return [points[list(sortie.nodes)] for sortie in sorties]
    return [beside_depot(instance, flight_line(instance, sortie)) for sortie in sorties]


def zones(instance: Instance) -> list[Zone]:
    """Those that count, likewise in (x, y)."""
    listed = air.zones if (air := instance.map.air) else ()
    return [z._replace(rings=[beside_depot(instance, ring) for ring in z.rings]) for z in listed]


def background(result: Result) -> list[Street]:
    """The map's streets around the stops, likewise in (x, y)."""
    instance = result.instance
    if not (streets := instance.map.streets) or instance.travel.coordinates is None:
        return []
    around = streets.around(instance.travel.coordinates)
    return [Street(rank, beside_depot(instance, points)) for rank, points in around]
