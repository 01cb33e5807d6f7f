"""Announcing a first compile, and keeping it out of the time limit."""

import gc
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from ..kernels.cpu import run_anneal
from ..kernels.jit import cache_folder
from ..system.monitor import Monitor, handling_signals, log

COMPILING = "Compiling the kernels. This takes up to a minute, and is done once."
UNCACHED = (
    "Compiling the kernels, which takes up to a minute. They cannot be kept for the next run: "
    "set NUMBA_CACHE_DIR to a folder that is writable."
)


class _CompileWatch(threading.local):
    """The compiles of one thread, and the monitor that they are excused from."""

    monitor: Monitor | None = None
    depth, began, collecting, announced = 0, 0.0, True, False


def announce() -> None:
    """Once for each solve."""
    if _watch.announced or not _watch.monitor:
        return
    from ..system.packages import untested

    _watch.announced = True

    if note := untested("numba"):
        log.warning(note)
    log.info(COMPILING if cache_folder(run_anneal) else UNCACHED)


class _Listener(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if _watch.monitor and _watch.depth == 0:
            announce()
            _watch.monitor.say(f"compiling {started.data['dispatcher'].__name__}")
            _watch.began, _watch.collecting = time.perf_counter(), gc.isenabled()
            gc.disable()  # Collections would take a quarter of the time, and find little.
        _watch.depth += 1

    def on_end(self, _: event.Event) -> None:
        _watch.depth -= 1
        if _watch.monitor and _watch.depth == 0:
            _watch.monitor.excuse(time.perf_counter() - _watch.began)
            if _watch.collecting:
                gc.enable()


_watch = _CompileWatch()
event.register("numba:compile", _Listener())  # Once, as Numba's list of them has no lock.


@contextmanager
def compiling(monitor: Monitor) -> Iterator[None]:
    """Wrap the first calls of kernels. Loading them from the cache still counts as set-up."""
    outer, _watch.monitor, _watch.announced = _watch.monitor, monitor, False
    try:
        # A compiler does not look at the stop signal, so here Ctrl-C has to raise.
        with handling_signals(signal.default_int_handler):
            yield
    finally:
        _watch.monitor = outer
