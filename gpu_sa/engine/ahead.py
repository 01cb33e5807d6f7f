"""Compiling side by side. While a first solve compiles what it needs first, other processes compile
what it needs last, and leave that in the cache on disk.

They only save time. What one of them fails to compile, the solve compiles itself.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..kernels import jit
from ..system.monitor import Monitor
from .compiling import announce

PATIENCE = 300  # seconds


@contextmanager
def compiling_ahead(
    entries: Sequence[Any], chain: str, cores: int, monitor: Monitor
) -> Iterator[None]:
    """`entries` are those of `Kind.compiled_ahead`, for the chain of some name."""
    wanted = [
        entry
        for entry in entries
        if jit.cache_folder(entry) and not (jit.is_ready(entry) or entry.py_func in jit.awaited)
    ]
    count = 0 if getattr(sys, "frozen", False) else min(cores - 1, len(wanted))
    wanted = wanted[: count + 1]  # The solve keeps about as much for itself as it gives each other.
    with ExitStack() as stack:
        for own in (wanted[first::count] for first in range(count)):
            if process := _started(own, chain):
                stack.callback(_end, process)
                for entry in own:
                    jit.awaited[entry.py_func] = partial(_wait, process, monitor)
                    stack.callback(jit.awaited.pop, entry.py_func, None)
        yield


def _started(entries: Sequence[Any], chain: str) -> subprocess.Popen[bytes] | None:
    names = " ".join(f"{entry.py_func.__module__}.{entry.__name__}" for entry in entries)
    command = [sys.executable, "-P", "-m", "gpu_sa.methods.pilot", chain]
    # It has to find this very copy of the package.
    paths = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path[1:])])
    settings = os.environ | {jit.ONLY_THESE: names, "PYTHONPATH": paths}
    quiet = subprocess.DEVNULL
    try:
        return subprocess.Popen(command, env=settings, stdin=quiet, stdout=quiet, stderr=quiet)
    except OSError:
        return None


def _wait(process: subprocess.Popen[bytes], monitor: Monitor) -> None:
    announce()
    began = time.perf_counter()
    with suppress(subprocess.TimeoutExpired):
        process.wait(PATIENCE)
    monitor.excuse(time.perf_counter() - began)


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
