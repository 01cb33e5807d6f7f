"""The one mechanism behind `bench quality` and every study: run trials, and group the results."""

import dataclasses
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from ..host.errors import BackendError, GpuSaError
from ..host.instance import Instance
from ..monitor import Monitor, catching_signals, log
from ..options import ANNEALERS, Options
from ..result import Result
from ..solver import solve_with
from ..terminal import LOG_SECONDS, progress_bar

Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """An instance and its options, to be solved once for each seed. `labels` start its row."""

    instance: Instance
    labels: Row = field(default_factory=dict)
    changes: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    case: Case
    results: list[Result]

    @property
    def labels(self) -> Row:
        return {"instance": self.case.instance.name, **self.case.labels}

    @property
    def objectives(self) -> list[float]:
        return [result.objective for result in self.results]


Trial = tuple[Instance, Options]


class Sweep:
    """Solves cases here or on a cluster. After Ctrl-C or a fault it keeps the finished runs."""

    def __init__(self, options: Options, seeds: Sequence[int]) -> None:
        self.options, self.seeds = options, seeds
        self.stop = threading.Event()
        self.fault: str | None = None
        self.outcomes: list[Outcome] = []

    def run(self, cases: list[Case], seeds: Sequence[int] | None = None) -> list[Outcome]:
        """The outcomes of the cases that had at least one run."""
        local = dataclasses.replace(self.options, scheduler=None, client=None)
        outcomes = [Outcome(case, []) for case in cases]
        owners = [outcome for outcome in outcomes for _ in seeds or self.seeds]
        trials = [
            (case.instance, dataclasses.replace(local, **case.changes, seed=seed))
            for case in cases
            for seed in seeds or self.seeds
        ]
        runner = self._on_cluster if self.options.on_cluster else self._here
        logged = time.monotonic()
        with catching_signals(self.stop), progress_bar("runs") as update:
            try:
                for at, result in enumerate(runner(trials) if not self.stop.is_set() else ()):
                    if result.run.fault:
                        raise BackendError(result.run.fault)
                    if result.run.interrupted or self.stop.is_set():
                        break
                    owners[at].results.append(dataclasses.replace(result, instance=trials[at][0]))
                    update((at + 1) / len(trials), f"{at + 1} of {len(trials)}")
                    if time.monotonic() - logged > LOG_SECONDS:
                        log.info(f"{at + 1} of {len(trials)} runs are done.", extra={"plain": True})
                        logged = time.monotonic()
            except GpuSaError as error:
                if not any(outcome.results for outcome in self.outcomes + outcomes):
                    raise
                self.fault = None if self.stop.is_set() else str(error)
                self.stop.set()
        finished = [outcome for outcome in outcomes if outcome.results]
        self.outcomes += finished
        return finished

    def _here(self, trials: list[Trial]) -> Iterator[Result]:
        instance, options = trials[0]
        if options.time_limit and options.method in (*ANNEALERS, "ants"):
            # Otherwise the first run alone would spend its time limit on loading the kernels.
            _solve((instance, dataclasses.replace(options, time_limit=None, steps=0)), self.stop)
        # The first run goes alone: it may compile, and it shows whether runs need just one core.
        first = _solve(trials[0], self.stop)
        yield first
        single = first.run.backend == "cpu" and options.chains == 1 and not options.time_limit
        pool = ThreadPoolExecutor(options.cores if single else 1)
        try:
            yield from pool.map(lambda trial: _solve(trial, self.stop), trials[1:])
        finally:
            pool.shutdown(cancel_futures=True)

    def _on_cluster(self, trials: list[Trial]) -> Iterator[Result]:
        from ..engine.workers.cluster import connection, outcome

        with connection(self.options) as client:
            # As tasks, instances travel once and outlive the workers that hold them.
            unique = {id(instance): instance for instance, _ in trials}
            sent = {key: client.submit(_held, _Parcel(value)) for key, value in unique.items()}

            def submit(trial: Trial) -> Any:
                options = dataclasses.replace(trial[1], threads=trial[1].threads or 1)
                return client.submit(
                    _solve_remotely, sent[id(trial[0])], _Parcel(options), pure=False
                )

            def wait(future: Any) -> Result:
                try:
                    result: Result = outcome(client, future, self.stop)
                except GpuSaError:
                    raise
                except Exception as error:
                    raise BackendError(f"a run failed on the cluster: {error}") from error
                return result

            yield wait(submit(trials[0]))  # Alone, so that one worker fills a shared cache.
            yield from map(wait, [submit(trial) for trial in trials[1:]])


class _Parcel:
    """Keeps Dask from taking a dataclass apart."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _held(parcel: _Parcel) -> _Parcel:
    return parcel


def _solve(trial: Trial, stop: threading.Event) -> Result:
    instance, options = trial
    return solve_with(instance, options, Monitor(options.time_limit, stop=stop), progress=False)


def _solve_remotely(instance: _Parcel, options: _Parcel) -> Result:
    result = _solve((instance.content, options.content), threading.Event())
    return dataclasses.replace(result, instance=None)  # type: ignore[arg-type]  # The client has it.


Draw = Callable[[Any], None]


@dataclass(frozen=True)
class Findings:
    """What an experiment gives: a table, notes under it, and a way to plot it on a figure."""

    rows: list[Row]
    notes: list[str]
    draw: Draw
    more: dict[str, Any] = field(default_factory=dict)  # further fields of the JSON output
