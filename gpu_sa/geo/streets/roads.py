"""The roads that `--roads` names: a running server, or an extract for which we start one."""

import hashlib
import os
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...host.errors import InputError, ServerError
from ...host.model.geometry import Floats
from ...host.model.streets import Street, TruckSize
from ...report.text.terminal import progress_bar
from ...system.cache import Cache, user_cache
from ...system.monitor import log
from .addresses import AddressBook, Point
from .client import Client
from .contents import can_read_contents, contents_of, streets_around
from .extract import Extract
from .programs import INSTALL
from .services import Block, Osrm, Service, recognised
from .tables import DECIMALS, RoadTable

QUIET_SECONDS = 10  # between lines of progress where there is no terminal for a bar
ANSWERS, KEPT_DAYS = "answers-1.sqlite", 7  # A server's map may be renewed meanwhile.


class Server:
    def __init__(self, url: str, timeout: float, vehicle: TruckSize) -> None:
        self.client, self.vehicle = Client(url, timeout), vehicle
        self.name, self.seconds = self.client.name, 0.0
        self.key = hashlib.sha256(
            f"{url.rstrip('/')} {vehicle}".encode(errors="replace")
        ).hexdigest()
        self.service: Service | None = None

    def greet(self, answers: Cache, points: Floats) -> None:
        """Another map may be served here today, so the first question ever is put again."""
        asked, *expected = next(answers.about("probe"), [points[[0, -1]].round(DECIMALS)])
        self.service, block = recognised(self.client, self.vehicle, asked)
        if not (expected and all(map(np.array_equal, expected, block))):
            answers.forget()
            answers.keep("probe", asked, *block)

    @contextmanager
    def serving(self) -> Iterator[Service]:
        if self.service is None:
            raise ServerError(f"{self.name}: cannot be reached")
        yield self.service


class RoadSource:
    """An instance's `Streets`."""

    def __init__(self, given: Any, timeout: float, vehicle: TruckSize | None) -> None:
        """`vehicle` is the one that the user has asked for."""
        if not isinstance(given, str | os.PathLike):
            raise InputError("is the path of a map extract, or the address of a server")
        is_url = isinstance(given, str) and re.match(r"\w+://", given)
        self._is_asked_for, vehicle = vehicle is not None, vehicle or TruckSize()
        self.vehicle: TruckSize | None = vehicle
        self.source = (
            Server(str(given), timeout, vehicle) if is_url else Extract(Path(given), vehicle)
        )
        self._kerbs: dict[Point, Point] = {}  # where a house is served, if not at the nearest road
        self.name = self.source.name
        self.answers = Cache(user_cache() / ANSWERS, self.source.key, KEPT_DAYS, _warn_of_cache)
        self._fetching = 0.0
        self._has_failed = False  # to give lines

    @property
    def seconds(self) -> float:
        return self.source.seconds + self._fetching

    def table(self, stops: Floats) -> tuple[Block, str | None]:
        """And a warning, if it is all from the cache because the server has failed."""
        began, prepared, failure = time.perf_counter(), self.source.seconds, None
        self.answers.prune()
        stops = self._at_kerbs(stops)
        if isinstance(self.source, Server):
            try:
                self.source.greet(self.answers, stops)
            except ServerError as error:
                failure = error
            if isinstance(self.source.service, Osrm):
                self._leave_vehicle_to_server()
        table = RoadTable(stops, self.answers)
        if table.share_known < 1:
            try:
                if failure:
                    raise failure
                self._complete(table)
            except ServerError as error:
                kept = f"; {table.share_known:.0%} of the table is kept for the next try"
                raise ServerError(f"{error}{kept * (table.share_known > 0)}") from None
            self._fetching += time.perf_counter() - began - (self.source.seconds - prepared)
        warning = f"{failure}; its answers of the past week are used." if failure else None
        return table.by_stop(), warning

    def assumption(self) -> str | None:
        """What the roads are for, unless the user has said so."""
        if self.vehicle is None:
            return "the server's own profile decides which bridges and roads suit the truck"
        size = f"{self.vehicle.height:g} m and {self.vehicle.weight:g} t"
        return (
            None if self._is_asked_for else f"the roads suit a van of {size} (see --truck-height)"
        )

    def _leave_vehicle_to_server(self) -> None:
        if self._is_asked_for:
            raise InputError(
                f"{self.name}: OSRM fixes the vehicle when its map is prepared, so it cannot heed "
                "--truck-height or --truck-weight; give --roads an extract, or Valhalla"
            )
        self.vehicle = None

    def _at_kerbs(self, points: Floats) -> Floats:
        if not self._kerbs:
            return points
        return np.array(
            [self._kerbs.get((north, east), (north, east)) for north, east in points.tolist()]
        )

    def _complete(self, table: RoadTable) -> None:
        with self.source.serving() as service, progress_bar("road times") as update:
            logged = time.perf_counter()

            def report(done: float) -> None:
                nonlocal logged
                update(done, "")
                if time.perf_counter() > logged + QUIET_SECONDS:
                    log.info(f"{done:.0%} of the road times are in.", extra={"plain": True})
                    logged = time.perf_counter()

            table.complete(service, report)

    @contextmanager
    def address_book(self) -> Iterator[AddressBook]:
        if not isinstance(self.source, Extract):
            raise InputError("has rows without coordinates, and a server cannot look addresses up")
        with contents_of(self.source) as database:
            yield AddressBook(database, self._kerbs)

    def lines(self, routes: list[Floats]) -> list[Floats] | None:
        if self._has_failed:
            return None
        lines, service = [], None
        try:
            with ExitStack() as running:
                for stops in (self._at_kerbs(route).round(DECIMALS) for route in routes):
                    topic = hashlib.sha256(stops.tobytes()).hexdigest()
                    if not (kept := next(self.answers.about(topic), None)):
                        service = service or running.enter_context(self.source.serving())
                        self.answers.keep(topic, *(kept := [_line(service, stops)]))
                    lines += kept
        except (OSError, InputError) as error:  # The plan is worth more than its picture.
            log.warning(f"{error}; so routes are drawn as straight lines.")
            self._has_failed = True
            return None
        return lines

    def around(self, points: Floats) -> list[Street]:
        if not isinstance(self.source, Extract):
            return []
        if not can_read_contents():
            log.warning(f"Drawing the map's streets needs osmium: run {INSTALL}.")
            return []
        try:
            with contents_of(self.source) as database:
                return streets_around(database, points)
        except (OSError, InputError) as error:
            log.warning(f"{error}; so the map's streets are not drawn.")
            return []


def _line(service: Service, stops: Floats) -> Floats:
    stops, step = _without_repeats(stops), service.most_stops - 1
    pieces = [service.line(stops[at : at + step + 1]) for at in range(0, len(stops) - 1, step)]
    line = _without_repeats(np.vstack(pieces or [stops]))
    return line if len(line) > 1 else line[[0, 0]]


def _without_repeats(points: Floats) -> Floats:
    return points[np.append(True, np.diff(points, axis=0).any(axis=1))]


def _warn_of_cache(error: Exception) -> None:
    remedy = "delete it, or set GPU_SA_CACHE to another folder"
    log.warning(f"Road times cannot be kept in {user_cache() / ANSWERS} ({error}); {remedy}.")
