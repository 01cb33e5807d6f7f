"""The GPUs' last timing, kept beside the compiled kernels.

Starting CUDA takes seconds. With this, `auto` knows without starting it when the CPU is quicker.
The file is only a cache: if it is missing, old or damaged, the GPUs are timed again.
"""

import hashlib
import json
import os
import platform
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...files import write_text
from ...host.errors import InputError
from ...kernels.cpu import run_anneal
from ...kernels.jit import cache_folder, source_hash
from ...options import Options
from ..budget import Pace
from ..program import Program
from .driver import ask_driver

LIFETIME = 30 * 24 * 3600  # seconds; the card may have been busy, or be another of its kind


class Timing(NamedTuple):
    delay: float  # seconds to start CUDA and time the kernels, without compiling
    offers: list[list[Pace]]  # for each GPU


def recall(program: Program, options: Options) -> Timing | None:
    with suppress(OSError, ValueError, TypeError):
        if (path := _path(program, options)) and time.time() - path.stat().st_mtime < LIFETIME:
            delay, cards = json.loads(path.read_text())
            offers = [[Pace(int(chains), float(speed)) for chains, speed in card] for card in cards]
            if offers and all(card and all(min(pace) > 0 for pace in card) for card in offers):
                return Timing(float(delay), offers)
    return None


def remember(program: Program, options: Options, timing: Timing) -> None:
    with suppress(OSError, InputError):
        if path := _path(program, options):
            write_text(path, json.dumps(timing))


def forget() -> None:
    folder = cache_folder(run_anneal)
    for path in folder.glob("timing-*.json") if folder else ():
        with suppress(OSError):
            path.unlink()


def _path(program: Program, options: Options) -> Path | None:
    machine = platform.node(), ask_driver(), os.environ.get("CUDA_VISIBLE_DEVICES"), options.devices
    key = repr((machine, source_hash(), program.on_gpu, options.kernel))
    folder = cache_folder(run_anneal)
    return folder and folder / f"timing-{hashlib.sha256(key.encode()).hexdigest()[:12]}.json"
