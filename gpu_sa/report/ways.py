"""The line that each truck drives: along the streets where those are known, and else straight."""

from typing import NamedTuple

from ..host.geometry import Floats
from ..host.instance import streets_of
from ..host.positions import beside_depot, positions
from ..host.streets import Street
from ..result import Result


class Ways(NamedTuple):
    """In the (x, y) of `positions`."""

    lines: list[Floats]  # one a route
    on_streets: bool


def ways(result: Result) -> Ways:
    instance, routes = result.instance, [route.truck_route for route in result.routes]
    streets, stops = streets_of(instance), instance.coordinates
    if streets and stops is not None and (lines := streets.lines([stops[r] for r in routes])):
        return Ways([beside_depot(instance, line) for line in lines], True)
    points = positions(instance)
    return Ways([points[route] for route in routes], False)


def background(result: Result) -> list[Street]:
    """The map's streets around the stops, likewise in (x, y)."""
    instance = result.instance
    if not (streets := streets_of(instance)) or instance.coordinates is None:
        return []
    around = streets.around(instance.coordinates)
    return [Street(rank, beside_depot(instance, points)) for rank, points in around]
