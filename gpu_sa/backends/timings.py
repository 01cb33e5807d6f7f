"""The GPUs' last timing, kept beside the compiled kernels.

Starting CUDA takes seconds. With this, `auto` knows without starting it when the CPU is quicker.
Later solves are also spared timing the card.
The file is only a cache: if it is missing, old or damaged, the GPUs are timed again.
"""

import hashlib
import json
import os
import platform
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..engine.budget import Pace
from ..engine.program import Program
from ..host.errors import InputError
from ..kernels.cpu import run_anneal
from ..kernels.jit import cache_folder, source_hash
from ..options import Options
from ..system.files import write_text
from .driver import ask_driver, simulated

LIFETIME = 30 * 24 * 3600  # seconds; the card may have been busy, or be another of its kind


class Timing(NamedTuple):
    delay: float  # seconds to start CUDA and time the kernels, without compiling
    offers: list[list[Pace]]  # for each GPU


def recall(program: Program, options: Options) -> Timing | None:
    with suppress(OSError, ValueError, TypeError):
        delay, cards = _load(_path(program, options))
        if cards:
            return Timing(float(delay), [_paces(card) for card in cards])
    return None


def remember(program: Program, options: Options, timing: Timing) -> None:
    _store(_path(program, options), timing)


def recall_paces(topic: object) -> list[Pace] | None:
    """Those of one shape of a kernel, on one kind of card."""
    with suppress(OSError, ValueError, TypeError):
        return _paces(_load(_file("paces", topic)))
    return None


def remember_paces(topic: object, paces: list[Pace]) -> None:
    _store(_file("paces", topic), paces)


def _load(path: Path | None) -> Any:
    is_fresh = path and time.time() - path.stat().st_mtime < LIFETIME
    return json.loads(path.read_text()) if path and is_fresh else None


def _store(path: Path | None, value: object) -> None:
    with suppress(OSError, InputError):
        if path:
            write_text(path, json.dumps(value))


def _paces(stored: Any) -> list[Pace]:
    paces = [Pace(int(chains), float(speed)) for chains, speed in stored]
    if not paces or not all(min(pace) > 0 for pace in paces):
        raise ValueError("no timing")
    return paces


def note_contest(won: bool) -> None:
    """Keep whether the GPUs beat the CPU, for choices that come before any instance is staged."""
    _store(_file("lost"), not won)


def lost_lately() -> bool:
    with suppress(OSError, ValueError):
        return _load(_file("lost")) is True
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
    folder = None if simulated() else cache_folder(run_anneal)
    return folder and folder / f"timing-{hashlib.sha256(key.encode()).hexdigest()[:12]}.json"
