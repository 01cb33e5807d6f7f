"""Desks at GPUs. Each takes a wave of trials, whose chains then share the card's launches."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

from ..backends.card import Card
from ..backends.driver import Gpu
from ..backends.local import usable_gpus
from ..backends.shared import SharedCard
from ..host.errors import BackendError
from ..options import Options
from ..result import Result
from ..system.monitor import Monitor
from .work import INSTANT, Answer, Desk, Share, Work

WAVE = 512  # trials, each with a thread
WAVE_PAIRS = 2e7  # of their stops, for which the host and the card hold tables


@contextmanager
def card_desks(
    work: Work, numbers: Sequence[int], pilots: Sequence[int], options: Options
) -> Iterator[Sequence[Desk]]:
    """For the cards that can solve the pilots, which load every kernel that will be needed."""
    cores = threading.Semaphore(options.cores)
    with ExitStack() as stack:

        def ready(gpu: Gpu) -> Card:
            stack.callback((card := Card(gpu)).close)
            _try_out(card, cores, work, pilots)
            return card

        cards = usable_gpus(options, ready)
        # With two desks at a card, one wave runs while the host works on the other.
        each = 2 if len(numbers) > WAVE * len(cards) else 1
        waves = math.ceil(len(numbers) / (WAVE * len(cards) * each)) * len(cards) * each
        size = math.ceil(len(numbers) / waves)
        yield [partial(_desk, card, cores, size, 1 / each) for card in cards] * each


def _try_out(card: Card, cores: threading.Semaphore, work: Work, pilots: Sequence[int]) -> None:
    def check(_: int, answer: Answer) -> None:
        faults.extend(filter(None, [_fault_in(answer)]))

    faults, clock = list[str](), Monitor(None, stop=work.monitor.stop)
    brief = [work.trials[number].briefly(0) for number in pilots]
    shared = SharedCard(card, len(brief), cores, clock, 1.0)
    _wave(Work(brief, clock, check), range(len(brief)), shared)
    work.monitor.excuse(clock.excused)
    if faults:
        raise BackendError(faults[0])


def _desk(card: Card, cores: threading.Semaphore, size: int, part: float, share: Share) -> None:
    work = share.work
    while (turn := share.take(size, WAVE_PAIRS))[0]:
        numbers, seconds = turn
        clock = Monitor(seconds, stop=work.monitor.stop)
        _wave(work, numbers, SharedCard(card, len(numbers), cores, clock, part))
        work.monitor.excuse(clock.excused)
        for number in numbers:
            work.fault = work.fault or _fault_in(work.answers[number])


def _fault_in(answer: Answer | None) -> str | None:
    if isinstance(answer, Result):
        return answer.run.fault
    return str(answer) if isinstance(answer, BackendError) else None


def _wave(work: Work, numbers: Sequence[int], shared: SharedCard) -> None:
    def search(number: int) -> None:
        with shared.visit():
            if not work.monitor.stop.is_set():
                seconds = shared.clock.limit and max(shared.clock.seconds_left(), INSTANT)
                answer = work.attempt(
                    number, seconds, time_limit=None, threads=1, seating=shared.seat
                )
                work.record(number, answer)

    threads = [threading.Thread(target=search, args=[number], daemon=True) for number in numbers]
    for thread in threads:
        thread.start()
    shared.serve()
    for thread in threads:
        thread.join()
