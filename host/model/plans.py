"""Plans of one truck as arrays, with a row for each instance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .arrays import as_array
from .plan import Plan

PADDING = -1


class Plans(NamedTuple):
    """Rows that are shorter than the longest are padded. One without a plan is all padding."""

    truck_routes: Any  # [instance, position]
    sorties: Any  # [instance, k, 3]: launch, customer and rendezvous

    @staticmethod
    def checked(truck_routes: Any, sorties: Any, count: int) -> "Plans":
        """From a user's arrays. What their rows hold is for the validator to judge."""
        routes, flights = _nodes(truck_routes, "truck_routes"), _nodes(sorties, "sorties")
        if flights.size == 0:
            flights = np.zeros((count, 0, 3), np.int32)
        if routes.ndim != 2 or len(routes) != count:
            raise InputError(f"truck_routes must have shape ({count}, ·), not {routes.shape}")
        if flights.ndim != 3 or flights.shape[::2] != (count, 3):
            raise InputError(f"sorties must have shape ({count}, ·, 3), not {flights.shape}")
        return Plans(routes, flights)

    @staticmethod
    def blank(count: int, positions: int, sorties: int) -> "Plans":
        shapes = (count, positions), (count, sorties, 3)
        return Plans(*(np.full(shape, PADDING, np.int32) for shape in shapes))

    @staticmethod
    def of(plan: Plan) -> "Plans":
        (route,) = plan.routes
        sorties = np.array(route.sorties, np.int32).reshape(1, -1, 3)
        return Plans(np.array([route.truck_route], np.int32), sorties)

    @staticmethod
    def along(orders: Any, flown: Any, launches: Any, rendezvous: Any) -> "Plans":
        """From orders of all nodes, and for each position whether a drone serves it.

        If so, the last two arrays have the positions at which that sortie starts and ends.
        """
        plans = Plans.blank(len(orders), orders.shape[1], int(flown.sum(axis=1).max()))
        row, at = np.nonzero(~flown)
        plans.truck_routes[row, (~flown).cumsum(axis=1)[row, at] - 1] = orders[row, at]
        row, at = np.nonzero(flown)
        ends = np.column_stack([launches[row, at], at, rendezvous[row, at]])
        plans.sorties[row, flown.cumsum(axis=1)[row, at] - 1] = orders[row[:, None], ends]
        return plans

    @property
    def are_given(self) -> Any:
        """For each row, whether it holds more than padding."""
        return (self.truck_routes != PADDING).any(axis=1) | (self.sorties != PADDING).any(
            axis=(1, 2)
        )

    def among(self, rows: Any) -> "Plans":
        return Plans(self.truck_routes[rows], self.sorties[rows])

    def put(self, rows: Any, other: "Plans") -> None:
        """In place of some rows. The other's have to fit."""
        self.truck_routes[rows], self.sorties[rows] = PADDING, PADDING
        self.truck_routes[rows, : other.truck_routes.shape[1]] = other.truck_routes
        self.sorties[rows, : other.sorties.shape[1]] = other.sorties

    def trimmed(self) -> "Plans":
        """Without the columns at the end that hold only padding."""
        driven = (self.truck_routes != PADDING).any(axis=0)
        flown = (self.sorties != PADDING).any(axis=(0, 2))
        width, depth = (np.flatnonzero(used).max(initial=-1) + 1 for used in (driven, flown))
        return Plans(self.truck_routes[:, :width].copy(), self.sorties[:, :depth].copy())

    def plan(self, row: int) -> Plan:
        stops = self.truck_routes[row].tolist()
        while stops and stops[-1] == PADDING:
            stops.pop()
        return Plan(stops, [own for own in self.sorties[row].tolist() if own != [PADDING] * 3])

    def orders(self, nodes: int) -> Any:
        """Of valid plans: all nodes in one order, each drone customer right after its launch."""
        (routes, sorties), keys = self, np.zeros((len(self.sorties), nodes + 1), int)
        row, at = np.nonzero(routes > 0)
        keys[row, routes[row, at]] = 2 * at
        row, at = np.nonzero(sorties[..., 1] > 0)
        keys[row, sorties[row, at, 1]] = keys[row, sorties[row, at, 0]] + 1
        keys[:, nodes] = 2 * nodes + 2
        return keys.argsort(axis=1, kind="stable") % nodes


def _nodes(given: Any, what: str) -> Any:
    array = as_array(given, what)
    if array.dtype.kind == "b" or (array != np.rint(array)).any():
        raise InputError(f"{what} must hold node numbers, and {PADDING} as padding")
    return array.astype(float).clip(PADDING - 1, 1 << 30).astype(np.int32)


def joined(pieces: Sequence[tuple[Any, Plans]], count: int) -> Plans:
    """Each piece in its own rows."""
    widths = [[own.shape[1] for own in plans] for _, plans in pieces]
    whole = Plans.blank(count, *np.max([[0, 0], *widths], axis=0))
    for rows, plans in pieces:
        whole.put(rows, plans)
    return whole
