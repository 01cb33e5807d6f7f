"""Sharing the solves of a call, and its time limit, among workers."""

import heapq
import math
import statistics
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from .work import Work

RECENT = 15  # turns, whose overruns are remembered
INSTANT = 1e-4  # seconds, for a turn that comes after the limit

Item = list[int]  # the number of one instance, or those of a stack


class Share:
    """Items that wait for a worker. Under a limit, they leave some seconds of it to later ones."""

    def __init__(self, work: Work, items: Sequence[Item], reserved: float) -> None:
        self.work, self._reserved = work, reserved
        self._waiting, self._weight = deque(items), sum(map(work.weight, items))
        self._overruns: deque[float] = deque(maxlen=RECENT)
        self._expected: float | None = None  # the seconds left, if the last turn keeps its time
        self._lock = threading.Lock()

    def take(self, instances: int = 1, pairs: float = math.inf) -> tuple[list[Item], float | None]:
        """The next items, until they hold so many instances or pairs of stops; and their time."""
        work, taken = self.work, list[Item]()
        with self._lock:
            while self._waiting and instances > 0 and pairs > 0 and not self._has_ended():
                taken.append(item := self._waiting.popleft())
                instances -= len(item)
                pairs -= len(item) * int(work.weights[item[0]]) ** 2
            before, self._weight = self._weight, self._weight - sum(map(work.weight, taken))
            if not (taken and work.monitor.limit):
                return taken, None
            left = work.monitor.seconds_left() - self._reserved
            return taken, self._allow(left, left * (1 - self._weight / before))

    def _allow(self, left: float, due: float) -> float:
        """Take off what turns usually overrun, or the last ones would pay for all of it."""
        if self._expected is not None:
            self._overruns.append(max(self._expected - left, 0))
        overrun = statistics.median(self._overruns or [0])
        allowed = max(due - overrun, due / 2, INSTANT)
        self._expected = left - allowed
        return allowed

    def _has_ended(self) -> bool:
        return self.work.monitor.stop.is_set() or self.work.fault is not None


Loop = Callable[[Share], None]  # It solves items until its share is empty.


def share_out(work: Work, items: Sequence[Item], loops: Sequence[Loop], reserved: float) -> None:
    """Run loops side by side. Under a limit each has a share of its own, so that all end at it."""
    if work.monitor.limit:
        shares = [Share(work, own, reserved) for own in _dealt(work, items, len(loops))]
    else:
        shares = [Share(work, items, 0.0)] * len(loops)
    if len(loops) == 1:  # In the main thread, Ctrl-C can break into a compile.
        loops[0](shares[0])
        return

    def run(loop: Loop, share: Share) -> None:
        try:
            loop(share)
        except BaseException:  # It may be a fault in the user's own `progress`.
            work.monitor.stop.set()
            raise

    with ThreadPoolExecutor(len(loops)) as pool:
        list(pool.map(run, loops, shares))


def _dealt(work: Work, items: Sequence[Item], count: int) -> list[list[Item]]:
    """Into hands of about equal weight."""
    hands = [(0, at, list[Item]()) for at in range(count)]
    for item in sorted(items, key=lambda item: -work.weight(item)):
        weight, at, hand = hands[0]
        hand.append(item)
        heapq.heapreplace(hands, (weight + work.weight(item), at, hand))
    return [sorted(hand) for _, _, hand in hands]
