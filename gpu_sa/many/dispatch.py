"""Which of this machine's hardware gets which trials."""

from collections.abc import Sequence
from contextlib import ExitStack

from ..backends import timings
from ..backends.driver import NoGpuError
from ..backends.local import SLOWER, TOO_SMALL, WORTH_STARTING, check_auto, explain_fallback
from ..host.errors import BackendError
from ..methods.anneal import kind_for
from ..options import ANNEALERS, Options
from ..result import Result
from .work import Trial, Work, one_at_a_time, staff

LARGEST_SHARED = 2000  # customers. A larger instance can use the whole machine, and its memory.
FEWEST_FOR_A_CARD = 32  # trials, unless their chains are given; fewer each get it to themselves
CHAINS_PER_CORE = 64  # that a GPU needs in order to gain on a CPU, as each is so much slower
PILOT_STEPS = 500
COMPILED = (*ANNEALERS, "ants")

KernelKey = tuple[str, str]  # a method, and the variant of its kind of chain


def dispatch(work: Work) -> None:
    """Answer every trial, unless a signal or a fault ends the work. They want the same hardware."""
    options, numbers = work.trials[0].options, range(len(work.trials))
    speeds = warm_up(work) if len(numbers) > 1 else {}
    # A trial's own limit is for the whole machine.
    shared = [] if options.time_limit else _small(work)
    _on_cards(work, [number for number in shared if _suits_a_card(work, number)], speeds)
    rest = work.unanswered(shared)
    if _are_enough_for_threads(options, len(rest)) and not options.prefers_gpu:
        threads = [one_at_a_time(threads=1, backend="cpu")] * min(options.cores, len(rest))
        staff(work, rest, threads, _reserved(work, rest))
    staff(work, work.unanswered(numbers), [one_at_a_time()], 0.0)


def _small(work: Work) -> list[int]:
    return [number for number, trial in enumerate(work.trials) if trial.weight <= LARGEST_SHARED]


def _reserved(work: Work, numbers: Sequence[int]) -> float:
    """The part of a time limit that the other open trials are due."""
    unanswered = work.unanswered(range(len(work.trials)))
    share = 1 - work.weight(numbers) / work.weight(unanswered)
    return share * max(work.monitor.seconds_left(), 0) if work.monitor.limit else 0.0


def _are_enough_for_threads(options: Options, count: int) -> bool:
    uses_one_thread = options.chains == 1 or options.method not in ANNEALERS
    return count >= (2 if uses_one_thread else 2 * options.cores)


def _kernel_of(trial: Trial) -> KernelKey:
    instance, options = trial
    return options.method, kind_for(instance, options.method).variant(instance)


def _pilots(work: Work, numbers: Sequence[int]) -> list[int]:
    """The smallest trial that needs each kernel."""
    compiled = [n for n in numbers if work.trials[n].options.method in COMPILED]
    filled = [number for number in compiled if work.trials[number].instance.customers]
    by_size = sorted(filled, key=lambda number: -work.trials[number].weight)
    return list({_kernel_of(work.trials[number]): number for number in by_size}.values())


def warm_up(work: Work) -> dict[KernelKey, float]:
    """Load the CPU's kernels, which no trial is to pay for alone. Returns their steps a second."""
    trials = [work.trials[number].briefly(PILOT_STEPS) for number in _pilots(work, _small(work))]
    pilots, speeds = Work(trials, work.monitor, lambda *_: None), {}
    for number, trial in enumerate(trials):
        answer = pilots.attempt(number, backend="cpu", devices=None, threads=1)
        run = answer.run if isinstance(answer, Result) else None
        if run and run.busy and run.steps:
            speeds[_kernel_of(trial)] = run.chains * run.steps / run.busy / run.seconds
    return speeds


def _suits_a_card(work: Work, number: int) -> bool:
    instance, options = work.trials[number]
    if options.method not in ANNEALERS or options.backend == "cpu" or not instance.customers:
        return False
    kind = kind_for(instance, options.method)
    if work.monitor.limit and not kind.keeps_host_brief(instance):
        return False
    return options.prefers_gpu or not kind.is_host_work(instance)


def _on_cards(work: Work, numbers: list[int], speeds: dict[KernelKey, float]) -> None:
    """If there are any that pay, or that were asked for."""
    options = work.trials[0].options
    if len(numbers) < (2 if options.chains else FEWEST_FOR_A_CARD):
        if numbers and not options.prefers_gpu and _are_enough_for_threads(options, len(numbers)):
            explain_fallback(NoGpuError("the instances are too few to share a GPU"), options)
        return
    with ExitStack() as stack:
        try:
            check_auto(options)
            if not options.prefers_gpu:
                _check_prospects(work, numbers, speeds)
            from .cards import card_desks

            desks = stack.enter_context(card_desks(work, numbers, _pilots(work, numbers), options))
        except BackendError as error:
            explain_fallback(error, options)
            return
        staff(work, numbers, desks, _reserved(work, numbers))
    if work.fault and not options.demands_gpu:
        explain_fallback(BackendError(work.fault), options)
        work.fault = None


def _check_prospects(work: Work, numbers: list[int], speeds: dict[KernelKey, float]) -> None:
    chains, seconds, cores = 0, 0.0, work.trials[0].options.cores
    for trial in (work.trials[number] for number in numbers):
        instance, options = trial
        lengths = kind_for(instance, options.method).lengths(instance.customers)
        own = options.chains or lengths.default_chains(1)
        steps = lengths.steps_for(options)
        chains, seconds = chains + own, seconds + own * steps / speeds.get(_kernel_of(trial), 1e6)
    seconds = work.monitor.seconds_left() if work.monitor.limit else seconds / cores
    if seconds < WORTH_STARTING or chains < CHAINS_PER_CORE * cores:
        raise NoGpuError(TOO_SMALL)
    if timings.lost_lately():
        raise NoGpuError(SLOWER)
