"""What an instance knows of each node. Node 0 is the depot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .arrays import Flags, checked_numbers, frozen
from .checks import AMOUNT, LARGEST, Whole, any_text, listed, texts
from .fields import Record, declare
from .geometry import Floats
from .memory import check_pairs


class Layout(NamedTuple):
    """What the checks of these fields need to know of the rest of the instance."""

    nodes: int
    trucks: int
    depots: tuple[int, ...]


class Battery(NamedTuple):
    """What a flight drains, counted in the time for which the drone could hover."""

    fixed: Floats  # by customer; the drone's service there is part of this
    outward: Floats  # by customer, for each unit of time on the way there
    back: float


def _numbers(values: Any, what: str, layout: Layout) -> Floats:
    numbers = checked_numbers(values, what)
    if numbers.shape != (layout.nodes,) or not (abs(numbers) <= LARGEST).all():
        raise InputError(f"{what} must be a finite number for each of the {layout.nodes} nodes")
    return numbers


def _amounts(values: Any, what: str, layout: Layout) -> Floats:
    """One number may stand for all customers'. A depot has none."""
    numbers = checked_numbers(values, what)
    if numbers.shape not in ((), (layout.nodes,)):
        raise InputError(f"{what} must be one number, or one for each of the {layout.nodes} nodes")
    if not (numbers.min() >= 0 and numbers.max() <= LARGEST):
        raise InputError(f"{what} must be finite and not negative")
    amounts = np.full(layout.nodes, numbers)
    amounts[list(layout.depots)] = 0
    return frozen(amounts)


def _limits(values: Any, what: str, layout: Layout) -> Floats:
    """None stands for infinity."""
    if isinstance(values, list | tuple):
        values = [math.inf if value is None else value for value in values]
    limits = checked_numbers(values, what)
    if limits.shape != (layout.nodes,):
        raise InputError(f"{what} must be one number for each of the {layout.nodes} nodes")
    return limits


def _prizes(values: Any, what: str, layout: Layout) -> Floats:
    """NaN too stands for a stop that has to be served."""
    if ((prizes := _limits(values, what, layout)) < 0).any():
        raise InputError(f"{what} must not be negative")
    return frozen(np.where(prizes <= LARGEST, prizes, np.inf))


def _eligible(values: Any, what: str, layout: Layout) -> Flags:
    """From True for all, from customers' numbers, or from one bool a node."""
    nodes, flags = layout.nodes, np.full(layout.nodes, values is True)
    given = [] if values is True else listed(values, what)
    if given and set(map(type, given)) <= {bool, np.bool_}:
        if len(given) not in (nodes, nodes - 1):
            raise InputError(f"{what} has {len(given)} flags for {nodes} nodes")
        flags[nodes - len(given) :] = given
    else:
        for value in given:
            if not isinstance(value, Real) or value not in range(1, nodes):
                cause = f"which is not a customer number from 1 to {nodes - 1}"
                raise InputError(f"{what} holds {value}, {cause}")
            flags[int(float(value))] = True
        if len(given) > 2 and flags.sum() == 1:  # Meant as flags, but read as "customer 1".
            raise InputError(f"{what} repeats one customer; give flags as True and False")
    flags[list(layout.depots)] = False
    return frozen(flags)


def _allowed(values: Any, what: str, layout: Layout) -> Flags:
    """A table [node, truck], from one or from each node's trucks. None allows all."""
    nodes, trucks, _ = layout
    if isinstance(values, np.ndarray) and values.dtype == bool:
        if values.shape != (nodes, trucks):
            raise InputError(f"{what} must have {nodes} rows, and a column for each truck")
        return frozen(values.copy() if values.flags.writeable else values)
    if not isinstance(values, list | tuple) or len(values) != nodes:
        raise InputError(f"{what} must list the trucks for each of the {nodes} nodes")
    check_pairs(nodes, trucks)
    table, truck = np.ones((nodes, trucks), bool), Whole(0, trucks - 1)
    for node, own in enumerate(values):
        if own is not None:
            places = [truck(k, "an allowed truck") for k in listed(own, f"{what} at node {node}")]
            table[node] = False
            table[node, places] = True
    return frozen(table)


