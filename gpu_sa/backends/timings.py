"""The GPUs' last timing, kept beside the compiled kernels.

Starting CUDA takes seconds. With this, `auto` knows without starting it when the CPU is quicker.
Later solves are also spared timing the card.
The file is only a cache: if it is missing, old or damaged, the GPUs are timed again.
"""

import os
import platform
from typing import NamedTuple

from ..engine.batches import Program
from ..engine.budget import Pace
from ..kernels.cpu import run_anneal
from ..kernels.jit import cache_folder, source_hash
from ..kernels.layout import Array
from ..options import Options
from ..system.cache import Cache
from .driver import ask_driver, simulated

LIFETIME = 30  # days; the card may have been busy, or be another of its kind


class Timing(NamedTuple):
    delay: float  # seconds to start CUDA and time the kernels, without compiling
    offers: list[list[Pace]]  # for each GPU


def recall(program: Program, options: Options) -> Timing | None:
    kept = _latest(_topic(program, options))
    return Timing(float(kept[0]), [_paces(card) for card in kept[1:]]) if kept[1:] else None


def remember(program: Program, options: Options, timing: Timing) -> None:
    _cache().keep(_topic(program, options), timing.delay, *timing.offers)


def recall_paces(topic: object) -> list[Pace] | None:
    """Those of one shape of a kernel, on one kind of card."""
    return _paces(kept[0]) if (kept := _latest(repr(topic))) else None


def remember_paces(topic: object, paces: list[Pace]) -> None:
    _cache().keep(repr(topic), paces)


def note_contest(won: bool) -> None:
    """Keep whether the GPUs beat the CPU, for choices that come before any instance is staged."""
    _cache().keep("lost", not won)


def lost_lately() -> bool:
    return any(_latest("lost"))


def forget() -> None:
    _cache().forget()


def _paces(table: Array) -> list[Pace]:
    return [Pace(int(chains), speed) for chains, speed in table.tolist()]


def _topic(program: Program, options: Options) -> str:
    size = program.stops.bit_length()  # A card gains more on some sizes than on others.
    return repr((ask_driver(), options.devices, program.on_gpu, options.kernel, size))


def _latest(topic: str) -> list[Array]:
    return [[], *_cache().about(topic)][-1]


def _cache() -> Cache:
    machine = repr((platform.node(), os.environ.get("CUDA_VISIBLE_DEVICES"), source_hash()))
    folder = None if simulated() else cache_folder(run_anneal)
    return Cache(folder and folder / "timings.sqlite", machine, LIFETIME)
