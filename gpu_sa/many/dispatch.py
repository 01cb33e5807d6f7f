"""Which hardware gets which solves."""

import math
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

from ..backends import timings
from ..backends.card import Card, recording
from ..backends.device import SharedCore
from ..backends.driver import Gpu, NoGpuError
from ..backends.local import (
    SLOWER,
    TOO_SMALL,
    WORTH_STARTING,
    check_auto,
    explain_fallback,
    usable_gpus,
)
from ..backends.shared import SharedCard
from ..engine.compiling import compiling
from ..host.errors import BackendError
from ..methods.anneal import kind_for
from ..options import ANNEALERS, Options
from ..result import Result
from ..search.annealing import ahead_of
from ..search.together import Together
from ..system.machine import mapped
from ..system.monitor import Monitor
from .loops import on_remote_core, one_at_a_time, share_among_cards, try_out
from .shares import Item, share_out
from .stacks import items_of
from .waves import Wave
from .work import Trial, Work

LARGEST_SHARED = 2000  # customers. A larger instance can use the whole machine, and its memory.
FEWEST_FOR_A_CARD = 32  # trials, unless their chains are given; fewer each get it to themselves
CHAINS_PER_CORE = 64  # that a GPU needs in order to gain on a CPU, as each is so much slower
STEPS_PER_STACK = 4e6  # on a core. Progress and Ctrl-C should find most stacks finished.
PIECES = 6  # of a core's share, so that all end together, and later ones mend a wrong timing
OWN_CLOCK = 0.25  # seconds. An instance that gets more is searched by the clock, and alone.
PILOT_STEPS = 500
COMPILED = (*ANNEALERS, "ants")

KernelKey = tuple[str, str]  # a method, and the variant of its kind of chain
Speeds = dict[KernelKey, float]  # the steps a second of a core


def dispatch(work: Work) -> None:
    """Answer every trial, unless a signal or a fault ends the work. They want the same hardware."""
    options = work.options[0]
    if options.on_cluster:
        _on_cluster(work)
        return
    speeds = warm_up(work) if len(work.unanswered()) > 1 else {}
    # A trial's own limit is for the whole machine.
    shared = [] if options.time_limit else _small(work)
    _on_cards(work, _for_cards(work, shared), speeds)
    rest = work.unanswered(shared)
    if _are_enough_for_threads(options, len(rest)) and not options.prefers_gpu:
        threads = min(options.cores, len(rest))
        loops = [one_at_a_time(threads=1, backend="cpu")] * threads
        share_out(work, _items_for_cores(work, rest, threads), loops, _reserved(work, rest))
    share_out(work, [[number] for number in work.unanswered()], [one_at_a_time()], 0.0)


def _small(work: Work) -> list[int]:
    return [number for number in work.unanswered() if work.weights[number] <= LARGEST_SHARED]


def _reserved(work: Work, numbers: Sequence[int]) -> float:
    """The part of a time limit that the other open trials are due."""
    share = 1 - work.weight(numbers) / work.weight(work.unanswered())
    return share * max(work.monitor.seconds_left(), 0) if work.monitor.limit else 0.0


def _are_enough_for_threads(options: Options, count: int) -> bool:
    uses_one_thread = options.chains == 1 or options.method not in ANNEALERS
    return count >= (2 if uses_one_thread else 2 * options.cores)


def _items_for_cores(work: Work, numbers: list[int], cores: int) -> list[Item]:
    if not work.monitor.limit:
        return items_of(work, numbers, PIECES * cores if cores > 1 else 1, STEPS_PER_STACK)
    if work.monitor.seconds_left() * cores / len(numbers) > OWN_CLOCK:
        return [[number] for number in numbers]
    return items_of(work, numbers, PIECES * cores, math.inf)


def _kernel_of(trial: Trial) -> KernelKey:
    instance, options = trial
    return options.method, kind_for(instance, options.method).variant(instance)


def _pilots(work: Work, numbers: Sequence[int]) -> list[Trial]:
    """The smallest trial that needs each kernel."""
    compiled = [trial for trial, _ in work.alike(numbers) if trial.options.method in COMPILED]
    filled = [trial for trial in compiled if trial.instance.customers]
    by_size = sorted(filled, key=lambda trial: -trial.instance.customers)
    return list({_kernel_of(trial): trial for trial in by_size}.values())


