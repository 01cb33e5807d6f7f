"""A part's own tables. This runs on the CPU."""

from ..jit import inlined, int32, int64, portable
from ..layout import LONGEST_LEG, NEVER, Array
from .layout import Fleet, Parts, pair
from .views import fleet_of, part_of

WAITING = 5  # Between two windows, so much waiting parts stops as one tick of road does.
COLUMN, FARTHEST = (1 << 14) - 1, (1 << 31) - 1  # in a key


@portable
def gather(whole: Array, nodes: Array, table: Array) -> None:
    for row in range(len(nodes)):
        for column in range(len(nodes)):
            table[row * len(nodes) + column] = whole[nodes[row], nodes[column]]


@portable
def in_time(first: Array, second: Array, road: int) -> int:
    """How hard it is for one customer to follow another (Vidal et al., 2013)."""
    leg = int64(road) + first.service
    late = max(first.opens + leg - second.closes, 0)
    early = max(second.opens - leg - first.closes, 0)
    return int32(min(road + late + early // WAITING, NEVER))


@portable
def measure(fleet: Fleet, customer: int, apart: Array) -> None:
    """How far apart a customer is from each, in either direction."""
    own, row = fleet.sites[customer], pair(fleet, customer, 1)
    for at in range(len(apart)):
        apart[at] = min(fleet.out_of[row + at], fleet.into[row + at])
    for at in range(len(apart) if fleet.rules.timed else 0):
        there = in_time(own, fleet.sites[at + 1], fleet.out_of[row + at])
        apart[at] = min(there, in_time(fleet.sites[at + 1], own, fleet.into[row + at]))
    for at in range(len(apart) if fleet.rules.drones else 0):
        if fleet.out_of[row + at] >= LONGEST_LEG:
            apart[at] = min(apart[at], fleet.inbound[row + at])


@portable
def label(own: int, keys: Array) -> None:
    """The bits of a float sort as it does. Its last ones make way for the column.

    That is mixed with the row, so that ties do not all go to the same few customers.
    """
    for at in range(len(keys)):
        keys[at] = keys[at] - (keys[at] & COLUMN) + (at ^ own)
    keys[own] = FARTHEST


@inlined
def measure_all(parts: Parts, part: int, apart: Array, keys: Array) -> None:
    """`apart` and `keys` are one array, as floats and as integers."""
    fleet = fleet_of(parts, part_of(parts, part), parts.rules)
    for at in range(len(apart)):
        measure(fleet, int32(at + 1), apart[at])
        label(int32(at), keys[at])
