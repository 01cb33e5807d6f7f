"""An instance's times as the bound sees them. Where it simplifies, it only ever shortens them."""

from typing import NamedTuple

import numpy as np

from ..host.evaluate import battery
from ..host.evaluate.time import launch_time, leg_times
from ..host.model.instance import Instance
from ..kernels.bound.pricing import Operations

LENIENCY = 1e-9  # on the battery; more than the validator's
LONGEST = 1e5  # typical legs; longer times would upset the linear program's tolerances


class Operation(NamedTuple):
    """The truck's stops from the launch on; a loop has only that one."""

    path: tuple[int, ...]
    flown: int = 0


def operations_of(instance: Instance) -> tuple[Operations, float]:
    """The times in typical legs, and the length of such a leg."""
    rules, drains, legs = instance.rules, battery.model(instance), leg_times(instance)
    np.fill_diagonal(legs[1:, 1:], np.inf)
    nearest = legs.min(axis=1, where=legs > 0, initial=np.inf)
    nearest = nearest[np.isfinite(nearest)]
    unit = float(np.quantile(nearest, 0.5, method="lower")) if len(nearest) else 1.0
    out, service = instance.drone_times.T, instance.stops.truck_service / unit
    longest = battery.for_the_air(instance, LENIENCY)
    flies = np.isfinite(out) & instance.flyable[:, None]
    drained = drains.fixed[:, None] + drains.outward[:, None] * np.where(flies, out, 0)
    # The service at a joint counts with the leg to it, even if it is done during the next flight.
    first, last = rules.serves == "first", rules.serves == "last"
    nodes = np.arange(len(legs))
    return Operations(
        legs=np.where(np.isfinite(legs), np.minimum(legs / unit, LONGEST), np.inf),
        outbound=np.ascontiguousarray((out + instance.stops.drone_service[:, None]) / unit),
        inbound=instance.drone_times / unit,
        spare=np.ascontiguousarray(
            np.where(flies, np.minimum((longest - drained) / unit, 1e200), -1)
        ),
        drain_back=float(drains.back),
        handling=(launch_time(instance, nodes) + instance.drone.recovery_time) / unit,
        hovers=battery.hovers_at(instance, nodes),
        covers=np.array([service * (not first), service * last]),
        delays=np.array([service * last, service * (not first)]),
        loops=bool(rules.loops),
    ), unit
