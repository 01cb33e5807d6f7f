"""The matrix replies of OSRM, openrouteservice, Valhalla, GraphHopper and Google."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...host.errors import InputError
from ...host.model.geometry import Floats, great_circle
from ..draft import Draft, file_order
from ..notes import NAMED, confirming, doubt, warn
from ..stored.instances import json_matrix
from .labels import by_place

STALE = (
    "from the point whose times it gets. "
    "Was the matrix made for this stop list, with longitude and latitude in order?"
)
SNAP, FAR = 50, 500  # metres from a stop to a reply's point: always fine, and too far for a truck
METRES = {"m": 1, "km": 1000, "kilometers": 1000, "mi": 1609.344, "miles": 1609.344}
SERVICES = "OSRM, openrouteservice, Valhalla, GraphHopper or Google"


class Measure(NamedTuple):
    """What the services call times, or distances."""

    tables: tuple[str, ...]
    in_cell: str  # Valhalla's
    of_route: Callable[[Mapping[str, Any]], float]  # Google's Routes
    in_element: tuple[str, ...]  # Google's Distance Matrix; the first that is there


def _route_seconds(cell: Mapping[str, Any]) -> float:
    return float((cell.get("duration") or cell["staticDuration"]).removesuffix("s"))


TIMES = Measure(("durations", "times"), "time", _route_seconds, ("duration_in_traffic", "duration"))
DISTANCES = Measure(
    ("distances",), "distance", lambda cell: cell.get("distanceMeters", 0), ("distance",)
)


def is_reply(document: Any) -> bool:
    listed = isinstance(document, list | tuple) and len(document) > 0
    return isinstance(document[0] if listed else document, Mapping)


def read_reply(origin: str, reply: Any, draft: Draft) -> tuple[Floats, Floats | None]:
    """Its times, and its distances in metres if it has them."""
    size = draft.instance.customers + 1
    if isinstance(reply, Mapping) and isinstance(reply.get("solution"), Mapping):
        reply = reply["solution"]  # GraphHopper's batch service wraps its reply.
    try:
        times = json_matrix(_matrix(reply, size, TIMES), "durations")
        ends = [_points(reply, keys) for keys in (["sources"], ["destinations", "targets"])]
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"is not a whole matrix reply of {SERVICES}") from None
    if len(times) != size and (kept := _among_more(ends, len(times), draft)):
        draft.assumed["road_match"] = (
            "the reply has more points, and the stops were found among them"
        )
    else:
        check_square(times, size)
        kept = [np.argsort(_nodes(origin, points, draft)) for points in ends]
    metres = _metres(origin, reply, times)
    return times[np.ix_(*kept)], None if metres is None else metres[np.ix_(*kept)]


def _metres(origin: str, reply: Any, times: Floats) -> Floats | None:
    """Where there is no road, a distance may be anything. OSRM has a few just below zero."""
    try:
        distances = np.array(_matrix(reply, len(times), DISTANCES), float)
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        return None
    if distances.shape != times.shape or not (distances > 0).any():
        return None
    np.fill_diagonal(distances, 0)
    unit, driven = _distance_unit(reply), np.isfinite(times)
    if unit not in METRES or not ((distances > -100) & (distances < 1e9))[driven].all():
        warn(f"{origin}: its distances are not whole, or in an unknown unit, so they are left out.")
        return None
    return np.where(driven, distances.clip(0) * METRES[unit], np.inf)


def _distance_unit(reply: Any) -> str:
    """Valhalla and openrouteservice can be asked for others."""
    if not isinstance(reply, Mapping):
        return "m"
    if "sources_to_targets" in reply:
        return str(reply.get("units", "km"))
    try:
        return str(reply["metadata"]["query"]["units"])
    except (LookupError, TypeError):
        return "m"


def _among_more(ends: list[Floats | None], count: int, draft: Draft) -> list[Any] | None:
    """Each stop's row and column in a reply that was made for other stops too, by its points."""
    instance, kept = draft.instance, []
    for points in ends:
        if points is None or len(points) != count or not instance.travel.geographic:
            return None
        apart = great_circle(instance.travel.points[:, None], points[None, :, :2])
        misses = np.abs(apart - points[:, 2]) + 1e-3 * apart
        if misses[node := int(misses.min(axis=1).argmax())].min() > SNAP:
            raise InputError(f"has no times for {instance.describe(node)}; ask for the matrix anew")
        kept.append(misses.argmin(axis=1))
    return kept


def check_square(times: Floats, size: int) -> None:
    if len(times) != size:
        cause = f"the matrix is {len(times)} x {len(times)}, but there are {size} stops"
        raise InputError(f"{cause} with the depot")


