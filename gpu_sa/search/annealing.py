"""One run of a kind of chain, from its start to the checked plan."""

import dataclasses
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from ..backends.local import start_gpus_early
from ..backends.workers import assemble
from ..engine.checkpoint import Checkpoint
from ..engine.compiling import compiling
from ..engine.kind import Kind
from ..engine.search import Search
from ..engine.strategy import Strategy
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
        with compiling(monitor):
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
        state = state or strategy.begin(pool.budget)
        save = checkpoint.save_if_due if checkpoint else lambda _: None
        search = Search(strategy, state, pool, monitor, save)
        monitor.deadline -= kind.checking * instance.customers
        with monitor.searching(resumed_at := state.seconds):
            search.run()
            fault = search.fault
            try:
                if checkpoint:
                    checkpoint.save(state)
            except OSError as error:
                fault = fault or str(error)
            costs = state.chain_costs[state.chain_costs >= 0]
            finding = kind.finding(*search.best(), costs, monitor.overdue)

    if options.chains and len(costs) < state.chains and state.round == state.rounds:
        log.warning(f"The time allowed for only {len(costs):,} of the {state.chains:,} chains.")
    chains = len(costs) if state.round == state.rounds else state.chains
    run = {
        "backend": pool.backend,
        "hardware": pool.hardware,
        "kernel": pool.kernel,
        "chains": chains,
        "steps": round(state.steps_done / chains),
        "rounds": state.rounds,
        "acceptance": options.acceptance,
        "temperatures": strategy.temperature_range(state),
        "seconds": state.seconds,
        "busy": min(search.busy / len(pool.workers) / max(state.seconds - resumed_at, 1e-9), 1.0),
        "fault": fault,
    }
    return dataclasses.replace(finding, run=run)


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
