"""Giving a method the instance as it needs it: with one node for each visit to a door."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ..host.errors import InputError
from ..host.model.instance import Instance
from ..host.model.plan import Plan
from ..host.model.terms import fleet_features, single_truck, stops
from ..host.replan.colocated import Doors
from ..host.replan.locks import Holds
from ..host.replan.repair import mended
from ..methods import method
from ..options import Options
from ..result import Finding
from ..system.monitor import Monitor, log

PROVING = ("exact", "milp")  # Their proofs are for all plans, those that split a door too.


def check_method(instance: Instance, name: str) -> None:
    if name != "anneal" and stops(instance).any():
        for feature in fleet_features(instance)[:1]:
            raise InputError(f"the method {name} cannot model {feature}; use the method anneal")


def find(
    instance: Instance, options: Options, monitor: Monitor, kinds: Sequence[Hashable] | None = None
) -> Finding:
    """The method's plans, for the instance as it is given. `kinds` are those of `Doors`."""
    if not stops(instance).any():  # There is nothing to search.
        nothing = method("exact" if options.method in PROVING else "savings")
        idle = Finding([Plan.of([])])
        return idle if instance.fleet else nothing(single_truck(instance), options, monitor)
    doors = Doors(instance, kinds, options.start)
    if doors.joined is not instance and options.method in PROVING:
        log.warning(f"The method {options.method} may give a door several visits.")
        doors = Doors(instance.replace(one_visit=False))
    joined, features = doors.joined, fleet_features(doors.joined)
    if joined is not doors.instance:
        held = np.flatnonzero(options.holds.held).tolist() if options.holds else []
        short = options.start and doors.shortened(options.start, held)
        start = short and mended(joined, short.routes, grounds=not features)
        options = replace(
            options, start=start, holds=options.holds and _joined(doors, options.holds)
        )
    modelled = joined if features else single_truck(joined)
    found = method(options.method)(modelled, options, monitor)
    return replace(
        found,
        plans=[doors.written_out(plan) for plan in found.plans],
        truck_plan=found.truck_plan and doors.written_out(found.truck_plan),
        first_times=found.first_times if modelled is instance else None,
    )


def _joined(doors: Doors, holds: Holds) -> Holds:
    held, owner = (np.array([own[visit].max() for visit in doors.visits]) for own in holds[:2])
    return holds._replace(held=held, owner=owner)
