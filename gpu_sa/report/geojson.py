"""A plan for GIS tools: a point for each stop, and lines for the route and each sortie."""

from typing import Any

from ..host.timeline import replay
from ..monitor import log
from ..phrases import label
from ..result import Result
from .schedule import schedule_rows


def features(result: Result) -> dict[str, Any]:
    instance = result.instance
    assert instance.coordinates is not None
    points = instance.coordinates[:, :: -1 if instance.geographic else 1].tolist()
    if not instance.geographic:
        log.warning(
            "The GeoJSON holds x and y, not longitude and latitude; set its CRS in your GIS."
        )

    def feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    route = [points[node] for node in result.plan.truck_route]
    lines = [feature("LineString", route, kind="route", vehicle="truck", makespan=result.makespan)]
    for flight in replay(instance, result.plan).flights:
        names = {role: label(instance, node) for role, node in flight.sortie._asdict().items()}
        path = [points[node] for node in flight.sortie]
        times = {"takeoff": flight.takeoff, "landing": flight.landing, "battery": flight.battery}
        lines.append(feature("LineString", path, kind="sortie", vehicle="drone", **names, **times))
    stops = []
    for row in schedule_rows(result)[:-1]:  # The last row is the depot again.
        kind, name = "customer" if row["node"] else "depot", row.pop("stop")
        stops.append(feature("Point", points[row["node"]], kind=kind, name=name, **row))
    return {"type": "FeatureCollection", "features": lines + stops}
