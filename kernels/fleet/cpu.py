"""The fleet's chain compiled for the CPU. It stands apart so that other solves need not load it."""

from ..jit import cpu_entry, int32
from ..layout import Array, Chains, Launch, Schedule
from .chain import fleet_row, is_plan
from .layout import Fleet


@cpu_entry
def run_fleet(fleet: Fleet, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    for row in range(len(chains.stops)):
        fleet_row(fleet, schedule, launch, chains, row)


@cpu_entry
def is_fleet_plan(stops: Array, nodes: int, trucks: int, space: Array) -> bool:
    return is_plan(stops, int32(nodes), int32(trucks), space)


def launch_fleet(fleet: Fleet, schedule: Schedule, launch: Launch, chains: Chains) -> None:
    run_fleet(fleet, schedule, launch, chains)
