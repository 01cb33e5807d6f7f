"""What the legs of a route cost, and what its stops earn."""

from ..jit import int64, portable
from ..layout import LONGEST_LEG, Array
from .layout import (
    BARRED,
    DRIVE,
    FLY,
    HOME,
    IDLE,
    LAUNCH,
    RECOVER,
    RELOAD,
    REST,
    Fleet,
    Rules,
    pair,
)


@portable
def drive_rate(rules: Rules, truck: Array) -> int:
    return truck.per_drive if rules.unlike else rules.per_drive


@portable
def travel_cost(rules: Rules, truck: Array, kind: int, ticks: int, length: int) -> int:
    cost = int64(ticks) * (drive_rate(rules, truck) if kind >= DRIVE else rules.per_flight)
    return cost + int64(length) * truck.per_length if rules.metered else cost


@portable
def collect(worths: Array, site: Array, truck: Array, route: Array, sign: int) -> None:
    """Count a stop's prize and worth for a route, or with a sign of -1 take them back."""
    worth = worths[site.worths + truck.sort]
    route.travel -= sign * site.prize
    if worth == BARRED:
        route.late += sign * int64(LONGEST_LEG)
    else:
        route.worth += sign * worth


@portable
def leg_of(fleet: Fleet, kind: int, node: int, here: int, state: int) -> int:
    """What is driven or flown for a job that starts with the truck at `here`."""
    if fleet.rules.unlike and (kind == REST or (kind == HOME and state & IDLE)):
        return 0
    if fleet.rules.reloads and kind == RELOAD:
        return 0
    at = pair(fleet, node, here)
    if kind >= DRIVE:
        return fleet.into[at]
    return fleet.outbound[at] if kind == LAUNCH else fleet.inbound[at]


@portable
def leg_after(fleet: Fleet, kind: int, node: int, here: int, state: int, last: int) -> int:
    """The same, where the job's drone has been to some `last` customer."""
    if fleet.rules.multidrop and kind == FLY:
        kind, here = LAUNCH, last
    elif fleet.rules.multidrop and kind == RECOVER:
        node = last
    return leg_of(fleet, kind, node, here, state)


@portable
def length_of(fleet: Fleet, kind: int, node: int, here: int, state: int) -> int:
    """The length of that leg, where a truck pays for it."""
    if not fleet.rules.metered or kind < DRIVE or (kind == HOME and state & IDLE):
        return 0
    return fleet.lengths[pair(fleet, here, node)]


@portable
def detour(fleet: Fleet, customer: int, origin: int, drive: Array) -> int:
    """What it adds to a drive from some node to go by a customer."""
    there = fleet.into[pair(fleet, customer, origin)]
    return there + fleet.out_of[pair(fleet, customer, drive.here)] - drive.travel
