"""GPX 1.1 for a navigation device: each truck's stops in order, and the track along its streets."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..host.model.streets import CREDIT, CREDIT_LINK
from ..result import Result
from .calls import Call, calls_by_truck, times_of
from .text.phrases import printable, truck_name
from .text.schedule import left_out
from .ways import ways

NAMESPACE = "http://www.topografix.com/GPX/1/1"
LONGEST_NOTE = 2000  # letters


def gpx_texts(result: Result, groups: Iterable[Iterable[int]]) -> list[str]:
    """A document for each group of routes, which are given by their places in the plan."""
    instance, times = result.instance, result.timeline
    calls, (lines, on_streets), texts = calls_by_truck(instance, times), ways(result), []
    missing = "; ".join(f"{name} ({why})" for name, why in left_out(instance, times))
    for group in map(list, groups):
        root = Element("gpx", version="1.1", creator="gpu-sa", xmlns=NAMESPACE)
        about = _named(root, "metadata", printable(instance.notes.name))
        if missing:
            SubElement(about, "desc").text = f"Left out: {missing:.{LONGEST_NOTE}}"
        if on_streets:
            SubElement(SubElement(about, "copyright", author=CREDIT), "license").text = CREDIT_LINK
        trucks = {at: times.journeys[at].truck for at in group}
        stops = {at: [c for c in calls[k + 1] if not c.row["drone"]] for at, k in trucks.items()}
        # The format wants all waypoints first, then all routes, and then all tracks.
        for own in stops.values():
            for number, call in enumerate(own):
                _stop(result, root, "wpt", number, call)
        for at, own in stops.items():
            route = _named(root, "rte", truck_name(instance, trucks[at]))
            for number, call in enumerate(own):
                _stop(result, route, "rtept", number, call)
        if on_streets:
            for at in group:
                segment = SubElement(
                    _named(root, "trk", truck_name(instance, trucks[at])), "trkseg"
                )
                for east, north in lines[at].tolist():
                    _point(segment, "trkpt", north, east)
        indent(root, " ")
        texts.append(f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n')
    return texts


def _named(parent: Element, tag: str, name: str) -> Element:
    SubElement(element := SubElement(parent, tag), "name").text = name
    return element


def _point(parent: Element, tag: str, north: float, east: float) -> Element:
    return SubElement(parent, tag, lat=f"{north:.6f}", lon=f"{(east + 180) % 360 - 180:.6f}")


def _stop(result: Result, parent: Element, tag: str, number: int, call: Call) -> None:
    row = call.row
    point = _point(parent, tag, row["latitude"], row["longitude"])
    SubElement(point, "name").text = f"{number} {row['stop']}"
    task = f"{times_of(result.instance, row)[0]} {row['task']}"
    facts = task, call.address, call.window, *call.details
    SubElement(point, "desc").text = "; ".join(filter(None, facts))
