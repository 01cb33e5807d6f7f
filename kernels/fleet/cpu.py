"""The fleet's code compiled for the CPU. It stands apart so that other solves need not load it."""

from ..jit import cpu_entry
from ..layout import Array, Chains, Launch, Schedule
from ..team import alone
from .chain import fleet_row
from .costs import standing
from .layout import Parts, Rules
from .merge import Space, merge, price_in
from .replay import Listing, replay
from .savings import save
from .tables import gather, measure_all
from .views import mixed, plain, variant_for


@cpu_entry
def run_fleet(parts: Parts, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    for row in range(len(chains.stops)):
        fleet_row(parts, plain(parts.rules), schedule, launch, chains, row, alone())


@cpu_entry
def run_mixed_fleet(parts: Parts, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    for row in range(len(chains.stops)):
        fleet_row(parts, mixed(parts.rules), schedule, launch, chains, row, alone())


@cpu_entry
def run_full_fleet(parts: Parts, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    for row in range(len(chains.stops)):
        fleet_row(parts, parts.rules, schedule, launch, chains, row, alone())


RUNS = {"fleet": run_fleet, "mixed": run_mixed_fleet, "full": run_full_fleet}


def launch_fleet(parts: Parts, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    """Unlike a compiled function, this is pickled by its name alone."""
    RUNS[variant_for(parts.rules)](parts, schedule, launch, chains)


@cpu_entry
def replay_plan(rules: Rules, sites: Array, worths: Array, trucks: Array, plan: Listing) -> int:
    replay(rules, sites, worths, trucks, plan)
    return standing(rules, trucks, plan.routes, alone()).cost


@cpu_entry
def price_rows(parts: Parts, chains: Array, rows: Array, space: Space, costs: Array) -> None:
    for at in range(len(rows)):
        costs[at] = price_in(parts, chains[at], rows[at], space)


@cpu_entry
def merge_rows(parts: Parts, part: int, base: Array, cost: int, donors: Array, space: Space) -> int:
    return merge(parts, part, base, cost, donors, space)


@cpu_entry
def save_routes(runs: Array, trucks: Array, pairs: Array, turns: bool, links: Array) -> None:
    save(runs, trucks[0], pairs, turns, links)


@cpu_entry
def gather_table(whole: Array, nodes: Array, table: Array) -> None:
    gather(whole, nodes, table)


@cpu_entry
def measure_part(parts: Parts, part: int, apart: Array, keys: Array) -> None:
    measure_all(parts, part, apart, keys)
