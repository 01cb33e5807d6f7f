"""The rule of load: a truck leaves with all its parcels, its drones' included, and they must fit.

With one trip, one measure and no pickups, a route's load is one sum. What goes back from a job is
the load of the tail behind it, and what goes forward is the rest. `cargo.py` has the other cases.
"""

from ...jit import int32, int64, portable
from ...layout import Array
from ..layout import DRIVE, FLY, LAUNCH, Fleet, Rules, Work

PARCEL_KINDS = (1 << DRIVE) + (1 << LAUNCH) + (1 << FLY)


@portable
def has_parcel(kind: int) -> bool:
    return PARCEL_KINDS >> kind & 1 != 0


@portable
def take_on(site: Array, route: Array, sign: int) -> None:
    """Give a route a customer's parcel, or with a sign of -1 take it away."""
    route.load += sign * site.load


@portable
def overload(truck: Array, load: int) -> int:
    return max(load - truck.capacity, 0)


@portable
def overload_of(rules: Rules, truck: Array, route: Array) -> int:
    return route.overload if rules.cargo else overload(truck, route.load)


@portable
def load_between(fleet: Fleet, work: Work, job: int, end: int) -> int:
    """Of the parcels from one job up to another."""
    load = int64(0)
    while job != end:
        own = work.jobs[job]
        load += fleet.sites[own.node].load if has_parcel(own.kind) else 0
        job = int32(own.next)
    return load


@portable
def added_overload(fleet: Fleet, work: Work, number: int, load: int) -> int:
    """The test for an insertion: what more load, or less, adds to a route's overload."""
    truck, carried = fleet.trucks[number], work.routes[number].load
    return overload(truck, carried + load) - overload(truck, carried)
