"""Announcing a first compile, and keeping it out of the time limit."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from ..monitor import Monitor, log

COMPILE, LOAD = "numba:compile", "gpu-sa:load"
COMPILING = "Compiling the kernels. This takes up to a minute, and is done once."
LOADING = "Loading the kernels on {}. The first time, compiling them takes about a minute."


class _CompileWatch(event.Listener):
    def __init__(self) -> None:
        self.depth, self.began, self.seconds = 0, 0.0, 0.0
        self.announced: set[str] = set()

    def on_start(self, started: event.Event) -> None:
        if self.depth == 0:
            if started.kind not in self.announced:
                log.info(LOADING.format(started.data) if started.kind == LOAD else COMPILING)
                self.announced.add(started.kind)
            self.began = time.perf_counter()
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += time.perf_counter() - self.began


@contextmanager
def compiling(monitor: Monitor) -> Iterator[None]:
    """Wrap the first calls of kernels. Loading CPU code from the cache still counts as set-up."""
    watch = _CompileWatch()
    with event.install_listener(COMPILE, watch), event.install_listener(LOAD, watch):
        yield
    monitor.deadline += watch.seconds


@contextmanager
def loading(place: str) -> Iterator[None]:
    """Wrap what may compile unseen: on a GPU, or on a cluster's workers."""
    with event.trigger_event(LOAD, place):
        yield
