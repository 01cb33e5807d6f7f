"""Desks at a Dask cluster: each thread takes some trials at a time, and solves them whole."""

import dataclasses
import threading
import uuid
from contextlib import suppress
from functools import partial
from typing import Any

from ..backends.cluster import check_versions, connection, outcome
from ..host.errors import GpuSaError
from ..report.text.phrases import first_line
from ..result import Result
from ..system.monitor import Monitor
from .cards import WAVE, WAVE_PAIRS
from .dispatch import dispatch, warm_up
from .work import Answer, Share, Trial, Work, staff

_stops: dict[str, threading.Event] = {}  # on a worker: of each task that runs


class _Parcel:
    """Keeps Dask from taking its content apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


class _Stop:
    """A stop signal that tells a task's worker too, which then returns what it has."""

    def __init__(self, client: Any, task: str, stop: threading.Event) -> None:
        self._client, self._task, self._stop = client, task, stop

    def is_set(self) -> bool:
        if self._stop.is_set():
            with suppress(Exception):  # Whoever waits for the task will name the trouble.
                self._client.run(_stop_task, self._task)
        return self._stop.is_set()


def dispatch_on_cluster(work: Work) -> None:
    with connection(work.trials[0].options) as client:
        check_versions(client)
        warm_up(work)  # Workers that share our disk then find the cache filled.
        threads = sum(client.nthreads().values())
        staff(work, range(len(work.trials)), [partial(_desk, client, threads)] * threads, 0.0)


def _desk(client: Any, desks: int, share: Share) -> None:
    work = share.work
    # A share that all desks draw on goes in ever smaller helpings, so that they end together.
    helpings = 1 if work.monitor.limit else 2 * desks
    while (turn := share.take(min(max(len(share) // helpings, 1), WAVE), WAVE_PAIRS))[0]:
        (numbers, seconds), task = turn, uuid.uuid4().hex
        trials = _Parcel([_portable(work.trials[number]) for number in numbers])
        try:
            future = client.submit(_solve_remotely, task, trials, seconds, pure=False)
            answers = outcome(client, future, _Stop(client, task, work.monitor.stop)).content
        except Exception as error:  # The answers that have come are still good.
            work.fault = work.fault or f"the cluster failed: {first_line(error)}"
            return
        for number, answer in zip(numbers, answers, strict=True):
            if isinstance(answer, Result):
                answer = dataclasses.replace(answer, instance=work.trials[number].instance)
            if answer is not None:
                work.record(number, answer)


def _portable(trial: Trial) -> Trial:
    threads = trial.options.threads or 1
    options = dataclasses.replace(trial.options, scheduler=None, client=None, threads=threads)
    return Trial(trial.instance, options)


def _solve_remotely(task: str, trials: _Parcel, seconds: float | None) -> _Parcel:
    monitor = Monitor(seconds)
    _stops[task] = monitor.stop
    try:
        dispatch(work := Work(trials.content, monitor, lambda *_: None))
    finally:
        _stops.pop(task, None)
    return _Parcel([_without_instance(answer) for answer in work.answers])


def _without_instance(answer: Answer | None) -> Answer | None:
    if answer is None or isinstance(answer, GpuSaError):
        return answer
    return dataclasses.replace(answer, instance=None)  # type: ignore[arg-type]  # The client has it.


def _stop_task(task: str) -> None:
    if stop := _stops.get(task):
        stop.set()
