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


def note_contest(won: bool) -> None:
    """Keep whether the GPUs beat the CPU, for choices that come before any instance is staged."""
    with suppress(OSError, InputError):
        if (path := _file("lost")) and won:
            path.unlink(missing_ok=True)
        elif path:
            write_text(path, "")


def lost_lately() -> bool:
    with suppress(OSError):
        return bool((path := _file("lost")) and time.time() - path.stat().st_mtime < LIFETIME)
    return False


def forget() -> None:
    folder = cache_folder(run_anneal)
    for path in folder.glob("timing-*.json") if folder else ():
        with suppress(OSError):
            path.unlink()


def _path(program: Program, options: Options) -> Path | None:
    size = program.stops.bit_length()  # A card gains more on some sizes than on others.
    return _file(ask_driver(), options.devices, program.on_gpu, options.kernel, size)


def _file(*topic: object) -> Path | None:
    key = repr((platform.node(), os.environ.get("CUDA_VISIBLE_DEVICES"), source_hash(), topic))
    folder = cache_folder(run_anneal)
    return folder and folder / f"timing-{hashlib.sha256(key.encode()).hexdigest()[:12]}.json"
