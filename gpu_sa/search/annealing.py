"""One run of a kind of chain, from its start to the checked plan."""

import dataclasses
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from ..backends.local import start_gpus_early
from ..backends.workers import assemble
from ..engine import scheduler
from ..engine.ahead import compiling_ahead
from ..engine.checkpoint import Checkpoint
from ..engine.compiling import compiling
from ..engine.kind import Kind
from ..engine.search import Search
from ..engine.strategy import Strategy
from ..engine.workers import Halt
from ..host.model.instance import Instance
from ..host.model.memory import check_memory
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor, log

BYTES_PER_REPORTED_CHAIN = 100  # its cost, as a number, in a list and in JSON


def anneal(chain: type[Kind], instance: Instance, options: Options, monitor: Monitor) -> Finding:
    check_memory((options.chains or 0) * BYTES_PER_REPORTED_CHAIN, f"{options.chains} chains")
    checkpoint = options.checkpoint and Checkpoint(Path(options.checkpoint), instance, options)
    if options.backend == "auto" and not options.prefers_gpu and chain.is_host_work(instance):
        options = dataclasses.replace(options, backend="cpu")
    with ExitStack() as stack:
        with compiling(monitor), ahead_of(chain, instance, options, monitor):
            starting = start_gpus_early(options)
            order = checkpoint.stored_order() if checkpoint else None
            kind = chain(instance, options, monitor, order)
            if state := checkpoint.load(kind) if checkpoint else None:
                options = dataclasses.replace(options, chains=state.chains, steps=state.steps)
                log.info(
                    f"Resuming from {options.checkpoint}, after {state.seconds:.1f} s of search."
                )
            strategy = Strategy(kind, options)
            with _beside(kind.prepare) if starting else nullcontext():
                if starting:
                    starting.join()
                trial = strategy.trial()
                pool = stack.enter_context(assemble(kind.program, options, trial, monitor))
        state, halt = state or strategy.begin(pool.budget), Halt(monitor.is_ended)
        save = checkpoint.save_if_due if checkpoint else lambda _: None
        search = Search(strategy, state, pool, monitor, halt, save)
        monitor.deadline -= kind.checking * instance.customers
        with monitor.searching(resumed_at := state.seconds):
            scheduler.run([search], pool, halt)
            try:
                if checkpoint and not search.error:
                    checkpoint.save(state)
            except OSError as error:
                search.fault = search.fault or str(error)
            return finding_of(search, resumed_at)


def ahead_of(
    chain: type[Kind], instance: Instance, options: Options, monitor: Monitor
) -> AbstractContextManager[None]:
    """Wrap the set-up of a search, so that other cores share a first compile."""
    name, entries = (
        chain.variant(instance) or options.method,
        chain.compiled_ahead(instance, options),
    )
    return compiling_ahead(entries, name, options.cores, monitor)


def finding_of(search: Search, resumed_at: float = 0.0) -> Finding:
    """That of a search for one instance, once it has ended."""
    if search.error:
        raise search.error
    state = search.state
    costs = state.chain_costs[state.chain_costs >= 0].repeat(state.workers)
    finding = search.kind.finding(*search.last_best(), costs, search.monitor.overdue)
    chains = len(costs) if state.round == state.rounds else state.chains
    if search.strategy.options.chains and chains < state.chains:
        log.warning(f"The time allowed for only {chains:,} of the {state.chains:,} chains.")
    run = run_of(search, chains, resumed_at)
    if (temperatures := search.strategy.temperature_range(state)) is not None:
        run["temperatures"] = tuple(temperatures.tolist())
    return dataclasses.replace(finding, run=run)


def run_of(search: Search, chains: int, resumed_at: float = 0.0) -> dict[str, Any]:
    """The fields of `Run` that all instances of a search share."""
    state, pool = search.state, search.pool
    return {
        "backend": pool.backend,
        "hardware": pool.hardware,
        "kernel": pool.kernel,
        "chains": chains,
        "steps": round(state.steps_done * state.workers / chains / search.kind.instances),
        "rounds": state.rounds,
        "acceptance": search.strategy.options.acceptance,
        "seconds": state.seconds,
        "busy": min(search.busy / len(pool.workers) / max(state.seconds - resumed_at, 1e-9), 1.0),
        "fault": search.fault,
    }


@contextmanager
def _beside(chore: Callable[[Callable[[], bool]], None]) -> Iterator[None]:
    """Run a chore in another thread, which may go on for as long as the wrapped code takes."""
    done = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        working = thread.submit(chore, lambda: not done.is_set())
        try:
            yield
        finally:
            done.set()
    working.result()
