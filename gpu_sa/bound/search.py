"""Raising the bound: solve the program, add the operations and cuts that it lacks, and again."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ..engine.compiling import compiling
from ..host.instance import Instance
from ..host.plan import Plan
from ..host.solvers.split import quick_plan
from ..host.terms import single_truck
from ..kernels.bound.cuts import Network, flow_to
from ..kernels.bound.pricing import DEEPEST, Duals, Found, Operations, Stack, price_sorties
from ..kernels.layout import Array
from ..monitor import Monitor, catching_signals
from .master import DUAL, PRIMAL, Master
from .operations import Operation, operations_of

NEAR = 6  # legs from each node in the first program
SORTIES = 4  # new ones for each customer in a round
BUDGETS = (60, 600, 20_000)  # paths from one launch to one customer; raised where none is found
CHEAPER = 1e-6  # by which a new operation has to be
VIOLATED = 0.995  # A cut is added if less than this crosses it.
NEARLY_SOLVED = 0.004  # Cuts are looked for once the bound is this near to the program's value.
SLICE = 0.3  # seconds between looks at the stop signal
PRUNE_EVERY = 6  # rounds


def raise_bound(
    instance: Instance, monitor: Monitor, plan: Plan | None, report: Callable[[float], None]
) -> None:
    """Report ever higher bounds, until the program is solved or the monitor ends the search."""
    times, unit = operations_of(instance)
    master = Master(times)
    with compiling(monitor):
        _price(master, 0, lambda: False, customers=1)
        _cuts(master, lambda: False)
    nearest = np.argsort(times.legs, axis=1)[:, :NEAR].tolist()
    legs = [(a, b) for a, near in enumerate(nearest) for b in near if np.isfinite(times.legs[a, b])]
    master.add_operations(
        [*map(Operation, legs), *_of_plan(times, plan or quick_plan(single_truck(instance)))]
    )
    strategy, effort, rounds = DUAL, 0, 0
    with catching_signals(monitor.stop):
        while not monitor.must_end:
            if not master.solve(strategy, min(SLICE, monitor.seconds_left())):
                continue
            if (rounds := rounds + 1) % PRUNE_EVERY == 0:
                master.prune()
            if not (priced := _price(master, BUDGETS[effort], lambda: monitor.must_end)):
                break
            value, bound, operations = priced
            report(bound * unit)
            near = bound >= value * (1 - NEARLY_SOLVED) or not operations or rounds % 4 == 0
            members, targets = _cuts(master, lambda: monitor.must_end) if near else ([], [])
            added, strategy = master.add_operations(operations), DUAL if len(targets) else PRIMAL
            if len(targets):
                master.add_cuts(members, targets)
            elif not added:
                if bound >= value * (1 - 1e-6) or effort == len(BUDGETS) - 1:
                    break
                effort += 1


def _of_plan(times: Operations, plan: Plan) -> Iterator[Operation]:
    (route,) = plan.routes
    stops = route.truck_route
    yield from (Operation(leg) for leg in pairwise(stops) if np.isfinite(times.legs[leg]))
    places = {node: at for at, node in enumerate(stops)}
    for launch, customer, rendezvous in route.sorties:
        yield Operation(
            tuple(stops[places[launch] if launch else 0 : places[rendezvous] + 1]), customer
        )


def _price(
    master: Master, budget: int, ended: Callable[[], bool], customers: int | None = None
) -> tuple[float, float, list[Operation]] | None:
    """The program's value, a valid bound, and operations that would lower that value."""
    nodes, times = master.nodes, master.times
    cover, flow, of_cuts = (
        master.duals[:nodes],
        master.duals[nodes : 2 * nodes].copy(),
        master.duals[2 * nodes :],
    )
    flow[0], active = 0, np.flatnonzero(of_cuts > 0)
    active = active[master.targets[active].argsort(kind="stable")]
    members, of_cuts = master.members[active], of_cuts[active]
    entering = (~members).T.astype(float) @ (members * of_cuts[:, None])
    plain = times.legs - cover - flow[:, None] + flow - entering
    origins = plain.argmin(axis=0)
    # Lowering a node's dual by its cheapest leg leaves no leg underpriced.
    lack = np.minimum(plain[origins, np.arange(nodes)], 0)
    plain -= lack
    first_cut = np.searchsorted(master.targets[active], np.arange(nodes + 1))
    duals = Duals(
        cover + lack, flow, entering, plain, plain.argsort(axis=1), first_cut, of_cuts, members
    )
    found = Found(
        np.full((nodes, SORTIES), -CHEAPER),
        np.zeros((nodes, SORTIES, DEEPEST + 2), int),
        np.full(nodes, -CHEAPER),
    )
    stack = Stack(
        *np.zeros((2, DEEPEST + 1), int), *np.zeros((3, DEEPEST + 1)), np.zeros(nodes, bool)
    )
    for customer in range(1, nodes)[:customers]:
        if ended():
            return None
        price_sorties(times, duals, found, stack, customer, customer + 1, budget)
    operations = [
        Operation((int(origins[node]), node)) for node in np.flatnonzero(lack < -CHEAPER).tolist()
    ]
    for customer, k in np.argwhere(found.paths[:, :, 0]).tolist():
        stops, *path = found.paths[customer, k].tolist()
        operations.append(Operation(tuple(path[:stops]), customer))
    value = cover.sum() + of_cuts.sum()
    # No customer is flown to more than once.
    return float(value), float(value + lack.sum() + found.least.sum()), operations


def _cuts(master: Master, ended: Callable[[], bool]) -> tuple[Array, Array]:
    """The sets and targets of violated cuts. An operation that serves the target ends there."""
    used, nodes = np.flatnonzero(master.values > 0), master.nodes
    ends, served = master.ends[used], master.served[used]
    room = np.column_stack([master.values[used], np.zeros(len(used))]).ravel()
    space = np.zeros(len(room), int), *np.zeros((3, nodes), int)
    members, targets = [], []
    for target in range(1, nodes):
        heads = np.column_stack(
            [np.where(served[:, target], target, ends[:, 1]), ends[:, 0]]
        ).ravel()
        network = Network(heads, room.copy(), *space)
        if not ended() and flow_to(network, target, VIOLATED) < VIOLATED:
            members.append(network.reached_by >= 0)
            targets.append(target)
    return np.array(members, bool).reshape(-1, nodes), np.array(targets, int)
