"""The trucks: as they are given, and as types with everything filled in."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, chain, groupby, pairwise
from typing import Any, NamedTuple

from ..errors import InputError, place
from .checks import AMOUNT, LIMIT, NO_LIMIT, TIME_LIMIT, Whole, any_text, capacities, flag, listed
from .fields import Record, as_json, declare

MAX_TRUCKS, MAX_DRONES = 1_000_000, 8
ANYWHERE = "anywhere"
NODE, DRONES = Whole(0, 10**6), Whole(0, MAX_DRONES)


class Break(NamedTuple):
    """A driver's rest. It starts between two times of day, if the truck is out then."""

    duration: float
    opens: float
    closes: float


def _end(value: Any, what: str) -> int | str:
    return ANYWHERE if isinstance(value, str) and value == ANYWHERE else NODE(value, what)


def _break(value: Any, what: str) -> Break:
    if not isinstance(value, list | tuple) or len(value) != len(Break._fields):
        raise InputError(f"{what} is a duration, and the earliest and latest time for its start")
    rest = Break(*(AMOUNT(part, what) for part in value))
    if rest.closes < rest.opens:
        raise InputError("the break's window closes before it opens")
    return rest


@dataclass(frozen=True, kw_only=True)
class Truck(Record):
    """Numbers are in the instance's units. What is None is as the instance says for all trucks."""

    count: int = declare(Whole(0, MAX_TRUCKS), 1)  # of such trucks
    name: str | None = declare(any_text)
    start: int = declare(NODE, 0)  # This node is then a depot.
    end: int | str | None = declare(_end)  # a node, "anywhere", or else its start
    opens: float | None = declare(AMOUNT)  # the time of day from which it may leave
    closes: float | None = declare(LIMIT)  # and by which it has to be back
    shift: float | None = declare(LIMIT)  # the longest that it may be out
    capacity: float | tuple[float, ...] | None = declare(capacities)
    reload: float | None = declare(LIMIT)  # what it takes to load for another trip; inf for never
    drones: int | None = declare(DRONES)
    cost: float | None = declare(AMOUNT)  # of a unit of time that it drives
    distance_cost: float | None = declare(AMOUNT)  # of a unit of `truck_distances`
    fixed_cost: float = declare(AMOUNT, 0.0)  # of using it at all
    rest: Break | None = declare(_break)
    # A drone at the depot is a truck that never drives. It takes one parcel after another.
    parked: bool = declare(flag, False)

    def __post_init__(self) -> None:
        self._check_fields()
        if self.closes is not None and (self.opens or 0) > self.closes:
            raise InputError("its hours end before they begin")
        stays = self.end in (None, self.start)
        if self.parked and (self.rest or not stays or self.drones not in (None, 1)):
            raise InputError("a parked truck has one drone and no break, and ends where it starts")

    def to_dict(self) -> dict[str, Any]:
        """Its count, and the fields that it sets."""
        own = {name: value for name, value in vars(self).items() if value != getattr(Truck, name)}
        if isinstance(self.capacity, tuple):
            own["capacity"] = as_json(self.capacity)
        return {"count": self.count} | {k: NO_LIMIT if v == math.inf else v for k, v in own.items()}


def _fleet(entries: Any, what: str) -> tuple[Truck, ...]:
    """From trucks, or from objects of their fields. Equal ones in a row become one."""
    runs: list[tuple[Truck, int]] = []
    for number, (entry, repeats) in enumerate(groupby(listed(entries, what)), 1):
        with place(f"{what}, entry {number}"):
            truck = _truck(entry)
        single, count = replace(truck, count=1), truck.count * len(list(repeats))
        if runs and runs[-1][0] == single:
            count += runs.pop()[1]
        if count:
            runs.append((single, count))
    if not 0 < sum(count for _, count in runs) <= MAX_TRUCKS:
        raise InputError(f"a fleet needs at least one truck, and has at most {MAX_TRUCKS:,}")
    if runs != sorted(runs, key=lambda run: run[0].parked):
        raise InputError("a fleet lists its parked trucks last")
    return tuple(replace(truck, count=count) for truck, count in runs)


def _truck(entry: Any) -> Truck:
    if isinstance(entry, Truck):
        return entry
    if not isinstance(entry, Mapping):
        raise InputError("is no Truck")
    if unknown := [name for name in entry if name not in Truck.declarations()]:
        raise InputError(f"a truck has no {unknown[0]!r:.40}")
    return Truck(**entry)


@dataclass(frozen=True, kw_only=True)
class Vehicles(Record):
    """What holds for all trucks, and in `fleet` what holds for some."""

    trucks: int = declare(Whole(1, MAX_TRUCKS), 1)  # at most so many are used
    drones: int = declare(DRONES, 1, group="drones", help="on each truck (default 1)")
    # Of a truck, its drones' parcels included.
    capacity: float | tuple[float, ...] = declare(capacities, math.inf)
    reload: float = declare(
        TIME_LIMIT,
        math.inf,
        group="trucks",
        help="let a truck load again at its depot, which takes so long, such as 20min",
    )
    shift: float = declare(
        TIME_LIMIT, math.inf, group="trucks", help="the longest that a route may take, such as 8h"
    )
    truck_cost: float | None = declare(AMOUNT)  # of a unit of time that it drives
    distance_cost: float | None = declare(AMOUNT)  # of a unit of `truck_distances`
    fleet: tuple[Truck, ...] | None = declare(
        _fleet, to_json=lambda fleet: [truck.to_dict() for truck in fleet]
    )

    def __post_init__(self) -> None:
        self._check_fields()
        if self.fleet:
            self._set("trucks", sum(truck.count for truck in self.fleet))

    @cached_property
    def entries(self) -> tuple[Truck, ...]:
        """The fleet with its counts. Where none is listed, that is one entry that sets nothing."""
        return self.fleet or (Truck(count=self.trucks),)

    @cached_property
    def one_by_one(self) -> tuple[Truck, ...]:
        """An entry for each truck."""
        return tuple(chain(*([replace(t, count=1)] * t.count for t in self.entries)))

    def first_of_each(self, most: int) -> Iterator[int]:
        """The places of up to so many trucks of each entry, as a fleet may be far too large."""
        ends = accumulate(truck.count for truck in self.entries)
        for first, end in pairwise([0, *ends]):
            yield from range(first, min(end, first + most))

    @cached_property
    def depots(self) -> tuple[int, ...]:
        """Node 0, and the nodes at which trucks start or end."""
        ends = {node for truck in self.entries for node in (truck.start, truck.end)}
        return tuple(sorted({0, *(node for node in ends if isinstance(node, int))}))

    @cached_property
    def depot_drones(self) -> int:
        return sum(truck.count for truck in self.entries if truck.parked)


class VehicleType(NamedTuple):
    """A truck with everything filled in, its depots' hours too. Times count from the start."""

    start: int
    end: int | None  # None for anywhere
    opens: float
    closes: float
    shift: float
    capacity: tuple[float, ...]  # for each measure of the loads
    drones: int
    cost: float
    distance_cost: float
    fixed_cost: float
    rest: Break | None
    parked: bool
    reload: float | None  # None if it makes only one trip
