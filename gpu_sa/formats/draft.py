"""What a reader makes of a file, before the user's options are applied."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..host.model.geometry import Floats
from ..host.model.instance import Instance

TRACE = 1e-9  # An instance knows a pickup by its amount, so one that has none gets this.
UNMEASURED = "unmeasured"  # the role of loads that only tell pickups from deliveries


class Loads(NamedTuple):
    """A column of what each stop gets."""

    title: str
    values: Floats  # one a node, NaN where the file has none
    unit: str | None
    role: str  # "weight", or another of the columns' `LOADS`
    pickups: Floats | None = None  # likewise

    @property
    def greater(self) -> Floats:
        """Of each node's delivery and pickup; NaN if either is not known."""
        return self.values if self.pickups is None else np.maximum(self.values, self.pickups)

    def amounts(self) -> tuple[Floats, Floats | None]:
        """The deliveries and the pickups, for an instance."""
        pickups = None if self.pickups is None else np.nan_to_num(self.pickups, nan=TRACE)
        return np.nan_to_num(self.values), pickups

    def equals(self, other: "Loads") -> bool:
        pairs = (self.values, other.values), (self.greater, other.greater)
        return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)


@dataclass(frozen=True)
class Draft:
    instance: Instance
    # Defaults in words, under the option that overrides each.
    assumed: dict[str, str] = field(default_factory=dict)
    loads: list[Loads] = field(default_factory=list)  # the likeliest to meet a capacity first
    loads_said: bool = False  # whether the user has chosen that one
    rows: list[int] | None = None  # each node's row in the file, which may be another order
    identifiers: list[str] | None = None  # one a node, where the file has them beside names
    other_labels: list[list[str]] = field(default_factory=list)  # by which road times may go
    numbered: list[str] | None = None  # each node's number in a data frame's index
    is_list: bool = False  # whether `rows` are those of a stop list
    defaults: dict[str, str] = field(default_factory=dict)  # options, unless the user gives them
    service: dict[str, Floats] = field(default_factory=dict)  # a list's, NaN where it is silent
    says_who_flies: bool = False  # whether a column tells which parcels a drone may take
    guessed_date: str | None = None  # as written, if its day and month may be the other way round
    off_road: dict[int, float] = field(default_factory=dict)  # nodes' metres from the nearest road
    needs_start: bool = False  # It has windows, but does not say when the depot opens.
    rounding: str | None = None  # of its distances in the plane, where another may be asked for
    labels: list[list[str]] = field(default_factory=list)  # columns by which a depot is named
    grounded: list[int] = field(default_factory=list)  # stops that are marked "no fly"
    spots: Floats | None = None  # where drones take off and land, if any is not at its stop
    roofs: tuple[int, ...] = ()  # stops that have only an address
    depots: frozenset[int] = frozenset([0])
    # The fields that depend on the fleet and the objective, given those and `assumed`.
    preferences: Callable[[Instance, dict[str, str]], dict[str, Any]] | None = None
    origin: str = ""  # the file, for messages
    is_real_day: bool = False  # It gets time at the doors, margins, climbs and a reserve.
    unrounded: bool = False  # Its set is published for distances that are not rounded.


def file_order(draft: Draft) -> list[int]:
    """The nodes in the order in which the file lists them."""
    nodes = list(range(draft.instance.customers + 1))
    return sorted(nodes, key=(draft.rows or nodes).__getitem__)
