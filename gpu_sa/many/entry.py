"""`solve_many`, and the run of trials that it shares with the benchmarks."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from ..host.errors import BackendError, GpuSaError, InputError, NoPlanError
from ..host.model.instance import Instance
from ..options import Options, taking
from ..report.text.phrases import counted
from ..report.text.terminal import logged_bar
from ..system.monitor import Monitor, catching_signals, log
from .dispatch import dispatch
from .work import Answer, Trial, Work

FOR_ONE_INSTANCE = ("start", "checkpoint", "update")


class SkippedError(NoPlanError):
    """Ctrl-C came before a trial's turn."""


@taking(Options.declarations())
def solve_many(
    instances: Iterable[Instance | GpuSaError], *, progress: bool = False, **options: Any
) -> list[Answer]:
    """Solve each instance, with the options of `solve`. A time limit is that of the whole call.

    The results come in order. Where there is none, the error stands in its place: for an instance
    that is bad or has no plan, and for those that Ctrl-C has left unsolved.
    With `seed`, `chains` and `steps`, each plan is the one that `solve` gives alone.
    """
    if isinstance(instances, str) or not isinstance(instances, Iterable):
        raise InputError("solve_many needs a list of instances, such as gpu_sa.read_many(path)")
    settings = Options(**options)
    monitor = Monitor(settings.time_limit)
    answers = solve_all(list(instances), settings, monitor, progress)
    monitor.note_overrun()
    return answers


def check_options(options: Options) -> None:
    for name in FOR_ONE_INSTANCE:
        if getattr(options, name) is not None:
            raise InputError(f"{name}: is for one instance, not for several")


def solve_all(
    given: Sequence[Any], options: Options, monitor: Monitor, progress: bool
) -> list[Answer]:
    """`solve_many` for callers that have started the clock themselves."""
    check_options(options)

    def name_failure(number: int, answer: Answer) -> None:
        if isinstance(answer, GpuSaError) and not monitor.stop.is_set():
            log.error(f"{trials[number].instance.name} (number {places[number] + 1}): {answer}")

    answers = [_refusal(place, each) for place, each in enumerate(given)]
    places = [place for place, each in enumerate(given) if isinstance(each, Instance)]
    each_one = replace(options, time_limit=None)
    trials = [Trial(given[place], each_one) for place in places]
    found = run_trials(trials, monitor, "instances" if progress else None, name_failure)
    by_place = dict(zip(places, found, strict=True))
    if skipped := sum(isinstance(answer, SkippedError) for answer in found):
        log.warning(f"Interrupted, with {counted(skipped, 'instance')} not yet begun.")
    monitor.lap("solving")
    return [refusal or by_place[place] for place, refusal in enumerate(answers)]


def _refusal(place: int, given: Any) -> GpuSaError | None:
    if isinstance(given, Instance | GpuSaError):
        return given if isinstance(given, GpuSaError) else None
    log.error(error := InputError(f"number {place + 1} is no Instance: {given!r:.40}"))
    return error


def run_trials(
    trials: Sequence[Trial],
    monitor: Monitor,
    title: str | None,
    hear: Callable[[int, Answer], None],
) -> list[Answer]:
    """An answer for each. With a title for them, progress is shown."""
    done = 0

    def count(number: int, answer: Answer) -> None:
        nonlocal done
        hear(number, answer)
        done += 1
        update(done / len(trials), f"{done:,} of {len(trials):,} are done")

    work = Work(trials, monitor, count)
    with catching_signals(monitor.stop), logged_bar(title) as update:
        if trials and not monitor.stop.is_set():
            _dispatcher(trials[0].options)(work)
    missing: GpuSaError = SkippedError("it was interrupted before its turn")
    if work.fault and not monitor.stop.is_set() and None in work.answers:
        log.error(missing := BackendError(work.fault))
    return [answer or missing for answer in work.answers]


def _dispatcher(options: Options) -> Callable[[Work], None]:
    if not options.on_cluster:
        return dispatch
    from .cluster import dispatch_on_cluster

    return dispatch_on_cluster