def warm_up(work: Work) -> Speeds:
    """Load the CPU's kernels, which no trial is to pay for alone."""
    speeds = {}
    for pilot in _pilots(work, _small(work)):
        once = Work.of([trial := pilot.briefly(PILOT_STEPS)], work.monitor)
        with ahead_of(kind_for(trial.instance, trial.options.method), *trial, work.monitor):
            answer = once.attempt(0, backend="cpu", devices=None, threads=1)
        run = answer.run if isinstance(answer, Result) else None
        if run and run.busy and run.steps:
            speeds[_kernel_of(trial)] = run.chains * run.steps / run.busy / run.seconds
        twice = Work.of([trial] * 2, Monitor(None, stop=work.monitor.stop))
        if len(stacks := items_of(twice, [0, 1], 1, math.inf)) == 1:
            with compiling(work.monitor):
                Wave(twice, Together(SharedCore()), None).run(stacks)
    return speeds


def _for_cards(work: Work, numbers: Sequence[int]) -> list[int]:
    return sorted(
        n for trial, own in work.alike(numbers) if _suits_a_card(work, trial) for n in own
    )


def _suits_a_card(work: Work, trial: Trial) -> bool:
    instance, options = trial
    if options.method not in ANNEALERS or options.backend == "cpu" or not instance.customers:
        return False
    kind = kind_for(instance, options.method)
    if work.monitor.limit and not kind.keeps_host_brief(instance):
        return False
    return options.prefers_gpu or not kind.is_host_work(instance)


def _on_cards(work: Work, numbers: list[int], speeds: Speeds) -> None:
    """If there are any that pay, or that were asked for."""
    options = work.options[0]
    if len(numbers) < (2 if options.chains else FEWEST_FOR_A_CARD):
        if numbers and not options.prefers_gpu and _are_enough_for_threads(options, len(numbers)):
            explain_fallback(NoGpuError("the instances are too few to share a GPU"), options)
        return
    with ExitStack() as stack:

        def ready(gpu: Gpu) -> SharedCard:
            stack.callback((card := Card(gpu)).close)
            shared = SharedCard(card, options.kernel, share=0.5)  # Two waves may be on it.
            with recording() as launches:
                try_out(shared, _pilots(work, numbers), work.monitor)
            work.monitor.excuse(sum(launch.compiling for launch in launches))
            return shared

        try:
            check_auto(options)
            if not options.prefers_gpu:
                _check_prospects(work, numbers, speeds, options.cores)
                if timings.lost_lately():
                    raise NoGpuError(SLOWER)
            cards = usable_gpus(options, ready)
        except BackendError as error:
            explain_fallback(error, options)
            return
        share_among_cards(work, numbers, cards, _reserved(work, numbers))
    if work.fault and not options.demands_gpu:
        explain_fallback(BackendError(work.fault), options)
        work.fault = None


def _check_prospects(work: Work, numbers: list[int], speeds: Speeds, cores: int) -> None:
    chains, seconds = 0, 0.0
    for trial, own in work.alike(numbers):
        instance, options = trial
        lengths = kind_for(instance, options.method).lengths(instance.customers)
        count = len(own) * (options.chains or lengths.default_chains(1))
        chains += count
        seconds += count * lengths.steps_for(options) / speeds.get(_kernel_of(trial), 1e6)
    seconds = work.monitor.seconds_left() if work.monitor.limit else seconds / cores
    if seconds < WORTH_STARTING or chains < CHAINS_PER_CORE * cores:
        raise NoGpuError(TOO_SMALL)


def _on_cluster(work: Work) -> None:
    """Its workers run the chains of waves. What is large gets the whole cluster, in turn."""
    from ..backends.cluster import connection, shared_remotes

    options = work.options[0]
    with connection(options) as client:
        speeds = warm_up(work)  # Workers that share our disk then find the cache filled.
        small = _small(work)
        if not options.prefers_gpu:
            try:
                _check_prospects(work, small, speeds, sum(client.nthreads().values()))
            except NoGpuError:
                options = replace(options, backend="cpu")
        # A card's waves go by steps, so a run with a limit of its own takes a thread or all cards.
        if options.time_limit and not options.prefers_gpu:
            options = replace(options, backend="cpu")
        with shared_remotes(client, options) as workers:
            began, pilots = time.perf_counter(), _pilots(work, small)
            distinct = list({worker.address: worker for worker in workers}.values())
            mapped(lambda worker: try_out(worker, pilots, work.monitor), distinct, len(distinct))
            work.monitor.excuse(time.perf_counter() - began)  # Their compiles cannot be seen.
            cards = [worker for worker in workers if worker.offer]
            if cards and not options.time_limit and (numbers := _for_cards(work, small)):
                share_among_cards(work, numbers, cards, _reserved(work, numbers))
            cores = [on_remote_core(worker) for worker in workers if not worker.offer]
            if cores and (numbers := work.unanswered(small)):
                items = _items_for_cores(work, numbers, len(cores))
                share_out(work, items, cores, _reserved(work, numbers))
        whole = one_at_a_time(client=client, scheduler=None)
        share_out(work, [[number] for number in work.unanswered()], [whole], 0.0)
