"""Giving a method the instance as it needs it: with one node for each visit to a door."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ..host.errors import InputError
from ..host.model.features import fleet_features, single_truck
from ..host.model.instance import Instance
from ..host.model.plan import Plan
from ..host.replan.colocated import SharedVisits
from ..host.replan.locks import Locks
from ..host.replan.repair import repaired
from ..methods import method
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor, log

PROVING = ("exact", "milp")  # Their proofs are for all plans, those that split a door too.


def check_method(instance: Instance, name: str) -> None:
    if name != "anneal" and instance.is_stop.any() and (features := fleet_features(instance)):
        raise InputError(f"the method {name} cannot model {features[0]}; use the method anneal")


def find(
    instance: Instance, options: Options, monitor: Monitor, kinds: Sequence[Hashable] | None = None
) -> Finding:
    """The method's plans, for the instance as it is given. `kinds` are those of `SharedVisits`."""
    if not instance.is_stop.any():  # There is nothing to search.
        nothing = method("exact" if options.method in PROVING else "savings")
        idle = Finding([Plan.of([])])
        return (
            idle if instance.vehicles.fleet else nothing(single_truck(instance), options, monitor)
        )
    doors = SharedVisits(instance, kinds, options.start)
    if doors.joined is not instance and options.method in PROVING:
        log.warning(f"The method {options.method} may give a door several visits.")
        doors = SharedVisits(instance.replace(one_visit=False))
    joined, features = doors.joined, fleet_features(doors.joined)
    if joined is not doors.instance:
        locked = np.flatnonzero(options.locks.locked).tolist() if options.locks else []
        short = options.start and doors.shortened(options.start, locked)
        start = short and repaired(joined, short.routes, grounds=not features)
        options = replace(
            options, start=start, locks=options.locks and _joined(doors, options.locks)
        )
    modelled = joined if features else single_truck(joined)
    found = method(options.method)(modelled, options, monitor)
    return replace(
        found,
        plans=[doors.written_out(plan) for plan in found.plans],
        truck_plan=found.truck_plan and doors.written_out(found.truck_plan),
        first_times=found.first_times if modelled is instance else None,
    )


def _joined(doors: SharedVisits, locks: Locks) -> Locks:
    locked, owner = (np.array([own[visit].max() for visit in doors.visits]) for own in locks[:2])
    return locks._replace(locked=locked, owner=owner)
