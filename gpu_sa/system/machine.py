"""What processor this process has, and sharing work among its cores."""

import math
import os
import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import TypeVar

Given = TypeVar("Given")
Made = TypeVar("Made")


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, _quota()))


@cache
def _quota() -> float:
    quota = re.fullmatch(r"(\d+) (\d+)\s*", _read("/sys/fs/cgroup/cpu.max"))
    return math.ceil(int(quota[1]) / int(quota[2])) if quota else math.inf


@cache
def processor_name() -> str:
    import platform  # It would add a few percent to the start of every command.

    model = re.search(r"model name\s*: (.+)", _read("/proc/cpuinfo"))
    return model[1] if model else platform.processor() or platform.machine()


def _read(path: str) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""


def spread(work: Callable[[int, int], object], size: int, threads: int) -> None:
    """Call `work(first, end)` on equal parts of a range, one part a thread."""
    if (threads := min(threads, size)) <= 1:
        work(0, size)
        return
    marks = [size * part // threads for part in range(threads + 1)]
    with ThreadPoolExecutor(threads) as pool:
        others = pool.map(work, marks[1:-1], marks[2:])
        work(0, marks[1])
        list(others)


def mapped(work: Callable[[Given], Made], items: Sequence[Given], threads: int) -> list[Made]:
    """`work` for each item. Each thread takes the next one when it is free."""
    if min(threads, len(items)) <= 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
