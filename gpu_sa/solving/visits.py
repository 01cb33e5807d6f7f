"""Giving a method the instance as it needs it: with one node for each visit to a door."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ..host.errors import InputError
from ..host.model.features import fleet_features, single_truck
from ..host.model.instance import Instance
from ..host.model.plan import Plan
from ..host.replan.colocated import SharedVisits
from ..host.replan.repair import repaired
from ..host.replan.update import Locks
from ..methods import method
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor, log
from .requests import Request, Solving

PROVING = ("exact", "milp")  # Their proofs are for all plans, those that split a door too.


def check_method(instance: Instance, name: str) -> None:
    if name != "anneal" and instance.is_stop.any() and (features := fleet_features(instance)):
        raise InputError(
            f"the method {name} cannot model {', '.join(features)}; use the method anneal"
        )


def find(
    instance: Instance, options: Options, monitor: Monitor, kinds: Sequence[Hashable] | None = None
) -> Solving[Finding]:
    """The method's plans, for the instance as it is given. `kinds` are those of `SharedVisits`."""
    if not instance.is_stop.any():  # There is nothing to search.
        if instance.vehicles.fleet:
            return Finding([Plan.of([])])
        trivial = method("exact" if options.method in PROVING else "savings")
        return trivial(single_truck(instance), options, monitor)
    shared = SharedVisits(instance, kinds, options.start)
    if shared.joined is not instance and options.method in PROVING:
        log.warning(f"The method {options.method} may give a door several visits.")
        shared = SharedVisits(instance.replace(one_visit=False))
    joined, features = shared.joined, fleet_features(shared.joined)
    if joined is not shared.instance:
        locked = np.flatnonzero(options.locks.locked).tolist() if options.locks else []
        short = options.start and shared.shortened(options.start, locked)
        start = short and repaired(joined, short.routes, grounds=not features)
        locks = options.locks and _joined(shared, options.locks)
        options = replace(options, start=start, locks=locks)
    modelled = joined if features else single_truck(joined)
    found = yield Request(modelled, options, monitor)
    return replace(
        found,
        plans=[shared.written_out(plan) for plan in found.plans],
        truck_plan=found.truck_plan and shared.written_out(found.truck_plan),
        first_times=found.first_times if modelled is instance else None,
    )


def _joined(shared: SharedVisits, locks: Locks) -> Locks:
    locked, owner = (np.array([own[visit].max() for visit in shared.visits]) for own in locks[:2])
    return locks._replace(locked=locked, owner=owner)
