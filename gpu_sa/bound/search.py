"""Raising the bound: solve the program, add the operations and cuts that it lacks, and again."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ..engine.compiling import compiling
from ..host.model.features import single_truck
from ..host.model.instance import Instance
from ..host.model.plan import Plan
from ..host.solvers.split import quick_plan
from ..kernels.bound.pricing import DEEPEST, Duals, Found, Operations, empty_stack, price_sorties
from ..kernels.layout import Array
from ..system.monitor import Monitor, catching_signals
from .cuts import violated_cuts
from .master import DUAL, PRIMAL, Master
from .operations import Operation, operations_of

NEAR = 6  # legs from each node in the first program
SORTIES = 2  # new ones for each customer in a round
BUDGET = 10_000  # paths from one launch to one customer
CHEAPER = 1e-6  # by which a new operation has to be
SHARES = (0.4, 1.0)  # of the way from the best duals to the program's, where operations are priced
ENOUGH = 0.1  # new operations a node, with which a round need not price again
NEARLY_SOLVED = 0.02  # Cuts are looked for once the bound is this near to the program's value,
CUTTING = 0.8  # and in this share of the time; the rest is for the bound to catch up.
SLICE = 0.3  # seconds between looks at the stop signal
PRUNE_EVERY = 6  # rounds


def raise_bound(
    instance: Instance, monitor: Monitor, plan: Plan | None, report: Callable[[float], None]
) -> None:
    """Report ever higher bounds, until the program is solved or the monitor ends the search."""
    times, unit = operations_of(instance)
    master = Master(times)
    with compiling(monitor):
        _price(master, master.duals, lambda: False, customers=1)
        violated_cuts(master, lambda: False)
    nearest = np.argsort(times.legs, axis=1)[:, :NEAR].tolist()
    legs = [(a, b) for a, near in enumerate(nearest) for b in near if np.isfinite(times.legs[a, b])]
    master.add_operations(
        [*map(Operation, legs), *_of_plan(times, plan or quick_plan(single_truck(instance)))]
    )
    strategy, rounds, best, seconds = DUAL, 0, 0.0, monitor.seconds_left()
    with catching_signals(monitor.stop):
        while not monitor.must_end:
            if not master.solve(strategy, min(SLICE, monitor.seconds_left())):
                continue
            if (rounds := rounds + 1) % PRUNE_EVERY == 0:
                master.prune()
            value, added = master.value_of(master.duals), 0
            # The program's own duals jump about. Points nearer to the best so far find better
            # operations; and where one finds none, it is the new best.
            for share in SHARES:
                point = share * master.duals + (1 - share) * master.centre
                if not (priced := _price(master, point, lambda: monitor.must_end)):
                    return
                if (bound := master.value_of(priced[0]) - CHEAPER * master.nodes) > best:
                    master.centre, best = priced[0], bound
                report(bound * unit)
                if (added := master.add_operations(priced[1])) > master.nodes * ENOUGH:
                    break
            early = monitor.seconds_left() >= (1 - CUTTING) * seconds
            cutting = (early and best >= value * (1 - NEARLY_SOLVED)) or not added
            members, targets = (
                violated_cuts(master, lambda: monitor.must_end) if cutting else ([], [])
            )
            if len(targets):
                master.add_cuts(members, targets)
            elif not added:
                return
            strategy = DUAL if len(targets) else PRIMAL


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
    master: Master, point: Array, ended: Callable[[], bool], customers: int | None = None
) -> tuple[Array, list[Operation]] | None:
    """Some duals, lowered until they underprice nothing; and operations that they underpriced."""
    nodes, times = master.nodes, master.times
    cover, flow, of_cuts = np.split(point.copy(), [nodes, 2 * nodes])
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
        np.zeros(nodes),
    )
    stack = empty_stack(nodes)
    for customer in range(1, nodes)[:customers]:
        if ended():
            return None
        price_sorties(times, duals, found, stack, customer, customer + 1, BUDGET)
    operations = [
        Operation((int(origins[node]), node)) for node in np.flatnonzero(lack < -CHEAPER).tolist()
    ]
    for customer, k in np.argwhere(found.paths[:, :, 0]).tolist():
        stops, *path = found.paths[customer, k].tolist()
        operations.append(Operation(tuple(path[:stops]), customer))
    lowered = np.concatenate([cover + lack + found.least, flow, np.maximum(point[2 * nodes :], 0)])
    return lowered, operations
