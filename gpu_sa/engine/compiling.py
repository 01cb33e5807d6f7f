"""Announcing a first compile, and keeping it out of the time limit."""

import gc
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from ..kernels.cpu import run_anneal
from ..kernels.jit import cache_folder
from ..monitor import Monitor, handling_signals, log

COMPILING = "Compiling the kernels. This takes up to a minute, and is done once."
UNCACHED = (
    "Compiling the kernels, which takes up to a minute. They cannot be kept for the next run: "
    "set NUMBA_CACHE_DIR to a folder that is writable."
)


class _CompileWatch(event.Listener):
    def __init__(self, monitor: Monitor) -> None:
        self.monitor, self.depth, self.began, self.collecting = monitor, 0, 0.0, True

    def on_start(self, _: event.Event) -> None:
        if self.depth == 0:
            if not self.began:
                log.info(COMPILING if cache_folder(run_anneal) else UNCACHED)
            self.began, self.collecting = time.perf_counter(), gc.isenabled()
            gc.disable()  # Collections would take a quarter of the time, and find little.
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.monitor.excuse(time.perf_counter() - self.began)
            if self.collecting:
                gc.enable()


@contextmanager
def compiling(monitor: Monitor) -> Iterator[None]:
    """Wrap the first calls of kernels. Loading them from the cache still counts as set-up."""
    # A compiler does not look at the stop signal, so here Ctrl-C has to raise.
    with (
        event.install_listener("numba:compile", _CompileWatch(monitor)),
        handling_signals(signal.default_int_handler),
    ):
        yield
