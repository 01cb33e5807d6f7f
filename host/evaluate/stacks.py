"""The verdict on a plan for each instance of a stack, all at once.

This is the validator for one truck and one drone, in arrays. It adds times in the order in which
`time.follow` does, so the two agree to the last bit.
"""

from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Flags
from ..model.geometry import Floats
from ..model.plans import PADDING, Plans
from ..model.stack import Stack
from . import battery
from .time import launch_time

DRIVE, SERVE, WAIT, RECOVER, LAUNCH = range(5)  # what a truck does for each stop, in this order


class Replayed(NamedTuple):
    makespans: Floats  # NaN for a plan that is invalid
    driving: Floats


class _Sorties(NamedTuple):
    """Those of all sound plans, one after another."""

    row: Any
    column: Any
    first: Any  # the launch's position in its route
    last: Any


def replay_stack(stack: Stack, plans: Plans) -> Replayed:
    valid, stops, flights, sorties = _structure(stack, plans)
    launch, customer, rendezvous = np.moveaxis(flights, 2, 0)
    own, first = (sorties.row, sorties.column), stack.first
    out, back = stack.flights[launch, customer][own], stack.flights[customer, rendezvous][own]
    drop = stack.drone_service[sorties.row, customer[own]]

    work = np.zeros((*stops.shape, LAUNCH + 1))
    work[:, 1:, DRIVE] = stack.roads[stops[:, :-1], stops[:, 1:]]
    work[..., SERVE] = np.take_along_axis(stack.truck_service, stops, axis=1)
    with np.errstate(invalid="ignore"):  # Missing ways are infinite.
        # For each sortie: the truck's time from launch to rendezvous, less the drone's.
        numbers = np.arange(len(out))
        owner = _spanning(stops.shape, sorties, numbers + 1)[:, :-1].repeat(2) - 1
        driven = work[:, 1:, : SERVE + 1].ravel()[owner >= 0]
        times = np.append(-(out + drop + back), driven)
        lead = np.bincount(np.append(numbers, owner[owner >= 0]), times, len(out))
        work[sorties.row, sorties.last, WAIT] = np.maximum(-lead, 0)
        used = drop + out + back + battery.handling(first)
        if first.rules.counts_waiting:
            used += np.maximum(lead, 0)
    work[sorties.row, sorties.last, RECOVER] = first.drone.recovery_time
    work[sorties.row, sorties.first, LAUNCH] = launch_time(first, launch[own])
    valid[sorties.row[~battery.lasts(first, used)]] = False
    makespans = work.reshape(len(work), -1).cumsum(axis=1)[:, -1]
    driving = work[..., DRIVE].cumsum(axis=1)[:, -1]
    return Replayed(np.where(valid & np.isfinite(makespans), makespans, np.nan), driving)


def _structure(stack: Stack, plans: Plans) -> tuple[Flags, Any, Any, _Sorties]:
    """Which plans are sound; their routes and sorties, with the depot in place of all else."""
    nodes, rows = stack.nodes, np.arange(len(stack))[:, None]
    routes = np.pad(plans.truck_routes, ((0, 0), (0, 1)), constant_values=PADDING)
    positions, ends = np.arange(routes.shape[1]), (routes != PADDING).sum(axis=1)[:, None] - 1
    is_node, is_flown = (routes >= 0) & (routes < nodes), (plans.sorties != PADDING).any(axis=2)
    valid = (ends[:, 0] > 0) & (is_node == (positions <= ends)).all(axis=1)
    valid &= ((routes > 0) == ((positions > 0) & (positions < ends))).all(axis=1)
    valid &= (((plans.sorties >= 0) & (plans.sorties < nodes)).all(axis=2) == is_flown).all(axis=1)
    is_flown &= valid[:, None]
    stops = np.where(is_node & valid[:, None], routes, 0)
    flights = np.where(is_flown[..., None], plans.sorties, 0)
    launch, customer, rendezvous = np.moveaxis(flights, 2, 0)

    visits = (rows * nodes + np.hstack([stops, customer])).ravel()
    served = np.bincount(visits, minlength=len(stack) * nodes).reshape(-1, nodes)
    valid &= (served[:, 1:] == 1).all(axis=1)
    position = np.full(served.shape, -1)
    position[rows, stops] = positions
    position[:, 0] = 0
    first, last = position[rows, launch], np.where(rendezvous, position[rows, rendezvous], ends)
    is_possible = stack.eligible[rows, customer] & (first >= 0) & (first < last)
    valid &= (is_possible | ~is_flown).all(axis=1)

    def of_valid() -> _Sorties:
        own = np.nonzero(is_flown & valid[:, None])
        return _Sorties(own[0], own[1], first[own], last[own])

    valid &= _spanning(stops.shape, of_valid(), 1).max(axis=1) <= 1
    return valid, stops, flights, of_valid()


def _spanning(shape: tuple[int, ...], sorties: _Sorties, values: Any) -> Any:
    """For the leg from each position, the sum of the values of the sorties that span it."""
    changes = np.zeros(shape, int)
    np.add.at(changes, (sorties.row, sorties.first), values)
    np.subtract.at(changes, (sorties.row, sorties.last), values)
    return changes.cumsum(axis=1)
