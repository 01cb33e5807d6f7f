"""The optimum, by a dynamic program over subsets (after Bouman, Agatz and Schmidt, 2018).

A set of customers is a bit mask, in which customer c is bit c - 1.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..evaluate.time import flight_time, leg_times, sortie_time
from ..model.geometry import Floats
from ..model.instance import Instance
from ..model.plan import Plan, Sortie

MAX_CUSTOMERS = 16  # Time triples and memory doubles with each one.


def check_size(instance: Instance) -> None:
    if instance.customers > MAX_CUSTOMERS:
        raise InputError(
            f"the exact method takes at most {MAX_CUSTOMERS} customers, not {instance.customers}; "
            "milp gives a bound for more, and anneal a plan"
        )


def optimal_plan(instance: Instance, report: Callable[[float], None]) -> Plan | None:
    """The best plan, or None if there is none. `report` gets the share of the work done."""
    check_size(instance)
    drives = _drives(instance)
    operations = _operations(instance, drives)
    everyone, nodes = len(drives) - 1, instance.customers + 1
    # ready[S, j]: when truck and drone can leave j, having served S before it.
    ready = np.full((everyone + 1, nodes), np.inf)
    work = 0
    for served in range(everyone + 1):
        starts, times = _starts(ready, served)
        between = _subsets(everyone ^ served)
        reached = (operations[between[:, None], starts] + times[:, None]).min(axis=1)
        reached[:, _members(served)] = np.inf
        ready[served | between] = np.minimum(ready[served | between], reached)
        work += len(between)
        report(work / 3**instance.customers)
    if ready[everyone, 0] == np.inf:
        return None

    route, sorties, before, j = [0], [], everyone, 0
    while len(route) == 1 or j != 0:
        served, i = _last_operation(ready, operations, before, j)
        customer = _best_customer(instance, drives, before ^ served, i, j)
        route += [*_path_backwards(instance, drives, before ^ served ^ _bit(customer), i, j), i]
        sorties += [Sortie(i, customer, j)] if customer else []
        before, j = served ^ _bit(i), i
    return Plan(route[::-1], sorties[::-1])


def _starts(ready: Floats, served: int) -> tuple[NDArray[np.int64], Floats]:
    """Where the pair can be once it has served exactly these customers, and from when on."""
    if served == 0:
        return np.zeros(1, np.int64), np.zeros(1)
    starts = np.array(_members(served))
    return starts, ready[served ^ (1 << (starts - 1)), starts]


def _last_operation(ready: Floats, operations: Floats, before: int, j: int) -> tuple[int, int]:
    """The customers served up to the start of the operation that ends at j, and that start."""
    choices = []
    for served in _subsets(before).tolist():
        starts, times = _starts(ready, served)
        times = times + operations[before ^ served, starts, j]
        choices.append((times.min(), served, int(starts[times.argmin()])))
    return min(choices)[1:]


def _bit(node: int) -> int:
    return (1 << node) >> 1


def _members(mask: int) -> list[int]:
    return [node for node in range(1, mask.bit_length() + 1) if mask & _bit(node)]


def _subsets(mask: int) -> NDArray[np.int64]:
    """All subsets, the whole set last."""
    subsets = np.zeros(1, np.int64)
    for node in _members(mask):
        subsets = np.concatenate([subsets, subsets | _bit(node)])
    return subsets


def _drives(instance: Instance) -> Floats:
    """[S, i, j]: the truck's least time from i through all of S to j, neither of them in S."""
    legs = leg_times(instance)
    drives = np.empty((1 << instance.customers, *legs.shape))
    drives[0] = legs
    for through in range(1, len(drives)):
        last = np.array(_members(through))
        reached = drives[through ^ (1 << (last - 1)), :, last]
        drives[through] = (reached[:, :, None] + legs[last, None, :]).min(axis=0)
        drives[through, last, :] = drives[through, :, last] = np.inf
    return drives


def _operations(instance: Instance, drives: Floats) -> Floats:
    """[S, i, j]: the least time of one leg or sortie from i to j that serves S in between."""
    nodes = np.arange(instance.customers + 1)
    masks = np.arange(len(drives))
    operations = np.full_like(drives, np.inf)
    operations[0] = drives[0]
    for customer in np.flatnonzero(instance.stops.eligible).tolist():
        flights = flight_time(instance, nodes[:, None], customer, nodes)
        flights[customer, :] = flights[:, customer] = np.inf
        driven = masks[masks & _bit(customer) == 0]
        times = sortie_time(instance, nodes[:, None], drives[driven], flights)
        served = driven | _bit(customer)
        operations[served] = np.minimum(operations[served], times)
    return operations


def _best_customer(instance: Instance, drives: Floats, between: int, i: int, j: int) -> int:
    def time(customer: int) -> float:
        drive = drives[between ^ _bit(customer), i, j]
        return float(sortie_time(instance, i, drive, flight_time(instance, i, customer, j)))

    return min((c for c in _members(between) if instance.stops.eligible[c]), key=time, default=0)


def _path_backwards(instance: Instance, drives: Floats, through: int, i: int, j: int) -> list[int]:
    legs, path = leg_times(instance), []
    while through:
        j = min((drives[through ^ _bit(c), i, c] + legs[c, j], c) for c in _members(through))[1]
        path.append(j)
        through ^= _bit(j)
    return path
