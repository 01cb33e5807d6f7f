"""A wave: the solves that one worker has at a time. Their searches share its rounds."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..engine.search import Search
from ..methods.anneal import kind_for
from ..options import ANNEALERS
from ..report.text.phrases import first_line
from ..result import Result
from ..results import Found, Member
from ..search.annealing import finding_of
from ..search.together import Entry, Together
from ..search.tspd.base import SingleTruck
from ..solving.requests import Solving
from ..solving.solver import solving
from ..system.machine import mapped
from ..system.monitor import Monitor, log
from .shares import INSTANT, Item
from .stacks import block_of, staged
from .work import Work, failure

GRACE = 0.04  # the share of a call's limit beyond which chains are cut short

# A search that is due, and what is to be done after it. That may bring further searches.
Due = tuple[Entry, Callable[[Search], list["Due"]]]


class Wave:
    def __init__(
        self, work: Work, together: Together, seconds: float | None, is_timed: bool = False
    ) -> None:
        """If it `is_timed`, its only search goes by the clock, and not by a number of steps."""
        self.work, self.together, self._is_timed = work, together, is_timed
        self.clock = Monitor(seconds, stop=work.monitor.stop)
        self.answers: dict[int, Found] = {}

    def run(self, items: Sequence[Item]) -> None:
        due = self._each([partial(self._begin, item) for item in items])
        while due:
            searches = self.together.run([entry for entry, _ in due], self.clock, self._must_end)
            pairs = zip(due, searches, strict=True)
            due = self._each([partial(then, search) for (_, then), search in pairs])
        self.work.record(self.answers)

    def _each(self, calls: list[Callable[[], list[Due]]]) -> list[Due]:
        return [
            due for own in mapped(lambda call: call(), calls, self.together.threads) for due in own
        ]

    def _must_end(self) -> bool:
        monitor = self.work.monitor
        return monitor.stop.is_set() or monitor.seconds_left() < -GRACE * (monitor.limit or 0)

    def _begin(self, item: Item) -> list[Due]:
        if self.work.monitor.stop.is_set():
            return []
        try:
            kinds = staged(self.work, item)
        except Exception as error:
            return self._apart(item, error)
        due: list[Due] = []
        for numbers, kind in kinds:
            if kind is None:
                due += self._begin_alone(numbers[0])
            else:
                entry = Entry(kind, kind.options, Monitor(None, stop=self.clock.stop))
                due.append((entry, partial(self._end_stack, numbers, kind)))
        return due

    def _end_stack(self, numbers: Item, kind: SingleTruck, search: Search) -> list[Due]:
        try:
            block = block_of(kind, search)
        except Exception as error:
            return self._apart(numbers, error)
        due = []
        for row, has_plan in enumerate(np.isfinite(block.makespans).tolist()):
            if has_plan:
                self.answers[numbers[row]] = Member(block, row)
            else:  # Its own solve says why.
                due += self._begin_alone(numbers[row])
        return due

    def _apart(self, numbers: Item, error: Exception) -> list[Due]:
        """Whatever went wrong with one instance, the others of its stack are not to be lost."""
        log.warning(f"Solving {len(numbers):,} instances one by one: {first_line(error)}.")
        return [due for number in numbers for due in self._begin_alone(number)]

    def _begin_alone(self, number: int) -> list[Due]:
        seconds = self.clock.limit and max(self.clock.seconds_left(), INSTANT)

        def steps() -> Solving[Result]:
            trial = self.work.trial(
                number, threads=1, time_limit=seconds if self._is_timed else None
            )
            return (yield from solving(*trial, Monitor(seconds, stop=self.clock.stop)))

        return [] if self.clock.stop.is_set() else self._go_on(number, steps())

    def _go_on(
        self, number: int, steps: Solving[Result], search: Search | None = None
    ) -> list[Due]:
        """With a solve, until it asks for its next annealing or has its answer."""
        try:
            request = steps.send(finding_of(search)) if search else next(steps)
            while request.options.method not in ANNEALERS:
                request = steps.send(request.run())
            kind = kind_for(request.instance, request.options.method)(*request)
            return [(Entry(kind, *request[1:]), partial(self._go_on, number, steps))]
        except StopIteration as end:
            self.answers[number] = end.value
        except Exception as error:  # Whatever went wrong, the other solves are not to be lost.
            self.answers[number] = failure(error)
        return []