def _allowed_lists(table: Flags) -> list[list[int] | None]:
    return [None if row.all() else np.flatnonzero(row).tolist() for row in table]


def _battery(parts: Any, what: str, layout: Layout) -> Battery:
    if not isinstance(parts, list | tuple) or len(parts) != len(Battery._fields):
        raise InputError(f"a {what} is a list of its drains: {', '.join(Battery._fields)}")
    return Battery(
        _numbers(parts[0], "the fixed drain", layout),  # Climbing may drain less than cruising.
        _amounts(parts[1], "the outward drain", layout._replace(depots=(0,))),
        AMOUNT(parts[2], "the drain back"),
    )


def _names(values: Any, what: str, layout: Layout) -> tuple[str, ...]:
    if len(names := texts(values, what)) != layout.nodes:
        raise InputError(f"there are {len(names)} {what} for {layout.nodes} nodes")
    return names


def _columns(columns: Any, what: str, layout: Layout) -> dict[str, tuple[str, ...]]:
    if not isinstance(columns, Mapping | tuple):
        raise InputError(f"{what} must give the cells under each title")
    return {
        str(title): _names(cells, f"cells under {title!r:.60}", layout)
        for title, cells in dict(columns).items()
    }


@dataclass(frozen=True, kw_only=True, eq=False)
class Stops(Record):
    """A field without a `merge` takes the value of a shared visit's first parcel."""

    layout: Layout
    eligible: Flags = declare(_eligible, True, to_json=lambda flags: flags.nonzero()[0].tolist())
    truck_service: Floats = declare(_amounts, 0.0, merge=np.sum)
    drone_service: Floats = declare(_amounts, 0.0)
    opens: Floats | None = declare(_limits)  # times of day; a depot's bound its routes
    closes: Floats | None = declare(_limits)
    loads: Floats | None = declare(_amounts, merge=np.sum)
    weights: Floats | None = declare(_amounts, merge=np.sum)  # for drones, if not the loads
    battery: Battery | None = declare(_battery)  # in place of one that every second drains alike
    allowed: Flags | None = declare(_allowed, merge=np.all, to_json=_allowed_lists)  # [node, truck]
    priorities: Floats | None = declare(_numbers)  # The lowest are left out first.
    prizes: Floats | None = declare(_prizes, merge=np.sum)  # what it costs to leave a node out
    names: tuple[str, ...] | None = declare(_names, is_note=True)
    load_unit: str | None = declare(any_text, is_note=True)  # of the loads and the capacities
    columns: Mapping[str, tuple[str, ...]] = declare(_columns, (), is_note=True)  # a list's others

    def __post_init__(self) -> None:
        self._check_fields(self.layout)
        if not self.has_hours:
            return
        opens, closes = self.hours
        if not (is_open := (opens >= 0) & (opens <= np.minimum(closes, LARGEST))).all():
            node = is_open.argmin()
            raise InputError(
                f"the window of node {node}, {opens[node]} to {closes[node]}, is empty"
            )
        self._set("opens", frozen(opens))
        self._set("closes", frozen(closes))

    @property
    def has_hours(self) -> bool:
        return self.opens is not None or self.closes is not None

    @property
    def hours(self) -> tuple[Floats, Floats]:
        """`opens` and `closes`. Where there are none, each node is always open."""
        opens = np.zeros(self.layout.nodes) if self.opens is None else self.opens
        return opens, np.full(self.layout.nodes, np.inf) if self.closes is None else self.closes

    @property
    def ranks(self) -> Floats:
        """`priorities`. Where there are none, all are equal."""
        return np.zeros(self.layout.nodes) if self.priorities is None else self.priorities

    @property
    def lifted(self) -> Floats | None:
        """What a drone has to lift."""
        return self.loads if self.weights is None else self.weights
