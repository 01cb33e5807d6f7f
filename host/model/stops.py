"""What an instance knows of each node. Node 0 is the depot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .arrays import Flags, checked_numbers, frozen
from .checks import AMOUNT, LARGEST, MAX_MEASURES, Whole, listed, texts
from .fields import Record, declare
from .geometry import Floats
from .memory import check_pairs

MAX_WINDOWS = 8  # of one stop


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


def _loads(values: Any, what: str, layout: Layout) -> Floats:
    """Amounts, or a column of them for each of several measures."""
    numbers = checked_numbers(values, what)
    if numbers.ndim != 2:
        return _amounts(numbers, what, layout)
    if not 0 < numbers.shape[1] <= MAX_MEASURES:
        raise InputError(f"{what} must have up to {MAX_MEASURES} numbers for each node")
    columns = [_amounts(column, what, layout) for column in numbers.T]
    return frozen(np.column_stack(columns)) if len(columns) > 1 else columns[0]


def _units(value: Any, *_: Any) -> str | tuple[str, ...]:
    if isinstance(value, list | tuple):
        return tuple(map(str, value)) if len(value) != 1 else str(value[0])
    return str(value)


def _closed(values: Any, what: str, layout: Layout) -> Floats | None:
    """A table [node, closure, (from, until)] in order of time, filled up with infinity."""
    is_table = isinstance(values, np.ndarray) and values.shape[::2] == (layout.nodes, 2)
    if is_table and not values.flags.writeable:
        return frozen(values)  # It was checked when it was made.
    if len(rows := listed(values, what)) != layout.nodes:
        raise InputError(f"{what} must list the closures of each of the {layout.nodes} nodes")
    table = np.full((layout.nodes, MAX_WINDOWS - 1, 2), np.inf)
    for node, row in enumerate(rows):
        spans = checked_numbers([] if row is None else row, f"{what} at node {node}")
        if spans.size == 0:
            continue
        if spans.ndim != 2 or spans.shape[1] != 2:
            raise InputError(f"{what} at node {node} must list pairs of times, from and until")
        spans = spans[spans[:, 0] != np.inf]
        times = spans[spans[:, 0].argsort()].ravel()
        if not (np.all(np.diff(times) > 0) and np.all((times >= 0) & (times <= LARGEST))):
            cause = "must each end after they begin, and must not touch"
            raise InputError(f"the closures of node {node} {cause}")
        if len(spans) >= MAX_WINDOWS:
            raise InputError(f"node {node} has over {MAX_WINDOWS} windows")
        if len(spans) and node in layout.depots:
            raise InputError(f"node {node} is a depot, which has only one window")
        table[node, : len(spans)] = times.reshape(-1, 2)
    most = int(np.isfinite(table[..., 0]).sum(axis=1).max())
    return frozen(table[:, :most].copy()) if most else None


def _closed_lists(table: Floats) -> list[Any]:
    return [row[np.isfinite(row[:, 0])].tolist() or None for row in table]


def _flags(values: Any, what: str, layout: Layout) -> Flags:
    return frozen(_numbers(values, what, layout) != 0)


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
    closed: Floats | None = declare(_closed, to_json=_closed_lists)  # between those two
    available: Floats | None = declare(_amounts, merge=np.max)  # No trip leaves with it sooner.
    loads: Floats | None = declare(_loads, merge=np.sum)
    pickups: Floats | None = declare(_loads, merge=np.sum)  # in the measures of the loads
    weights: Floats | None = declare(_amounts, merge=np.sum)  # for drones, if not the loads
    pickup_weights: Floats | None = declare(_amounts, merge=np.sum)
    battery: Battery | None = declare(_battery)  # in place of one that every second drains alike
    allowed: Flags | None = declare(_allowed, merge=np.all, to_json=_allowed_lists)  # [node, truck]
    priorities: Floats | None = declare(_numbers)  # The lowest are left out first.
    prizes: Floats | None = declare(_prizes, merge=np.sum)  # what it costs to leave a node out
    names: tuple[str, ...] | None = declare(_names, is_note=True)
    load_unit: str | tuple[str, ...] | None = declare(_units, is_note=True)  # for each measure
    columns: Mapping[str, tuple[str, ...]] = declare(_columns, (), is_note=True)  # a list's others
    # Only a solve sets these, for margins, shared visits and updates.
    last_call: Floats | None = declare(_amounts, is_stored=False)  # so long before each closure
    loaded_by: Floats | None = declare(_limits, merge=np.min, is_stored=False)  # its trip leaves
    # What is under way or done, and so is free of a drone's limits and of the time to reload.
    excused: Flags | None = declare(_flags, is_stored=False)

    def __post_init__(self) -> None:
        self._check_fields(self.layout)
        self._check_measures()
        if not self.has_hours:
            return
        opens, closes = self.hours
        if self.closed is not None:
            opens, closes = self._without_outer_closures(opens, closes)
        if not (is_open := (opens >= 0) & (opens <= np.minimum(closes, LARGEST))).all():
            node = is_open.argmin()
            raise InputError(
                f"the window of node {node}, {opens[node]} to {closes[node]}, is empty"
            )
        self._set("opens", frozen(opens))
        self._set("closes", frozen(closes))

    def _without_outer_closures(self, opens: Floats, closes: Floats) -> tuple[Floats, Floats]:
        """A closure that reaches beyond a stop's hours only shortens those."""
        assert self.closed is not None
        for shuts, reopens in self.closed.transpose(1, 2, 0):
            opens = np.where((shuts < opens) & (opens < reopens), reopens, opens)
            closes = np.where((shuts < closes) & (closes < reopens), shuts, closes)
        shuts, reopens = self.closed.transpose(2, 0, 1)
        is_inner = (shuts >= opens[:, None]) & (reopens <= closes[:, None])
        if not is_inner[np.isfinite(shuts)].all():
            inner = np.where(is_inner[..., None], self.closed, np.inf)
            self._set("closed", _closed(inner, "closed", self.layout))
        return opens, closes

    def _check_measures(self) -> None:
        if self.pickups is None:
            return
        if self.loads is None:
            self._set("loads", frozen(np.zeros_like(self.pickups)))
        elif self.loads.shape != self.pickups.shape:
            raise InputError("loads and pickups must have equally many numbers for each node")
        if (self.weights is None) != (self.pickup_weights is None):
            raise InputError("with pickups, give both weights and pickup_weights, or neither")

    @property
    def measures(self) -> int:
        """Of the loads, each of which has a capacity of its own."""
        return 1 if self.loads is None or self.loads.ndim == 1 else int(self.loads.shape[1])

    @property
    def load_units(self) -> tuple[str, ...]:
        """For each measure. One that is not known is empty."""
        units = self.load_unit if isinstance(self.load_unit, tuple) else (self.load_unit or "",)
        return (*units, *[""] * self.measures)[: self.measures]

    @property
    def has_hours(self) -> bool:
        return self.opens is not None or self.closes is not None or self.closed is not None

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
        """What a drone has to lift on its way to each stop."""
        return _weights(self.weights, self.loads)

    @property
    def collected(self) -> Floats | None:
        """What it has to lift from there."""
        return None if self.pickups is None else _weights(self.pickup_weights, self.pickups)

    @property
    def heaviest(self) -> Floats | None:
        """The greater of the two."""
        lifted, collected = self.lifted, self.collected
        return lifted if lifted is None or collected is None else np.maximum(lifted, collected)


def _weights(weights: Floats | None, loads: Floats | None) -> Floats | None:
    """Unless weights are given, they are the first measure of the loads."""
    if weights is not None or loads is None:
        return weights
    return loads if loads.ndim == 1 else loads[:, 0]
