"""The rule of load, job by job: for pickups, several measures and several trips.

What goes forward is the least room of the trip so far, which a further delivery has to fit. What
goes back is the least room from there on, which a further pickup has to fit.
These walks serve a chain's rings and the lists of `replay.py` alike.
"""

from typing import Any, NamedTuple

from ...jit import int32, int64, portable
from ...layout import NEVER, Array
from ..layout import DRIVE, FLY, RECOVER, RELOAD, START, UNSERVED
from .load import has_parcel

Rows = Any  # an array of records, or a worker's view of one


class Load(NamedTuple):
    """A number for each measure."""

    first: int
    second: int
    third: int


@portable
def load_in(numbers: Array) -> Load:
    return Load(int64(numbers[0]), int64(numbers[1]), int64(numbers[2]))


@portable
def no_load() -> Load:
    return Load(int64(0), int64(0), int64(0))


@portable
def plus(a: Load, b: Load) -> Load:
    return Load(a.first + b.first, a.second + b.second, a.third + b.third)


@portable
def minus(a: Load, b: Load) -> Load:
    return Load(a.first - b.first, a.second - b.second, a.third - b.third)


@portable
def least_of(a: Load, b: Load) -> Load:
    return Load(min(a.first, b.first), min(a.second, b.second), min(a.third, b.third))


@portable
def lack_in(room: Load) -> int:
    return max(-room.first, 0) + max(-room.second, 0) + max(-room.third, 0)


@portable
def store(numbers: Array, room: Load) -> None:
    """Only estimates read what is stored, so it may be cut short."""
    numbers[0] = max(min(room.first, NEVER), -NEVER)
    numbers[1] = max(min(room.second, NEVER), -NEVER)
    numbers[2] = max(min(room.third, NEVER), -NEVER)


@portable
def begins_trip(kind: int) -> bool:
    return (kind == START) | (kind == RELOAD)


@portable
def deliveries_after(sites: Array, jobs: Rows, job: int) -> Load:
    """Those of the trip that some job begins."""
    total, own = no_load(), jobs[jobs[job].next]
    while not begins_trip(own.kind):
        if has_parcel(own.kind):
            total = plus(total, load_in(sites[own.node].delivery))
        own = jobs[own.next]
    return total


@portable
def flown_back(sites: Array, jobs: Rows, recovery: int) -> Load:
    """The pickups that a drone brings to its truck."""
    own = jobs[jobs[recovery].previous]
    while own.node != jobs[recovery].node:
        own = jobs[own.previous]
    total = load_in(sites[own.node].pickup)
    while jobs[own.next].kind == FLY:
        own = jobs[own.next]
        total = plus(total, load_in(sites[own.node].pickup))
    return total


@portable
def after_serving(room: Load, site: Array) -> Load:
    return minus(plus(room, load_in(site.delivery)), load_in(site.pickup))


@portable
def weigh(sites: Array, truck: Array, jobs: Rows, cargo: Rows, start: int) -> int:
    """Follow a timed route's load from its start; returns the overload of all its trips."""
    holds, overload = load_in(truck.holds), int64(0)
    room = least = holds
    job, unserved = start, 0
    while True:
        own, kind = jobs[job], jobs[job].kind
        if unserved and (kind >= DRIVE or own.state & UNSERVED == 0):
            room, unserved = after_serving(room, sites[unserved]), 0
            least = least_of(least, room)
        if begins_trip(kind):
            overload += lack_in(least)
            room = least = minus(holds, deliveries_after(sites, jobs, job))
        elif kind == DRIVE and own.state & UNSERVED:
            unserved = int32(own.node)
        elif kind == DRIVE:
            room = after_serving(room, sites[own.node])
        elif kind == RECOVER:
            room = minus(room, flown_back(sites, jobs, job))
        elif has_parcel(kind):
            room = plus(room, load_in(sites[own.node].delivery))
        least = least_of(least, room)
        store(cargo[job].room_before, least)
        store(cargo[job].room_after, room)
        if own.next == start:
            break
        job = int32(own.next)
    if truck.is_open:  # Whatever it has picked up since the depot does not get there.
        overload += lack_in(minus(room, holds))
        store(cargo[job].room_after, minus(room, holds))
    return overload + lack_in(least)


@portable
def pass_room_back(jobs: Rows, cargo: Rows, start: int) -> None:
    """After `weigh`, which leaves the room at each job itself."""
    job = int32(jobs[start].previous)
    while job != start:
        before = int32(jobs[job].previous)
        if jobs[job].kind != RELOAD:
            earlier = cargo[before].room_after
            store(earlier, least_of(load_in(earlier), load_in(cargo[job].room_after)))
        job = before


@portable
def overload_added(site: Array, beside: Array) -> int:
    """The test for an insertion: a customer behind the job that has some row of cargo."""
    before, after = load_in(beside.room_before), load_in(beside.room_after)
    then = least_of(minus(before, load_in(site.delivery)), minus(after, load_in(site.pickup)))
    return lack_in(then) - lack_in(least_of(before, after))


@portable
def overload_alone(site: Array, truck: Array) -> int:
    """The same for a customer with a trip of its own."""
    holds = load_in(truck.holds)
    return lack_in(
        least_of(minus(holds, load_in(site.delivery)), minus(holds, load_in(site.pickup)))
    )
