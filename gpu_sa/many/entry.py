"""`solve_many`, and the run of trials that it shares with the benchmarks."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from ..host.errors import BackendError, GpuSaError, InputError, NoPlanError, place
from ..host.evaluate.many import listed
from ..host.model.instance import Instance
from ..host.model.listing import Listing
from ..host.model.plans import Plans
from ..options import Options, taking
from ..report.text.phrases import counted
from ..report.text.terminal import logged_bar
from ..results import Found, Results
from ..system.monitor import Monitor, catching_signals, log
from ..system.progress import Progress, Watcher, check_watcher
from .dispatch import dispatch
from .work import Work

FOR_ONE_INSTANCE = ("checkpoint", "update")


class SkippedError(NoPlanError):
    """Ctrl-C came before a trial's turn."""


@taking(Options.declarations())
def solve_many(
    instances: Iterable[Instance | GpuSaError], *, progress: Watcher = False, **options: Any
) -> Results:
    """Solve each of a list or of `Instances`, with the options of `solve`.

    A time limit is that of the whole call. `start` is `(truck_routes, sorties)`, as
    `validate_many` takes them, or earlier results. A row of only -1 is no start.

    The results come in order. Where there is none, the error stands in its place: for an instance
    that is bad, has no plan or has an invalid start, and for those that Ctrl-C has left unsolved.
    With `seed`, `chains` and `steps`, each plan is the one that `solve` gives alone.
    """
    check_watcher(progress)
    start, settings = options.pop("start", None), Options(**options)
    monitor, listing = Monitor(settings.time_limit), listed(instances, "solve_many")
    results = solve_all(listing, settings, monitor, progress, _starts(start, len(listing)))
    monitor.note_overrun()
    return results


def _starts(start: Any, count: int) -> Plans | None:
    if isinstance(start, Results):
        start = start.truck_routes, start.sorties
    if start is None:
        return None
    if not (isinstance(start, tuple | list) and len(start) == 2):
        raise InputError("start: for several instances, give (truck_routes, sorties) or results")
    with place("start"):
        return Plans.checked(start[0], start[1], count)


def check_options(options: Options) -> None:
    for name in FOR_ONE_INSTANCE:
        if getattr(options, name) is not None:
            raise InputError(f"{name}: is for one instance, not for several")


def solve_all(
    instances: Listing,
    options: Options,
    monitor: Monitor,
    progress: Watcher,
    starts: Plans | None = None,
) -> Results:
    """`solve_many` for callers that have started the clock themselves."""
    check_options(options)
    each_one = [replace(options, time_limit=None)] * len(instances)
    work = Work(instances, each_one, monitor, starts)

    def name_failure(number: int, answer: Found) -> None:
        if isinstance(answer, GpuSaError) and not monitor.stop.is_set():
            if number not in work.refusals:
                log.error(f"{instances.name(number)} (number {number + 1}): {answer}")
            elif answer not in instances.given_errors:  # Whoever read those has named them.
                log.error(answer)

    results = run_work(work, "instances", progress, name_failure)
    if skipped := sum(isinstance(answer, SkippedError) for answer in results.found):
        log.warning(f"Interrupted, with {counted(skipped, 'instance')} not yet begun.")
    monitor.lap("solving")
    return results


def run_work(
    work: Work, title: str, progress: Watcher, hear: Callable[[int, Found], None]
) -> Results:
    """An answer for each. `hear` gets them as they come."""
    monitor, total, done = work.monitor, len(work.instances), 0

    def count(answers: dict[int, Found]) -> None:
        nonlocal done
        for number, answer in answers.items():
            hear(number, answer)
        if answers:
            done += len(answers)
            update(done / total, f"{done:,} of {total:,} are done")
            if callable(progress):
                progress(Progress(done / total, monitor.seconds, None, done, total))

    work.hear, shows_bar = count, progress and not callable(progress)
    with catching_signals(monitor.stop), logged_bar(title if shows_bar else None) as update:
        work.record(dict(work.refusals))
        try:
            if work.unanswered() and not monitor.stop.is_set():
                dispatch(work)
        except KeyboardInterrupt:  # It came during a set-up, where it has to break into a compile.
            monitor.stop.set()
    missing: GpuSaError = SkippedError("it was interrupted before its turn")
    if work.fault and not monitor.stop.is_set() and work.unanswered():
        log.error(missing := BackendError(work.fault))
    return Results(work.instances, [answer or missing for answer in work.answers])
