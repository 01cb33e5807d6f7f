"""One run of a kind of chain, from its start to the checked plan."""

import dataclasses
from contextlib import ExitStack
from pathlib import Path

from ..host.instance import Instance
from ..host.memory import check_memory
from ..monitor import Monitor, log
from ..options import Options
from ..result import Finding
from .checkpoint import Checkpoint
from .compiling import compiling
from .kind import Kind
from .search import Search
from .strategy import Strategy
from .workers.crew import assemble

BYTES_PER_REPORTED_CHAIN = 100  # its cost, as a number, in a list and in JSON


def anneal(chain: type[Kind], instance: Instance, options: Options, monitor: Monitor) -> Finding:
    check_memory((options.chains or 0) * BYTES_PER_REPORTED_CHAIN, f"{options.chains} chains")
    checkpoint = options.checkpoint and Checkpoint(Path(options.checkpoint), instance, options)
    with ExitStack() as stack:
        with compiling(monitor):
            order = checkpoint.stored_order() if checkpoint else None
            kind = chain(instance, options, monitor, order)
            if state := checkpoint.load(kind) if checkpoint else None:
                options = dataclasses.replace(options, chains=state.chains, steps=state.steps)
                log.info(
                    f"Resuming from {options.checkpoint}, after {state.seconds:.1f} s of search."
                )
            strategy = Strategy(kind, options)
            crew = stack.enter_context(assemble(kind.program, options, strategy.trial(), monitor))
        state = state or strategy.begin(crew.budget)
        save = checkpoint.save_if_due if checkpoint else lambda _: None
        search = Search(strategy, state, crew, monitor, save)
        monitor.deadline -= kind.checking * instance.customers
        with monitor.searching(state.seconds):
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
        "backend": crew.backend,
        "hardware": crew.hardware,
        "kernel": crew.kernel,
        "chains": chains,
        "steps": round(state.steps_done / chains),
        "rounds": state.rounds,
        "acceptance": options.acceptance,
        "temperatures": strategy.temperature_range(state),
        "seconds": state.seconds,
        "fault": fault,
    }
    return dataclasses.replace(finding, run=run)
