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

from ..display.terminal import progress_bar
from ..host.errors import InputError, ServerError
from ..host.geometry import Floats
from ..host.streets import Street
from ..system.monitor import log
from .addresses import AddressBook
from .cache import Answers
from .client import Client
from .contents import can_read_contents, contents_of, streets_around
from .extract import Extract
from .programs import INSTALL
from .services import Block, Service, recognised
from .tables import DECIMALS, Table

QUIET_SECONDS = 10  # between lines of progress where there is no terminal for a bar


class Server:
    def __init__(self, url: str, timeout: float) -> None:
        self.client = Client(url, timeout)
        self.name, self.seconds = self.client.name, 0.0
        self.key = hashlib.sha256(url.rstrip("/").encode(errors="replace")).hexdigest()
        self.service: Service | None = None

    def greet(self, answers: Answers, points: Floats) -> None:
        """Another map may be served here today, so the first question ever is put again."""
        asked, *expected = next(answers.about("probe"), [points[[0, -1]].round(DECIMALS)])
        self.service, block = recognised(self.client, asked)
        if not (expected and all(map(np.array_equal, expected, block))):
            answers.forget()
            answers.keep("probe", asked, *block)

    @contextmanager
    def serving(self) -> Iterator[Service]:
        if self.service is None:
            raise ServerError(f"{self.name}: cannot be reached")
        yield self.service


class Roads:
    """An instance's `Streets`."""

    def __init__(self, given: Any, timeout: float) -> None:
        if not isinstance(given, str | os.PathLike):
            raise InputError("is the path of a map extract, or the address of a server")
        is_url = isinstance(given, str) and re.match(r"\w+://", given)
        self.source = Server(str(given), timeout) if is_url else Extract(Path(given))
        self.name, self.answers = self.source.name, Answers(self.source.key)
        self._fetching = 0.0
        self._has_failed = False  # to give lines

    @property
    def seconds(self) -> float:
        return self.source.seconds + self._fetching

    def table(self, stops: Floats) -> tuple[Block, str | None]:
        """And a warning, if it is all from the cache because the server has failed."""
        began, prepared, failure = time.perf_counter(), self.source.seconds, None
        self.answers.prune()
        if isinstance(self.source, Server):
            try:
                self.source.greet(self.answers, stops)
            except ServerError as error:
                failure = error
        table = Table(stops, self.answers)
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

    def _complete(self, table: Table) -> None:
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
            yield AddressBook(database)

    def lines(self, routes: list[Floats]) -> list[Floats] | None:
        if self._has_failed:
            return None
        lines, service = [], None
        try:
            with ExitStack() as running:
                for stops in (route.round(DECIMALS) for route in routes):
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
