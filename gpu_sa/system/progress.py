"""What the option `progress` takes, and what a function given there is told."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from ..host.errors import InputError
from .monitor import Listener, Monitor

INTERVAL = 0.1  # seconds between two calls that bring no better plan


class Progress(NamedTuple):
    """How far a call of `solve` or `solve_many` has come."""

    done: float  # the share of its work, from 0 to 1
    seconds: float
    objective: float | None = None  # of the best plan so far; None before the first, or for many
    solved: int = 0  # the instances that have their answer
    instances: int = 1


Watcher = bool | Callable[[Progress], object]


def check_watcher(progress: object) -> None:
    if not (callable(progress) or progress is None or isinstance(progress, int)):
        raise InputError(f"progress must be True, False or a function, not {progress!r:.40}")


def listener_for(watcher: Callable[[Progress], object], monitor: Monitor) -> Listener:
    told, due = math.inf, 0.0

    def listen(done: float, best: float) -> None:
        nonlocal told, due
        if best < told or time.monotonic() >= due:
            watcher(Progress(done, monitor.seconds, best if best < math.inf else None))
            told, due = best, time.monotonic() + INTERVAL

    return listen
