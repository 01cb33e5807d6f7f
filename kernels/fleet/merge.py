"""Adding up what several chains have found in one part. This runs on the CPU."""

from typing import NamedTuple

from ..jit import inlined, int32, int64, portable
from ..layout import Array
from ..team import alone
from .costs import standing
from .layout import Fleet, Parts, reload_of, row_count, start_of
from .replay import Listing, list_jobs, replay
from .rows import ROW_MASK
from .views import fleet_of, part_of

NO_PLAN = -1


class Space(NamedTuple):
    """Each has an entry for every row."""

    plan: Listing
    truck_of: Array
    leader: Array
    trial: Array


@portable
def price(fleet: Fleet, stops: Array, space: Space) -> int:
    """The cost of any row of words, or NO_PLAN."""
    if list_jobs(fleet, stops, space.plan.jobs, space.truck_of) == 0:
        return int64(NO_PLAN)
    replay(fleet.rules, fleet.sites, fleet.worths, fleet.trucks, space.plan)
    return standing(fleet.rules, fleet.trucks, space.plan.routes, alone()).cost


@portable
def group_of(leader: Array, row: int) -> int:
    while leader[row] != row:
        leader[row] = leader[leader[row]]
        row = leader[row]
    return row


@portable
def join(leader: Array, row: int, other: int) -> None:
    if other:
        leader[group_of(leader, other)] = group_of(leader, row)


@portable
def group_changes(fleet: Fleet, base: Array, donor: Array, leader: Array) -> None:
    """Give the rows in which two plans differ their groups, which share no job and no sortie."""
    rows = row_count(fleet)
    for row in range(rows):
        leader[row] = row
    for row in range(rows):
        if base[row] != donor[row]:
            join(leader, row, base[row] & ROW_MASK)
            join(leader, row, donor[row] & ROW_MASK)
            is_paired = row < start_of(fleet, 0) or row >= reload_of(fleet, 0)
            join(leader, row, row ^ 1 if is_paired else 0)
    for row in range(rows):
        leader[row] = group_of(leader, int32(row))


@portable
def take_changes(fleet: Fleet, base: Array, cost: int, donor: Array, space: Space) -> int:
    """Take over each of a donor's changes that makes the base cheaper; returns its new cost."""
    rows, leader, trial = row_count(fleet), space.leader, space.trial
    group_changes(fleet, base, donor, leader)
    for group in range(rows):
        if leader[group] != group or base[group] == donor[group]:
            continue
        for row in range(rows):
            trial[row] = donor[row] if leader[row] == group else base[row]
        found = price(fleet, trial, space)
        if NO_PLAN < found < cost:
            cost = found
            for row in range(rows):
                base[row] = trial[row]
    return cost


@inlined
def price_in(parts: Parts, chain: int, stops: Array, space: Space) -> int:
    return price(fleet_of(parts, part_of(parts, chain), parts.rules), stops, space)


@inlined
def merge(parts: Parts, part: int, base: Array, cost: int, donors: Array, space: Space) -> int:
    """Improve `base`, and list its jobs in `space`; returns their number."""
    fleet = fleet_of(parts, part_of(parts, part), parts.rules)
    for at in range(len(donors)):
        cost = take_changes(fleet, base, cost, donors[at], space)
    return list_jobs(fleet, base, space.plan.jobs, space.truck_of)
