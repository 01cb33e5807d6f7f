"""Announcing a first compile, and keeping it out of the time limit."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from ..monitor import Monitor, log


class _CompileWatch(event.Listener):
    def __init__(self) -> None:
        self.depth, self.began, self.seconds = 0, 0.0, 0.0

    def on_start(self, _: event.Event) -> None:
        if self.depth == 0:
            if self.seconds == 0:
                log.info("Compiling the kernels. This takes up to a minute, and is done once.")
            self.began = time.perf_counter()
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += time.perf_counter() - self.began


@contextmanager
def compiling(monitor: Monitor) -> Iterator[None]:
    """Wrap the first calls of kernels. Loading them from the cache still counts as set-up."""
    watch = _CompileWatch()
    with event.install_listener("numba:compile", watch):
        yield
    monitor.deadline += watch.seconds
