"""What OSRM and Valhalla are asked, and what they answer. Points are (latitude, longitude)."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...host.errors import ServerError
from ...host.model.geometry import Floats, great_circle
from ...host.model.streets import TruckSize
from .client import Client, RefusalError

OFF_MAP = 5000  # metres from the nearest road
TOO_MANY, UNCONNECTED = 150, 170  # Valhalla's error codes
TOO_LONG = (413, 414)  # a proxy's statuses
# The roads at which Valhalla may put a stop.
KERB = {"max_road_class": "trunk", **{f"exclude_{k}": True for k in ("tunnel", "bridge", "ramp")}}
IN_URL = re.compile(r"/(?:table|route)/v1/([\w-]+)$")


class Block(NamedTuple):
    """Seconds and metres [source, target], infinite where there is no road."""

    times: Floats
    distances: Floats
    gaps: Floats  # from each source to its nearest road


class Service(Protocol):
    side: int  # of the largest table that a server takes by default
    most_stops: int  # of a route

    def table(self, sources: Floats, targets: Floats) -> Block: ...

    def line(self, stops: Floats) -> Floats: ...


def is_too_large(refusal: RefusalError) -> bool:
    code = refusal.reply.get("code") or refusal.reply.get("error_code")
    return code in ("TooBig", TOO_MANY) or refusal.status in TOO_LONG


def recognised(client: Client, vehicle: TruckSize, points: Floats) -> tuple[Service, Block]:
    """The service at an address, and its table of a few points."""
    osrm, valhalla = Osrm(client), Valhalla(client, vehicle)
    try:
        return osrm, osrm.table(points, points)
    except RefusalError as refusal:
        if "code" in refusal.reply or refusal.status not in (400, 404, 405):
            raise
    try:
        return valhalla, valhalla.table(points, points)
    except RefusalError as refusal:
        if "error_code" in refusal.reply:
            raise
        raise ServerError(f"{client.name}: answers like neither OSRM nor Valhalla") from None


class Osrm:
    most_stops = 100

    def __init__(self, client: Client, side: int = 100) -> None:
        self.client, self.side, self.profile = client, side, "driving"
        if given := IN_URL.search(client.path):
            client.path, self.profile = client.path[: given.start()], given[1]

    def table(self, sources: Floats, targets: Floats) -> Block:
        places = [str(at) for at in range(len(sources) + len(targets))]
        first, last = ";".join(places[: len(sources)]), ";".join(places[len(sources) :])
        query = f"sources={first}&destinations={last}&annotations=duration,distance"
        reply = self._ask("table", np.vstack([sources, targets]), query)
        with _understood(self.client):
            gaps = [point["distance"] for point in reply["sources"]]
            return _block(reply["durations"], reply["distances"], gaps, sources, targets)

    def line(self, stops: Floats) -> Floats:
        # A table lets the truck turn round at a stop, so its route has to as well.
        query = "overview=full&geometries=geojson&continue_straight=false"
        return _line(self.client, self._ask("route", stops, query))

    def _ask(self, service: str, points: Floats, query: str) -> Any:
        listed = ";".join(f"{east:.6f},{north:.6f}" for north, east in points.tolist())
        path = f"{service}/v1/{self.profile}/{listed}"
        return self.client.ask(path, f"{query}&generate_hints=false")


class Valhalla:
    side, most_stops = 50, 20

    def __init__(self, client: Client, vehicle: TruckSize) -> None:
        self.client = client
        # Bans on lorries begin above a van's weight.
        costing = "truck" if vehicle.weight > TruckSize().weight else "auto"
        self._costing = {"costing": costing, "costing_options": {costing: vehicle._asdict()}}
        self._gaps: dict[tuple[float, ...], float] = {}

    def table(self, sources: Floats, targets: Floats) -> Block:
        """One point off the map would fail the whole request, so those are not asked about."""
        gaps = self._locate(sources)
        rows, columns = (np.flatnonzero(g <= OFF_MAP) for g in (gaps, self._locate(targets)))
        tables = np.full((2, len(sources), len(targets)), np.inf)
        if len(rows) and len(columns):
            tables[:, rows[:, None], columns] = self._matrix(sources[rows], targets[columns])
        return Block(tables[0], tables[1], gaps)

    def line(self, stops: Floats) -> Floats:
        settings = {"format": "osrm", "shape_format": "geojson", "directions_type": "none"}
        return _line(self.client, self._ask("route", locations=_listed(stops), **settings))

    def _matrix(self, sources: Floats, targets: Floats) -> Floats:
        ends = {"sources": _listed(sources), "targets": _listed(targets)}
        try:
            reply = self._ask("sources_to_targets", **ends, units="kilometers", verbose=False)
        except RefusalError as refusal:
            if refusal.reply.get("error_code") != UNCONNECTED:
                raise
            return self._in_halves(sources, targets)
        with _understood(self.client):
            cells = reply["sources_to_targets"]
            if isinstance(cells, dict):
                tables = [cells["durations"], cells["distances"]]
            else:  # Older servers are always verbose.
                tables = [[[c[key] for c in row] for row in cells] for key in ("time", "distance")]
            block = _block(tables[0], tables[1], np.zeros(len(sources)), sources, targets)
        return np.array([block.times, np.round(block.distances * 1000, 3)])

    def _in_halves(self, sources: Floats, targets: Floats) -> Floats:
        """To find the pairs that no road joins, as on an island."""
        if len(sources) == len(targets) == 1:
            return np.full((2, 1, 1), np.inf)
        if len(sources) > len(targets):
            halves = [self._matrix(half, targets) for half in np.array_split(sources, 2)]
            return np.concatenate(halves, axis=1)
        halves = [self._matrix(sources, half) for half in np.array_split(targets, 2)]
        return np.concatenate(halves, axis=2)

    def _locate(self, points: Floats) -> Floats:
        keys = list(map(tuple, points.tolist()))
        if new := [key for key in keys if key not in self._gaps]:
            reply = self._ask("locate", locations=_listed(np.array(new)))
            with _understood(self.client):
                for key, found in zip(new, reply, strict=True):
                    roads = [
                        (e["correlated_lat"], e["correlated_lon"]) for e in found["edges"] or ()
                    ]
                    apart = great_circle(np.array(key), np.array(roads, float).reshape(-1, 2))
                    self._gaps[key] = float(apart.min(initial=np.inf))
        return np.array([self._gaps[key] for key in keys])

    def _ask(self, action: str, **request: Any) -> Any:
        return self.client.ask(action, body=self._costing | request)


def _listed(points: Floats) -> list[dict[str, Any]]:
    return [{"lat": north, "lon": east, "search_filter": KERB} for north, east in points.tolist()]


@contextmanager
def _understood(client: Client) -> Iterator[None]:
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        cause = "answers with JSON that is not the table or route asked for"
        raise ServerError(f"{client.name}: {cause}") from None


def _block(times: Any, distances: Any, gaps: Any, sources: Floats, targets: Floats) -> Block:
    """No road is null, whatever its distance says. Rounding makes a few distances negative."""
    times, distances, gaps = (np.array(values, float) for values in (times, distances, gaps))
    if not times.shape == distances.shape == (len(sources), len(targets)):
        raise ValueError(times.shape)
    missing, both = np.isnan(times), np.array([times, distances])
    if gaps.shape != (len(sources),) or not (gaps >= 0).all():
        raise ValueError(gaps)
    if not ((both > [[[-1]], [[-100]]]) & (both < 1e8) | missing).all():
        raise ValueError(both)
    both = np.where(missing, np.inf, both.clip(0))
    return Block(both[0], both[1], gaps)


def _line(client: Client, reply: Any) -> Floats:
    with _understood(client):
        points = np.array(reply["routes"][0]["geometry"]["coordinates"], float)[:, 1::-1]
        if points.shape[1] != 2 or not (np.abs(points) <= (90, 180)).all():
            raise ValueError(points)
        return points