def _matrix(reply: Any, size: int, measure: Measure) -> Any:
    if not isinstance(reply, Mapping):  # Google's Routes leaves out an index of 0.
        _refuse_errors(reply[0], "Google")
        cells = (
            (c.get("originIndex", 0), c.get("destinationIndex", 0), _route(c, measure))
            for c in reply
        )
        return _from_cells(cells, size)
    valhalla = reply.get("sources_to_targets")
    if isinstance(valhalla, list):
        cells = (
            (cell.get("from_index", down), cell.get("to_index", across), cell[measure.in_cell])
            for down, row in enumerate(valhalla)
            for across, cell in enumerate(row if isinstance(row, list) else [row])
        )
        return _from_cells(cells, size)
    for key in measure.tables:
        if key in (valhalla or reply):
            return (valhalla or reply)[key]
    if reply.get("rows"):
        return [[_element(cell, measure) for cell in row["elements"]] for row in reply["rows"]]
    _refuse_errors(reply, "OSRM" if "code" in reply else "routing service")
    if "distances" in reply:
        raise InputError("has distances but no times; ask the service for durations")
    raise InputError(f"is JSON, but neither a matrix nor a reply of {SERVICES}")


def _refuse_errors(reply: Mapping[str, Any], service: str) -> None:
    words = [reply.get(key) for key in ("code", "status", "message", "error", "error_message")]
    if said := " ".join(str(word) for word in words if word and word not in ("Ok", "OK")):
        raise InputError(f"is {'an' if service == 'OSRM' else 'a'} {service} error: {said:.200}")


def _route(cell: Mapping[str, Any], measure: Measure) -> float | None:
    _refuse_errors(cell, "Google")
    if cell.get("condition") == "ROUTE_NOT_FOUND":
        return None
    stays = cell.get("originIndex", 0) == cell.get("destinationIndex", 0)
    return 0 if stays else measure.of_route(cell)


def _element(cell: Mapping[str, Any], measure: Measure) -> float | None:
    if cell.get("status", "OK") != "OK":
        return None
    return (cell.get(measure.in_element[0]) or cell[measure.in_element[-1]])["value"]


def _from_cells(cells: Iterator[tuple[int, int, Any]], size: int) -> list[list[Any]]:
    times = {(origin, target): time for origin, target, time in cells}
    if len(times) != size**2:
        raise InputError(
            f"has {len(times):,} times, but {size} stops with the depot need {size**2:,}"
        )
    return [[times[origin, target] for target in range(size)] for origin in range(size)]


def _points(reply: Any, keys: list[str]) -> Floats | None:
    """Latitude, longitude, and how far the service moved the point to a road."""
    listed = next((reply[key] for key in keys if isinstance(reply, Mapping) and key in reply), None)
    try:
        points = listed[0] if isinstance(listed[0], list) else listed  # type: ignore[index]
        places = [p["location"][1::-1] if "location" in p else (p["lat"], p["lon"]) for p in points]  # type: ignore[union-attr]
        moved = [p.get("distance") or p.get("snapped_distance") or 0 for p in points]  # type: ignore[union-attr]
        found = np.column_stack([np.array(places, float), np.array(moved, float)])
        return found if found.shape[1] == 3 and (abs(found) < 1e9).all() else None
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        return None  # A reply need not say where its points are.


def _nodes(origin: str, points: Floats | None, draft: Draft) -> list[int]:
    """The stop at each of a reply's points."""
    stops, order = draft.instance.travel.coordinates, file_order(draft)
    on_earth = draft.instance.travel.geographic
    if points is None or stops is None or not on_earth or len(points) != len(order):
        return by_place(draft)
    misses = great_circle(points[:, :2], stops[order]) - points[:, 2]
    if len(astray := np.flatnonzero(misses > SNAP)) > 1:
        free, matched = np.array(order)[astray], list(order)
        apart = great_circle(points[astray, None, :2], stops[None, free])
        for row in apart.min(axis=1).argsort():  # The surest go first.
            column = apart[row].argmin()
            matched[astray[row]], apart[:, column] = int(free[column]), np.inf
        closer = great_circle(points[:, :2], stops[matched]) - points[:, 2]
        if closer[astray].sum() < misses[astray].sum() / 2:
            order, misses = matched, closer
            draft.assumed["road_match"] = (
                "the reply's points are matched to the stops by position on the map"
            )
    _check_points(origin, points, order, draft)
    return order


def _check_points(origin: str, points: Floats, order: list[int], draft: Draft) -> None:
    """A service that says how far it moved a point to a road shows where it was asked about."""
    moved = points[:, 2]
    apart = great_circle(points[:, :2], draft.instance.travel.points[order])
    misses = np.abs(apart - moved)
    stale = misses > np.where(moved > 0, 2 * SNAP + 0.02 * moved, FAR)
    draft.off_road.update(
        {order[at]: float(moved[at]) for at in np.flatnonzero(~stale & (moved > FAR))}
    )
    worst = sorted(np.flatnonzero(stale).tolist(), key=lambda at: -misses[at])
    named = [
        f"{draft.instance.describe(order[at])} is {misses[at] / 1000:,.1f} km"
        for at in worst[:NAMED]
    ]
    if worst:
        more = f", and {len(worst) - NAMED:,} more are less far," if len(worst) > NAMED else ""
        doubt(f"{origin}: {', '.join(named)}{more} {STALE}", confirming("road-times"))
