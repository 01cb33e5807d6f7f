"""What each kind of worker does with its share of a call."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from ..backends.device import SharedCore
from ..engine.workers import SharedWorker
from ..host.errors import BackendError
from ..search.together import Together
from ..system.monitor import Monitor
from .shares import Loop, Share, share_out
from .stacks import items_of
from .waves import Wave
from .work import Trial, Work, fault_in

WAVE = 2048  # instances on a card at a time
WAVE_PAIRS = 2e7  # of their stops, for which the host and the card hold tables


def one_at_a_time(**changes: Any) -> Loop:
    """Each instance is a solve of its own, which finds its workers by the options."""

    def loop(share: Share) -> None:
        work, core = share.work, Together(SharedCore())
        while (turn := share.take())[0]:
            (item,), seconds = turn
            if len(item) > 1:
                Wave(work, core, seconds).run([item])
            else:
                work.record({item[0]: work.attempt(item[0], seconds, **changes)})

    return loop


def on_remote_core(worker: SharedWorker) -> Loop:
    def loop(share: Share) -> None:
        core = Together(worker)
        while (turn := share.take())[0]:
            (item,), seconds = turn
            limit = seconds or share.work.options[item[0]].time_limit
            wave = Wave(share.work, core, limit, is_timed=bool(limit) and len(item) == 1)
            wave.run([item])
            _note_fault(wave)

    return loop


def share_among_cards(
    work: Work, numbers: list[int], cards: Sequence[SharedWorker], reserved: float
) -> None:
    """With two loops at a card, one wave runs while the host works on the other."""
    each, threads = 2 if len(numbers) > WAVE * len(cards) else 1, work.options[0].cores
    waves = math.ceil(len(numbers) / (WAVE * len(cards) * each)) * len(cards) * each

    def loop(card: SharedWorker, share: Share) -> None:
        while (turn := share.take(math.ceil(len(numbers) / waves), WAVE_PAIRS))[0]:
            items, seconds = turn
            (wave := Wave(work, Together(card, threads, 1 / each), seconds)).run(items)
            _note_fault(wave)

    # Each wave has a stack for each thread of the host.
    items = items_of(work, numbers, waves * threads, math.inf)
    share_out(work, items, [partial(loop, card) for _ in range(each) for card in cards], reserved)


def _note_fault(wave: Wave) -> None:
    faults = filter(None, map(fault_in, wave.answers.values()))
    wave.work.fault = wave.work.fault or next(faults, None)


def try_out(worker: SharedWorker, pilots: Sequence[Trial], monitor: Monitor) -> None:
    """Load every kernel that the pilots need, and raise BackendError if one fails."""
    work = Work.of([pilot.briefly(0) for pilot in pilots], Monitor(None, stop=monitor.stop))
    (wave := Wave(work, Together(worker), None)).run([[number] for number in range(len(pilots))])
    _note_fault(wave)
    if work.fault:
        raise BackendError(work.fault)
